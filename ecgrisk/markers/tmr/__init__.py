"""T-wave morphology restitution, with the QT/RR slope and periodic repolarisation dynamics.

`series`, one row for each clean half minute: `time_s`, and the means `rr_ms`, `qt_ms` and
`lagged_rr_ms`, the RR that QT answers to.

`details`, as far as the measurement got, at the bins' origin whose TMR is nearest the mean:
- `histogram_rr_ms`, `histogram_beats`: the centres and counts of the RR bins.
- `end_rr_ms`: the centres of the short and the long end bin.
- `wave_time_ms`, `wave_mv`: shape (2, points), their mean T waves about the centres of gravity.
- `warp_ms`: the long bin's time that matches each time of the short bin's wave.
"""

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.floors import doubt_near_floors, floor_beats, floor_marker, still_heart
from ecgrisk.markers.gate import gated
from ecgrisk.markers.method import Marker, Measurement, Method, Requirement, Unmeasurable
from ecgrisk.markers.repolarisation import Groups, null_on_failure, shaped_beats, working
from ecgrisk.markers.selection import add_share, share_marker
from ecgrisk.markers.tmr.bins import EndBins
from ecgrisk.markers.tmr.prd import add_prd, prd_floor_deg
from ecgrisk.markers.tmr.reading import clean_in_all, common_leads, read_cuts
from ecgrisk.markers.tmr.restitution import add_restitution, end_bins
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.markers.tmr.slope import add_qt_rr_slope
from ecgrisk.markers.tmr.text import REFERENCES, describe
from ecgrisk.signal.arrays import Bools, Floats32, Ints
from ecgrisk.signal.ecg import Ecg

_PAPER = "Palmieri et al., Computing in Cardiology 2018"
_TMR = Marker(
    "tmr",
    "T-wave morphology restitution",
    risky="high",
    cutoff=0.04,
    cutoff_needs_sinus=True,
    cutoff_needs=(
        Requirement("duration_h", 18, "shorter than 18 h, and the cut-off comes from whole days"),
        Requirement("tmr_hours", 12, "measured over under 12 h, and the cut-off comes from days"),
    ),
    source=f"Ramírez et al., J Am Heart Assoc 2017; in AF, {_PAPER}",
    skewed=True,
    floor="tmr_noise",
)
_RESTITUTION = (
    *_TMR.with_reliability(),
    floor_marker(_TMR),
    Marker(
        "tmr_dw_ms",
        "Warping between the mean T waves, d_w",
        "ms",
        "high",
        source=_PAPER,
        skewed=True,
        floor="tmr_dw_noise_ms",
    ),
    Marker("tmr_delta_rr_ms", "RR range between the end bins", "ms", "low", source=_PAPER),
    Marker("tmr_dw_nonlinear_ms", "Non-linear part of d_w", "ms", "high", skewed=True),
    Marker("tmr_dw_noise_ms", "The d_w that noise alone would give", "ms"),
    Marker("tmr_da_pct", "Amplitude difference after warping, d_a", "%"),
    Marker("tmr_waves", "T waves kept in the thinner end bin, without its neighbours"),
)
_BASIS = (
    Marker("tmr_af", "1 where the AF form of TMR applies, else 0"),
    share_marker("tmr", "TMR's RR histogram"),
    Marker("tmr_hours", "Time in the minutes that hold those beats", "h"),
)
_SLOPE = (
    Marker(
        "qt_rr_slope",
        "QT/RR slope, with QT's lag allowed for",
        risky="high",
        source="In heart failure, doi:10.1111/j.1540-8167.2008.01210.x",
    ),
    Marker("qt_rr_windows", "Half minutes behind the QT/RR slope"),
)
_PRD_ITSELF = Marker(
    "prd",
    "Periodic repolarisation dynamics",
    "deg",
    "high",
    source="Palacios et al., Computing in Cardiology 2020",
    skewed=True,
    floor="prd_noise",
)
_PRD = (
    _PRD_ITSELF,
    floor_marker(_PRD_ITSELF),
    Marker("prd_windows", "5-minute windows behind PRD"),
)
MARKERS = (*_RESTITUTION, *_BASIS, *_SLOPE, *_PRD)


