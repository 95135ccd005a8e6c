"""Forest plots: each marker's hazard ratio, alone and adjusted."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from markupsafe import Markup

from ecgrisk.markers import METHOD_TITLES
from ecgrisk.report import wording
from ecgrisk.report.cohort.gallery import Gallery
from ecgrisk.report.cohort.results import (
    CohortResults,
    floats,
    high_risk_rule,
    quality_words,
    risky_share,
    split_name,
)
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.axis import Axis, log_axis
from ecgrisk.report.drawing.chart import FULL_WIDTH
from ecgrisk.report.pages import Figure, Folded, Part
from ecgrisk.stats.schema import LEVEL, TWO_VALUES, Row

_MODELS = {"univariate": svg.BLUE, "adjusted": svg.RED, "quality": svg.GREEN}
_WIDEST_HR = (0.05, 50.0)
_FEW_MARKERS = 8
_TOP, _LINE_PX, _PADDING_PX, _HEADING_PX = 46, 16, 4, 22
_CONTRAST_X, _MODEL_X, _COUNT_X, _LEFT, _RIGHT = 310, 400, 540, 556, 790
_HR_X, _P_X, _Q_X = 810, 992, 1052
_LABEL_PX = (_CONTRAST_X - 10) * svg.FONT_PX / 11
_NOTE_LETTERS = 175
_FOOTNOTES = {
    "*": "Low values are the risky ones, so a ratio below 1 is expected.",
    "†": "Firth's estimate.",
    "‡": f"The hazards may not be proportional (p < {LEVEL}).",
    "§": "The association does not survive this adjustment.",
}


@dataclass(frozen=True)
class _RowGroup:
    """A marker's rows, one for each model; or, with no rows, the heading of a method."""

    label: str
    rows: Sequence[Row] = ()

    @property
    def height(self) -> float:
        return _LINE_PX * len(self.rows) + 2 * _PADDING_PX if self.rows else _HEADING_PX


def forest_parts(results: CohortResults, gallery: Gallery) -> list[Part]:
    """The continuous markers stand open, as they use all the data: of many, each method's first."""
    parts: list[Part] = []
    fine_gray: list[Figure] = []
    for name, (title, rows) in _plots(results).items():
        if not any(row["hr"] is not None for row in rows):
            continue
        figures = [gallery.add(f"forest-{name}", _forest(results, name, title, rows))]
        markers = list(dict.fromkeys(row["marker"] for row in rows))
        if name.startswith("fine-gray"):
            fine_gray += figures
        elif parts:
            parts.append(Folded(title, [figures]))
        elif (leading := results.leading(markers)) == markers:
            parts.append(figures)
        else:
            few = [row for row in rows if row["marker"] in leading]
            parts.append([Figure(_forest(results, name, title, few))])
            parts.append(Folded(f"The same for all {len(markers)} markers", [figures]))
    if fine_gray:
        parts.append(Folded("Allowing for competing events, by Fine-Gray models", [fine_gray]))
    fixed = results.rows("cox_cutoffs")
    if parts and not any(row["hr"] for row in fixed):  # Otherwise that figure says it.
        parts += _cutoff_notes(results, fixed)
    return parts


def _plots(results: CohortResults) -> dict[str, tuple[str, list[Row]]]:
    """Each plot's title and rows, by its file's name."""

    def drawn(*tables: str) -> list[Row]:
        rows = (row for table in tables for row in results.rows(table))
        return [row for row in rows if row["term"] == row["marker"] and row["model"] in _MODELS]

    def by_coding(rows: list[Row], prefix: str, ratio: str) -> None:
        for row in sorted(rows, key=_widest_first):
            name, contrast = _coding(row["percentile"])
            plots.setdefault(prefix + name, (f"{ratio} {contrast}", []))[1].append(row)

    plots: dict[str, tuple[str, list[Row]]] = {}
    by_coding(drawn("cox", "cox_quality"), "", "Hazard ratio")
    logged = drawn("cox_log", "cox_log_quality")
    plots["log"] = ("Hazard ratio for one SD more of the logarithm, of skewed markers", logged)
    plots[split_name(None)] = ("Hazard ratio at fixed cut-offs", drawn("cox_cutoffs"))
    by_coding(drawn("fine_gray"), "fine-gray-", "Fine-Gray subdistribution hazard ratio")
    return plots


