"""What else each segment gives in the marker's lead: the other two forms, and variability."""

import numpy as np

from ecgrisk.arrays import Floats
from ecgrisk.markers.arp.segments import Fit
from ecgrisk.markers.arp.slots import RESOLUTION, Alternation
from ecgrisk.markers.repolarisation import STEP_MS, Groups, ratio

_SVD_SAMPLES_PER_POINT = 5
_STRETCH_FROM_MS = 50.0
_MIN_RR_SD_MS = 1.0
_SMALLEST_P = 1e-300


def segment_measures(fit: Fit, noise_bins: int) -> dict[str, Floats]:
    groups = fit.segments.groups
    waves_mv = groups.table(fit.waves_mv, 0)
    height_uv = 1000 * np.ptp(fit.means_mv, axis=1)
    return {
        "ar_svd": _svd_ratio(fit, waves_mv, noise_bins),
        "logp": _odd_even_logp(groups, fit.amplitudes),
        "tav_uv": np.sqrt(groups.variance(fit.amplitudes)) * height_uv,
        **_qt_measures(fit, waves_mv),
    }


def _svd_ratio(fit: Fit, waves_mv: Floats, noise_bins: int) -> Floats:
    """The original form. Each wave is a point on the segment's two leading singular vectors.

    The distances to the next beat and to the one after it, in turn, make one sequence: long,
    short, long, short under alternans. Drift and breathing give short, long, which counts as 0.
    """
    groups, width = fit.segments.groups, waves_mv.shape[2]
    # Means over 25 ms keep a T wave whole, and make the decomposition some twenty times cheaper.
    points = np.arange(width) // _SVD_SAMPLES_PER_POINT
    boxes = (points[:, None] == np.arange(points[-1] + 1)).astype(np.float32)
    coarse = (waves_mv @ boxes).astype(np.float64)
    vectors = np.linalg.eigh(coarse.mT @ coarse)[1][:, :, -2:]
    scores = (coarse @ vectors)[groups.of_item, groups.position] @ np.array([1, 1j])
    scores[np.isnan(fit.amplitudes)] = np.nan
    distances = np.abs(np.stack([np.roll(scores, -1), np.roll(scores, -2)]) - scores).T
    distances[np.isnan(distances).any(axis=1)] = np.nan
    distances[groups.bounds[1:, None] - [1, 2]] = np.nan
    distances = ratio(distances, np.linalg.norm(fit.means_mv @ boxes, axis=1)[groups.of_item, None])
    sequence = Alternation.of(distances.ravel(), 2 * groups.bounds, noise_bins, RESOLUTION)
    return sequence.ratio * (groups.total(distances[:, 0] - distances[:, 1]) > 0)


def _odd_even_logp(groups: Groups, amplitudes: Floats) -> Floats:
    """−log10 p of Student's two-sided test of the odd against the even amplitudes."""
    from scipy.special import stdtr

    odd, even = (np.where(groups.position % 2 == side, amplitudes, np.nan) for side in (0, 1))
    n_odd, n_even = groups.count(odd), groups.count(even)
    freedom = n_odd + n_even - 2
    squares = groups.total(groups.deviations(odd) ** 2) + groups.total(groups.deviations(even) ** 2)
    variance = ratio(squares, freedom) + RESOLUTION**2
    error = np.sqrt(variance * ratio(n_odd + n_even, n_odd * n_even))
    p = 2 * stdtr(freedom, -np.abs(groups.mean(odd) - groups.mean(even)) / error)
    logp: Floats = -np.log10(np.maximum(p, _SMALLEST_P))
    return logp


def _qt_measures(fit: Fit, waves_mv: Floats) -> dict[str, Floats]:
    segments, groups = fit.segments, fit.segments.groups
    qt_ms = (segments.t_off_ms - segments.qrs_on_ms)[groups.of_item] + _t_end_shifts(fit, waves_mv)
    rr_ms = np.where(np.isnan(qt_ms), np.nan, segments.slots.rr_ms)
    qt_variance, rr_variance = groups.variance(qt_ms), groups.variance(rr_ms)
    rr_variance[rr_variance < _MIN_RR_SD_MS**2] = np.nan
    products = groups.total(groups.deviations(qt_ms) * groups.deviations(rr_ms))
    qt_spread = ratio(qt_variance, groups.mean(qt_ms) ** 2)
    rate_spread = ratio(groups.variance(1 / rr_ms), groups.mean(1 / rr_ms) ** 2)
    measurable = (qt_spread > 0) & (rr_variance > 0)
    return {
        "qt_rr_r": ratio(products, (groups.count(qt_ms) - 1) * np.sqrt(qt_variance * rr_variance)),
        "qtvi": np.log10(np.where(measurable, ratio(qt_spread, rate_spread), np.nan)),
    }


def _t_end_shifts(fit: Fit, waves_mv: Floats) -> Floats:
    """How far each T end lies from the mean wave's, in ms, by stretching the mean wave to fit.

    Marks are whole samples, and their rounding alone is more than a healthy QT varies. Changes
    within a minute are small, so the stretch is a term of a linear fit, with height and baseline.
    """
    segments, groups = fit.segments, fit.segments.groups
    sample = np.arange(waves_mv.shape[2])
    inside = sample < segments.lengths[:, None] - 1
    norms = np.linalg.norm(fit.means_mv, axis=1, keepdims=True)
    mean = np.nan_to_num(ratio(fit.means_mv, norms)).astype(np.float64)
    lever_ms = segments.start_ms[:, None] + sample * STEP_MS - _STRETCH_FROM_MS
    stretching = -np.gradient(mean, STEP_MS, axis=1) * lever_ms
    terms = np.stack(np.broadcast_arrays(mean, stretching, 1.0, sample / len(sample)), axis=1)
    terms *= inside[:, None]
    solve = np.linalg.solve(terms @ terms.mT + 1e-9 * np.eye(4), terms)[:, :2]
    height, stretch = (waves_mv @ solve.mT.astype(np.float32))[groups.of_item, groups.position].T
    return ratio(stretch, height) * (segments.t_off_ms - _STRETCH_FROM_MS)[groups.of_item]
