import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgrisk.errors import RecordingError
from ecgrisk.formats import open_recording
from tests.formats.writers import (
    item,
    mfer_frame,
    mfer_header,
    millivolts,
    noise,
    read_all,
    write_mfer,
)

SAMPLES = noise()
HEADER, FRAME, EXPECTED = mfer_header(), mfer_frame(SAMPLES), millivolts(SAMPLES)


@pytest.fixture
def saved(tmp_path):
    def save(*parts):
        (tmp_path / "holter.mwf").write_bytes(b"".join(parts))
        return tmp_path / "holter.mwf"

    return save


@given(
    block=st.sampled_from([1, 5, 100]),
    order=st.sampled_from(["big", "little"]),
    dtype=st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]),
    frames=st.sampled_from([1, 2, 10]),
)
def test_every_layout_round_trips(tmp_path_factory, block, order, dtype, frames):
    samples = SAMPLES % 250 - (0 if dtype.startswith("u") else 125)
    path = tmp_path_factory.mktemp("layout") / "holter.mwf"
    write_mfer(path, samples, 200, block, order, dtype, frames)
    assert_array_equal(open_recording(path).read(37, 951), millivolts(samples[:, 37:951]))


@pytest.mark.parametrize(
    "parts",
    [
        (HEADER[34:], FRAME),
        (HEADER, b"\0", item(0xC1, bytes(300)), b"\0\0", FRAME, bytes(100_000)),
        (HEADER, FRAME, b"\x80", FRAME),
        (HEADER, b"\x3f\x00\x80", item(0x0C, b"\0\xf7\x13\x88"), b"\0\0", FRAME),
        (HEADER, b"\xe1\x80", item(0x0B, b"\0\0\1"), b"\0\0", FRAME),
        (HEADER, item(0x0B, b"\1\xfd\5"), item(0x67, FRAME)),
        (HEADER, item(0x3F, item(0x04, b"\7"), 1), item(0x3F, item(0x04), 1), FRAME),
        (HEADER, item(0x08, b"\x09"), FRAME, item(0x08, b"\x02"), FRAME),
    ],
    ids=[
        *("no preamble", "filler and private", "end tag", "indefinite length"),
        *("private nesting", "interval and group", "override undone", "averaged beat"),
    ],
)
def test_ways_to_write_the_same_signal(saved, parts):
    path = saved(*parts)
    assert (open_recording(path).fs_hz, open_recording(path).warnings) == (200, ())
    assert_array_equal(read_all(path), EXPECTED)


def test_whole_channels_back_to_back_are_read_in_part(tmp_path):
    samples = noise(3, 800_000)
    path = write_mfer(tmp_path / "holter.mwf", samples, block=800_000)
    assert_array_equal(open_recording(path).read(70, 99_999), millivolts(samples[:, 70:99_999]))


def test_channels_may_differ_in_type_rate_and_sequences(saved):
    pressure = item(0x0A, b"\3") + item(0x04, b"\3") + item(0x06, b"\1") + item(0x0C, b"\1\0\1")
    first, second = (part.astype(">i2").tobytes() for part in np.split(SAMPLES[1, :200], 2))
    frame = item(0x1E, b"abc" + first + second)
    path = saved(mfer_header(2), item(0x06, b"\2"), item(0x3F, pressure, 0), frame, frame)
    assert_array_equal(read_all(path), [np.tile(EXPECTED[1, :200], 2)])


def test_a_new_resolution_or_zero_level_applies_from_there_on(saved):
    finer = item(0x0C, b"\0\xf9\x19") + item(0x0A, b"\1") + item(0x12) + item(0x0D, b"\x80\0")
    path = saved(HEADER, FRAME, finer, mfer_frame(2 * SAMPLES + 32768, dtype="u2"))
    assert_array_equal(read_all(path), np.hstack([EXPECTED, EXPECTED]))


def test_pointers_and_short_frames_keep_real_time(saved):
    pointers = [item(0x07, start.to_bytes(4, "big")) for start in (0, 1000, 2500)]
    path = saved(HEADER, *(pointer + FRAME for pointer in pointers))
    gap = np.full((3, 500), np.nan)
    assert_array_equal(read_all(path), np.hstack([EXPECTED, EXPECTED, gap, EXPECTED]))
    path = saved(HEADER, item(0x06, b"\x0a"), mfer_frame(SAMPLES[:, :500]), FRAME)
    assert_array_equal(read_all(path), np.hstack([EXPECTED[:, :500], gap, EXPECTED]))
    assert "fewer samples" in open_recording(path).warnings[0]


def test_a_frame_that_claims_more_than_the_file_holds(saved):
    path = saved(HEADER, b"\x1e\x84\xff\xff\xff\xff", FRAME[6:-251])
    expected = EXPECTED.copy()
    expected[2, 900:] = expected[1, 974:] = np.nan
    assert_array_equal(read_all(path), expected)
    assert "the file is cut short" in open_recording(path).warnings


@pytest.mark.parametrize(
    ("between", "cause"),
    [
        (b"\x67\x80" * 5000, "nest more than 8 deep"),
        (b"\x1e\x00" * 30_000, "too many MFER items"),
        (item(0x05, b"\xff\xff\xff\xff"), "limit is 512"),
        (item(0x0E, b"\0\3"), "compressed"),
        (item(0x0A, b"\x09"), "compressed"),
        (item(0x0A, b"\x63"), "99 is not an MFER data type"),
        (item(0x04, b"\0"), "blocks hold no samples"),
        (item(0x0B, b"\2\0\1"), "no rate in Hz"),
        (item(0x0B, b"\0\x7f\1"), "outside the limits"),
        (item(0x0B, b"\0"), "malformed"),
        (item(0x0C), "no calibration"),
        (item(0x08, b"\x28"), "none of its 3 channels is an ECG"),
        (item(0x07, b"\xff\xff\xff\xff"), "limit of 31"),
        (FRAME + item(0x07, b"\5"), "starts before the last one ends"),
        (b"\x04\x89", "no valid MFER item at byte"),
        (b"\x16\x84\x7f\0\0\0", "ends before any samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_safely_is_refused(saved, between, cause):
    with pytest.raises(RecordingError, match=rf"holter\.mwf: .*{cause}"):
        open_recording(saved(HEADER, between, FRAME))
