import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgrisk.errors import RecordingError
from ecgrisk.formats import open_recording, source_files
from tests.formats.writers import cut, millivolts, noise, patch, read_all, write_ishne, write_thew

SAMPLES = noise()


@pytest.fixture
def path(tmp_path):
    return write_ishne(tmp_path / "holter.ecg", SAMPLES)


@pytest.mark.parametrize(
    ("offset", "content", "warning"),
    [
        (14, struct.pack("<i", 3000), "total over all leads"),
        (14, struct.pack("<i", 2**31 - 1), "claims 2147483647 samples; the file holds 1000"),
        (14, struct.pack("<i", 10), "claims 10 samples"),
        (8, bytes(2), "CRC is zero"),
        (30, b"edited", "does not match"),
        (22, struct.pack("<i", 522), "offset of the samples"),
    ],
)
def test_ordinary_damage_gives_the_same_samples_and_a_warning(path, offset, content, warning):
    patch(path, offset, content)
    assert_array_equal(read_all(path), millivolts(SAMPLES))
    assert warning in "".join(open_recording(path).warnings)


def test_a_cut_last_frame_is_dropped(path):
    assert_array_equal(read_all(cut(path, 3)), millivolts(SAMPLES[:, :-1]))
    assert "cut short" in open_recording(path).warnings[0]


def test_no_calibration_is_never_guessed(path):
    patch(path, 206, struct.pack("<3h", 5000, -9, 0))
    with pytest.raises(RecordingError, match=r"lead II has no calibration.*ingest\.uv_per_step"):
        open_recording(path)
    assert_array_equal(read_all(path, uv_per_step=10), millivolts(SAMPLES * [[1], [2], [2]]))


@pytest.mark.parametrize("unknown", [-9, 0])
def test_a_start_that_is_not_given(path, unknown):
    recording = open_recording(patch(path, 138, struct.pack("<9h", *[unknown] * 9)))
    assert (recording.start_date, recording.start_time) == (None, None)


@pytest.mark.parametrize(
    ("offset", "content", "cause"),
    [
        (10, struct.pack("<i", 2**31 - 1), "claims a comment"),
        (10, struct.pack("<i", -1), "claims a comment"),
        (156, struct.pack("<h", 0), "claims 0 leads"),
        (156, struct.pack("<h", 13), "claims 13 leads"),
        (272, struct.pack("<h", 0), "rate of 0 Hz"),
        (272, struct.pack("<h", 32767), "outside the limits"),
        (0, b"ISHNE9.9", "does not start as"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(path, offset, content, cause):
    with pytest.raises(RecordingError, match=rf"holter\.ecg: .*{cause}"):
        open_recording(patch(path, offset, content))


def test_thew_annotations(tmp_path):
    path = write_ishne(tmp_path / "holter.ECG", np.zeros((3, 80_000), int))
    deltas = [100, 200, 200, 65535, 400, 200, 50, 150, 200, 200]
    annotations = write_thew(tmp_path / "holter.ANN", "NBV!SPXUzN", deltas, origin=1000)
    recording = open_recording(path)
    beats = recording.annotations("ann")
    assert beats.r.tolist() == [1100, 1300, 1500, 67435, 67635, 67835, 68235]
    assert "".join(beats.label) == "NNVSQQN"
    assert_array_equal(beats.rr_ms, [np.nan, 1000, 1000, np.nan, 1000, np.nan, np.nan])
    assert "unknown label" in recording.warnings[0]
    assert source_files(path, "ann") == [path, annotations]
    with pytest.raises(RecordingError, match="THEW annotations; give their ISHNE recording"):
        open_recording(annotations)
    write_thew(annotations, "zzzN", [1] * 4)
    with pytest.raises(RecordingError, match="not THEW's"):
        recording.annotations()
