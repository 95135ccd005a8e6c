"""A plot with two axes, drawn in the data's own units."""

from collections.abc import Mapping
from itertools import repeat

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.axis import Axis
from ecgrisk.signal.arrays import Floats, true_runs

FULL_WIDTH = 1060
HALF_WIDTH = 520
THIRD_WIDTH = 340
HEIGHT = 270


class Chart:
    """Add marks with the methods, then call `finish`. Room below the axis is `extra_height`."""

    def __init__(
        self,
        title: str,
        x: Axis,
        y: Axis,
        *,
        width: float = HALF_WIDTH,
        height: float = HEIGHT,
        left: float = 62,
        right: float = 18,
        extra_height: float = 0,
        legend: Mapping[str, str] | None = None,
    ) -> None:
        """`legend` gives the colour of each label."""
        self.title, self.x, self.y = title, x, y
        self.width, self.height = width, height + extra_height
        self._ticks_px = max(map(svg.text_width, y.ticks.values()), default=0)
        self.left, self.right = max(left, self._ticks_px + 29), width - right
        self.parts = [svg.text(8, 12, svg.shorten(title, 0.87 * width), font_weight="bold")]
        self.top = self._add_legend(legend or {})
        self.bottom = height - 42
        self._add_axes()

    def px(self, x: ArrayLike) -> Floats:
        return self.x.place(x, self.left, self.right)

    def py(self, y: ArrayLike) -> Floats:
        return self.y.place(y, self.bottom, self.top)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1.6, dashed: bool = False
    ) -> None:
        cap = None if dashed else "round"
        self.add(svg.stroke(self.px(x), self.py(y), colour, width, dashed, stroke_linecap=cap))

    def dots(
        self, x: ArrayLike, y: ArrayLike, colour: str, size: float = 4, opacity: float = 1
    ) -> None:
        self.add(svg.dots(self.px(x), self.py(y), colour, size, opacity))

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float = 0.18
    ) -> None:
        across, under, over = np.broadcast_arrays(self.px(x), self.py(low), self.py(high))
        outline = [np.empty((2, 0))]
        for start, stop in zip(*true_runs(np.isfinite(across + under + over)), strict=True):
            run = slice(start, stop)
            there, back = np.array([across[run], under[run]]), np.array([across[run], over[run]])
            outline += [there, back[:, ::-1], np.full((2, 1), np.nan)]
        outline_x, outline_y = np.hstack(outline)
        self.add(svg.fill(outline_x, outline_y, colour, opacity))

    def bars(
        self, x0: ArrayLike, x1: ArrayLike, heights: ArrayLike, colour: str, opacity: float = 1
    ) -> None:
        left, right = self.px(x0), self.px(x1)
        gap = np.minimum(0.5, (right - left) / 10)
        self.add(svg.boxes(left + gap, self.bottom, right - gap, self.py(heights), colour, opacity))

    def span(self, x0: float, x1: float, label: str, colour: str, opacity: float = 0.1) -> None:
        """Shade a range of x."""
        left, right = self.px([x0, x1])
        self.add(svg.boxes(left, self.top, right, self.bottom, colour, opacity))
        self.add(svg.text((left + right) / 2, self.top + 9, label, "middle", fill=svg.GREY))

    def rule_at_x(self, x: float, label: str = "", colour: str = svg.GREY) -> None:
        at = float(self.px(x))
        self.add(svg.segments(at, self.top, at, self.bottom, colour, dashed=True))
        if label:
            late = at + svg.text_width(label) > self.right
            beside, anchor = (at - 5, "end") if late else (at + 5, None)
            self.add(svg.text(beside, self.top + 8, label, anchor, fill=colour))

    def rule_at_y(self, y: float, label: str = "", colour: str = svg.GREY) -> None:
        at = float(self.py(y))
        self.add(svg.segments(self.left, at, self.right, at, colour, dashed=True))
        if label:
            beside = at + 10 if at < self.top + 16 else at - 10
            self.add(svg.text(self.left + 6, beside, label, fill=colour))

    def add(self, part: Markup) -> None:
        """Add an element that is placed in pixels."""
        self.parts.append(part)

    def finish(self) -> Markup:
        return svg.document(self.width, self.height, self.title, self.parts)

    def _add_legend(self, legend: Mapping[str, str]) -> float:
        """Set the keys in rows under the title, and return where the plot may start."""
        x, y = 8.0, 31.0
        for words, colour in legend.items():
            label = svg.shorten(words, self.width - 30)
            if x > 8 and x + 16 + svg.text_width(label) > self.width:
                x, y = 8, y + 17
            self.add(svg.boxes(x, y - 4, x + 11, y + 4, colour))
            self.add(svg.text(x + 16, y, label))
            x += 34 + svg.text_width(label)
        return y + 17 if legend else y

    def _add_axes(self) -> None:
        x_at, y_at = self.px(list(self.x.ticks)), self.py(list(self.y.ticks))
        self.add(svg.segments(self.left, y_at, self.right, y_at, svg.PALE))
        self.add(svg.segments(x_at, self.bottom, x_at, self.bottom + 4, svg.GREY))
        self.add(svg.segments(self.left, self.bottom, self.right, self.bottom, svg.GREY))
        below = zip(x_at.tolist(), repeat(self.bottom + 13), self.x.ticks.values())
        self.add(svg.texts(below, "middle", fill=svg.GREY))
        beside = zip(repeat(self.left - 6), y_at.tolist(), self.y.ticks.values())
        self.add(svg.texts(beside, "end", fill=svg.GREY))
        x_label = svg.shorten(self.x.label, self.right - self.left)
        self.add(svg.text((self.left + self.right) / 2, self.bottom + 31, x_label, "middle"))
        x, y = self.left - self._ticks_px - 20, (self.top + self.bottom) / 2
        y_label = svg.shorten(self.y.label, self.bottom - self.top + 60)
        self.add(svg.text(x, y, y_label, "middle", transform=f"rotate(-90 {x:.0f} {y:.0f})"))
