"""What must hold for every format alike, from the reader to the finished study."""

from datetime import date, time

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgrisk.formats import open_recording
from tests.commands import ecgrisk
from tests.formats.writers import (
    LEADS,
    MISSING,
    NAME,
    WRITERS,
    cut,
    millivolts,
    read_all,
    write_edf,
    write_thew,
    write_wfdb,
)

FS_HZ = 360
GAP = slice(150 * FS_HZ, 160 * FS_HZ)
EVERY_VALUE = np.resize(np.arange(-32768, 32768), (3, 70_000))


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    return [open_recording(write(folder / f"r{s}", EVERY_VALUE)) for s, write in WRITERS.items()]


def test_every_value_gives_the_same_bits(recordings):
    for recording in recordings:
        assert read_all(recording.path).tobytes() == millivolts(EVERY_VALUE).tobytes()
        assert (recording.lead_names, recording.fs_hz, recording.warnings) == (LEADS, 200, ())
        assert recording.start_date == date(2008, 11, 5)
        assert recording.start_time == time(9, 30, 15)


@given(st.integers(-100, 70_100), st.integers(0, 70_000))
def test_any_range_is_a_slice_of_the_whole(recordings, start, count):
    padded = np.pad(millivolts(EVERY_VALUE), ((0, 0), (100, 70_100)), constant_values=np.nan)
    for recording in recordings:
        samples_mv = recording.read(start, start + count)
        assert samples_mv.flags.c_contiguous
        np.testing.assert_array_equal(samples_mv, padded[:, start + 100 : start + 100 + count])


@pytest.fixture(scope="module")
def analysed(data, tmp_path_factory):
    """A study of one real ECG with a gap, saved in each format, and of two damaged files."""
    folder, study = tmp_path_factory.mktemp("cohort"), tmp_path_factory.mktemp("out") / "study"
    samples = np.rint(read_all(data / "mitdb/101.hea")[:, : 900 * FS_HZ] * 200).astype(int)
    samples[:, GAP] = MISSING
    for suffix, write in WRITERS.items():
        block = {"block": FS_HZ} if suffix == ".edf" else {}
        write(folder / f"{suffix[1:]}{suffix}", samples, FS_HZ, **block)
    onsets_s = np.delete(np.arange(900), np.s_[150:160])
    write_edf(folder / "gaps.edf", np.delete(samples, GAP, axis=1), FS_HZ, FS_HZ, onsets_s)
    write_wfdb(folder / "one.hea", samples[:, : GAP.start], FS_HZ, labels=[NAME, f"{NAME} 2"])
    write_wfdb(folder / "two.hea", samples[:, GAP.stop :], FS_HZ, labels=[NAME, f"{NAME} 2"])
    lines = [f"x/3 2 {FS_HZ}", f"one {GAP.start}", "~ 3600", f"two {900 * FS_HZ - GAP.stop}"]
    (folder / "segments.hea").write_text("\n".join(lines))
    write_thew(folder / "ecg.ann", "NN", [100, 300], fs_hz=FS_HZ)
    (folder / "garbled.hea").write_text(f"{NAME}\n")
    cut(write_edf(folder / "cut.edf", samples[:, :100]), 500)
    return study, ecgrisk("run", folder, "--study", study, "-j", 1, status=1)


def test_the_same_samples_give_the_same_beats_and_markers(analysed):
    study, _ = analysed
    rows = {
        row.pop("recording_id"): row for row in pq.read_table(study / "markers.parquet").to_pylist()
    }
    beats = pq.read_table(study / "delineate/hea.parquet")
    assert beats.num_rows > 900
    assert all(rows["hea"][name] > 0 for name in ("md_median", "hrv_rmssd", "evc_outside_pct"))
    assert "no channel is labelled as ECG" in rows["segments"]["ingest_note"]
    rows["segments"]["ingest_note"] = None
    for other in ("ecg", "edf", "mwf", "gaps", "segments"):
        assert pq.read_table(study / f"delineate/{other}.parquet").equals(beats), other
        assert rows[other] == rows["hea"], other


def test_no_interval_spans_a_gap(analysed):
    beats = pq.read_table(analysed[0] / "delineate/gaps.parquet").to_pydict()
    first_after = np.searchsorted(beats["r"], GAP.start)
    assert GAP.stop <= beats["r"][first_after] < GAP.stop + 2 * FS_HZ
    assert beats["after_gap"][first_after]


def test_names_reach_neither_the_study_nor_the_terminal(analysed):
    study, process = analysed
    assert "garbled.hea" in process.stderr
    assert "cut.edf" in process.stderr
    contents = {"terminal": (process.stdout + process.stderr).encode()}
    for file in filter(lambda path: path.is_file(), study.rglob("*")):
        contents[file] = file.read_bytes()
        if file.suffix == ".parquet":
            table = pq.read_table(file)
            contents[file] += repr((table.schema.metadata, table.to_pydict())).encode()
    assert study / "report/index.html" in contents
    for place, content in contents.items():
        for secret in (*NAME.lower().split(), "1931-03-17", "17-mar-1931"):
            assert secret.encode() not in content.lower(), place


def test_reviewed_annotations_replace_detection_and_their_damage_is_kept(data, tmp_path):
    samples = np.rint(read_all(data / "mitdb/101.hea")[:, : 20 * FS_HZ] * 200).astype(int)
    recording = WRITERS[".ecg"](tmp_path / "r.ecg", samples, FS_HZ)
    write_thew(tmp_path / "r.ann", "NVXNN", [83, 313, 100, 215, 60_000], fs_hz=FS_HZ)
    study = tmp_path / "study"
    ecgrisk("run", recording, "--study", study, "--set", "delineate.annotations=ann")
    beats = pq.read_table(study / "delineate/r.parquet").to_pydict()
    assert beats["r"] == pytest.approx([83, 396, 711], abs=2)
    assert beats["label"] == ["N", "V", "N"]
    assert beats["after_gap"] == [True, False, True]
    for name in ("markers.csv", "report/index.html", "report/recordings/r.html"):
        assert "1 annotated beats lie after the signal" in (study / name).read_text()
