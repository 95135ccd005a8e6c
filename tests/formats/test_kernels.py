import numpy as np
import pytest

from ecgrisk._kernels.samples import calibrate, look_up, look_up_frames, unpack_212

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("count", [0, 1, 65_536])
def test_calibrate_matches_numpy(stride, count):
    raw = (np.arange(count) - 32768).astype(float)[::stride]
    out = np.empty(len(raw), np.float32)
    calibrate(raw, 12.5, -0.004878, -32768, out)
    expected = np.where(raw == -32768, np.nan, (raw - 12.5) * -0.004878)
    np.testing.assert_array_equal(out, expected.astype(np.float32))


@pytest.mark.parametrize("stride", [1, 3])
def test_look_up_matches_numpy(stride):
    table = np.random.default_rng(0).random(65_536, np.float32)
    raw = np.arange(-32768, 32768).astype(np.int16)[::stride]
    out = np.empty(len(raw), np.float32)
    look_up(raw, table, out)
    np.testing.assert_array_equal(out, table[raw])
    with pytest.raises(ValueError, match="not whole"):
        look_up(raw, table[1:], out)


@pytest.mark.parametrize("count", [0, 1, 1300])
def test_look_up_frames_matches_numpy(count):
    random = np.random.default_rng(0)
    tables = list(random.random((2, 65_536), np.float32))
    frames = random.integers(-32768, 32768, (count, 3), np.int16)
    out = np.zeros((2, count + 5), np.float32)[:, :count]
    look_up_frames(frames, np.array([2, 0]), tables, out)
    np.testing.assert_array_equal(out, [tables[0][frames[:, 2]], tables[1][frames[:, 0]]])
    with pytest.raises(ValueError, match="not in the frame"):
        look_up_frames(frames, np.array([3, 0]), tables, out)


def test_calibrate_blanks_what_no_float32_filter_could_carry():
    out = np.empty(4, np.float32)
    calibrate(np.array([np.inf, np.nan, 1e300, 2.0]), 0, 1, np.nan, out)
    np.testing.assert_array_equal(out, [np.nan, np.nan, np.nan, 2])
    with pytest.raises(ValueError, match="differ in length"):
        calibrate(np.zeros(5), 0, 1, np.nan, out)


@pytest.mark.parametrize("pairs", [0, 1, 5000])
def test_unpack_212_matches_numpy(pairs):
    packed = np.random.default_rng(0).integers(0, 256, 3 * pairs, np.uint8)
    low, middle, high = packed.reshape(-1, 3).T.astype(int)
    unsigned = np.column_stack([low + 256 * (middle % 16), high + 256 * (middle // 16)]).ravel()
    np.testing.assert_array_equal(unpack_212(packed), unsigned - 4096 * (unsigned >= 2048))