def measure(ecg: Ecg, beats: Beats, settings: TmrSettings) -> Measurement:
    result = Measurement()
    with result.attempt(*_names(MARKERS)):
        in_af = settings.rhythm == "af" or (
            settings.rhythm == "auto" and 2 * int(beats.af.sum()) >= len(beats) > 0
        )
        shaped = shaped_beats(ecg, beats, in_af)
        result.values["tmr_af"] = float(in_af)
        with result.attempt(*_names(_SLOPE)):
            add_qt_rr_slope(result, beats, shaped)
        ecg, beats = working(ecg, beats, settings.lowpass_hz)
        _measure_waves(result, ecg, beats, shaped, in_af, settings)
    doubt_near_floors(result, MARKERS)
    return result


def _measure_waves(
    result: Measurement, ecg: Ecg, beats: Beats, shaped: Bools, in_af: bool, settings: TmrSettings
) -> None:
    # No gate for the mean waves: it made them no steadier, and it narrowed the RR range.
    leads = common_leads(ecg, beats, shaped, fewest=1)
    clean = shaped & clean_in_all(beats, leads)
    if not clean.any():
        raise Unmeasurable("the leads are never clean at the same time")
    add_share(result, "tmr", beats, clean, "tmr", "prd")
    result.values["tmr_hours"] = len(Groups.by_time(beats.time_s[clean], 60)) / 60
    origins: list[EndBins] = []
    with null_on_failure(result, *_names(_RESTITUTION)):
        origins = end_bins(result, beats.rr_ms, clean, settings)
    # The vector's leads include the waves'. They are chosen before the gate, or a spell of noise
    # would change them.
    vector_leads, quiet = common_leads(ecg, beats, shaped, fewest=2), gated(ecg, beats, settings)
    with_vector = np.zeros(len(beats), bool)
    with null_on_failure(result, *_names(_PRD)):
        if in_af:
            raise Unmeasurable("needs sinus rhythm")
        result.values["prd_windows"] = 0
        with_vector = _vector_beats(quiet, shaped, vector_leads)
    in_a_bin = [near.beat for ends in origins for near in ends.members]
    with_wave = np.flatnonzero(np.bincount(np.concatenate([np.zeros(0, np.int64), *in_a_bin])))
    cuts = read_cuts(ecg, beats, vector_leads, with_wave, with_vector, settings)

    def cuts_of(beat: Ints) -> Floats32:
        waves_mv = cuts.waves_mv.take(np.searchsorted(with_wave, beat), axis=1)
        return waves_mv if leads == vector_leads else waves_mv[np.isin(vector_leads, leads)]

    if origins:
        with result.attempt(*_names(_RESTITUTION)):
            add_restitution(result, beats, origins, cuts_of, in_af, settings)
    if with_vector.any():
        with result.attempt(*_names(_PRD)):
            counted = add_prd(result, beats, cuts.t_vectors_mv) & with_vector
            counted &= floor_beats(quiet, counted)
            still = still_heart(ecg, beats, ~beats.af)
            cuts = read_cuts(still, beats, vector_leads, with_wave[:0], counted, settings)
            result.values["prd_noise"] = prd_floor_deg(beats, cuts.t_vectors_mv)


def _vector_beats(beats: Beats, shaped: Bools, leads: list[int]) -> Bools:
    """The sinus beats whose T vector can be read."""
    if len(leads) < 2:
        raise Unmeasurable("the T vector's direction needs two clean leads")
    if 2 * np.count_nonzero(beats.paced[shaped]) > np.count_nonzero(shaped):
        raise Unmeasurable("paced rhythm")
    found: Bools = shaped & ~beats.paced & clean_in_all(beats, leads)
    if not found.any():
        raise Unmeasurable("the leads are never quiet at the same time")
    return found


def _names(markers: tuple[Marker, ...]) -> list[str]:
    return [marker.name for marker in markers]


METHOD = Method(
    version=6,
    settings=TmrSettings,
    markers=MARKERS,
    measure=measure,
    describe=describe,
    references=REFERENCES,
    hourly=("prd",),
)
