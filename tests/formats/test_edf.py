from datetime import time

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgrisk.errors import RecordingError
from ecgrisk.formats import open_recording
from tests.formats.writers import cut, millivolts, noise, patch, read_all, write_edf

SAMPLES = noise()
UNITS, PHYSICAL_MIN, BLOCKS = (256 + 3 * before for before in (96, 104, 216))


@pytest.fixture
def path(tmp_path):
    return write_edf(tmp_path / "holter.edf", SAMPLES)


@pytest.mark.parametrize(
    ("file_type", "signal_type", "name"),
    [(edfio.Edf, edfio.EdfSignal, "EDF+"), (edfio.Bdf, edfio.BdfSignal, "BDF+")],
)
def test_files_written_by_edfio(tmp_path, file_type, signal_type, name):
    values = np.random.default_rng(0).normal(0.3, 1, 2560)
    signals = [
        signal_type(values[:320], 32, label="Resp", physical_dimension="mV"),
        signal_type(values, 256, label="ECG V1", physical_dimension="mV"),
        signal_type(values, 256, label="EEG Fpz-Cz", physical_dimension="uV"),
        signal_type(-1000 * values, 256, label="EKG", physical_dimension="uV"),
    ]
    file_type(signals, annotations=[edfio.EdfAnnotation(1, None, "note")]).write(tmp_path / "a.rec")
    recording = open_recording(tmp_path / "a.rec")
    assert (recording.format, recording.lead_names) == (name, ("V1", "ECG4"))
    assert (recording.start_date, recording.start_time, recording.warnings) == (None, None, ())
    expected = [signals[1].data, signals[3].data / 1000]
    assert_allclose(read_all(recording.path), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("offset", "content", "warning"),
    [
        (236, b"-1      ", "claims -1 data records; the file holds 10"),
        (236, b"99999999", "claims 99999999 data records"),
        (236, b"3       ", "claims 3 data records"),
        (176, b"09:30:15", "not written with dots"),
        (184, b"256     ", "misstates its own size"),
        (UNITS, "µV".encode("latin-1"), "read as microvolts"),
        (UNITS, "μV".encode(), "read as microvolts"),
    ],
)
def test_ordinary_damage_gives_the_same_samples_and_a_warning(path, offset, content, warning):
    recording = open_recording(patch(path, offset, content))
    assert_array_equal(read_all(path), millivolts(SAMPLES))
    assert recording.start_time == time(9, 30, 15)
    assert warning in "".join(recording.warnings)


def test_a_cut_last_record_is_dropped(path):
    assert_array_equal(read_all(cut(path, 3)), millivolts(SAMPLES[:, :900]))
    assert "cut short" in open_recording(path).warnings[0]


def test_a_physical_range_upside_down_inverts_the_lead(path):
    patch(path, PHYSICAL_MIN, b"163840  " * 3 + b"-163835 " * 3)
    assert read_all(path).tobytes() == millivolts(-SAMPLES).tobytes()


@given(st.lists(st.sampled_from([0, 0, 0, 1, 7, 12_345]), min_size=1, max_size=60))
def test_gaps_keep_their_real_time(tmp_path_factory, gaps):
    samples = noise(2, 100 * len(gaps))
    starts = np.cumsum(gaps) - gaps[0] + 100 * np.arange(len(gaps))
    path = tmp_path_factory.mktemp("gaps") / "holter.edf"
    write_edf(path, samples, onsets_s=(starts + 50) / 200)
    expected = np.full((2, starts[-1] + 100), np.nan, np.float32)
    expected[:, (starts[:, None] + np.arange(100)).ravel()] = millivolts(samples)
    assert_array_equal(read_all(path), expected)
    assert open_recording(path).start_time == time(9, 30, 15, 250_000)


def test_rounded_onsets_make_no_gaps(path):
    write_edf(path, SAMPLES, fs_hz=256, block=20, onsets_s=np.round(np.arange(50) * 20 / 256, 3))
    assert_array_equal(read_all(path), millivolts(SAMPLES))


def test_a_record_that_starts_slightly_early_loses_the_overlap(path):
    write_edf(path, SAMPLES[:, :200], onsets_s=[0, 0.49])
    assert_array_equal(read_all(path), millivolts(np.delete(SAMPLES[:, :200], [100, 101], axis=1)))


def test_gaps_in_a_file_that_calls_itself_continuous_are_reported(path):
    patch(write_edf(path, SAMPLES[:, :200], onsets_s=[0, 60]), 192, b"EDF+C")
    assert "marked as continuous" in open_recording(path).warnings[0]


@pytest.mark.parametrize(
    ("onsets_s", "cause"),
    [
        ([5, 1], "starts before the last one ends"),
        ([0, 10**9], "limit of 31"),
        ([0, "x"], "no start"),
    ],
)
def test_impossible_onsets_are_refused(path, onsets_s, cause):
    with pytest.raises(RecordingError, match=cause):
        open_recording(write_edf(path, SAMPLES[:, :200], onsets_s=onsets_s))


@pytest.mark.parametrize(
    ("offset", "content", "cause"),
    [
        (252, b"9999", "limit is 512"),
        (252, b"500 ", "ends inside its EDF header"),
        (252, b"0   ", "hold no samples"),
        (244, b"0       ", "no duration"),
        (244, b"0.000001", "outside the limits"),
        (BLOCKS, b"99999999", "less than one data record"),
        (BLOCKS, b"-5      ", "is not a count"),
        (PHYSICAL_MIN, b"163835  ", "lead I has no calibration"),
        (UNITS, b"  ", "lead I has no calibration"),
        (192, b"EDF+D", "no times for its records"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(path, offset, content, cause):
    with pytest.raises(RecordingError, match=rf"holter\.edf: .*{cause}"):
        open_recording(patch(path, offset, content))
