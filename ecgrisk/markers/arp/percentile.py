"""From every segment's alternans ratio to the recording's markers."""

from dataclasses import replace

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.arp.segment_measures import SegmentMeasures, SegmentReader, read_one_lead
from ecgrisk.markers.arp.segments import Segments
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import RESOLUTION, Alternation
from ecgrisk.markers.hourly import add_hourly
from ecgrisk.markers.leads import rank_leads
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.reliability import add_reliability
from ecgrisk.markers.repolarisation import STEP_MS, Groups
from ecgrisk.markers.windows import percentile
from ecgrisk.signal.arrays import Floats, Ints, median
from ecgrisk.signal.ecg import Ecg

_SHUFFLED_RATIOS = 2000
"""Enough for a 95th percentile within a few per cent."""
_SLOTS_AT_ONCE = 1 << 15
"""Of all shuffles together, to stay in the cache."""


def ranked_leads(ecg: Ecg, beats: Beats, segments: Segments, leads: list[int]) -> list[int]:
    """The lead with the cleanest T waves first."""
    if not len(segments):
        raise Unmeasurable("no segment has enough clean beats in a regular sinus rhythm")
    among = np.zeros(len(beats), bool)
    among[segments.slots.beat[segments.slots.beat >= 0]] = True
    start_ms = median(segments.start_ms)
    wave_ms = start_ms, start_ms + STEP_MS * median(segments.lengths)
    ranked = [each.lead for each in rank_leads(ecg, beats, among, wave_ms) if each.lead in leads]
    if not ranked:
        raise Unmeasurable("no lead is clean for a run of normal beats")
    return ranked


def in_best_lead(
    ecg: Ecg, beats: Beats, reader: SegmentReader, ranked: list[int]
) -> SegmentMeasures:
    """In the cleanest lead, unless that has under half as many segments as another."""
    found = reader.measures()
    counts = dict(zip(found.leads, np.count_nonzero(~np.isnan(found.ar), axis=1), strict=True))
    lead = next(lead for lead in ranked if 2 * counts[lead] >= max(map(counts.__getitem__, ranked)))
    if lead == found.lead:
        return found
    other = read_one_lead(ecg, beats, found.segments, lead, reader.settings, forms=True)
    return replace(other.measures(), leads=found.leads, ar=found.ar, beats=found.beats)


def segments_needed(beats: Beats, settings: ArpSettings) -> int:
    spanned = len(Groups.by_time(beats.time_s, settings.segment_s))
    return min(settings.min_segments, -(-spanned // 3))


def add_percentiles(
    result: Measurement, ecg: Ecg, beats: Beats, found: SegmentMeasures, settings: ArpSettings
) -> None:
    _add_series(result, found)
    ar, time_s = found.lead_ar[found.valid], found.segments.time_s[found.valid]
    result.values["arp_segments"] = len(ar)
    if len(ar) < (needed := segments_needed(beats, settings)):
        raise Unmeasurable(
            f"too few segments have clean, alike T waves: {len(ar)} of the {needed} needed"
        )

    def chosen(values: Floats) -> float:
        return percentile(values, settings.percentile)

    result.values |= {
        "arp": chosen(ar),
        "arp_p05": percentile(ar, 5),
        "arp_noise": chosen(_shuffled_ratios(found, settings)),
        "arp_svd": chosen(found.measures["ar_svd"][found.valid]),
        "arp_logp": chosen(found.measures["logp"][found.valid]),
    }
    add_reliability(result, "arp", time_s, lambda held: _percentiles(ar, held, settings.percentile))
    add_hourly(result, "arp", time_s, ar, chosen, settings.min_segments)
    # By rank: the percentile may lie midway between two ratios, where rounding would choose.
    rank = int(np.ceil(settings.percentile * (len(ar) - 1) / 100 - 0.5))
    typical = int(np.argsort(found.lead_ar, kind="stable")[rank])
    _add_example(result, ecg, beats, found.segments[typical : typical + 1], found.lead, settings)


def _percentiles(values: Floats, held: Ints, percent: float) -> Floats:
    """`percentile` for each row of `held`, which says how often each value counts."""
    order = np.argsort(values)
    through = held.take(order, axis=1).cumsum(axis=1)
    place = percent / 100 * (through[:, -1] - 1)
    low, high = (
        values[order[(through > rank.astype(np.int64)[:, None]).argmax(axis=1)]]
        for rank in (np.floor(place), np.ceil(place))
    )
    found: Floats = low + (high - low) * (place % 1)
    return found


def _shuffled_ratios(found: SegmentMeasures, settings: ArpSettings) -> Floats:
    """The ratios with each segment's beats in random order. Replaced beats keep their slots."""
    segment = found.segments.groups.of_item
    kept = found.valid[segment]
    groups, amplitudes = Groups.by(segment[kept]), found.amplitudes[kept]
    shuffles = -(-_SHUFFLED_RATIOS // len(groups))
    at_once = max(1, _SLOTS_AT_ONCE // len(amplitudes))
    random, ratios = np.random.default_rng(0), []
    for done in range(0, shuffles, at_once):
        rows = groups.shuffled(amplitudes, min(at_once, shuffles - done), random)
        starts = groups.bounds[:-1] + len(amplitudes) * np.arange(len(rows))[:, None]
        bounds = np.append(starts, rows.size)
        alternation = Alternation.of(rows.ravel(), bounds, settings.noise_bins, RESOLUTION)
        ratios.append(alternation.ratio)
    return np.concatenate(ratios)


def _add_series(result: Measurement, found: SegmentMeasures) -> None:
    n_leads = len(found.ar)
    lead = np.repeat(np.array(found.leads), len(found.segments))
    result.series = {
        "time_s": np.tile(found.segments.time_s, n_leads),
        "lead": lead,
        "beats": found.beats.ravel().astype(np.int64),
        "ar": found.ar.ravel(),
    }
    for name, values in found.measures.items():
        result.series[name] = np.where(lead == found.lead, np.tile(values, n_leads), np.nan)
    result.details["lead"] = np.array([found.lead])


def _add_example(
    result: Measurement, ecg: Ecg, beats: Beats, one: Segments, lead: int, settings: ArpSettings
) -> None:
    fit = read_one_lead(ecg, beats, one, lead, settings, forms=False).last_fit
    assert fit is not None
    kept = ~np.isnan(fit.amplitudes)
    sides = np.array([kept & (one.groups.position % 2 == side) for side in (0, 1)])
    result.details |= {
        "wave_segment_s": one.time_s,
        "wave_time_ms": one.start_ms + STEP_MS * np.arange(one.lengths[0]),
        "wave_mv": sides @ fit.waves_mv / sides.sum(axis=1, keepdims=True).clip(1),
    }
