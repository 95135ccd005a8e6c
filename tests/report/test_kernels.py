"""The drawing's kernels against their plain twins."""

import numpy as np
import pytest

from ecgrisk._kernels.drawing import corner_points, path_data, rescaled
from ecgrisk._kernels.thinning import add_corners
from ecgrisk.signal.arrays import true_runs

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("only_whole", [False, True])
@pytest.mark.parametrize("shape", [(0, 4), (1, 0), (9, 1), (20, 4), (1, 80)])
@pytest.mark.parametrize("size", [0.1, 50, 3e13])
def test_path_data(shape, only_whole, size):
    random, expected = np.random.default_rng(0), ""
    points = random.uniform(-size, size, (2, *shape))
    points += random.choice([0, np.nan, np.inf], points.shape, p=[0.85, 0.1, 0.05])
    for line in np.rint(10 * points).transpose(1, 2, 0):
        for start, stop in zip(*true_runs(np.isfinite(line).all(axis=1)), strict=True):
            if stop - start == len(line) or not only_whole:
                run = line[start:stop].astype(np.int64)
                steps = "".join(f"{x} {y} " for x, y in np.diff(run, axis=0))
                expected += f"M{run[0, 0]} {run[0, 1]}l{steps or '0 0'}"
    assert path_data(points, 10, only_whole) == expected.replace(" -", "-")


@pytest.mark.parametrize("count", [0, 1, 5])
def test_corner_points(count):
    some = np.arange(2.0 * count)[::2]
    x, y = [3, some, np.float32(2)], [[7.5], np.array(np.nan), some.astype(int).tolist()]
    expected = np.reshape(np.broadcast_arrays(*x, *y), (2, 3, count)).transpose(0, 2, 1)
    np.testing.assert_array_equal(corner_points(x, y), expected)
    with pytest.raises(ValueError, match="differ in number"):
        corner_points([[1, 2]], [[1, 2, 3]])


def test_rescaled():
    values = np.array([[-np.inf, 0, 1, 2], [3, 4, np.inf, np.nan]]).T
    np.testing.assert_array_equal(rescaled(values, 1, 3, 9, 5), np.interp(values, [1, 3], [9, 5]))
    assert rescaled(2, 1, 3, 9, 5) == 7


@pytest.mark.parametrize("most_points", [0, 40, 100, 300])
@pytest.mark.parametrize("levels", [1, 4, 1000])
def test_add_corners(most_points, levels):
    random, at = np.random.default_rng(0), np.arange(300)
    trace, kept = 2 * random.integers(levels, size=300) / levels, random.random(300) < 0.08
    kept[[0, -1]] = True
    expected = kept.copy()
    for is_last in (False, False, False, True):
        knots = np.flatnonzero(expected)
        misses = np.abs(trace - np.interp(at, knots, trace[knots]))
        worst = np.repeat(np.maximum.reduceat(misses, knots), np.diff(knots, append=300))
        wanted = np.flatnonzero((misses == worst) & (misses > 0.5))
        if (room := most_points - len(knots)) > 0:
            order = np.argsort(-misses[wanted], kind="stable")
            expected[wanted[order[: room if is_last else room // 3 + 1]]] = True
    add_corners(trace, kept, 0.5, most_points, 4)
    np.testing.assert_array_equal(kept, expected)
