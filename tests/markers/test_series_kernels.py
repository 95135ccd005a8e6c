from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import detrend, lfilter

from ecgrisk._kernels.complexity import fluctuations
from ecgrisk._kernels.dtw import by_length, longer_first
from ecgrisk._kernels.grouped import equal_runs, group_rows, group_sums
from ecgrisk._kernels.holes import fill_holes, lag_products
from ecgrisk._kernels.smoothing import exponential_means, window_medians
from ecgrisk.beats.table import LABELS, Beats, has_label
from ecgrisk.markers.hrv.entropy import sample_entropy
from ecgrisk.markers.repolarisation import Groups
from ecgrisk.markers.windows import row_medians
from ecgrisk.signal.arrays import median

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize(("count", "length"), [(1, 1), (8, 8), (23, 8), (24, 8), (70, 11)])
def test_window_medians_are_those_of_sorted_windows(count, length):
    random = np.random.default_rng(count)
    values = np.where(random.random(count) < 0.4, np.nan, random.normal(size=count))
    expected = row_medians(sliding_window_view(values, length), 5)
    np.testing.assert_array_equal(window_medians(values, length, 5), expected)


@pytest.mark.parametrize("count", [1, 2, 5, 1000])
def test_the_median_is_numpys(count):
    values = np.random.default_rng(0).normal(size=count).round(2)
    assert median(values) == np.median(values)


def test_exponential_means_are_a_one_pole_filter():
    values, kept = np.random.default_rng(0).normal(size=50), np.array([0.2, 0.9])
    expected = [[3, *lfilter([1 - k], [1, -k], values, zi=[3 * k])[0]] for k in kept]
    np.testing.assert_allclose(exponential_means(values, kept, 3), expected)


