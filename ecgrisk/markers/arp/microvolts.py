"""Alternans in microvolts, from every run's measures: spectral, average and moving average."""

import numpy as np

from ecgrisk.markers.arp.findings import AlternansTests
from ecgrisk.markers.arp.run_measures import Peak, RunMeasures, RunReader
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.repolarisation import or_zero
from ecgrisk.markers.windows import percentile, row_medians
from ecgrisk.signal.arrays import Bools, Floats

_QUIET_PERCENTILE = 25
"""The quietest quarter of the runs sets the value when none shows alternans."""
_TALL_QRS_PERCENTILE = 90
"""The height of the QRS in the tallest lead, unmoved by a few artefacts."""
_NOISE_REACH = 2.0
"""Values compete with this multiple of their noise taken off, or the noisiest would win."""
_LEAST_OF_SPECTRAL = 2.7
"""A peak difference is twice the spectral voltage for a flat wave, and 3.5 times for a T wave."""
_MMA_SCATTER = 2.0
"""One odd beat can lift the moving average far more than its floor, so that counts double."""
_BURST_OF_FLOOR = 4.0
"""A moving average this far above its floor is alternans, though too brief for the spectrum."""


def add_microvolts(result: Measurement, reader: RunReader, settings: ArpSettings) -> None:
    """A run counts only if its alternans stands clear of its noise, or if it is very quiet."""
    found = reader.measures()
    usable = found.measured & ~found.lookalike
    if not found.measured.any():
        raise Unmeasurable(f"no lead is clean for a run of {settings.twa_beats} beats")
    result.values["twa_stretches"] = int(usable.sum())
    findings = AlternansTests.of(found, reader.runs.fresh, settings)
    clear, quiet = _runs_of(findings, findings.found, usable), _quiet(found, usable, settings)
    if not (clear | quiet).any() and found.lookalike.sum() >= usable.sum():
        raise Unmeasurable("the baseline or the whole beat alternates, as with breathing")
    _add_average(result, found, usable)
    with result.attempt("twa_mma_peak_uv", "twa_mma_peak_noise_uv"):
        _add_peak(result, found, reader.peak, settings)
    if not (clear | quiet).any():
        raise Unmeasurable("every run of beats is too noisy to show alternans or to rule it out")
    best = _best(findings.alternans_mv, findings.noise_mv, findings.found)
    spectral_mv = float(findings.alternans_mv[best].sum())
    noise_mv = findings.noise_mv[best] if best.any() else np.sqrt(found.band_mv2[quiet])
    result.values["twa_spectral_uv"] = 1000 * spectral_mv
    result.values["twa_spectral_noise_uv"] = 1000 * np.median(noise_mv)
    if reader.peak and reader.peak.difference_mv < 2 * spectral_mv:
        result.doubt("larger alternans lies in beats that are too fast or noisy", "twa_mma_peak_uv")
    burst = usable & (found.mma_mv > _BURST_OF_FLOOR * found.mma_floor_mv)
    # The moving average reads noise as alternans of about its own SD, whatever the QRS's size.
    quiet &= 1000 * found.band_noise_mv <= settings.twa_mma_max_noise_uv
    if not (clear | burst | quiet).any():
        raise Unmeasurable(
            f"no run shows alternans, and noise of over {settings.twa_mma_max_noise_uv:g} µV "
            "would pass for it"
        )
    spectral = _runs_of(findings, best, usable)
    _add_moving_average(result, found, clear | burst, quiet, spectral, spectral_mv)


def _runs_of(findings: AlternansTests, chosen: Bools, like: Bools) -> Bools:
    runs = np.zeros_like(like)
    runs[np.nonzero(chosen)[0], findings.run[chosen]] = True
    return runs


def _quiet(found: RunMeasures, usable: Bools, settings: ArpSettings) -> Bools:
    tall_mv = percentile(found.qrs_mv[found.measured], _TALL_QRS_PERCENTILE)
    quiet = usable & (found.band_noise_mv <= settings.twa_max_noise_pct / 100 * tall_mv)
    if usable.any():
        noise_mv2 = found.beat_noise_mv2
        quiet &= noise_mv2 <= percentile(noise_mv2[usable], _QUIET_PERCENTILE)
    return quiet


