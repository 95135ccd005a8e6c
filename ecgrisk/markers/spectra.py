"""Band powers of a per-beat series in 5-minute windows, shared by MV and HRV."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ecgrisk._kernels.lomb import periodograms
from ecgrisk.beats.table import Beats
from ecgrisk.markers.leakage import bridged, recolouring, whitened
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.reliability import add_reliability
from ecgrisk.markers.windows import Windows
from ecgrisk.settings.section import Section
from ecgrisk.signal.arrays import Array, Floats
from ecgrisk.signal.simd import vector_bytes

_OVERSAMPLING = 2
"""Frequencies for each 1 / window_s, so that a narrow peak does not fall between two."""
_ROUNDING = 1e-6
"""Variation below this share of a series' level is arithmetic, not physiology."""
_EXCUSED = 0.5
"""The share of `min_coverage` that the noise gate may take without costing the window."""


def ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first number must be below the second")
    return pair


_Hertz = Annotated[float, Field(gt=0, le=2)]
BandHz = Annotated[tuple[_Hertz, _Hertz], AfterValidator(ascending)]


class SpectrumSettings(Section):
    """The settings of every LF/HF ratio."""

    window_s: float = Field(
        default=300.0, ge=30, le=3600, description="Length of the windows for means and spectra."
    )
    min_coverage: float = Field(
        default=0.5,
        ge=0.1,
        le=1,
        description="Least share of a window that measured beats must cover.",
    )
    lf_hz: BandHz = Field(default=(0.04, 0.15), description="The low-frequency band.")
    hf_hz: BandHz = Field(default=(0.15, 0.4), description="The high-frequency band.")
    correct_gaps: bool = Field(
        default=True,
        description="Undo the power that missing beats spill from one band into another.",
    )


