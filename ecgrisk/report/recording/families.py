"""Each family of QRS shape: a few of its beats overlaid, its count and its classes."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from ecgrisk.beats.table import LABELS
from ecgrisk.markers.repolarisation import or_zero
from ecgrisk.report import wording
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.chart import THIRD_WIDTH
from ecgrisk.report.pages import Folded, Fragment, Part
from ecgrisk.report.recording.thinning import corners, traces
from ecgrisk.report.views import FamilyBeats, RecordingView, classed_rows
from ecgrisk.signal.arrays import Array, Floats, Ints, median

_OPEN = 6
_WIDTH, _HEIGHT = THIRD_WIDTH - 20, 132
_LEFT, _TOP = 34, 16
_POINTS_PER_WAVE = 24
_USUAL_HEIGHT = 0.6
"""The share of the frame that the largest family fills. Others take its gain if they fit."""
_KEY = (
    "Beats from all over the recording are overlaid, for 0.7\u00a0s around the QRS, in the "
    "colours of their classes. Relabelling gives every beat of the family the one class."
)


@dataclass(frozen=True)
class FamilyCard:
    name: str
    count: str
    classes: dict[str, str]
    """The count of each class, the commonest first."""
    facts: str
    member_s: float
    """The time of a typical member, by which a correction names the family."""
    drawing: Markup


def family_parts(view: RecordingView) -> list[Part]:
    if not view.families:
        return []
    beats = view.beats
    counted = classed_rows(beats)
    shapes, rr_ms, usual = beats.shape[counted], beats.rr_ms, beats.usual_shape()
    centred = [_centred(family) for family in view.families]
    usual_span_mv = np.ptp(centred[0][1]) / _USUAL_HEIGHT
    cards, unseen = [], len(counted)
    for family, (waves_mv, median_mv) in zip(view.families, centred, strict=True):
        members = counted[shapes == family.shape]
        unseen -= len(members)
        labels = beats.label[members]
        counts = {label: np.count_nonzero(labels == label) for label in LABELS}
        ranked = sorted(filter(counts.__getitem__, counts), key=lambda label: -counts[label])
        typical = family.rows[np.argmin(np.abs(or_zero(waves_mv) - median_mv).sum((1, 2)))]
        share_pct = 100 * len(members) / len(counted)
        share = f", {share_pct:.1f}%" if share_pct >= 0.1 else ""
        facts = _facts(view, members, rr_ms) + ["used by the markers"] * bool(usual[members].any())
        name = f"Shape {family.shape}"
        cards.append(
            FamilyCard(
                name,
                wording.counted(len(members), "beat") + share,
                {label: f"{counts[label]:,}" for label in ranked},
                " · ".join(facts),
                round(float(beats.r[typical] / beats.fs_hz), 3),
                _drawing(view, name, family.rows, waves_mv, median_mv, usual_span_mv),
            )
        )
    parts: list[Part] = [Fragment("families", cards[:_OPEN])]
    if smaller := cards[_OPEN:]:
        parts.append(Folded(f"Smaller families ({len(smaller)})", [Fragment("families", smaller)]))
    if unseen:
        parts.append(f"Still smaller families, not shown, hold {wording.counted(unseen, 'beat')}.")
    return [*parts, Fragment("key", _KEY)]


def _facts(view: RecordingView, members: Ints, rr_ms: Floats) -> list[str]:
    """What tells ectopy from a change of posture: the width, and how early the beats come."""
    beats, facts = view.beats, []
    widths_ms = (beats.qrs_off[members] - beats.qrs_on[members]) * 1000 / beats.fs_hz
    around_ms = {"QRS": widths_ms, "RR before": rr_ms[members]}
    around_ms["after"] = rr_ms[members[members + 1 < len(beats)] + 1]
    for words, values_ms in around_ms.items():
        if len(known_ms := values_ms[np.isfinite(values_ms)]):
            facts.append(f"{words} {median(known_ms):,.0f}\u00a0ms")
    return facts + ["paced"] * bool(beats.paced[members].mean() > 0.5)


def _centred(family: FamilyBeats) -> tuple[Floats, Floats]:
    """The waves about their own levels, and their median, with missing samples as zero."""
    waves_mv = family.waves_mv - _medians(family.waves_mv)[..., None]
    return waves_mv.astype(float), _medians(waves_mv.transpose(1, 2, 0))


def _medians(values: Array) -> Floats:
    """Along the last axis. NumPy's takes four times as long."""
    ordered, count = np.sort(or_zero(values)), values.shape[-1]
    medians: Floats = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return medians


def _drawing(
    view: RecordingView,
    name: str,
    rows: Ints,
    waves_mv: Floats,
    median_mv: Floats,
    usual_span_mv: float,
) -> Markup:
    """The leads side by side, beside a bar that gives the gain."""
    count, leads, samples = waves_mv.shape
    span_mv = max(usual_span_mv, 1.25 * np.ptp(median_mv), 0.2)
    px_per_mv, middle = (_HEIGHT - _TOP) / span_mv, (_HEIGHT + _TOP) / 2
    level_mv = (median_mv.max() + median_mv.min()) / 2
    y = np.clip(middle - (waves_mv - level_mv) * px_per_mv, _TOP, _HEIGHT - 1).reshape(-1, samples)
    width = (_WIDTH - _LEFT) / leads
    lefts = _LEFT + width * np.arange(leads)
    x = np.tile(lefts[:, None] + np.linspace(4, width - 4, samples), (count, 1))
    kept = corners(y, _POINTS_PER_WAVE * leads * max(count, 4))
    labels, parts = np.repeat(view.beats.label[rows], leads), []
    for label in dict.fromkeys(labels.tolist()):
        own = labels == label
        line = traces(x[own], y[own], kept[own], "currentColor", 0.7)
        parts.append(svg.element("g", line, **{"class": label}))
    for lead, left in zip(view.lead_names, lefts, strict=False):
        parts.append(svg.text(left + 4, 7, svg.shorten(lead, width - 8), fill=svg.GREY))
    bar_mv = 10.0 ** np.floor(np.log10(0.7 * span_mv))
    parts.append(svg.segments(3, _HEIGHT - 18, 3, _HEIGHT - 18 - bar_mv * px_per_mv, svg.INK, 2))
    parts.append(svg.text(1, _HEIGHT - 9, f"{bar_mv:g} mV", fill=svg.GREY, font_size=10))
    return svg.document(_WIDTH, _HEIGHT, f"{name}: {count} beats overlaid", parts)
