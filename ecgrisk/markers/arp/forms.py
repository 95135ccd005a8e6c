"""What else each segment gives in the marker's lead: the other two forms, and variability."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.alternans import segment_products
from ecgrisk._kernels.eigen import symmetric_eigen
from ecgrisk.markers.arp.fits import Fit
from ecgrisk.markers.arp.segments import Segments
from ecgrisk.markers.arp.slots import RESOLUTION, Alternation
from ecgrisk.markers.repolarisation import STEP_MS, Groups, or_zero, ratio
from ecgrisk.signal.arrays import Array, Floats, Floats32
from ecgrisk.signal.simd import vector_bytes

_SVD_SAMPLES_PER_POINT = 5
_SCALE_FROM_MS = 50.0
"""As in Berger's method, the QRS complex stays fixed and all after it is scaled in time."""
_MIN_QUIET_BEATS = 8
"""Two breaths. An SD of fewer beats would miss most of the variation."""
_MIN_RR_SD_MS = 1.0
"""Less than this is the error of timing the beats, as under a pacemaker."""


def beat_measures(segments: Segments, fit: Fit, forms: bool) -> dict[str, Array]:
    """For each slot, what `segment_measures` needs of its wave; NaN where that was replaced.

    Without `forms`, only variability is measured.
    """
    groups = segments.groups
    return {
        "amplitudes": fit.amplitudes,
        "heights_mv": fit.amplitudes * groups.spread(np.ptp(fit.means_mv, axis=1)),
        **({"points": _svd_points(groups, fit)} if forms else {}),
        "t_end_shifts_ms": _t_end_shifts(segments, fit),
    }


def segment_measures(
    segments: Segments, beats: dict[str, Array], weights: Floats, noise_bins: int
) -> dict[str, Floats]:
    """Variability counts each slot by the gate's weight. A ratio needs none: noise lowers it."""
    groups = segments.groups
    weights = np.where(np.isnan(beats["amplitudes"] + beats["t_end_shifts_ms"]), 0, weights)
    weights *= (groups.total(weights) >= _MIN_QUIET_BEATS)[groups.of_item]
    moments = _Moments(groups, ratio(weights, groups.total(weights)[groups.of_item]))
    forms = {}
    if "points" in beats:
        forms["ar_svd"] = _svd_ratio(groups, beats["points"], noise_bins)
        forms["logp"] = _odd_even_logp(groups, beats["amplitudes"])
    return {
        **forms,
        "tav_uv": 1000 * np.sqrt(moments.covariance(beats["heights_mv"], beats["heights_mv"])),
        **_qt_measures(segments, moments, beats["t_end_shifts_ms"]),
    }


@dataclass(frozen=True, eq=False)
class _Moments:
    """Of each segment, with weights that sum to 1 in it; NaN for a segment without any."""

    groups: Groups
    shares: Floats

    def mean(self, values: Floats) -> Floats:
        known = ~np.isnan(self.shares[self.groups.bounds[:-1]])
        return np.where(known, self.groups.total(self.shares * values), np.nan)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        first, second = (each - self.groups.spread(self.mean(each)) for each in (first, second))
        return self.mean(first * second) / (1 - self.mean(self.shares))


def _svd_points(groups: Groups, fit: Fit) -> Array:
    """Each wave on its segment's two leading singular vectors, as a complex number."""
    # Means over 25 ms keep a T wave whole, and make the decomposition far cheaper.
    box = np.arange(fit.waves_mv.shape[1]) // _SVD_SAMPLES_PER_POINT
    boxes = (box[:, None] == np.arange(box[-1] + 1)).astype(np.float32)
    filled = np.arange(groups.sizes.max()) < groups.sizes[:, None]
    coarse = np.zeros((*filled.shape, boxes.shape[1]))
    coarse[filled] = fit.waves_mv @ boxes
    values, vectors = symmetric_eigen(coarse.mT @ coarse, vector_bytes())
    vectors = vectors[np.arange(len(values))[:, None], values.argsort()[:, -2:]]
    vectors = ratio(vectors, np.linalg.norm(fit.means_mv @ boxes, axis=1)[:, None, None])
    first, second = _products(groups, fit, vectors[..., box]).astype(np.float64)
    return np.where(np.isnan(fit.amplitudes), np.nan, first + 1j * second)


def _products(groups: Groups, fit: Fit, vectors: Floats) -> Floats32:
    """Shape (vectors, slots), from vectors of shape (segments, vectors, samples)."""
    vectors32 = np.ascontiguousarray(vectors, np.float32)
    return segment_products(fit.waves_mv, groups.bounds, vectors32, vector_bytes())