def _best(values: Floats, noise: Floats, among: Bools) -> Bools:
    """Marks the one that stays largest once its noise is taken off; none if there is no choice."""
    best = np.zeros(among.shape, bool)
    best.flat[np.where(among, values - _NOISE_REACH * noise, -np.inf).argmax()] = among.any()
    return best


def _add_average(result: Measurement, found: RunMeasures, usable: Bools) -> None:
    """The root of the mean alternating power, in the lead where that is surest to be large.

    Noise is taken off run by run, so the mean may fall below zero. It is replaced by the power
    to be expected, given that mean, its standard error, and that no power is negative.
    """
    leads = usable.any(axis=1)
    noise_mv2 = np.where(usable, found.beat_noise_mv2 / found.steps.clip(1), np.nan)[leads]
    # Runs of ordinary noise count alike, so that the average stays one over time.
    weights = or_zero(np.maximum(noise_mv2, row_medians(noise_mv2)[:, None]) ** -2)
    weights /= weights.sum(axis=1, keepdims=True)
    mean_mv2 = np.vecdot(weights, found.excess_mv2[leads])
    # The bin at 0.5 has one term where the others have two, and so twice their variance.
    error_mv2 = np.sqrt(2 * np.vecdot(weights**2, found.band_sd_mv2[leads] ** 2))
    lead = np.argmax(mean_mv2 - _NOISE_REACH * error_mv2)
    for name, mv2 in (("twa_average_uv", mean_mv2[lead]), ("twa_average_noise_uv", 0.0)):
        result.values[name] = 1000 * np.sqrt(_positive_mean(mv2, error_mv2[lead]))


def _positive_mean(mean: float, sd: float) -> float:
    """The mean of the part of a normal distribution that lies above zero."""
    from scipy.special import erfcx

    return float(mean + sd * np.sqrt(2 / np.pi) / erfcx(-mean / sd / np.sqrt(2)))


def _add_moving_average(
    result: Measurement,
    found: RunMeasures,
    clear: Bools,
    quiet: Bools,
    spectral: Bools,
    spectral_mv: float,
) -> None:
    """That of the clear run which stays largest once its floor is taken off.

    Each competes whole, and without its spells of noise, unless it is too small to be what the
    spectral method saw in the run `spectral`. The quiet runs give a lower limit: their median,
    since their maximum would grow with length.
    """
    values_mv = np.array([found.mma_mv, found.quiet_mma_mv])
    floors_mv = np.array([found.mma_floor_mv, found.quiet_floor_mv])
    competes = clear & (values_mv > _LEAST_OF_SPECTRAL * spectral_mv)
    competes[0] |= spectral
    best = _best(values_mv, _MMA_SCATTER * floors_mv, competes)
    choices = (values_mv[best], floors_mv[best]), (values_mv[1, quiet], floors_mv[1, quiet])
    mma_mv, floor_mv = max((np.median(mma), np.median(floor)) for mma, floor in choices if len(mma))
    result.values |= {"twa_mma_uv": 1000 * mma_mv, "twa_mma_noise_uv": 1000 * floor_mv}


def _add_peak(
    result: Measurement, found: RunMeasures, peak: Peak | None, settings: ArpSettings
) -> None:
    if peak is None:
        raise Unmeasurable(
            f"no 15 s has noise under {settings.twa_peak_max_noise_uv:g} µV "
            f"at a rate of up to {settings.twa_peak_max_bpm:g} a minute"
        )
    result.values |= {
        "twa_mma_peak_uv": 1000 * peak.difference_mv,
        "twa_mma_peak_noise_uv": 1000 * np.nanmax(found.clean_floor_mv),
    }
    result.details |= {
        "mma_peak_s": np.array([peak.time_s]),
        "mma_peak_lead": np.array([peak.lead]),
        "mma_peak_time_ms": peak.time_ms,
        "mma_peak_mv": peak.waves_mv,
    }
