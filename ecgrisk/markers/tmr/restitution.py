"""TMR: how far the mean T wave must be warped between the two ends of the RR range."""

import math

import numpy as np

from ecgrisk.arrays import Bools, Floats, Floats32, Ints
from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.reliability import add_reliability
from ecgrisk.markers.repolarisation import STEP_MS, mark_ms
from ecgrisk.markers.tmr.bins import Histogram
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.markers.tmr.warping import Aligned, Difference, align, compare, smoothed
from ecgrisk.markers.tmr.waves import SPAN_SAMPLES, TWaves, fit_bounds, principal_axis, unit_rows

_MIN_LIKENESS = 0.5
_MIN_DURATION_MS = 60.0
_NOISE_SPLITS = 12
_BOUND_STEP_MS = 2.0


def end_bin_beats(
    result: Measurement, rr_ms: Floats, eligible: Bools, settings: TmrSettings
) -> list[Ints]:
    """The beats of the short and of the long end bin. Sets ΔRR."""
    histogram = Histogram.of(rr_ms[eligible], settings.bin_ms)
    result.details |= {"histogram_rr_ms": histogram.rr_ms, "histogram_beats": histogram.counts}
    ends = histogram.end_bins(settings)
    result.details["end_rr_ms"] = histogram.rr_ms[list(ends)]
    result.values["tmr_delta_rr_ms"] = delta_rr_ms = (ends[1] - ends[0]) * settings.bin_ms
    if delta_rr_ms < settings.min_delta_rr_ms:
        raise Unmeasurable(
            f"the RR range is only {delta_rr_ms:g} ms; {settings.min_delta_rr_ms:g} are needed"
        )
    members = (np.flatnonzero(eligible)[histogram.of_beat == end] for end in ends)
    return [_thinned(beat, settings.max_waves) for beat in members]


def _thinned(beat: Ints, most: int) -> Ints:
    """On the steep side of a skewed histogram, a bin may hold a tenth of ten days' beats."""
    return beat[np.linspace(0, len(beat) - 1, min(len(beat), most)).round().astype(np.int64)]


def add_restitution(
    result: Measurement,
    beats: Beats,
    members: list[Ints],
    cuts_mv: list[Floats32],
    in_af: bool,
    settings: TmrSettings,
) -> None:
    """Set TMR and its companions from each end bin's cuts, of shape (leads, beats, samples)."""
    bins = fit_bounds(_marked_waves(beats, members, cuts_mv))
    rr_ms = beats.rr_ms
    kept, aligned = zip(
        *(_af_mean(waves, rr_ms, settings) if in_af else _mean(waves) for waves in bins),
        strict=True,
    )
    result.values["tmr_waves"] = fewest = min(map(len, aligned))
    if fewest < settings.min_waves:
        raise Unmeasurable(f"only {fewest} T waves of an end bin are like their mean")
    short, long = (waves.mean() for waves in aligned)
    difference = compare(short, long)
    result.details |= {
        "wave_time_ms": np.array([short.time_ms, long.time_ms]),
        "wave_mv": np.array([short.mv, long.mv]),
        "warp_ms": difference.warp_ms,
    }
    if unit_rows(short.mv) @ unit_rows(difference.warped_mv) < _MIN_LIKENESS:
        raise Unmeasurable("the two mean T waves differ in polarity or shape, not in timing")
    _add_values(result, difference, aligned)
    _add_reliability(result, [beats.time_s[waves.beat] for waves in kept], aligned, settings)


def _marked_waves(beats: Beats, members: list[Ints], cuts_mv: list[Floats32]) -> list[TWaves]:
    """Each bin on the principal component, between its typical T onset and end."""
    # A T wave that rises straight out of the ST segment may have no marked onset.
    onset_ms = np.fmax(mark_ms(beats, "t_on"), mark_ms(beats, "qrs_off") + 30).clip(0)
    end_ms = np.minimum(mark_ms(beats, "t_off"), (SPAN_SAMPLES - 1) * STEP_MS)
    bounds_ms = [(_typical_ms(onset_ms[beat]), _typical_ms(end_ms[beat])) for beat in members]
    if min(end - onset for onset, end in bounds_ms) < _MIN_DURATION_MS:
        raise Unmeasurable("the marked T waves are too short to warp")
    axis = principal_axis(
        [
            cuts[:, :, round(onset / STEP_MS) : round(end / STEP_MS) + 1]
            for cuts, (onset, end) in zip(cuts_mv, bounds_ms, strict=True)
        ]
    )
    return [
        TWaves(
            beat,
            np.tensordot(axis, cuts, 1),
            np.full(len(beat), (onset + end) / 2),
            np.full(len(beat), end - onset),
        )
        for beat, cuts, (onset, end) in zip(members, cuts_mv, bounds_ms, strict=True)
    ]


