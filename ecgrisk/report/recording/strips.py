"""ECG strips on the usual paper, with the beats' classes and wave marks."""

import numpy as np
from markupsafe import Markup

from ecgrisk.beats.table import Beats
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.chart import FULL_WIDTH
from ecgrisk.report.pages import Figure
from ecgrisk.report.recording.course import moment, ruler
from ecgrisk.report.recording.thinning import corners, traces
from ecgrisk.report.views import RecordingView, Strip
from ecgrisk.signal.arrays import Array, Floats, Ints, median

_LEFT, _TOP = 56, 42
_SQUARE_S = 0.2
_SQUARE_MV = 0.5
_MOST_SQUARES = 8
"""The height of one lead. A taller one is drawn at a lower gain, as on a recorder."""
_MOST_LEADS = 3
_POINTS_PER_LEAD = 400
"""Clean ECG needs fewer. This bounds the page's size where it is noisy."""
_WAVES = (
    ("p_on", "p_off", svg.GREEN),
    ("qrs_on", "qrs_off", svg.AMBER),
    ("t_on", "t_off", svg.BLUE),
)
_INTERVAL_PX = 44
"""The room that an interval needs between two classes."""
KEY = (
    "Filtered to 0.5–40 Hz. Above are each beat's class and the RR intervals in ms: N normal, "
    "S supraventricular, V ventricular, F fusion, Q paced or unclassifiable. A class in brackets "
    "is too noisy for measuring shape. No interval or run is counted across a gap."
)
WAVES_KEY = (
    "Shading marks the P wave (green), the QRS (amber) and the T wave (blue); dots mark the P and "
    "T peaks."
)


def strip_figure(
    view: RecordingView,
    strip: Strip,
    caption: str = "",
    event_s: tuple[float, float] | None = None,
) -> Figure:
    """With `event_s`, that span is shaded instead of the waves."""
    beats, samples_mv = view.beats, strip.samples_mv[:_MOST_LEADS]
    span_s = strip.start_s, strip.end_s
    square = min(25.0, (FULL_WIDTH - _LEFT - 4) * _SQUARE_S / (strip.end_s - strip.start_s))
    right = _LEFT + (strip.end_s - strip.start_s) * square / _SQUARE_S

    def place(time_s: Array | tuple[float, float]) -> Floats:
        return np.asarray(np.interp(time_s, span_s, [_LEFT, right]))

    inside = np.arange(*np.searchsorted(beats.r, np.multiply(span_s, beats.fs_hz).astype(int)))
    time_s = (beats.r[inside] + beats.r_fraction[inside].astype(float)) / beats.fs_hz
    scale = f"{moment(view, strip.start_s)} · a square is {_SQUARE_S:g} s"
    if len(samples_mv):
        square_mv, y, baselines, bottom = _stack(samples_mv, square)
        scale += f" by {square_mv:g} mV"
        x = place(strip.start_s + np.arange(y.shape[1]) / strip.fs_hz)
        marks = [] if event_s else _wave_marks(beats, strip, x, y, bottom)
        marks.append(traces(x, y, corners(y, _POINTS_PER_LEAD * len(y)), svg.INK))
        for name, baseline in zip(view.lead_names, baselines, strict=False):
            marks.append(svg.text(_LEFT - 6, baseline, svg.shorten(name, _LEFT - 6), "end"))
    else:
        bottom = _TOP + square
        marks = [svg.segments(place(time_s), _TOP + 3, place(time_s), bottom - 3, svg.INK, 2)]
    if event_s:
        first, last = place(event_s)
        marks.insert(0, svg.boxes(first, _TOP - 19, last, bottom, svg.AMBER, 0.14))
    parts = [
        svg.text(8, 12, svg.shorten(strip.title, 700), font_weight="bold"),
        svg.text(FULL_WIDTH - 4, 12, scale, "end", fill=svg.GREY),
        _paper(right, bottom, square),
        *marks,
        _beat_labels(view, inside, place(time_s)),
    ]
    pointed = ruler(span_s, (_LEFT, right), (_TOP - 19, bottom))
    pointed["beats"] = np.round(time_s, 3).tolist()
    return Figure(svg.document(FULL_WIDTH, bottom + 4, strip.title, parts), caption, ruler=pointed)


