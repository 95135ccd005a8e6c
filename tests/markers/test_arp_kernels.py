import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from ecgrisk._kernels.alternans import alternation, fit_to_mean, segment_products
from ecgrisk._kernels.baseline import knots_after, spline_pieces
from ecgrisk._kernels.eigen import symmetric_eigen
from ecgrisk._kernels.runs import (
    distances_two_apart,
    less_baselines,
    nearby_means,
    reading_means,
    running_wave_means,
    step_terms,
)
from ecgrisk.markers.arp.slots import Alternation
from ecgrisk.markers.arp.spectral import Steps
from tests.markers.widths import at_every_width

pytestmark = pytest.mark.kernel


def fit_twin(waves, min_correlation):
    waves = waves - waves.mean(axis=1, keepdims=True)
    kept = np.linalg.norm(waves, axis=1) > 0
    while True:
        mean = waves[kept].mean(axis=0)
        passed = kept.copy()
        passed[kept] = np.corrcoef(mean, waves[kept])[0, 1:] > min_correlation
        if (passed == kept).all():
            return np.where(kept, waves @ mean / (mean @ mean), np.nan), mean
        kept = passed


def test_waves_are_fitted_to_their_mean_as_the_twin_does():
    random = np.random.default_rng(0)
    waves = np.hanning(61) + random.normal(size=(70, 61)) * random.uniform(0, 0.4, (70, 1)) + 3
    waves[[3, 50]], waves[7] = np.nan, 2.0
    fitted = waves.astype(np.float32)
    amplitudes, means, levels = at_every_width(
        fit_to_mean, fitted, np.array([0, 40, 70]), np.array([61, 43]), 0.8
    )
    for rows, length, mean in zip((slice(0, 40), slice(40, 70)), (61, 43), means, strict=True):
        expected, expected_mean = fit_twin(waves[rows, :length], 0.8)
        assert 3 < np.isnan(expected).sum() < 20
        np.testing.assert_allclose(amplitudes[rows], expected, rtol=1e-4)
        np.testing.assert_allclose(mean[:length], expected_mean, atol=1e-5)
        ends = waves[rows][:, [0, length - 1]].mean(axis=1) + 0 * expected
        np.testing.assert_allclose(levels[rows], ends / np.ptp(expected_mean), rtol=1e-4)
        assert not fitted[rows, length:].any()
    assert not fitted[np.isnan(amplitudes)].any()


def test_a_segment_without_a_wave_has_no_amplitudes():
    waves = np.full((4, 20), np.nan, np.float32)
    amplitudes, means, _ = at_every_width(fit_to_mean, waves, np.array([0, 4]), np.array([20]), 0.8)
    assert np.isnan(amplitudes).all()
    assert not means.any()


@pytest.mark.parametrize("bins", [1, 5, 6, 13])
def test_alternation_is_that_of_the_fft(bins):
    values = np.random.default_rng(1).normal(5, 1, 102)
    values[[2, 9, 70]] = np.nan
    found = alternation(values, np.array([0, 62, 102]), bins, 0.1)
    for part, (count, difference, ratio) in zip(np.split(values, [62]), found.T, strict=True):
        spectrum = np.fft.rfft(np.nan_to_num(part - np.nanmean(part)))
        assert count == np.isfinite(part).sum()
        assert difference == pytest.approx(2 * spectrum[-1].real / count)
        power = np.mean(np.abs(spectrum[-bins - 1 : -1]) ** 2) + count * 0.1**2
        assert ratio == pytest.approx(spectrum[-1].real ** 2 / power)


def test_empty_and_level_segments_have_no_ratio():
    found = alternation(np.repeat([np.nan, 1], 30), np.array([0, 0, 30, 60]), 5, 0)
    np.testing.assert_array_equal(found, [[0, 0, 30], [np.nan, np.nan, 0], [np.nan] * 3])


def test_waves_meet_their_own_segments_vectors():
    random = np.random.default_rng(8)
    waves, vectors = random.random((40, 21), np.float32), random.random((2, 3, 21), np.float32)
    expected = np.hstack([vectors[0] @ waves[:5].T, vectors[1] @ waves[5:].T])
    found = at_every_width(segment_products, waves, np.array([0, 5, 40]), vectors)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_on_white_noise_the_ratio_follows_f_1_10():
    values = np.random.default_rng(2).normal(size=70 * 20_000)
    ratios = Alternation.of(values, np.arange(20_001) * 70).ratio
    assert np.percentile(ratios, 95) == pytest.approx(4.965, rel=0.04)