def _typical_ms(marks_ms: Floats) -> float:
    """The mean of the middle half, since a median would keep the sampling clock's steps.

    It is rounded, so that one beat's mark seldom moves every wave against the warp's grid.
    """
    quarter = len(marks_ms) // 4
    mean_ms = float(np.sort(marks_ms)[quarter : len(marks_ms) - quarter].mean())
    return _BOUND_STEP_MS * round(mean_ms / _BOUND_STEP_MS)


def _mean(waves: TWaves) -> tuple[TWaves, Aligned]:
    return waves, align(smoothed(waves.on_grid()), waves.duration_ms)


def _af_mean(waves: TWaves, rr_ms: Floats, settings: TmrSettings) -> tuple[TWaves, Aligned]:
    """The adaptation to f-waves: a later end, no tail beyond the mean's, and only typical waves."""
    waves = waves.ending_later(settings.af_t_end_rr_share * rr_ms[waves.beat])
    # The first mean is wanted only for its length, which is the mean of the waves' lengths.
    waves = waves.ending_later(np.minimum(waves.duration_ms.mean() - waves.duration_ms, 0))
    _, second = _mean(waves)
    spearman = unit_rows(_ranks(second.mv)) @ unit_rows(_ranks(second.mv.mean(axis=0)))
    typical = spearman > settings.af_min_spearman
    if not typical.any():
        raise Unmeasurable(
            f"no T wave of an end bin has a Spearman correlation above {settings.af_min_spearman:g}"
        )
    return _mean(waves[typical])


def _ranks(rows: Floats) -> Floats:
    return rows.argsort(kind="stable").argsort().astype(np.float64)


def _add_values(result: Measurement, difference: Difference, bins: tuple[Aligned, ...]) -> None:
    result.values |= {
        "tmr": difference.dw_ms / _delta_rr_ms(result),
        "tmr_dw_ms": difference.dw_ms,
        "tmr_dw_nonlinear_ms": difference.dw_nonlinear_ms,
        "tmr_da_pct": difference.da_pct,
    }
    if min(map(len, bins)) > 1:
        # Two halves of a bin differ by twice the error of its mean.
        result.values["tmr_dw_noise_ms"] = math.hypot(*map(_split_dw_ms, bins)) / 2


def _split_dw_ms(waves: Aligned) -> float:
    """The typical d_w between random halves of one bin, where RR can have no part in it."""
    random = np.random.default_rng(0)
    orders = (random.permutation(len(waves)) for _ in range(_NOISE_SPLITS))
    halves = ((waves.mean(order[::2]), waves.mean(order[1::2])) for order in orders)
    return float(np.mean([compare(*pair).dw_ms for pair in halves]))


def _add_reliability(
    result: Measurement, times_s: list[Floats], bins: tuple[Aligned, ...], settings: TmrSettings
) -> None:
    """Resample the waves; the two bins and each wave's warp stay as they are."""
    time_s = np.concatenate(times_s)
    order = np.argsort(time_s)

    def statistic(items: Ints) -> float:
        rows = order[items] - len(bins[0])
        short, long = rows[rows < 0], rows[rows >= 0]
        if min(len(short), len(long)) < max(settings.min_waves // 2, 1):
            raise Unmeasurable("the waves of an end bin are bunched in time")
        return compare(bins[0].mean(short), bins[1].mean(long)).dw_ms / _delta_rr_ms(result)

    add_reliability(result, "tmr", time_s[order], statistic)


def _delta_rr_ms(result: Measurement) -> float:
    return float(np.ptp(result.details["end_rr_ms"]))