@dataclass(frozen=True, eq=False)
class WindowedSeries:
    """A per-beat series in the windows that it covers well enough.

    Each window is a row with a place for every beat, those lost in a gap too.
    """

    settings: SpectrumSettings
    start_s: Floats
    time_s: Floats
    """From the window's start."""
    values: Floats
    """NaN where a beat has no value, and after the window's last beat."""
    weights: Floats
    """Of the values in the spectra; 0 where there is none."""
    mean_rr_s: Floats
    dropped: int
    """How many windows hold a beat but too few values."""
    bridge: bool
    """Correct for gaps by bridging them. That is more exact, but biased for a running median."""
    _densities: dict[tuple[float, float], tuple[Floats, Floats]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        values: Floats,
        beats: Beats,
        settings: SpectrumSettings,
        *,
        bridge: bool = False,
        gate: Array | None = None,
    ) -> "WindowedSeries":
        """`gate` has each beat's weight in the spectra. It is 0 where only the noise gate left a
        beat without a value."""
        time_s = beats.time_s
        windows = Windows.over(time_s, settings.window_s)
        rr_s = windows.rows(np.where(np.isnan(values), np.nan, beats.rr_ms / 1000))
        covered_s = np.nansum(rr_s, axis=1)
        needed_s = np.full(len(windows), settings.min_coverage * settings.window_s)
        if gate is not None:
            gated_s = np.add.reduceat(np.where(gate == 0, beats.span_s, 0), windows.edges[:-1])
            needed_s -= np.minimum(gated_s, _EXCUSED * needed_s)
        kept = covered_s >= needed_s
        mean_rr_s = covered_s[kept] / np.isfinite(rr_s[kept]).sum(axis=1)
        start_s = windows.start_s[kept]
        columns = (time_s, values, np.ones(len(values)) if gate is None else gate)
        rows = np.array([windows.rows(column)[kept] for column in columns])
        rows[0] -= start_s[:, None]
        after_gap = windows.rows(beats.after_gap)[kept, 1:] == 1
        if after_gap.any():
            lost = np.rint(np.diff(rows[0]) / mean_rr_s[:, None]) - 1
            rows = _with_lost_beats(rows, np.where(after_gap, np.maximum(lost, 0), 0))
        weights = np.where(np.isnan(rows[1]), 0, rows[2])
        return cls(
            settings, start_s, rows[0], rows[1], weights, mean_rr_s, int((~kept).sum()), bridge
        )

    def require(self, count: int) -> None:
        """Raise `Unmeasurable` unless there are this many windows."""
        if len(self.start_s) < count:
            raise Unmeasurable(
                f"needs {count} window{'s' * (count > 1)} of {self.settings.window_s:g} s with "
                f"enough clean normal beats, and has {len(self.start_s)}"
            )

    @cached_property
    def means(self) -> Floats:
        means: Floats = np.nanmean(self.values, axis=1)
        return means

    def sd_of_means(self) -> float:
        """SDANN."""
        self.require(2)
        return float(self.means.std(ddof=1))

    def density(self, band_hz: tuple[float, float]) -> tuple[Floats, Floats]:
        """Frequencies across a band, and each window's one-sided power density at them."""
        if band_hz not in self._densities:
            times_s = self._gap_corrected[1]
            self._densities[band_hz] = self._density(times_s, self.mean_rr_s[:, None], band_hz)
        return self._densities[band_hz]

    def power(self, band_hz: tuple[float, float]) -> Floats:
        """Each window's variance within a band, from the beats' real times."""
        return _integral(self.density(band_hz)[1], band_hz)

    def power_by_beat(self, band_per_beat: tuple[float, float]) -> Floats:
        """The same with the beat's number for its time."""
        numbers = np.indices(self.values.shape, float)[1]
        _, density = self._density(numbers, np.ones((1, 1)), band_per_beat)
        return _integral(density, band_per_beat)

    def lfhf(self) -> tuple[Floats, dict[str, Floats]]:
        """Each window's LF/HF, NaN where the series does not vary; and the mean spectrum."""
        lf_hz, hf_hz = self.settings.lf_hz, self.settings.hf_hz
        (low_hz, low), (high_hz, high) = self.density(lf_hz), self.density(hf_hz)
        spectrum = {
            "spectrum_hz": np.append(low_hz, high_hz),
            "spectrum_power": np.append(low.sum(axis=0), high.sum(axis=0)) / max(1, len(low)),
            "lf_hz": np.array(lf_hz),
            "hf_hz": np.array(hf_hz),
        }
        low, high = _integral(low, lf_hz), _integral(high, hf_hz)
        return low / np.where(high > (_ROUNDING * self.means) ** 2, high, np.nan), spectrum

    def _density(
        self, times: Floats, per_beat: Floats, band: tuple[float, float]
    ) -> tuple[Floats, Floats]:
        """At the middles of equal parts of the band, each about half of 1 / window_s wide."""
        count = max(1, round((band[1] - band[0]) * self.settings.window_s * _OVERSAMPLING))
        step = (band[1] - band[0]) / count
        frequencies = band[0] + step * (np.arange(count) + 0.5)
        values, _, correction = self._gap_corrected
        power = periodograms(times, values, frequencies[0], step, count, vector_bytes())
        cycles_per_beat = frequencies * per_beat
        if correction is not None and self.bridge:
            aliased = np.abs(cycles_per_beat - np.rint(cycles_per_beat))
            nearest = np.rint(2 * aliased * (correction.shape[1] - 1)).astype(int)
            power += np.take_along_axis(correction, nearest, axis=1)
        elif correction is not None:
            power *= recolouring(correction, cycles_per_beat)
        return frequencies, 2 * power * per_beat

    @cached_property
    def _gap_corrected(self) -> tuple[Floats, Floats, Floats | None]:
        """The centred values, their times, and what corrects their spectra."""
        weights = self.weights
        level = np.nansum(self.values * weights, axis=1) / weights.sum(axis=1)
        centred, shares = self.values - level[:, None], None
        if self.settings.correct_gaps and self.bridge:
            return bridged(centred, self.time_s)
        if self.settings.correct_gaps:
            centred, shares = whitened(centred, weights)
        present = ~np.isnan(centred)
        mean_square = np.where(present, weights**2, 0).sum(axis=1) / present.sum(axis=1)
        return centred * weights / np.sqrt(mean_square)[:, None], self.time_s, shares


def _with_lost_beats(rows: Floats, lost: Floats) -> Floats:
    """Rows of shape (..., windows, beats) with NaN put in for the beats lost after each beat."""
    places = np.pad(np.cumsum(lost + 1, axis=1).astype(int), ((0, 0), (1, 0)))
    widened = np.full((*rows.shape[:-1], places.max() + 1), np.nan)
    widened[..., np.arange(len(places))[:, None], places] = rows
    return widened


def _integral(density: Floats, band: tuple[float, float]) -> Floats:
    total: Floats = density.mean(axis=1) * (band[1] - band[0])
    return total


def mean_lfhf(ratios: Floats) -> float:
    if np.isnan(ratios).all():
        raise Unmeasurable("the series does not vary, so it has no spectrum")
    return float(np.nanmean(ratios))


def add_lfhf(result: Measurement, name: str, series: WindowedSeries) -> None:
    """Set the mean of the windows' LF/HF with its reliability, and keep the ratios for plots."""
    series.require(1)
    ratios, spectrum = series.lfhf()
    result.details |= {"window_start_s": series.start_s, "window_lfhf": ratios, **spectrum}
    result.values[name] = mean_lfhf(ratios)
    defined = ~np.isnan(ratios)
    ratios = ratios[defined]
    add_reliability(
        result, name, series.start_s[defined], lambda held: held @ ratios / held.sum(axis=1)
    )
