"""The whole recording at a glance: heart rate, with lanes for rhythm, ectopy and quality."""

import numpy as np

from ecgrisk.markers.method import Measurement
from ecgrisk.markers.repolarisation import Groups
from ecgrisk.report import wording
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.axis import linear_axis
from ecgrisk.report.drawing.binning import bin_means, in_bins
from ecgrisk.report.drawing.chart import FULL_WIDTH, Chart
from ecgrisk.report.pages import Figure
from ecgrisk.report.recording.course import recording_axis, ruler, time_edges
from ecgrisk.report.views import RecordingView
from ecgrisk.signal.arrays import Bools, Floats, true_runs

LEFT = 120
"""Room for the lanes' names. Other trends take it too, so that their times line up."""
_EVENT_LANES = (
    ("vf", "VF or flutter", svg.RED),
    ("vt", "Ventricular runs", svg.RED),
    ("pause", "Pauses", svg.BLUE),
)
_LANE_PX = 19
_LANE_STEPS = 8


def timeline_figures(view: RecordingView) -> list[Figure]:
    beats = view.beats
    if len(beats) < 2:
        return []
    edges_s, time_s, rr_ms = time_edges(view), beats.time_s, beats.rr_ms
    rate_bpm = 60000 / bin_means(time_s, rr_ms, edges_s)
    steady = in_bins(time_s, np.where(beats.among_normals(), rr_ms, np.nan), edges_s)
    lanes = [
        (label, bin_means(time_s, marked, edges_s), colour)
        for label, marked, colour in _lanes(view)
    ]
    lanes = _event_lanes(view, edges_s) + lanes
    lowest_bpm, highest_bpm = 60000 / steady.high, 60000 / steady.low
    chart = Chart(
        "Heart rate",
        recording_axis(view),
        linear_axis("Beats per minute", rate_bpm, lowest_bpm, highest_bpm),
        width=FULL_WIDTH,
        left=LEFT,
        extra_height=_LANE_PX * len(lanes) + 6,
    )
    chart.band(steady.centre, lowest_bpm, highest_bpm, svg.BLUE)
    chart.line(steady.centre, rate_bpm, svg.BLUE, 1.3)
    for row, (label, shares, colour) in enumerate(lanes):
        _add_lane(chart, row, label, edges_s, shares, colour)
    caption = (
        f"The mean rate in each {wording.duration(edges_s[1])}; the band is the range of normal "
        "beats. A bar's height in a lane is the share of beats; any at all gives a low bar."
    )
    return [Figure(chart.finish(), caption, ruler=chart_ruler(chart, chart.height))]


def chart_ruler(chart: Chart, bottom: float) -> dict[str, object]:
    return ruler((chart.x.low, chart.x.high), (chart.left, chart.right), (chart.top, bottom))


def _event_lanes(view: RecordingView, edges_s: Floats) -> list[tuple[str, Floats, str]]:
    """A lane for each kind that occurs, and one for what a reader excluded."""
    events = view.measurements.get("arrhythmia", Measurement()).series
    lanes = []
    for kind, label, colour in _EVENT_LANES:
        if "kind" in events and (own := events["kind"] == kind).any():
            start_s = events["start_s"][own]
            touched = _touched(start_s, start_s + events["duration_s"][own], edges_s)
            lanes.append((label, touched, colour))
    if excluded := [(r.start_s, r.end_s) for r in view.corrections if r.action == "exclude"]:
        start_s, end_s = np.transpose(np.array(excluded, float))
        lanes.append(("Excluded", _touched(start_s, end_s, edges_s), svg.INK))
    return lanes


def _touched(start_s: Floats, end_s: Floats, edges_s: Floats) -> Floats:
    """1 in each bin that a span reaches into, else 0."""
    begun = np.searchsorted(np.sort(start_s), edges_s[1:])
    return (begun > np.searchsorted(np.sort(end_s), edges_s[:-1])).astype(float)


def _lanes(view: RecordingView) -> list[tuple[str, Bools, str]]:
    beats = view.beats
    lanes = [
        ("AF or flutter", beats.af, svg.PURPLE),
        ("Ventricular", (beats.label == "V") | (beats.label == "F"), svg.RED),
        ("Supraventricular", beats.label == "S", svg.AMBER),
        ("Paced, unclassed", (beats.label == "Q") & (beats.span_s > 0), svg.GREEN),
    ]
    if 1 < len(view.lead_names) <= 3:
        names = enumerate(view.lead_names)
        lanes += [(f"Noisy: {name}", ~beats.is_clean(lead), svg.GREY) for lead, name in names]
    if view.lead_names:
        lanes.append(("No usable lead", ~beats.usable, svg.INK))
    return lanes


def _add_lane(
    chart: Chart, row: int, label: str, edges_s: Floats, shares: Floats, colour: str
) -> None:
    base = chart.bottom + 44 + _LANE_PX * (row + 1) - 4
    full = _LANE_PX - 5
    chart.add(svg.text(chart.left - 6, base - full / 2, svg.shorten(label, chart.left - 6), "end"))
    edges = chart.px(edges_s)
    starts, stops = true_runs(np.isfinite(shares))
    chart.add(svg.boxes(edges[starts], base - full, edges[stops], base, svg.PALE, 0.55))
    steps = np.ceil(np.fmax(shares, 0) * _LANE_STEPS)
    # Neighbours of one height are drawn as one box, which keeps a long recording's page small.
    bounds = Groups.by(steps).bounds
    heights = np.where(steps > 0, 2 + (full - 2) * steps / _LANE_STEPS, np.nan)[bounds[:-1]]
    chart.add(svg.boxes(edges[bounds[:-1]], base - heights, edges[bounds[1:]], base, colour))
