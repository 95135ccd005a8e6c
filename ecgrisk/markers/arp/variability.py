"""T amplitude and QT variability: medians over the segments, and their floors."""

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.arp.percentile import segments_needed
from ecgrisk.markers.arp.segment_measures import SegmentMeasures, read_one_lead
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.floors import CLEAR_RATIO, floor_beats, still_heart
from ecgrisk.markers.hourly import add_hourly
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.repolarisation import null_on_failure
from ecgrisk.markers.windows import percentile
from ecgrisk.signal.arrays import median
from ecgrisk.signal.ecg import Ecg

_MEASURES = {"tav_uv": "tav_uv", "qtvi": "qtvi", "qt_rr_covariability": "qt_rr_r"}
_FLOORS = {"tav_uv": ("tav_noise_uv",), "qtvi": ("qtvi_noise",)}


def add_variability(
    result: Measurement, ecg: Ecg, beats: Beats, found: SegmentMeasures, settings: ArpSettings
) -> None:
    segments, needed = found.segments, segments_needed(beats, settings)
    quiet = np.count_nonzero(~np.isnan(found.measures["tav_uv"])) >= needed
    reason = "RR or QT does not vary" if quiet else "too few segments are quiet"
    for name, measure in _MEASURES.items():
        with null_on_failure(result, name, *_FLOORS.get(name, ())):
            values = found.measures[measure]
            if np.count_nonzero(~np.isnan(values)) < needed:
                paced = name != "tav_uv" and 2 * np.count_nonzero(segments.paced) > len(segments)
                raise Unmeasurable("paced rhythm" if paced else reason)
            result.values[name] = percentile(values, 50)
            if name in _FLOORS:
                add_hourly(result, name, segments.time_s, values, median, settings.min_segments)
    _add_floors(result, ecg, beats, found, settings)


def _add_floors(
    result: Measurement, ecg: Ecg, beats: Beats, found: SegmentMeasures, settings: ArpSettings
) -> None:
    segments = found.segments
    chosen = segments.slots.take(floor_beats(beats, found.used(len(beats))))
    segments = segments.select(found.valid & (segments.groups.total(chosen) > 0))
    still = still_heart(ecg, beats, ~beats.af)
    reader = read_one_lead(still, beats, segments, found.lead, settings, forms=False)
    floors = reader.measures().measures
    for name, (floor,) in _FLOORS.items():
        if result.values[name] is not None:
            with result.attempt(floor):
                if np.isnan(floors[name]).all():
                    raise Unmeasurable("no segment can be measured on noise alone")
                result.values[floor] = percentile(floors[name], 50)
    qtvi, floor_qtvi = result.values["qtvi"], result.values.get("qtvi_noise")
    if qtvi is not None and floor_qtvi is not None and 10 ** (qtvi - floor_qtvi) < CLEAR_RATIO:
        result.doubt("not clear of the noise floor", "qtvi")
