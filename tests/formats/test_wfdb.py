from datetime import date, time

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgrisk.errors import RecordingError
from ecgrisk.formats import open_recording, source_files
from ecgrisk.formats.recording import SYNTHETIC_MARK
from tests.formats.writers import NAME, cut, millivolts, noise, read_all, write_wfdb

SAMPLES = noise()


@pytest.fixture
def header(tmp_path):
    return write_wfdb(tmp_path / "rec.hea", SAMPLES)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def annotate(header, samples, symbols, suffix="atr", **fields):
    folder = str(header.parent)
    wfdb.wrann(header.stem, suffix, np.array(samples), list(symbols), write_dir=folder, **fields)
    return header.with_suffix(f".{suffix}")


@pytest.mark.parametrize("code", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_each_signal_format_matches_the_wfdb_package(tmp_path, code):
    content = np.random.default_rng(code).integers(0, 256, 36 * 6000, np.uint8)
    if code in (310, 311):
        content.view("<u4")[:] &= 0xFFFEFFFE if code == 310 else 0x3FFFFFFF
    (tmp_path / "r.dat").write_bytes(content.tobytes())
    lines = [f"r.dat {code} 4096({k})/mV 12 0 {7 * k} 0 0 ECG" for k in range(3)]
    (tmp_path / "r.hea").write_text("\n".join(["r 3 250", *lines, ""]))
    expected = np.float32(wfdb.rdrecord(str(tmp_path / "r")).p_signal.T)
    recording = open_recording(tmp_path / "r.hea")
    late = recording.n_samples - 1001
    assert_array_equal(recording.read(late, late + 500), expected[:, late : late + 500])
    assert_array_equal(read_all(recording.path), expected)


@pytest.mark.parametrize("code", ["212", "508", "516", "524"])
def test_files_written_by_the_wfdb_package(tmp_path, code):
    samples = noise(3, 1001, limit=127)
    wfdb.wrsamp(
        *("r", 200, ["mV"] * 3, ["I", "II", "V1"]),
        **{"d_signal": samples.T, "fmt": [code] * 3, "adc_gain": [200] * 3, "baseline": [0] * 3},
        write_dir=str(tmp_path),
    )
    assert_array_equal(read_all(tmp_path / "r.hea"), millivolts(samples))
    if code != "212":
        cut(tmp_path / "r.dat", 200)
        with pytest.raises(RecordingError, match=r"r\.hea: a FLAC signal file is damaged"):
            open_recording(tmp_path / "r.hea")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: ("# Jos\xe9\n\n" + text.replace(" ", "\t") + "\x1a").encode("latin-1"),
        lambda text: text.replace("200/mV", "0.2/µV").encode("latin-1"),
        lambda text: text.replace("200/mV", "0,2/uV").encode(),
        lambda text: text.replace("200/mV", "2e5/V").encode(),
        lambda text: text.replace(" 16 0 0 0 0 ", " ").encode(),
        lambda text: b"rec 3 200/1000(5)\n" + b"rec.dat 16 200\n" * 3,
    ],
)
def test_a_header_however_it_was_saved(header, resave):
    header.write_bytes(resave(header.read_text()))
    assert_array_equal(read_all(header), millivolts(SAMPLES))
    assert open_recording(header).warnings == ()


def test_defaults_start_and_synthetic_mark(header):
    recording = open_recording(header)
    assert (recording.start_date, recording.start_time) == (date(2008, 11, 5), time(9, 30, 15))
    assert not recording.synthetic
    header.write_text("rec 3\n" + "rec.dat 16\n" * 3 + f"# {SYNTHETIC_MARK}\n")
    recording = open_recording(header)
    assert (recording.fs_hz, recording.start_time, recording.synthetic) == (250, None, True)
    assert "no gain" in recording.warnings[0]
    assert_array_equal(read_all(header), millivolts(SAMPLES))
    assert_array_equal(read_all(header, uv_per_step=10), millivolts(2 * SAMPLES))


def test_renamed_files_are_read_before_those_that_the_header_names(header):
    renamed = header.rename(header.with_name("Pé 01.HEA"))
    header.with_suffix(".dat").rename(renamed.with_suffix(".DAT"))
    write_wfdb(header, -SAMPLES)
    assert_array_equal(read_all(renamed), millivolts(SAMPLES))
    assert source_files(renamed) == [renamed, renamed.with_suffix(".DAT")]


def test_length_comes_from_the_shorter_of_header_and_file(header):
    cut(header.with_suffix(".dat"), 7)
    assert open_recording(header).warnings == (
        "the header claims 1000 samples, a signal file holds 998",
    )
    assert_array_equal(
        read_all(edit(header, " 1000 ", f" {10**17} ")), millivolts(SAMPLES[:, :998])
    )
    recording = open_recording(edit(header, f" {10**17} ", " 500 "))
    assert recording.n_samples == 500
    assert "longer than the header" in recording.warnings[0]


def test_segments_keep_their_time_gain_and_lead(tmp_path):
    write_wfdb(tmp_path / "a.hea", SAMPLES[:2], labels=["I", "II"])
    write_wfdb(tmp_path / "b.hea", 2 * SAMPLES[1::-1], labels=["II", "I"], gain="400/mV")
    master = tmp_path / "all.hea"
    master.write_text("all/4 2 200 2700\na 1000\n~ 300\nlost 400\nb 1000\n")
    both = millivolts(SAMPLES[:2])
    assert_array_equal(read_all(master), np.hstack([both, np.full((2, 700), np.nan), both]))
    assert "segment 3 is missing" in open_recording(master).warnings[0]
    assert [file.name for file in source_files(master)] == [
        *("all.hea", "a.hea", "a.dat", "b.hea", "b.dat")
    ]
    annotate(master, [800, 950, 1750, 1900], "NNNN")
    assert_array_equal(open_recording(master).annotations().rr_ms, [np.nan, 750, np.nan, 750])