def _svd_ratio(groups: Groups, points: Array, noise_bins: int) -> Floats:
    """The original form: each wave's step to the next, less half its step to the one after.

    Under alternans the first step is long, the second nil, and the first changes sign with every
    beat. A drift gives nothing. The steps keep their signs: as lengths, they would show alternans
    only once it outweighed breathing. The ratio is the mean of the two coordinates' ratios.
    """
    ratios = []
    for coordinate in (points.real, points.imag):
        placed = or_zero(groups.deviations(np.where(np.isnan(points), np.nan, coordinate)))
        contrasts = (np.roll(placed, -1) - placed) - (np.roll(placed, -2) - placed) / 2
        contrasts[groups.bounds[1:, None] - np.array([1, 2])] = np.nan
        ratios.append(Alternation.of(contrasts, groups.bounds, noise_bins, 2 * RESOLUTION).ratio)
    mean: Floats = np.mean(ratios, axis=0)
    return mean


def _odd_even_logp(groups: Groups, amplitudes: Floats) -> Floats:
    """−log10 p of Student's two-sided test of the odd against the even amplitudes."""
    odd, even = (np.where(groups.position & 1 == side, amplitudes, np.nan) for side in (0, 1))
    n_odd, n_even = groups.count(odd), groups.count(even)
    freedom = n_odd + n_even - 2
    squares = groups.total(groups.deviations(odd) ** 2) + groups.total(groups.deviations(even) ** 2)
    variance = ratio(squares, freedom) + RESOLUTION**2
    error = np.sqrt(variance * ratio(n_odd + n_even, n_odd * n_even))
    return minus_log10_p((groups.mean(odd) - groups.mean(even)) / error, freedom.clip(1))


def minus_log10_p(t: Floats, freedom: Floats) -> Floats:
    """Of Student's two-sided test. It stays finite where p itself would round to zero."""
    from scipy.special import betaln, hyp2f1, stdtr

    p = 2 * stdtr(freedom, -np.abs(t))
    far = p < np.finfo(float).tiny
    log_p: Floats = np.log(np.where(far, 1.0, p))
    # p is the incomplete beta function I_x(a, 1/2), here in logarithms (DLMF 8.17.8).
    a, x = freedom[far] / 2, freedom[far] / (freedom[far] + t[far] ** 2)
    series = hyp2f1(a + 0.5, 1, a + 1, x) * np.sqrt(1 - x) / a
    log_p[far] = a * np.log(x) + np.log(series) - betaln(a, 0.5)
    return -log_p / float(np.log(10))


def _qt_measures(segments: Segments, moments: _Moments, qt_ms: Floats) -> dict[str, Floats]:
    """`qt_ms` may be off by a constant in each segment."""
    rr_ms, rate = segments.slots.rr_ms, 1 / segments.slots.rr_ms
    qt_variance, rr_variance = moments.covariance(qt_ms, qt_ms), moments.covariance(rr_ms, rr_ms)
    varies = (qt_variance > 0) & (rr_variance >= _MIN_RR_SD_MS**2) & ~segments.paced
    qt_variance[~varies] = np.nan
    rate_spread = moments.covariance(rate, rate) / moments.mean(rate) ** 2
    qt_spread = qt_variance / (segments.t_off_ms - segments.qrs_on_ms) ** 2
    return {
        "qt_rr_r": ratio(moments.covariance(qt_ms, rr_ms), np.sqrt(qt_variance * rr_variance)),
        "qtvi": np.log10(ratio(qt_spread, rate_spread)),
    }


def _t_end_shifts(segments: Segments, fit: Fit) -> Floats:
    """How far each T end lies from the mean wave's, in ms, by scaling the mean in time to fit.

    Marks are whole samples, and their rounding alone is more than a healthy QT varies. Changes
    within a minute are small, so the scale is a term of a linear fit, with height and baseline.
    """
    groups = segments.groups
    sample = np.arange(fit.waves_mv.shape[1])
    inside = sample < segments.lengths[:, None] - 1
    norms = np.linalg.norm(fit.means_mv, axis=1, keepdims=True)
    mean = or_zero(ratio(fit.means_mv, norms)).astype(np.float64)
    lever_ms = segments.start_ms[:, None] + sample * STEP_MS - _SCALE_FROM_MS
    scaling = -np.gradient(mean, STEP_MS, axis=1) * lever_ms
    terms = np.empty((len(mean), 4, len(sample)))
    terms[:, 0], terms[:, 1], terms[:, 2], terms[:, 3] = mean, scaling, 1, sample / len(sample)
    terms *= inside[:, None]
    solve = np.linalg.inv(terms @ terms.mT + 1e-9 * np.eye(4))[:, :2] @ terms
    height, scale = _products(groups, fit, solve)
    return ratio(scale, height) * groups.spread(segments.t_off_ms - _SCALE_FROM_MS)