def test_running_wave_means_match_the_twin():
    random = np.random.default_rng(3)
    whole = random.normal(size=(2, 3, 64, 24)).astype(np.float32)
    waves = whole[..., 3:]
    sides = np.where(random.random((2, 3, 64)) > 0.2, np.arange(64) % 2, -1).astype(np.int8)
    running, history = np.repeat(waves[:, :, :1], 2, axis=2), []
    for slot in [*range(9, -1, -1), *range(64)]:
        steps = ((waves[:, :, [slot]] - running) / 8).clip(-0.2, 0.2)
        running = running + (sides[:, :, [slot]] == [0, 1])[..., None] * steps
        history.append(running)
    expected = np.reshape(history[10:], (4, 16, 2, 3, 2, 21)).mean(axis=1).transpose(1, 2, 0, 3, 4)
    reading = np.tile(np.arange(64) // 16, (3, 1))
    first = whole[:, :, 0].copy()
    found = at_every_width(running_wave_means, whole, first, 3, sides, reading, 10, 1 / 8, 0.2)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("width", [2, 5, 16, 37])
def test_steps_and_distances_match_the_twins(width):
    random = np.random.default_rng(4)
    waves = random.normal(size=(2, 3, 20, width)).astype(np.float32)
    weights, spread = (random.random((2, 3, count), np.float32) for count in (19, 9))
    basis = random.random((9, 19), np.float32)
    terms = basis @ (np.diff(waves, axis=2) * weights[..., None])
    found = at_every_width(step_terms, waves, weights, basis, spread)
    np.testing.assert_allclose(found, terms - spread[..., None] * terms[:, :, :1], atol=1e-5)
    apart = waves[:, :, 2:, 1:] - waves[:, :, :-2, 1:]
    found = at_every_width(distances_two_apart, waves, 1)
    np.testing.assert_allclose(found, np.vecdot(apart, apart), rtol=1e-6)


def test_waves_lose_their_baselines_up_to_their_length():
    random = np.random.default_rng(7)
    waves, cubics, since = (random.random(n, np.float32) for n in ((2, 5, 21), (2, 5, 4), (2, 21)))
    expected = waves - cubics @ (since[:, None] ** np.arange(3, -1, -1)[:, None])
    expected[1, :, 6:], out = 0, np.zeros_like(waves)
    at_every_width(less_baselines, waves, cubics, since, np.array([21, 6]), out)
    np.testing.assert_allclose(out, expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_means_pass_over_nan_as_the_twins_do():
    rows = np.random.default_rng(5).normal(size=(2, 30))
    rows[0, 8:21] = rows[1, [0, 7]] = np.nan
    nearby = [np.nanmean(rows[:, max(i - 4, 0) : i + 5], axis=1) for i in range(30)]
    np.testing.assert_allclose(nearby_means(rows, 4), np.transpose(nearby))
    reading = np.arange(30) // np.array([[10], [15]])
    means = [np.nanmean(np.where(reading == k, rows, np.nan), axis=1) for k in range(3)]
    np.testing.assert_allclose(reading_means(rows[None], reading)[0], np.transpose(means))


@pytest.mark.parametrize("count", [2, 3, 40])
def test_spline_pieces_match_the_twin(count):
    random = np.random.default_rng(6)
    knots_ms, levels = random.uniform(400, 1500, count).cumsum(), random.random(count, np.float32)
    expected = CubicHermiteSpline(knots_ms, levels, np.gradient(levels, knots_ms)).c.T
    scale = 1000.0 ** np.arange(3, -1, -1)
    found = spline_pieces(levels, knots_ms / 4, 1 / 4)
    np.testing.assert_allclose(found * scale, expected * scale, atol=1e-5)


@pytest.mark.parametrize(("count", "size"), [(1, 1), (8, 4), (19, 12), (3, 24)])
def test_symmetric_eigen_agrees_with_lapack(count, size):
    rows = np.random.default_rng(size).normal(size=(count, 30, size))
    rows[1:2], rows[2:3] = 0, rows[2:3, :1]
    matrices = rows.mT @ rows
    values = at_every_width(lambda width: symmetric_eigen(matrices, width)[0])
    vectors = at_every_width(lambda width: symmetric_eigen(matrices, width)[1])
    np.testing.assert_allclose(np.sort(values), np.linalg.eigvalsh(matrices), atol=1e-9)
    np.testing.assert_allclose(vectors @ matrices, values[..., None] * vectors, atol=1e-8)
    np.testing.assert_allclose(vectors @ vectors.mT - np.eye(size), 0, atol=1e-12)
    np.testing.assert_array_equal(symmetric_eigen(matrices[-1:], 16)[1], vectors[-1:])


def test_knots_lie_after_each_beat_and_the_next():
    fiducial, beats = 100.0 * np.arange(12), np.array([7, 2, 3, 2, 10])
    knots, own = knots_after(fiducial, beats, -5.0)
    np.testing.assert_array_equal(knots, fiducial[np.union1d(beats, beats + 1)] - 5)
    np.testing.assert_array_equal(knots[own], fiducial[beats] - 5)
    for wrong in ([11], [-1], []):
        with pytest.raises(ValueError, match="another after it"):
            knots_after(fiducial, np.array(wrong, np.int64), 0.0)


def test_the_terms_of_few_samples_are_those_of_many():
    random = np.random.default_rng(0)
    waves, weights = random.random((2, 3, 64, 9), "f4"), random.random((2, 3, 63), "f4") / 32
    few, many = (Steps(each, weights).terms((0.25, 0.49)) for each in (waves[..., :2], waves))
    np.testing.assert_allclose(few, many[..., :2], atol=1e-6)