def test_annotations_give_classes_rhythm_and_gaps(header):
    notes = ["(N", "", "(AFIB\0", "", "", "(AFL", "", "(N", "", "", NAME, ""]
    subtypes = np.array([0] * 9 + [-1, 0, 0])
    samples = [0, 50, 100, 100, 100, 300, 400, 450, 500, 600, 650, 700]
    annotate(header, samples, '+L+AV+/+F~"E', aux_note=notes, subtype=subtypes)
    beats = open_recording(header).annotations("atr")
    assert beats.r.tolist() == [50, 100, 400, 500, 700]
    assert "".join(beats.label) == "NSQFV"
    assert beats.af.tolist() == [False, True, True, False, False]
    assert beats.after_gap.tolist() == [True, False, False, False, True]


def test_annotations_are_brought_to_the_rate_of_the_ecg(header):
    annotate(header, [1001, 2002], "NN", fs=1000)
    np.testing.assert_allclose(open_recording(header).annotations().fiducial, [200.2, 400.4])
    header.write_text("rec 1 100\nrec.dat 16x3 200\n")
    annotate(header, [100, 200, 5000], "NNN")
    recording = open_recording(header)
    assert recording.annotations().r.tolist() == [300, 600]
    assert recording.warnings == ("1 annotated beats lie after the signal's end",)


@given(st.lists(st.tuples(st.integers(1, 200_000), st.text("(AFN#\0ü", max_size=5)), min_size=1))
def test_annotation_positions_round_trip(tmp_path_factory, entries):
    header = tmp_path_factory.mktemp("annotated") / "rec.hea"
    header.write_text("rec 0 250\n")
    samples = np.cumsum([step for step, _ in entries])
    annotate(header, samples, "N" * len(samples), aux_note=[note for _, note in entries])
    assert_array_equal(open_recording(header).annotations().r, samples)


def test_a_record_without_its_signal_file_needs_annotations(header):
    header.with_suffix(".dat").unlink()
    annotate(header, [10], "+", aux_note=["(N"])
    with pytest.raises(RecordingError, match=r"rec\.hea: its signal file is missing"):
        open_recording(header)
    beats_file = annotate(header, [100, 300, 500], "NNN", "qrs")
    recording = open_recording(header)
    assert (recording.n_leads, recording.n_samples, len(recording.annotations())) == (0, 1000, 3)
    assert "signal file is missing" in recording.warnings[0]
    assert beats_file in source_files(header)
    with pytest.raises(RecordingError, match=r"rec\.atr: it holds no beat"):
        recording.annotations("atr")
    with pytest.raises(RecordingError, match="no annotation file with the suffix xyz"):
        recording.annotations("xyz")
    cut(beats_file, 3)
    assert "cut short" in open_recording(header).warnings[0]


@pytest.mark.parametrize(
    "content", [b"0:00.050 18 N 0 0 0\n" * 20, noise().tobytes()], ids=["text", "signal"]
)
def test_another_file_is_not_taken_for_annotations(header, content):
    header.with_suffix(".atr").write_bytes(content)
    with pytest.raises(RecordingError, match=r"rec\.atr: not a WFDB annotation file"):
        open_recording(header).annotations("atr")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (f"{NAME}\n", "line 1 is not a valid line"),
        (f"rec 1 200\nrec.dat {NAME}\n", "line 2 is not a valid line"),
        ("rec 3 200\nrec.dat 16\n", "claims 3 signals and describes 1"),
        ("rec 999999999 200\n", "limit is 512"),
        ("rec 65 200\n" + "rec.dat 16\n" * 65, "65 ECG leads is over the limit"),
        ("rec 1 0\nrec.dat 16\n", "not positive"),
        ("rec 1 1e999\nrec.dat 16\n", "out of range"),
        ("rec 1 20000\nrec.dat 16\n", "outside the limits"),
        ("rec 1 200\nrec.dat 17\n", "17 is not a WFDB signal format"),
        ("rec 1 200\nrec.dat 16+99999\n", "no ECG samples"),
        ("rec 2 200\nrec.dat 16\nrec.dat 212\n", "differ in format"),
        ("rec 1 200\nrec.dat 16 200/mmHg\n", "none of its 1 channels is an ECG"),
        (f"rec 1 200\n{NAME.replace(' ', '')}.dat 16\n", "signal file is missing"),
        ("rec 1 200\n/dev/zero 16\n", "signal file is missing"),
        ("rec/1 1 200\nrec 1000\n", "segments of its own"),
        (f"rec/1 1 200\n~ {10**15}\n", "over the limit of 31"),
        ("rec/99999 1 200\n", "more than 20000 segments"),
        pytest.param("#" * (1 << 21), "over the limit", id="huge"),
    ],
)
def test_a_bad_header_is_named_with_its_cause_and_never_quoted(header, text, cause):
    header.write_text(text)
    with pytest.raises(RecordingError, match=rf"rec\.hea: .*{cause}") as raised:
        open_recording(header)
    assert "Quibble" not in str(raised.value)


def test_a_signal_file_that_changes_while_open_is_an_error(header):
    recording = open_recording(header)
    cut(header.with_suffix(".dat"), 100)
    with pytest.raises(RecordingError, match="shrank"):
        recording.read(0, 1000)
    header.with_suffix(".dat").unlink()
    with pytest.raises(RecordingError, match="cannot be read"):
        recording.read(0, 10)
