"""The alternans ratio percentile in three forms, T-wave and QT variability, and alternans in µV.

`series`, one row for each independent lead and each segment in a regular sinus rhythm:
- `time_s` (its start), `lead` (index), `beats` (those not replaced), `ar` (null if dropped).
- In the marker's lead only: `ar_svd`, `logp`, `tav_uv`, `qt_rr_r`, `qtvi`.

`details`, as far as the measurement got:
- `lead`: one element, the index of the marker's lead.
- `wave_segment_s`: one element, the start of the segment whose ratio is nearest `arp`.
- `wave_time_ms`, from R, and `wave_mv`, shape (2, samples): its odd and its even mean T wave.
- `mma_peak_s`, `mma_peak_lead`: one element each, where the 15 s of `twa_mma_peak_uv` begin.
- `mma_peak_time_ms`, from R, and `mma_peak_mv`, shape (2, samples): its two running waves.
"""

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.arp.families import with_qrs_alternans_joined
from ecgrisk.markers.arp.microvolts import add_microvolts
from ecgrisk.markers.arp.percentile import add_percentiles, in_best_lead, ranked_leads
from ecgrisk.markers.arp.reading import walk
from ecgrisk.markers.arp.run_measures import RunReader
from ecgrisk.markers.arp.runs import Runs
from ecgrisk.markers.arp.segment_measures import SegmentReader
from ecgrisk.markers.arp.segments import Segments
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import Slots
from ecgrisk.markers.arp.text import REFERENCES, describe
from ecgrisk.markers.arp.variability import add_variability
from ecgrisk.markers.floors import doubt_near_floors, floor_marker
from ecgrisk.markers.method import Marker, Measurement, Method
from ecgrisk.markers.repolarisation import (
    leads_without_limb_sums,
    null_on_failure,
    shaped_beats,
    working,
)
from ecgrisk.markers.selection import add_share, share_marker
from ecgrisk.signal.arrays import Floats
from ecgrisk.signal.ecg import Ecg

_PAPER = "Authors unknown; see JSMBE 2016;54Annual:S298"
_SPECTRAL = "Smith et al., Circulation 1988"
_MMA = "Nearing and Verrier, J Appl Physiol 2002"


def _risky(name: str, title: str, unit: str, source: str, floor: str | None = None) -> Marker:
    return Marker(name, title, unit, "high", source=source, skewed=True, floor=floor)


_TAV = _risky("tav_uv", "T-wave amplitude variability", "µV", _PAPER, "tav_noise_uv")
_QTVI = Marker(
    "qtvi",
    "QT variability index",
    risky="high",
    source="Berger et al., Circulation 1997",
    floor="qtvi_noise",
)
_BY_SEGMENT = (
    *_risky("arp", "Alternans ratio percentile", "", _PAPER, "arp_noise").with_reliability(),
    Marker("arp_noise", "ARP with the beats in shuffled order"),
    _risky("arp_p05", "5th percentile of the alternans ratio", "", _PAPER),
    _risky("arp_svd", "ARP in its original form, by SVD", "", _PAPER),
    _risky("arp_logp", "ARP by the odd-even test, −log10 p", "", _PAPER),
    Marker("arp_segments", "Segments behind ARP, TAV and the QT variability markers"),
    share_marker("arp", "ARP, TAV and the QT variability markers"),
    _TAV,
    floor_marker(_TAV),
    Marker(
        "qt_rr_covariability", "Correlation of beat-to-beat QT and RR", "", "low", source=_PAPER
    ),
    _QTVI,
    floor_marker(_QTVI),
)
_BY_RUN = (
    _risky(
        "twa_spectral_uv",
        "T-wave alternans, spectral method",
        "µV",
        _SPECTRAL,
        "twa_spectral_noise_uv",
    ),
    Marker("twa_spectral_noise_uv", "Noise band of the spectral method", "µV"),
    _risky(
        "twa_average_uv",
        "T-wave alternans, average over the recording",
        "µV",
        f"ecgrisk's own, from {_SPECTRAL}",
        "twa_average_noise_uv",
    ),
    Marker("twa_average_noise_uv", "Average alternans from noise alone", "µV"),
    _risky(
        "twa_mma_uv", "T-wave alternans, modified moving average", "µV", _MMA, "twa_mma_noise_uv"
    ),
    Marker("twa_mma_noise_uv", "Moving-average alternans from noise alone", "µV"),
    _risky(
        "twa_mma_peak_uv",
        "T-wave alternans, moving average in its largest clean 15 s",
        "µV",
        _MMA,
        "twa_mma_peak_noise_uv",
    ),
    Marker("twa_mma_peak_noise_uv", "Largest clean 15 s from noise alone", "µV"),
    Marker("twa_stretches", "Runs of beats behind the alternans in µV, summed over the leads"),
)
MARKERS = (*_BY_SEGMENT, *_BY_RUN)


def measure(ecg: Ecg, beats: Beats, settings: ArpSettings) -> Measurement:
    result = Measurement()
    with result.attempt(*_names(MARKERS)):
        _measure(result, ecg, beats, settings)
    # QTVI is a logarithm, and spectral alternans has passed its own test. Each has its own rule.
    doubt_near_floors(result, (m for m in MARKERS if m.name not in ("qtvi", "twa_spectral_uv")))
    return result


def _measure(result: Measurement, ecg: Ecg, beats: Beats, settings: ArpSettings) -> None:
    if joined := with_qrs_alternans_joined(beats):
        beats = joined
        tested = (marker.name for marker in MARKERS if marker.risky)
        result.doubt("the QRS complex alternates between two shapes of one width", *tested)
    slots = Slots.of(beats, shaped_beats(ecg, beats))
    ecg, beats = working(ecg, beats, settings.lowpass_hz)
    leads = leads_without_limb_sums(ecg, beats)
    result.values |= {"arp_segments": 0, "twa_stretches": 0}
    by_segment, by_run, ranked = None, None, []
    with null_on_failure(result, *_names(_BY_SEGMENT)):
        segments = Segments.of(beats, slots, settings)
        ranked = ranked_leads(ecg, beats, segments, leads)
        by_segment = SegmentReader(beats, segments, leads, ranked[0], settings)
    with null_on_failure(result, *_names(_BY_RUN)):
        by_run = RunReader(Runs.of(beats, slots, leads, settings), settings)
    walk(ecg, [reader for reader in (by_segment, by_run) if reader], leads)
    if by_segment:
        with result.attempt(*_names(_BY_SEGMENT)):
            found = in_best_lead(ecg, beats, by_segment, ranked)
            add_share(result, "arp", beats, found.used(len(beats)), "arp", "tav_uv", "qtvi")
            add_percentiles(result, ecg, beats, found, settings)
            add_variability(result, ecg, beats, found, settings)
    if by_run:
        with result.attempt(*_names(_BY_RUN)):
            add_microvolts(result, by_run, settings)


def _names(markers: tuple[Marker, ...]) -> list[str]:
    return [marker.name for marker in markers]


def ordered_ratios(measurement: Measurement) -> Floats | None:
    """The alternans ratios that `arp` is a percentile of, in ascending order."""
    if measurement.values.get("arp") is None:
        return None
    ar = measurement.series["ar"][measurement.series["lead"] == measurement.details["lead"][0]]
    return np.sort(ar[~np.isnan(ar)])


METHOD = Method(
    version=6,
    settings=ArpSettings,
    markers=MARKERS,
    measure=measure,
    describe=describe,
    references=REFERENCES,
    hourly=("arp", "tav_uv", "qtvi"),
)
