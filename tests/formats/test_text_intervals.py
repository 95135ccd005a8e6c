"""RR intervals as devices, programs and people write them."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgrisk.errors import RecordingError
from ecgrisk.formats import open_recording
from tests.formats.text_files import RR_MS, START, body, commas, intervals, opened
from tests.formats.writers import NAME

RR_FORMS = {
    "ms": intervals("{ms}"),
    "s": intervals("{s:.3f}"),
    "decimal commas": commas(intervals("{s}")),
    "digit groups": ["RR", *intervals("{ms:,}")],
    "exponents": intervals("{t:.18e} {s:.18e}"),
    "mixed units": intervals("{t:.3f}\t{ms}"),
    "numbered": intervals("{k},{ms}"),
    "named": ["time;hr;RR-interval [ms]", *intervals("{t:.0f};{hr};{ms}")],
    "with a rate": intervals("{t:.3f},{hr},{ms}"),
    "title": [NAME, "", "IBI (s)", *intervals("{s}"), "", "Mean"],
}


@pytest.mark.parametrize("form", RR_FORMS)
def test_rr_intervals(tmp_path, form):
    recording = opened(tmp_path, RR_FORMS[form])
    assert (recording.n_leads, recording.knows_beat_classes, recording.warnings) == (0, False, ())
    assert_allclose(recording.annotations().rr_ms, np.r_[np.nan, RR_MS], atol=1e-4)


@pytest.mark.parametrize("form", ["{t:.3f}", "{before:.3f}", "{at:%H:%M:%S.%f}", "{at:%F %T}"])
@pytest.mark.parametrize("gap_s", [3, 600])
def test_time_that_the_intervals_do_not_fill_is_a_gap(tmp_path, form, gap_s):
    beats = opened(tmp_path, intervals(form + ",{ms}", gap_s=gap_s)).annotations()
    assert_allclose(beats.rr_ms, np.insert(RR_MS.astype(float), [0, 100], np.nan), atol=1e-4)
    assert beats.time_s[-1] == pytest.approx(
        RR_MS.sum() / 1000 + gap_s, abs=1 if "%T" in form else 1e-3
    )


def test_the_start_is_that_of_the_first_beat(tmp_path):
    recording = opened(tmp_path, ["Phone timestamp;RR [ms]", *intervals("{at:%FT%T.%f};{ms}")])
    assert datetime.combine(recording.start_date, recording.start_time) == START


@pytest.mark.parametrize("code", ["NA", "0", "-1"])
def test_a_missing_interval_is_a_gap(tmp_path, code):
    beats = opened(tmp_path, ["800", "810", code, "790"]).annotations()
    assert_allclose(beats.rr_ms, [np.nan, 800, 810, np.nan, 790])


def test_a_column_of_symbols_gives_the_classes(tmp_path):
    recording = opened(tmp_path, ["0.8 0.8 N", "1.3 0.5 V", "2.4 1.1 N", "3.2 0.8 /", "4.0 0.8 A"])
    assert recording.knows_beat_classes
    assert "".join(recording.annotations().label) == "NNVNQS"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["rr", *intervals("{hr}")], "neither in s nor in ms.*ingest.unit"),
        (["rr [s]", *intervals("{ms}")], "no heart's do"),
        (["rr [samples]", *intervals("{ms}")], "ingest.fs_hz"),
        (intervals("{t:.3f}"), "only rises"),
    ],
)
def test_numbers_that_are_no_intervals(tmp_path, lines, message):
    with pytest.raises(RecordingError, match=message):
        opened(tmp_path, lines)


@pytest.mark.parametrize("record", ["mitdb/101", "mitdb/122", "mitdb/203", "more/svdb/820"])
def test_a_converters_steps_are_told_from_intervals(tmp_path, data, record):
    source = open_recording(data / f"{record}.hea")
    steps = np.rint(source.read(0, 20_000)[-1] * 200 + 1024).astype(int)
    with pytest.raises(RecordingError, match=r"ingest\.unit"):
        opened(tmp_path, map(str, steps))
    rr_ms = np.diff(source.annotations().r) * 1000 / source.fs_hz
    assert len(opened(tmp_path, map(str, rr_ms)).annotations()) == len(rr_ms) + 1


def test_a_real_list_of_intervals(data):
    path = data / "more/rr-text/007.txt"
    assert_allclose(open_recording(path).annotations().rr_ms[1:], np.loadtxt(path))


def test_settings_for_a_studys_ecgs_leave_its_intervals_alone(tmp_path):
    for unit in ("mV", "uV"):
        assert opened(tmp_path, RR_FORMS["ms"], fs_hz=130, unit=unit).n_leads == 0
    doubtful = opened(tmp_path, RR_FORMS["ms"] * 9, fs_hz=130, unit="uV")
    assert doubtful.n_leads == 1
    assert "could be RR intervals" in doubtful.warnings[0]


def test_intervals_in_one_row_get_advice(tmp_path):
    with pytest.raises(RecordingError, match="all stand in one row"):
        opened(tmp_path, [",".join(["800", "810"] * 300)])


@pytest.mark.parametrize(("header", "form"), [("time (s)", "{t}"), ("time (s),x", "{t},on")])
def test_times_alone_are_no_intervals(tmp_path, header, form):
    with pytest.raises(RecordingError, match="column 1 only rises"):
        opened(tmp_path, [header, *body(form, fs_hz=300)])