def _widest_first(row: Row) -> float:
    return -100 if row["percentile"] is None else -risky_share(row["percentile"])


def _coding(percentile: float | None) -> tuple[str, str]:
    if percentile is None:
        return "per-sd", "for one SD more of the marker"
    share = "riskier half" if percentile == 50 else f"riskiest {risky_share(percentile):g}%"
    return split_name(percentile), f"of the {share} against the rest"


def _forest(results: CohortResults, name: str, title: str, rows: Sequence[Row]) -> Markup:
    groups = _row_groups(results, rows)
    *tops, bottom = (_TOP + np.cumsum([0, *(group.height for group in groups)])).tolist()
    ends = np.clip([floats(rows, column) for column in ("ci_low", "hr", "ci_high")], *_WIDEST_HR)
    axis = log_axis("Hazard ratio", ends, [0.5, 2])
    parts = [
        svg.text(8, 12, title, font_weight="bold"),
        svg.text(8, _TOP - 12, "Marker", fill=svg.GREY),
        svg.text(_COUNT_X, _TOP - 12, "Events/n", "end", fill=svg.GREY),
        *_cells(_TOP - 12, "HR (95% CI)", "p", "q", fill=svg.GREY),
        svg.segments(0, [*tops, bottom], FULL_WIDTH, [*tops, bottom], svg.PALE),
        *_axis(axis, bottom),
    ]
    for top, group in zip(tops, groups, strict=True):
        parts += _marker(results, group, axis, top) if group.rows else _heading(group, top)
    notes = textwrap.wrap(_notes(results, name, rows), _NOTE_LETTERS)
    for line, note in enumerate(notes):
        parts.append(svg.text(8, bottom + 52 + 15 * line, note, fill=svg.GREY, font_size=11))
    return svg.document(FULL_WIDTH, bottom + 48 + 15 * len(notes), title, parts)


def _row_groups(results: CohortResults, rows: Sequence[Row]) -> list[_RowGroup]:
    by_marker: dict[str, list[Row]] = {}
    for row in rows:
        by_marker.setdefault(row["marker"], []).append(row)
    stages = {m.name: stage for stage, own in results.view.declared.items() for m in own}
    groups = []
    for stage, names in groupby(by_marker, stages.get):
        if len(by_marker) > _FEW_MARKERS:
            groups.append(_RowGroup(METHOD_TITLES.get(stage or "", "Other variables")))
        groups += [_RowGroup(results.label(name), by_marker[name]) for name in names]
    return groups


def _axis(axis: Axis, bottom: float) -> list[Markup]:
    *ticks, unity = axis.place([*axis.ticks, 1], _LEFT, _RIGHT)
    labels = zip(ticks, axis.ticks.values(), strict=True)
    return [
        svg.segments(ticks, _TOP, ticks, bottom + 4, svg.PALE),
        svg.segments([unity, _LEFT], [_TOP, bottom], [unity, _RIGHT], bottom, svg.GREY),
        *(svg.text(x, bottom + 13, label, "middle", fill=svg.GREY) for x, label in labels),
        svg.text((_LEFT + _RIGHT) / 2, bottom + 31, axis.label, "middle"),
    ]


def _heading(group: _RowGroup, top: float) -> list[Markup]:
    return [
        svg.boxes(0, top, FULL_WIDTH, top + group.height, svg.PALE, 0.6),
        svg.text(8, top + group.height / 2, group.label, font_weight="bold"),
    ]


def _marker(results: CohortResults, group: _RowGroup, axis: Axis, top: float) -> list[Markup]:
    middle = top + group.height / 2
    parts = [
        svg.text(8, middle, svg.shorten(group.label, _LABEL_PX), font_size=11),
        svg.text(
            _CONTRAST_X, middle, _contrast(results, group.rows[0]), fill=svg.GREY, font_size=11
        ),
    ]
    for line, row in enumerate(group.rows):
        y, model = top + _PADDING_PX + _LINE_PX * (line + 0.5), row["model"]
        count = f"{row['events']}/{row['n']}"
        parts.append(svg.text(_MODEL_X, y, model, fill=_MODELS[model], font_size=11))
        parts.append(svg.text(_COUNT_X, y, count, "end", fill=svg.GREY, font_size=11))
        if row["hr"] is None:
            why = (row["note"] or "not estimated").rpartition("; ")[2]  # Cautions come before it.
            reason = svg.shorten(why, FULL_WIDTH - _HR_X)
            parts.append(svg.text(_HR_X, y, reason, fill=svg.GREY, font_size=11))
        else:
            weight = "bold" if _is_significant(row["q"]) else None
            p, q = wording.p_value(row["p"]), wording.p_value(row["q"])
            parts += [*_bar(row, axis, y), *_cells(y, _estimate(row), p, q, font_weight=weight)]
    return parts


