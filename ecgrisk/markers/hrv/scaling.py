"""How the variation of NN intervals grows with the time scale: DFA and the power-law slope."""

import numpy as np

from ecgrisk._kernels.complexity import fluctuations
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.signal.arrays import Floats, true_runs

_MIN_BOXES = 8
"""Of the largest size. With fewer, one box would decide the end of DFA's line."""
_NO_VARIATION_MS = 1e-4
"""Less than this is rounding error, and its logarithm means nothing."""
_MEAN_S = 10.0
"""Means over this time resolve up to 0.05 Hz, five times the top of the power law's band."""
_MAX_HOLE_S = 600.0
"""A longer hole splits the recording: a line across it would replace waves inside the band."""
_MIN_FILLED = 0.8
"""The least share of the means that must be measured and not interpolated."""
_MIN_FREQUENCIES = 10
"""A periodogram's values scatter as widely as their mean, so a slope needs at least these."""
_BINS_PER_DECADE = 10
"""Each such bin weighs the same in the fit, or the crowded high frequencies would decide it."""


def dfa_alpha(nn_ms: Floats, box_beats: tuple[int, int]) -> float:
    """The slope of log fluctuation on log box size. No box reaches across a missing interval."""
    sizes = np.arange(box_beats[0], box_beats[1] + 1)
    starts, stops = true_runs(~np.isnan(nn_ms))
    # Every size sees the same runs, or the slope would compare calm hours with ectopic ones.
    long_enough = stops - starts >= sizes[-1]
    starts, lengths = starts[long_enough], (stops - starts)[long_enough]
    if (lengths // sizes[-1]).sum() < _MIN_BOXES:
        raise Unmeasurable(f"needs {_MIN_BOXES} unbroken runs of {sizes[-1]} NN intervals")
    profile_ms = np.nancumsum(nn_ms - np.nanmean(nn_ms))
    fluctuations_ms = fluctuations(profile_ms, starts, lengths, sizes)
    if fluctuations_ms.min() < _NO_VARIATION_MS:
        raise Unmeasurable("the intervals do not vary")
    return float(np.polyfit(np.log(sizes), np.log(fluctuations_ms), 1)[0])


def power_law_slope(time_s: Floats, nn_ms: Floats, band_hz: tuple[float, float]) -> float:
    """The slope of log power on log frequency, with each part of a decade weighing the same.

    The intervals hold no NaN. Each unbroken part that spans the slowest period adds its spectrum.
    """
    breaks = np.flatnonzero(np.diff(time_s) > _MAX_HOLE_S) + 1
    parts = map(_even_series, np.split(time_s, breaks), np.split(nn_ms, breaks))
    spectra = [_spectrum(even) for even in parts if len(even) * _MEAN_S >= 1 / band_hz[0]]
    if not spectra:
        raise Unmeasurable(f"needs {1 / band_hz[0] / 3600:.1f} h of nearly unbroken sinus rhythm")
    frequency_hz, power = np.concatenate(spectra, axis=1)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    if inside.sum() < _MIN_FREQUENCIES:
        raise Unmeasurable("the band holds too few frequencies for a slope")
    if power[inside].min() <= 0 or nn_ms.std() < _NO_VARIATION_MS:
        raise Unmeasurable("the intervals do not vary")
    # Logs are taken before averaging, so that their bias is the same at every frequency.
    log_hz, log_power = np.log10(frequency_hz[inside]), np.log10(power[inside])
    bins = ((log_hz - log_hz.min()) * _BINS_PER_DECADE).astype(int)
    return float(np.polyfit(log_hz, log_power, 1, w=np.bincount(bins)[bins] ** -0.5)[0])


def _even_series(time_s: Floats, nn_ms: Floats) -> Floats:
    """10-second means, with a line across the holes; empty if too much is hole.

    In a Lomb-Scargle spectrum, holes would spill the day's large slow swings over the whole band.
    """
    slots = ((time_s - time_s[0]) / _MEAN_S).astype(int)
    counts = np.bincount(slots)
    filled = np.flatnonzero(counts)
    if len(filled) < _MIN_FILLED * len(counts):
        return np.empty(0)
    means_ms = np.bincount(slots, nn_ms)[filled] / counts[filled]
    return np.interp(np.arange(len(counts)), filled, means_ms)


def _spectrum(even: Floats) -> Floats:
    """Rows of frequency and power density, corrected for the low-pass effect of taking means."""
    frequency_hz = np.fft.rfftfreq(len(even), _MEAN_S)
    power = np.abs(np.fft.rfft(even - even.mean())) ** 2 / len(even)
    return np.array([frequency_hz, power / np.sinc(frequency_hz * _MEAN_S) ** 2])
