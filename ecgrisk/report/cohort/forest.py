"""Forest plots: each marker's hazard ratio, alone and adjusted."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from markupsafe import Markup

from ecgrisk.markers import METHOD_TITLES
from ecgrisk.report import wording
from ecgrisk.report.cohort.gallery import Gallery
from ecgrisk.report.cohort.results import Results, floats, high_risk_rule, risky_share, split_name
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.axis import Axis, log_axis
from ecgrisk.report.drawing.chart import FULL_WIDTH
from ecgrisk.report.pages import Folded, Part
from ecgrisk.stats.schema import Row

_MODELS = {"univariate": svg.BLUE, "adjusted": svg.RED}
_WIDEST_HR = (0.05, 50.0)
_TOP, _ROW_PX = 62, 22
_LABEL_PX, _LEFT, _COLUMN_PX = 275, 430, 205
_FEW_MARKERS = 6
_KEY = (
    "Bars are 95% intervals. q is p after false-discovery control over the markers; rows are bold "
    "where it is below 0.05. *\u00a0Low values are the risky ones, so a ratio below 1 is expected. "
    "†\u00a0Firth's estimate. ‡\u00a0The hazards may not be proportional (p < 0.05)."
)


def forest_parts(results: Results, gallery: Gallery) -> list[Part]:
    """The continuous markers stand open, since they use all of the data."""
    own = [row for row in results.rows("cox") if _is_drawn(row)]
    splits = {row["percentile"] for row in own} - {None}
    plots = {
        "per-sd": ("for one SD more of the marker", [r for r in own if r["percentile"] is None])
    }
    for percentile in sorted(splits, key=risky_share, reverse=True):
        name = split_name(percentile)
        plots[name] = (
            f"of the riskiest {risky_share(percentile):g}% against the rest",
            [row for row in own if split_name(row["percentile"]) == name],
        )
    plots[split_name(None)] = (
        "at fixed cut-offs",
        list(filter(_is_drawn, results.rows("cox_cutoffs"))),
    )
    parts: list[Part] = []
    for name, (contrast, rows) in plots.items():
        if any(row["hr"] is not None for row in rows):
            title = f"Hazard ratio {contrast}"
            figures = [gallery.add(f"forest-{name}", _forest(results, title, rows))]
            is_long = len({row["marker"] for row in rows}) > _FEW_MARKERS
            parts.append(Folded(title, [figures]) if parts and is_long else figures)
    return [_KEY, *parts] if parts else []


def _is_drawn(row: Row) -> bool:
    return row["term"] == row["marker"] and row["model"] in _MODELS


def _forest(results: Results, title: str, rows: Sequence[Row]) -> Markup:
    lines = _lines(results, rows)
    models = [model for model in _MODELS if any(row["model"] == model for row in rows)]
    right = FULL_WIDTH - _COLUMN_PX * len(models) - 20
    bottom = _TOP + _ROW_PX * len(lines)
    ends = np.clip([floats(rows, column) for column in ("ci_low", "hr", "ci_high")], *_WIDEST_HR)
    axis = log_axis("Hazard ratio", ends, [0.5, 2], ticks=8)
    stripes = _TOP + _ROW_PX * np.flatnonzero([isinstance(line, str) for line in lines])
    parts = [
        svg.text(8, 12, title, font_weight="bold"),
        svg.boxes(0, stripes, FULL_WIDTH, stripes + _ROW_PX, "#eef2f5"),
        svg.segments(
            0,
            np.arange(_TOP, bottom, _ROW_PX),
            FULL_WIDTH,
            np.arange(_TOP, bottom, _ROW_PX),
            svg.PALE,
            0.5,
        ),
        svg.text(8, _TOP - 12, "Marker", fill=svg.GREY),
        svg.text(_LEFT - 12, _TOP - 12, "Events/n", "end", fill=svg.GREY),
        *_axis(axis, right, bottom),
    ]
    for place, model in enumerate(models):
        x = right + 20 + _COLUMN_PX * place
        parts.append(
            svg.text(x, _TOP - 29, model.capitalize(), fill=_MODELS[model], font_weight="bold")
        )
        parts += _cells(x, _TOP - 12, "HR (95% CI)", "p", "q", fill=svg.GREY)
    for index, by_model in enumerate(lines):
        y = _TOP + _ROW_PX * (index + 0.5)
        if isinstance(by_model, str):
            parts.append(svg.text(8, y, by_model, font_weight="bold"))
            continue
        parts += _marker_label(results, by_model, y)
        for place, model in enumerate(models):
            if model in by_model:
                row = by_model[model]
                parts += _bar(row, axis, right, y + 8 * (place - (len(models) - 1) / 2))
                parts += _estimate(row, right + 20 + _COLUMN_PX * place, y)
    return svg.document(FULL_WIDTH, bottom + 42, title, parts)


def _axis(axis: Axis, right: float, bottom: float) -> list[Markup]:
    *ticks, unity = _LEFT + (right - _LEFT) * axis.fraction([*axis.ticks, 1])
    labels = zip(ticks, axis.ticks.values(), strict=True)
    return [
        svg.segments(ticks, _TOP, ticks, bottom + 4, svg.PALE),
        svg.segments([unity, _LEFT], [_TOP, bottom], [unity, right], bottom, svg.GREY),
        *(svg.text(x, bottom + 13, label, "middle", fill=svg.GREY) for x, label in labels),
        svg.text((_LEFT + right) / 2, bottom + 31, axis.label, "middle"),
    ]


def _marker_label(results: Results, by_model: Mapping[str, Row], y: float) -> list[Markup]:
    row = next(iter(by_model.values()))
    marker = row["marker"]
    risky, contrast = results.risky.get(marker), ""
    if row["threshold"] is not None:
        contrast = high_risk_rule(risky, row["threshold"])
    elif row["per"] is not None:
        contrast = f"SD {wording.number(row['per'])}{' *' * (risky == 'low')}"
    label = svg.shorten(results.label(marker), _LABEL_PX)
    parts = [
        svg.text(8, y, label),
        svg.text(_LABEL_PX + 12, y, contrast, fill=svg.GREY, font_size=11),
    ]
    counts = {model: f"{row['events']}/{row['n']}" for model, row in by_model.items()}
    if len(set(counts.values())) == 1:
        count = next(iter(counts.values()))
        return [*parts, svg.text(_LEFT - 12, y, count, "end", fill=svg.GREY, font_size=11)]
    for (model, count), offset in zip(counts.items(), (-6, 5), strict=True):
        parts.append(
            svg.text(_LEFT - 12, y + offset, count, "end", fill=_MODELS[model], font_size=10)
        )
    return parts


def _lines(results: Results, rows: Sequence[Row]) -> list[str | dict[str, Row]]:
    """Each marker's rows by model. In a long plot, a method's name heads its markers."""
    markers: dict[str, dict[str, Row]] = {}
    for row in rows:
        markers.setdefault(row["marker"], {})[row["model"]] = row
    stages = {m.name: stage for stage, own in results.view.declared.items() for m in own}
    lines: list[str | dict[str, Row]] = []
    for stage, names in groupby(markers, stages.get):
        if len(markers) > _FEW_MARKERS:
            lines.append(METHOD_TITLES.get(stage or "", "Other variables"))
        lines += [markers[name] for name in names]
    return lines


def _bar(row: Row, axis: Axis, right: float, y: float) -> list[Markup]:
    if row["hr"] is None:
        return []
    colour = _MODELS[row["model"]]
    values = np.array([row["ci_low"], row["hr"], row["ci_high"]], float)
    low, middle, high = _LEFT + (right - _LEFT) * axis.fraction(values)
    parts = [svg.segments(low, y, high, y, colour, 1.4)]
    if axis.low <= row["hr"] <= axis.high:
        parts.append(svg.boxes(middle - 3, y - 3, middle + 3, y + 3, colour))
    if np.nanmin(values) < axis.low:
        parts.append(svg.fill(_LEFT + np.array([3, -4, 3]), [y - 3.5, y, y + 3.5], colour))
    if np.nanmax(values) > axis.high:
        parts.append(svg.fill(right + np.array([-3, 4, -3]), [y - 3.5, y, y + 3.5], colour))
    return parts


def _estimate(row: Row, x: float, y: float) -> list[Markup]:
    if row["hr"] is None:
        reason = svg.shorten(row["note"] or "not estimated", _COLUMN_PX)
        return [svg.text(x, y, reason, fill=svg.GREY, font_size=11, font_style="italic")]
    low, high = (wording.ratio(row[end]) for end in ("ci_low", "ci_high"))
    words = f"{wording.ratio(row['hr'])} ({low}–{high})"
    words += "†" * (row["method"] == "firth") + "‡" * _below(row["ph_p"], 0.05)
    weight = "bold" if _below(row["q"], 0.05) else None
    p, q = wording.p_value(row["p"]), wording.p_value(row["q"])
    return _cells(x, y, words, p, q, font_weight=weight)


def _below(p: float | None, level: float) -> bool:
    return p is not None and p < level


def _cells(
    x: float, y: float, estimate: str, p: str, q: str, **style: svg.Attribute
) -> list[Markup]:
    return [
        svg.text(x, y, estimate, None, font_size=11, **style),
        svg.text(x + 146, y, p, "end", font_size=11, **style),
        svg.text(x + 188, y, q, "end", font_size=11, **style),
    ]
