"""Band powers of a per-beat series in 5-minute windows, shared by MV and HRV."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ecgrisk._kernels.lomb import periodograms
from ecgrisk.arrays import Bools, Floats
from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.reliability import add_reliability
from ecgrisk.markers.windows import Windows
from ecgrisk.section import Section
from ecgrisk.simd import vector_bytes

_OVERSAMPLING = 2
_BEATS_PER_S = 1.5
_ROUNDING = 1e-6
"""Variation below this share of a series' level is arithmetic, not physiology."""


def ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first number must be below the second")
    return pair


_Hertz = Annotated[float, Field(gt=0, le=2)]
BandHz = Annotated[tuple[_Hertz, _Hertz], AfterValidator(ascending)]


class SpectrumSettings(Section):
    """The settings of every LF/HF ratio."""

    window_s: float = Field(
        300.0, ge=30, le=3600, description="Length of the windows for means and spectra."
    )
    min_coverage: float = Field(
        0.5, ge=0.1, le=1, description="Least share of a window that measured beats must cover."
    )
    lf_hz: BandHz = Field((0.04, 0.15), description="The low-frequency band.")
    hf_hz: BandHz = Field((0.15, 0.4), description="The high-frequency band.")


@dataclass(frozen=True, eq=False)
class WindowedSeries:
    """A per-beat series in the windows that it covers well enough, one window to a row."""

    length_s: float
    start_s: Floats
    time_s: Floats
    """From the window's start."""
    values: Floats
    """NaN where a beat has no value, and after the window's last beat."""
    mean_rr_s: Floats
    kept: Bools
    """Which of all the windows that hold a beat these are."""

    @classmethod
    def of(cls, values: Floats, beats: Beats, settings: SpectrumSettings) -> "WindowedSeries":
        time_s = beats.time_s
        windows = Windows.over(time_s, settings.window_s)
        rr_s = windows.rows(np.where(np.isnan(values), np.nan, beats.rr_ms / 1000))
        covered_s = np.nansum(rr_s, axis=1)
        kept = covered_s >= settings.min_coverage * settings.window_s
        start_s = windows.start_s[kept]
        return cls(
            settings.window_s,
            start_s,
            windows.rows(time_s)[kept] - start_s[:, None],
            windows.rows(values)[kept],
            covered_s[kept] / np.isfinite(rr_s[kept]).sum(axis=1),
            kept,
        )

    def require(self, count: int) -> None:
        """Raise `Unmeasurable` unless there are this many windows."""
        if len(self.start_s) < count:
            raise Unmeasurable(
                f"needs {count} window{'s' * (count > 1)} of {self.length_s:g} s with enough "
                f"clean normal beats, and has {len(self.start_s)}"
            )

    def means(self) -> Floats:
        means: Floats = np.nanmean(self.values, axis=1)
        return means

    def sd_of_means(self) -> float:
        """SDANN."""
        self.require(2)
        return float(self.means().std(ddof=1))

    def density(self, band_hz: tuple[float, float]) -> tuple[Floats, Floats]:
        """Frequencies across a band, and each window's one-sided power density at them."""
        frequency_hz, power = self._periodograms(self.time_s, band_hz, self.length_s)
        return frequency_hz, 2 * power * self.mean_rr_s[:, None]

    def power(self, band_hz: tuple[float, float]) -> Floats:
        """Each window's variance within a band, from the beats' real times."""
        return _integral(self.density(band_hz)[1], band_hz)

    def power_by_beat(self, band_per_beat: tuple[float, float], beat_numbers: Floats) -> Floats:
        """The same with beats for time. `beat_numbers` has the shape of `values`."""
        _, power = self._periodograms(beat_numbers, band_per_beat, _BEATS_PER_S * self.length_s)
        return _integral(2 * power, band_per_beat)

    def _periodograms(
        self, times: Floats, band: tuple[float, float], span: float
    ) -> tuple[Floats, Floats]:
        """At the middles of equal parts of the band, each about half of 1 / span wide."""
        count = max(1, round((band[1] - band[0]) * span * _OVERSAMPLING))
        step = (band[1] - band[0]) / count
        first, centred = band[0] + step / 2, self.values - self.means()[:, None]
        power = periodograms(times, centred, first, step, count, vector_bytes())
        return first + step * np.arange(count), power

    def lfhf(self, settings: SpectrumSettings) -> tuple[Floats, dict[str, Floats]]:
        """Each window's LF/HF, NaN where the series does not vary; and the mean spectrum."""
        (low_hz, low), (high_hz, high) = self.density(settings.lf_hz), self.density(settings.hf_hz)
        spectrum = {
            "spectrum_hz": np.append(low_hz, high_hz),
            "spectrum_power": np.append(low.sum(axis=0), high.sum(axis=0)) / max(1, len(low)),
        }
        low, high = _integral(low, settings.lf_hz), _integral(high, settings.hf_hz)
        return low / np.where(high > (_ROUNDING * self.means()) ** 2, high, np.nan), spectrum


def _integral(density: Floats, band: tuple[float, float]) -> Floats:
    total: Floats = density.mean(axis=1) * (band[1] - band[0])
    return total


def add_lfhf(
    result: Measurement, name: str, series: WindowedSeries, settings: SpectrumSettings
) -> None:
    """Set the mean of the windows' LF/HF with its reliability, and keep the ratios for plots."""
    series.require(1)
    ratios, spectrum = series.lfhf(settings)
    result.details |= {"window_start_s": series.start_s, "window_lfhf": ratios, **spectrum}
    defined = ~np.isnan(ratios)
    if not defined.any():
        raise Unmeasurable("the series does not vary, so it has no spectrum")
    ratios = ratios[defined]
    result.values[name] = ratios.mean()
    add_reliability(result, name, series.start_s[defined], lambda at: float(ratios[at].mean()))
