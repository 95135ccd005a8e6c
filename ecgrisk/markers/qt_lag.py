"""The RR interval that QT answers to.

QT follows a change of rate partly at once, and mostly over minutes. Against the RR of the moment
its slope is therefore too flat. The model is a share of the last RR plus an exponential mean of the
earlier ones; the share and the time constant are fitted to the patient.
"""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.smoothing import exponential_means
from ecgrisk.beats.table import Beats
from ecgrisk.signal.arrays import Array, Bools, Floats, Ints

USUAL_LAG_S = 50.0
"""The time constant at which nine tenths of the change take two minutes."""
INDEPENDENT_S = 120.0
"""QT's departures from its curve last minutes: so much data counts as one observation."""
_LAG_STEP = 1.25
_LAGS_S = USUAL_LAG_S * _LAG_STEP ** np.arange(-7, 8)
"""From 10 s to 4 minutes. A parabola through the best three finds the lag between them."""
_LAG_LOG_SD = 0.7
"""The prior: the data must speak for a lag beyond half or twice the usual one."""
_CELL_S = 5.0
"""Means of RR and QT are taken over this time, which is short beside any lag."""
_OPENING_CELLS = 6
"""The rate before the recording is taken to be that of its first half minute."""
_MIN_CELLS = 48
"""Four minutes of QT. With less, the usual lag stands."""
_LEVEL_S = 600.0
"""The lag is fitted within spans of this length, or a slow drift of QT would pass for it."""
_MIN_HISTORY = 0.7
"""The share of the exponential mean's weight that must rest on intervals that were seen."""
_FADED_LAGS, _MAX_OPENING = 3.0, 0.2
"""The unknown rate before the recording fades to 5% in so many time constants. That opening is
not settled, up to this share of the recording."""
_GONE_LAGS = 20.0
"""Beyond so many it is nothing, and a smaller exponential would only underflow."""
_ROUNDING_MS2 = 1e-6


@dataclass(frozen=True, eq=False)
class QtLag:
    rr_ms: Floats
    """For each beat, the steady RR that would give its QT. NaN only if no interval is known."""
    settled: Bools
    """The minutes before the beat were seen. Fit a QT/RR curve to these beats only."""
    lag_s: float
    """The time constant."""
    fitted: bool
    """False where the data were too few to move it from the usual one."""


def fit_qt_lag(beats: Beats, qt_ms: Floats) -> QtLag:
    """`qt_ms` has a place for every beat, and NaN for those whose QT is not to be used."""
    time_s, rr_ms = beats.time_s, beats.rr_ms
    known = ~np.isnan(rr_ms)
    if not known.any():
        return QtLag(rr_ms, known, USUAL_LAG_S, False)
    cell = ((time_s - time_s[0]) / _CELL_S).astype(np.int64)
    count = cell[-1] + 1
    cell_rr_ms = _means(cell[known], rr_ms[known], count)
    seen = ~np.isnan(cell_rr_ms)
    cell_rr_ms = np.interp(np.arange(count), np.flatnonzero(seen), cell_rr_ms[seen])
    opening_ms = float(rr_ms[known & (cell < np.argmax(seen) + _OPENING_CELLS)].mean())
    settled = _remembered(seen.astype(float), USUAL_LAG_S, 0)[0, :-1] >= _MIN_HISTORY

    used = np.flatnonzero(known & ~np.isnan(qt_ms) & settled[cell])
    cell_qt_ms, last_ms = (_means(cell[used], ms[used], count) for ms in (qt_ms, rr_ms))
    cells = np.flatnonzero(~np.isnan(cell_qt_ms))
    lag_s, share, fitted = USUAL_LAG_S, 0.0, len(cells) >= _MIN_CELLS
    if fitted:
        edges_ms = _remembered(cell_rr_ms, _LAGS_S, opening_ms)
        slow_ms = (edges_ms[:, :-1] + edges_ms[:, 1:]).take(cells, axis=1) / 2
        lag_s, share = _best_lag(cells, cell_qt_ms[cells], last_ms[cells], slow_ms)
        settled[: int(min(_FADED_LAGS * lag_s / _CELL_S, _MAX_OPENING * count))] = False
    edges_s = time_s[0] + _CELL_S * np.arange(count + 1)
    slow_ms = np.interp(time_s, edges_s, _remembered(cell_rr_ms, lag_s, opening_ms)[0])
    lagged_ms = slow_ms + share * np.where(known, rr_ms - slow_ms, 0)
    return QtLag(lagged_ms, settled[cell], lag_s, fitted)


def _means(group: Ints, values: Floats, count: int) -> Floats:
    sizes = np.bincount(group, minlength=count)
    return np.bincount(group, values, count) / np.where(sizes > 0, sizes, np.nan)


def _remembered(values: Floats, lags_s: Floats | float, opening: float) -> Floats:
    """A row for each lag: the exponential mean at the start of each cell, and after the last."""
    return exponential_means(values, np.exp(-_CELL_S / np.atleast_1d(lags_s)), opening)


def _best_lag(cells: Ints, qt_ms: Floats, last_ms: Floats, slow_ms: Floats) -> tuple[float, float]:
    """The likeliest time constant and the last RR's share. `slow_ms` has a row for each lag."""
    starts = np.flatnonzero(np.diff(cells // round(_LEVEL_S / _CELL_S), prepend=-1))
    sizes = np.diff(starts, append=len(cells))

    def centred(rows: Floats) -> Array:
        levels = np.add.reduceat(rows, starts, axis=-1) / sizes
        return np.subtract(rows, np.repeat(levels, sizes, axis=-1))

    qt_ms, last_ms, slow_ms = centred(qt_ms), centred(last_ms), centred(slow_ms)
    # The rate before the recording is unknown, so its fading trace is fitted and taken out.
    trace = centred(np.exp(-np.minimum(cells * _CELL_S / _LAGS_S[:, None], _GONE_LAGS)))
    trace /= np.linalg.norm(trace, axis=1, keepdims=True) + np.finfo(float).eps
    qt_trace, last_trace = trace @ qt_ms, trace @ last_ms
    share = np.linspace(0, 1, 21)[:, None]
    rr_trace = share * last_trace + (1 - share) * np.einsum("lc,lc->l", trace, slow_ms)
    covariance = share * (last_ms @ qt_ms) + (1 - share) * (slow_ms @ qt_ms) - rr_trace * qt_trace
    variance = share**2 * (last_ms @ last_ms) + 2 * share * (1 - share) * (slow_ms @ last_ms)
    variance += (1 - share) ** 2 * np.einsum("lc,lc->l", slow_ms, slow_ms) - rr_trace**2
    # QT does not shorten as the heart slows, so a falling line explains nothing.
    residual = qt_ms @ qt_ms - qt_trace**2 - covariance.clip(0) ** 2 / (variance + _ROUNDING_MS2)
    cost = len(cells) * _CELL_S / INDEPENDENT_S * np.log(residual.clip(_ROUNDING_MS2))
    cost += (np.log(_LAGS_S / USUAL_LAG_S) / _LAG_LOG_SD) ** 2
    best_share, best = np.unravel_index(np.argmin(cost), cost.shape)
    lag_s = _LAGS_S[best]
    if 0 < best < len(_LAGS_S) - 1:
        before, at, after = cost.min(axis=0)[best - 1 : best + 2]
        lag_s *= _LAG_STEP ** ((before - after) / (2 * (before - 2 * at + after)))
    return float(lag_s), float(share[best_share, 0])
