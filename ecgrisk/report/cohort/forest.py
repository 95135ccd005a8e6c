"""Forest plots: each marker's hazard ratio, alone and adjusted."""

from collections.abc import Mapping, Sequence

import numpy as np
from markupsafe import Markup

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
_LEFT, _COLUMN_PX = 400, 205
_CAPTION = (
    "Bars are 95% intervals; an arrow marks one that runs off the axis. q is p after "
    "false-discovery control over the markers, and is bold below 0.05. † Firth's estimate. "
    "‡ The test of proportional hazards gives p < 0.05."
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
            figures = [gallery.add(f"forest-{name}", _forest(results, title, rows), _CAPTION)]
            parts.append(Folded(title, [figures]) if parts else figures)
    return parts


def _is_drawn(row: Row) -> bool:
    return row["term"] == row["marker"] and row["model"] in _MODELS


def _forest(results: Results, title: str, rows: Sequence[Row]) -> Markup:
    markers: dict[str, dict[str, Row]] = {}
    for row in rows:
        markers.setdefault(row["marker"], {})[row["model"]] = row
    models = [model for model in _MODELS if any(row["model"] == model for row in rows)]
    right = FULL_WIDTH - _COLUMN_PX * len(models) - 20
    bottom = _TOP + _ROW_PX * len(markers)
    ends = np.clip([floats(rows, column) for column in ("ci_low", "hr", "ci_high")], *_WIDEST_HR)
    axis = log_axis("Hazard ratio", ends, [0.5, 2])
    stripes = np.arange(_TOP, bottom, 2 * _ROW_PX)
    parts = [
        svg.text(8, 12, title, font_weight="bold"),
        svg.boxes(0, stripes, FULL_WIDTH, stripes + _ROW_PX, "#f5f7f9"),
        svg.text(8, _TOP - 12, "Marker", fill=svg.GREY),
        svg.text(_LEFT - 14, _TOP - 12, "Events / n", "end", fill=svg.GREY),
        *_axis(axis, right, bottom),
    ]
    for place, model in enumerate(models):
        x = right + 20 + _COLUMN_PX * place
        parts.append(
            svg.text(x, _TOP - 29, model.capitalize(), fill=_MODELS[model], font_weight="bold")
        )
        parts += _cells(x, _TOP - 12, "HR (95% CI)", "p", "q", fill=svg.GREY)
    for index, (marker, by_model) in enumerate(markers.items()):
        y = _TOP + _ROW_PX * (index + 0.5)
        parts += _marker_label(results, marker, by_model, y)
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


def _marker_label(
    results: Results, marker: str, by_model: Mapping[str, Row], y: float
) -> list[Markup]:
    row = next(iter(by_model.values()))
    risky = results.risky.get(marker)
    if row["threshold"] is not None:
        contrast = high_risk_rule(risky, row["threshold"])
    else:
        contrast = f"SD {wording.number(row['per'])}" if row["per"] is not None else ""
        contrast += f" · {risky} is risky" if contrast and risky else ""
    counts = f"{wording.number(row['events'])} / {wording.number(row['n'])}"
    return [
        svg.text(8, y, svg.shorten(results.label(marker), 185)),
        svg.text(182, y, contrast, fill=svg.GREY, font_size=11),
        svg.text(_LEFT - 14, y, counts, "end", fill=svg.GREY, font_size=11),
    ]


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
