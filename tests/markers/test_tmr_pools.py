"""The kernels that sum T waves, against their plain twins."""

import numpy as np
import pytest

from ecgrisk._kernels.pools import pooled_rows, unit_scales

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("samples", [3, 64, 65])
def test_scaled_rows_have_unit_length_whatever_their_bias(samples):
    rows = np.random.default_rng(0).normal(50, 1, (6, samples)).astype(np.float32)
    rows[0], rows[1, 1] = 0.3, np.nan
    expected = 1 / (rows[2:].std(axis=1, dtype=float) * np.sqrt(samples))
    np.testing.assert_allclose(unit_scales(rows), [0, 0, *expected], rtol=1e-5)


def test_pooled_rows_are_weighted_sums():
    random, bounds = np.random.default_rng(0), np.array([0, 1, 5, 9])
    rows = random.normal(size=(9, 65)).astype(np.float32)
    order, weights = random.permutation(9), random.random(9)
    expected = np.add.reduceat(rows[order] * weights[:, None], bounds[:-1])
    np.testing.assert_allclose(pooled_rows(rows, order, weights, bounds), expected, atol=1e-14)