def test_fluctuations_are_the_rms_of_detrended_boxes():
    profile, sizes = 1e7 + np.random.default_rng(0).normal(size=100).cumsum(), np.array([3, 4, 17])
    expected = []
    for size in sizes:
        runs = (profile[2:40], profile[45:])
        boxes = np.vstack([run[: len(run) // size * size].reshape(-1, size) for run in runs])
        expected.append(detrend(boxes).std())
    found = fluctuations(profile, np.array([2, 45]), np.array([38, 55]), sizes)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_sample_entropy_counts_every_pair_once():
    nn_ms = np.random.default_rng(0).integers(800, 812, 300).astype(float)
    templates = sliding_window_view(nn_ms, 3)
    near = np.abs(templates[:, None] - templates) <= 2
    short, whole = (np.triu(near[..., :length].all(axis=2), 1).sum() for length in (2, 3))
    assert sample_entropy(nn_ms, 2) == np.log(short / whole)


def test_lag_products_pass_over_broken_runs():
    rows = np.random.default_rng(0).normal(size=(2, 40))
    rows[0, [3, 20]] = rows[1, ::6] = np.nan
    runs = sliding_window_view(rows, 7, axis=1)
    whole = ~np.isnan(runs).any(axis=2)
    runs = np.where(whole[..., None], runs, 0)
    products, counts = lag_products(rows)
    np.testing.assert_allclose(products, runs.mT @ runs)
    assert counts.tolist() == whole.sum(axis=1).tolist() == [23, 0]


def test_holes_get_the_models_conditional_mean_and_covariance():
    random, holes = np.random.default_rng(0), np.r_[1, 9:19, 22, 30, 38]
    values, whitener = random.normal(size=40), np.append(random.normal(0, 0.3, 6), 1)
    values[holes] = np.nan
    precision, lags = np.correlate(whitener, whitener, "full"), np.abs(holes[:, None] - holes)
    covariance = np.linalg.inv(np.append(precision[6:], 0).take(lags, mode="clip"))
    expected, by_lag = np.nan_to_num(values), np.zeros(40)
    expected[holes] = -covariance @ np.correlate(np.pad(expected, 6, "edge"), precision)[holes]
    fill_holes(values, whitener, by_lag)
    np.testing.assert_allclose(values, expected)
    np.testing.assert_allclose(by_lag, np.bincount(lags.ravel(), covariance.ravel(), 40))


def test_groups_are_summed_and_laid_out_in_rows():
    values, bounds = np.array([1, np.nan, 2, 4, np.nan]), np.array([0, 3, 3, 4, 5])
    assert group_sums(values, bounds).tolist() == [[3, 0, 4, 0], [2, 0, 1, 0]]
    expected = np.full((4, 3), np.nan)
    expected[0], expected[2, 0] = values[:3], 4
    np.testing.assert_array_equal(group_rows(values, bounds), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_row_medians_pass_over_nan(dtype):
    rows = np.random.default_rng(0).normal(size=(7, 6)).astype(dtype)
    rows[np.triu_indices(6)] = np.nan
    found = row_medians(rows, 2)
    assert found.dtype == dtype
    assert np.isnan(found[:2]).all()
    np.testing.assert_array_equal(found[2:], np.nanmedian(rows[2:], axis=1))


@pytest.mark.parametrize("count", [0, 1, 50])
@pytest.mark.parametrize("dtype", [np.int64, np.int32])
def test_the_times_of_beats_are_numpys(count, dtype):
    random = np.random.default_rng(count)
    beats = Beats.at(random.uniform(50, 300, count).cumsum(), 200, random.choice(LABELS, count))
    gaps = (random.random(2 * count) < 0.2)[::2]
    beats = replace(beats, r=beats.r.astype(dtype), after_gap=gaps)
    fiducial = beats.r_fraction.astype(float) + beats.r
    np.testing.assert_array_equal(beats.fiducial, fiducial)
    rr_ms = np.where(gaps, np.nan, 5 * np.diff(fiducial, prepend=np.nan))
    np.testing.assert_array_equal(beats.rr_ms, rr_ms)
    np.testing.assert_array_equal(has_label(beats.label, "SV"), np.isin(beats.label, ["S", "V"]))


@pytest.mark.parametrize("count", [0, 1, 100])
def test_pairs_are_turned_and_ordered_by_length(count):
    random = np.random.default_rng(count)
    lengths, pairs = random.integers(1, 9, 20), random.integers(0, 20, (2, count)).T
    is_longer = lengths[pairs[:, :1]] >= lengths[pairs[:, 1:]]
    turned = np.where(is_longer, pairs, pairs[:, ::-1])
    np.testing.assert_array_equal(longer_first(lengths, pairs), turned)
    np.testing.assert_array_equal(by_length(lengths, pairs), np.lexsort(lengths[pairs].T[::-1]))


def test_every_order_of_a_group_is_equally_likely_and_holes_stay():
    values = np.array([1, np.nan, 2, 3, 7, np.nan, 8, 9, np.nan])
    groups = Groups.by(np.array([0, 0, 0, 0, 1, 2, 3, 3, 3]))
    rows = groups.shuffled(values, 12_000, np.random.default_rng(0))
    assert (np.isnan(rows) == np.isnan(values)).all()
    orders, counts = np.unique(rows[:, ~np.isnan(values)], axis=0, return_counts=True)
    expected = [[*a, 7, *b] for a in permutations([1, 2, 3]) for b in permutations([8, 9])]
    assert orders.tolist() == expected
    np.testing.assert_allclose(counts, 1000, atol=100)


@pytest.mark.parametrize("keys", [[], [4], [1, 1, 2, 1, 1, 1], [0, np.nan, np.nan, 0, 0]])
def test_equal_runs(keys):
    keys = np.array(keys, float)
    is_first = np.diff(keys, prepend=np.nan) != 0
    bounds, of_item = equal_runs(keys)
    assert bounds.tolist() == [*np.flatnonzero(is_first), len(keys)]
    np.testing.assert_array_equal(of_item, is_first.cumsum() - 1)