def _stack(samples_mv: Array, square: float) -> tuple[float, Floats, Floats, float]:
    """Set the leads one under another: the mV in a square, traces, baselines, and the bottom."""
    centred_mv = samples_mv.astype(float)
    for lead_mv in centred_mv:
        if len(present_mv := lead_mv[np.isfinite(lead_mv)]):
            lead_mv -= median(present_mv)
    above_mv = np.fmax.reduce(centred_mv, axis=1, initial=0)
    below_mv = -np.fmin.reduce(centred_mv, axis=1, initial=0)
    tallest = max((above_mv + below_mv).max() / _SQUARE_MV, 1e-6)
    halvings = np.ceil(np.log2(tallest / _MOST_SQUARES))
    square_mv = _SQUARE_MV * 2.0 ** (max(halvings, 0) if tallest > 1 else -1)
    above, below = above_mv / square_mv + 0.3, below_mv / square_mv + 0.3
    heights = np.ceil(np.maximum(above + below, 2))
    baselines = _TOP + square * (np.cumsum(heights) - (heights - above + below) / 2)
    y = baselines[:, None] - centred_mv * (square / square_mv)
    return square_mv, y, baselines, _TOP + square * heights.sum()


def _wave_marks(beats: Beats, strip: Strip, x: Floats, y: Floats, bottom: float) -> list[Markup]:
    reach = np.multiply([strip.start_s - 1, strip.end_s + 1], beats.fs_hz).astype(int)
    near = slice(*np.searchsorted(beats.r, reach))

    def columns(mark: str) -> Floats:
        return np.asarray((getattr(beats, mark)[near] / beats.fs_hz - strip.start_s) * strip.fs_hz)

    marks = []
    for on, off, colour in _WAVES:
        left, right = (np.interp(columns(end), [0, len(x) - 1], x[[0, -1]]) for end in (on, off))
        marks.append(svg.boxes(left, _TOP, right, bottom, colour, 0.13))
    peaks = np.rint(np.concatenate([columns("p_peak"), columns("t_peak")]))
    peaks = peaks[(peaks >= 0) & (peaks < len(x))].astype(int)
    return [*marks, svg.dots(np.tile(x[peaks], len(y)), y[:, peaks].ravel(), svg.BLUE)]


def _paper(right: float, bottom: float, square: float) -> Markup:
    """Each set of lines is one wide stroke with dashes: a tenth of the bytes of single lines."""
    across, down = (_LEFT + right) / 2, (_TOP + bottom) / 2
    strokes = (
        (f"M{_LEFT} {down:g}H{right + 1:g}", bottom - _TOP),
        (f"M{across:g} {_TOP}V{bottom + 1:g}", right - _LEFT),
    )
    lines = Markup().join(svg.element("path", d=d, stroke_width=width) for d, width in strokes)
    return svg.element("g", lines, stroke="#f0cfcb", stroke_dasharray=f"0.8 {square - 0.8:g}")


def _beat_labels(view: RecordingView, inside: Ints, x: Floats) -> Markup:
    """The page's style sheet gives them their looks, which keeps some thousand labels small."""
    beats, text = view.beats, '<text x="%.0f" class="%s">%s</text>'
    columns = x, beats.label[inside], beats.usable[inside], beats.r[inside], beats.after_gap[inside]
    labels, last_x, last_r = [], np.inf, 0
    for at, label, usable, r, after_gap in zip(*(each.tolist() for each in columns), strict=True):
        labels.append(text % (at, label, label if usable or not view.lead_names else f"({label})"))
        if at - last_x > _INTERVAL_PX:
            interval = "gap" if after_gap else f"{(r - last_r) * 1000 / beats.fs_hz:.0f}"
            labels.append(text % ((at + last_x) / 2, "rr", interval))
        last_x, last_r = at, r
    return Markup(f'<g class="beats" transform="translate(0 {_TOP - 5})">{"".join(labels)}</g>')
