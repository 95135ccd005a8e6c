"""Undoing the power that missing beats spill from one band of a spectrum into another.

A series with holes is the whole series times a mask, so its periodogram is smeared by the mask's.
Strong slow waves then fill the high band, and ectopic beats alone would lower any LF/HF ratio.
`whitened` leaves no slow waves to spill, and `bridged` guesses the very beats that are missing.
"""

import numpy as np

from ecgrisk._kernels.holes import fill_holes, lag_products
from ecgrisk.signal.arrays import Floats

_MIN_RUNS = 30
"""Unbroken runs of 7 beats needed to fit the autoregressive model: five for each coefficient."""
_WHITENING = 0.9
"""Of the correlation between neighbours. The whole of it would make the slowest waves rest on the
error of that one number."""
_LEAST_TRANSFORM = 512
"""Gives short rows a frequency grid as fine as the spectra that it corrects."""


def whitened(centred: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each value less a share of the one before it, and each row's share.

    Rows have a place for every beat, and NaN for the missing, whose weight is 0. What is left has a
    nearly flat spectrum, which holes and weights cannot distort; `recolouring` gives back its
    slope. A row with neither stays as it is.
    """
    edges = np.diff(weights, prepend=0, append=0)
    holed = np.count_nonzero(edges, axis=1) > 2
    values, both = np.nan_to_num(centred), weights[:, 1:] * weights[:, :-1]
    later, earlier = values[:, 1:], values[:, :-1]
    products = (both * later * earlier).sum(axis=1)
    squares = (both * (later**2 + earlier**2)).sum(axis=1) / 2
    holed &= (both.sum(axis=1) >= _MIN_RUNS) & (squares > 0)
    shares = _WHITENING * np.divide(products, squares, out=np.zeros(len(holed)), where=holed)
    rest = centred.copy()
    rest[holed, 0] = np.nan
    rest[holed, 1:] -= shares[holed, None] * centred[holed, :-1]
    return rest, shares


def recolouring(shares: Floats, cycles_per_beat: Floats) -> Floats:
    """The factors that turn the spectra of `whitened` rows into those of the rows themselves."""
    share = shares[:, None]
    return 1 / (1 + share**2 - 2 * share * np.cos(2 * np.pi * cycles_per_beat))


def bridged(centred: Floats, times: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows and their times, with each hole at what an autoregressive model of the row expects.

    The third array is the power that those guesses lack, from 0 to 0.5 cycles per beat.
    """
    values, times, lost_power = centred.copy(), times.copy(), np.zeros_like(centred)
    whiteners, variances = _whiteners(centred)
    present = ~np.isnan(centred)
    starts, stops = present.argmax(axis=1), present.shape[1] - present[:, ::-1].argmax(axis=1)
    holed = (present.sum(axis=1) < stops - starts) & whiteners[:, :-1].any(axis=1)
    for row in np.flatnonzero(holed).tolist():
        span = slice(starts[row], stops[row])
        fill_holes(values[row, span], whiteners[row], lost_power[row])
        known = np.flatnonzero(present[row])
        times[row, span] = np.interp(np.arange(span.start, span.stop), known, times[row, known])
    values[holed] -= np.nanmean(values[holed], axis=1, keepdims=True)
    lost_power *= (variances / (stops - starts))[:, None]
    return values, times, np.fft.rfft(lost_power, _size(centred)).real.clip(0)


def _size(rows: Floats) -> int:
    """The length of a Fourier transform in which no lag wraps around."""
    return 1 << int(np.ceil(np.log2(max(2 * rows.shape[1], _LEAST_TRANSFORM))))


def _whiteners(centred: Floats) -> tuple[Floats, Floats]:
    """Each row's prediction-error filter, and the variance of those errors.

    It is fitted to unbroken runs, and flat where they are too few.
    """
    products, runs = lag_products(centred)
    products[runs < _MIN_RUNS] = 0
    weights = np.linalg.pinv(products[:, :-1, :-1], hermitian=True) @ products[:, :-1, -1:]
    whiteners = np.column_stack([-weights[..., 0], np.ones(len(centred))])
    squares = np.einsum("ra,rab,rb->r", whiteners, products, whiteners)
    return whiteners, squares.clip(0) / runs.clip(1)