def _contrast(results: CohortResults, row: Row) -> str:
    risky = results.risky.get(row["marker"])
    if row["threshold"] is not None:
        return high_risk_rule(risky, row["threshold"])
    is_pair = results.rows("overview", marker=row["marker"], scale=TWO_VALUES)
    step = "two groups" if is_pair else f"SD {wording.number(row['per'])}"
    return f"{step}{' *' * (risky == 'low')}" if row["per"] else ""


def _bar(row: Row, axis: Axis, y: float) -> list[Markup]:
    colour = _MODELS[row["model"]]
    values = np.array([row["ci_low"], row["hr"], row["ci_high"]], float)
    # An end that is null is unbounded.
    values = np.where(np.isnan(values), [0, 1, np.inf], values)
    low, middle, high = axis.place(values, _LEFT, _RIGHT)
    parts = [svg.segments(low, y, high, y, colour, 1.4)]
    if axis.low <= row["hr"] <= axis.high:
        parts.append(svg.boxes(middle - 3.5, y - 3.5, middle + 3.5, y + 3.5, colour))
    if values[0] < axis.low:
        parts.append(svg.fill(_LEFT + np.array([3, -4, 3]), [y - 3.5, y, y + 3.5], colour))
    if values[2] > axis.high:
        parts.append(svg.fill(_RIGHT + np.array([-3, 4, -3]), [y - 3.5, y, y + 3.5], colour))
    return parts


def _estimate(row: Row) -> str:
    low = "0" if row["ci_low"] is None else wording.ratio(row["ci_low"])
    high = "∞" if row["ci_high"] is None else wording.ratio(row["ci_high"])
    marks = "†" * (row["method"] == "firth") + "‡" * _is_significant(row["ph_p"])
    marks += "§" * (row.get("survives") is False)
    return f"{wording.ratio(row['hr'])} ({low}–{high}){marks}"


def _is_significant(p: float | None) -> bool:
    return p is not None and p < LEVEL


def _cells(y: float, estimate: str, p: str, q: str, **style: svg.Attribute) -> list[Markup]:
    return [
        svg.text(_HR_X, y, estimate, None, font_size=11, **style),
        svg.text(_P_X, y, p, "end", font_size=11, **style),
        svg.text(_Q_X, y, q, "end", font_size=11, **style),
    ]


def _notes(results: CohortResults, name: str, rows: Sequence[Row]) -> str:
    """Inside the figure, so that its file can be read alone."""
    notes = [f"q is p after false-discovery control over the markers; bold where q < {LEVEL}."]
    if any(row["model"] == "quality" for row in rows):
        notes.insert(0, f"Quality: adjusted for {quality_words(results)} alone.")
    if any("robust interval" in (row["note"] or "") for row in rows):
        notes.append("With so few events, these robust intervals may be too narrow.")
    if name == split_name(None):
        notes += _cutoff_notes(results, rows)
    if short := [row["marker"] for row in rows if "from whole days" in (row["note"] or "")]:
        listed = wording.listed(list(dict.fromkeys(short)))
        notes.append(f"The cut-offs of {listed} come from whole days; some recordings are shorter.")
    if covariates := results.stats_settings.get("adjust"):
        notes.insert(0, f"Adjusted for {wording.listed(covariates)}.")
    printed = "".join(_contrast(results, r) + _estimate(r) for r in rows if r["hr"] is not None)
    notes += [f"{mark}\u00a0{note}" for mark, note in _FOOTNOTES.items() if mark in printed]
    return " ".join(notes)


def _cutoff_notes(results: CohortResults, rows: Sequence[Row]) -> list[str]:
    own = results.stats_settings.get("cutoffs", {})
    names = dict.fromkeys(row["marker"] for row in rows if row["marker"] not in own)
    return [
        f"The published cut-off of {marker.name} is applied only to recordings like those that it "
        f"came from ({wording.published_cutoff(marker)}), and our estimator differs from theirs."
        for marker in map(results.marker, names)
        if marker.cutoff_needs
    ]
