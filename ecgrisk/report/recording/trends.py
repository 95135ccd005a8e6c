"""Noise over time, and the values of each hour."""

import numpy as np

from ecgrisk.markers.figures import Bars, Colour, Dots, Layer, Plot, PlotAxis, RecordingTime, Trace
from ecgrisk.markers.hourly import HOUR_S, hourly
from ecgrisk.report import wording
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.axis import clock, log_axis
from ecgrisk.report.drawing.binning import bin_means
from ecgrisk.report.drawing.chart import FULL_WIDTH, Chart
from ecgrisk.report.pages import Figure, Folded, PageTable, Part
from ecgrisk.report.plots import draw
from ecgrisk.report.recording.course import recording_axis, time_edges
from ecgrisk.report.recording.timeline import LEFT, chart_ruler
from ecgrisk.report.views import RecordingView
from ecgrisk.signal.arrays import Floats

_MOST_LEADS = 3
_LEAST_NOISE_UV = 1.0
_HOURLY_PLOTS = {
    "Ectopic beats an hour": {"pvc_per_h": "Ventricular", "sve_per_h": "Supraventricular"},
    "QTc (ms)": {"qtc_ms": ""},
    "Variability of rate (ms)": {"hrv_sdnn": "SDNN", "hrv_rmssd": "RMSSD"},
    "Runs an hour": {"vt_runs": "Ventricular", "sv_runs": "Supraventricular"},
}
_HOURLY_HEADINGS = {
    "beats": "Beats",
    "heart_rate_bpm": "Mean rate",
    "hr_min_bpm": "Lowest",
    "hr_max_bpm": "Highest",
    "pvcs": "V beats",
    "v_couplets": "Couplets",
    "vt_runs": "V runs",
    "sves": "S beats",
    "sv_runs": "S runs",
    "pauses": "Pauses",
    "af_pct": "AF %",
    "qtc_ms": "QTc",
    "hrv_sdnn": "SDNN",
    "usable_pct": "Usable %",
}
_LEAST_HOURS = 3
_MOST_ROWS = 48
"""Beyond two days the page would be mostly table; summaries/hourly has every hour."""


def noise_figures(view: RecordingView) -> list[Figure]:
    noise = view.beats.noise
    if noise is None or not np.isfinite(noise.muscle_uv[:_MOST_LEADS]).any():
        return []
    edges_s, time_s = time_edges(view), view.beats.time_s
    edges_s = np.linspace(0, edges_s[-1], len(edges_s) // 2 + 1)
    means_uv = [
        np.maximum(bin_means(time_s, lead_uv, edges_s), _LEAST_NOISE_UV)
        for lead_uv in noise.total_uv[:_MOST_LEADS]
    ]
    chart = Chart(
        "Noise",
        recording_axis(view),
        log_axis("RMS (µV)", *means_uv, ticks=5),
        width=FULL_WIDTH,
        height=190,
        left=LEFT,
        legend=dict(zip(view.lead_names[:_MOST_LEADS], svg.PALETTE, strict=False)),
    )
    for lead_uv, colour in zip(means_uv, svg.PALETTE, strict=False):
        chart.line((edges_s[:-1] + edges_s[1:]) / 2, lead_uv, colour, 1.2)
    caption = f"Muscle and motion noise together: the mean in each {wording.duration(edges_s[1])}."
    return [Figure(chart.finish(), caption, ruler=chart_ruler(chart, chart.bottom))]


def hourly_parts(view: RecordingView) -> list[Part]:
    hours = len(_by_hour(view, "beats"))
    if hours < _LEAST_HOURS:
        return []
    plots = [_plot(view, title, names) for title, names in _HOURLY_PLOTS.items()]
    figures = [Figure(draw(plot, recording_axis(view, 5))) for plot in plots if plot.layers]
    parts: list[Part] = [figures]
    if hours <= _MOST_ROWS:
        parts.append(_table(view, hours))
    return [Folded("Hour by hour", parts, "ectopy, QTc and variability of rate")]


def _by_hour(view: RecordingView, name: str) -> Floats:
    found = (hourly(result.details, name) for result in view.measurements.values())
    return max(found, key=len, default=np.empty(0))


def _plot(view: RecordingView, title: str, names: dict[str, str]) -> Plot:
    """Counts are bars, side by side in each hour; measurements are joined dots."""
    is_count = "an hour" in title
    colours: tuple[Colour, ...] = ("red", "amber") if is_count else ("blue", "green")
    layers: list[Layer] = []
    for order, (name, label) in enumerate(names.items()):
        values, colour = _by_hour(view, name), colours[order]
        start_s = HOUR_S * np.arange(len(values))
        if not np.any(values > 0):
            continue
        if is_count:
            left_s = start_s + HOUR_S * (0.1 + 0.4 * order)
            layers.append(Bars(left_s, left_s + 0.4 * HOUR_S, values, colour, label, 0.9))
        else:
            middle_s = start_s + HOUR_S / 2
            layers += [Trace(middle_s, values, colour, label), Dots(middle_s, values, colour)]
    return Plot(title, RecordingTime(), PlotAxis(zero=len(names) > 1), layers)


def _table(view: RecordingView, hours: int) -> PageTable:
    columns = {"From": [clock(HOUR_S * k, view.start_time, seconds=False) for k in range(hours)]}
    for name, heading in _HOURLY_HEADINGS.items():
        values = _by_hour(view, name)[:hours]
        if np.isfinite(values).any():
            cells = [wording.number(value) for value in np.round(values).tolist()]
            columns[heading] = cells + [wording.ABSENT] * (hours - len(cells))
    return PageTable.of_columns(columns, set(_HOURLY_HEADINGS.values()))
