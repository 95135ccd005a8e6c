"""The figure for a comparison of stress with rest."""

from ecgrisk.markers.evc import Comparison
from ecgrisk.report.contour import complexes_plot, contour_plot
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.chart import FULL_WIDTH, HALF_WIDTH, HEIGHT
from ecgrisk.report.wording import NOTICE


def comparison_svg(comparison: Comparison, *, synthetic: bool = False) -> str:
    """A row for each lead: the mean complexes, and their difference against the contour at rest."""
    time_ms, bounds_ms = comparison.time_ms, comparison.bounds_ms.tolist()
    parts = []
    for lead, name in enumerate(comparison.lead_names):
        means_uv = {"Rest": comparison.rest_uv[lead], "Stress": comparison.stress_uv[lead]}
        residue = comparison.ncs_uv[lead], comparison.contour_uv[lead]
        complexes = complexes_plot(f"{name}: mean complexes", time_ms, bounds_ms, means_uv)
        contour = contour_plot(f"{name}: stress less rest", time_ms, bounds_ms, *residue)
        parts.append(svg.placed(complexes, 0, HEIGHT * lead))
        parts.append(svg.placed(contour, FULL_WIDTH - HALF_WIDTH, HEIGHT * lead))
    notes = [f"{name} is left out: {reason}." for name, reason in comparison.left_out.items()]
    notes += ["Synthetic data."] * synthetic + [NOTICE]
    top = HEIGHT * len(comparison.lead_names) + 12
    parts += [svg.text(8, top + 17 * line, note, fill=svg.GREY) for line, note in enumerate(notes)]
    title = "ECG variability contour: stress against rest"
    return f"{svg.document(FULL_WIDTH, top + 17 * len(notes), title, parts)}\n"
