"""The drawing's kernels against their plain twins."""

import numpy as np
import pytest

from ecgrisk._kernels.drawing import path_data, worst_misses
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


def test_worst_misses():
    random, at = np.random.default_rng(0), np.arange(300)
    trace, kept = random.integers(4, size=300) / 2, random.random(300) < 0.2
    kept[[0, -1]] = True
    knots = np.flatnonzero(kept)
    misses = np.abs(trace - np.interp(at, knots, trace[knots]))
    worst = np.repeat(np.maximum.reduceat(misses, knots), np.diff(knots, append=300))
    wanted = np.flatnonzero((misses == worst) & (misses > 0.5))
    np.testing.assert_array_equal(worst_misses(trace, kept, 0.5), [wanted, misses[wanted]])
