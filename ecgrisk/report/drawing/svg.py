"""SVG elements as text. Every string that is passed in is escaped."""

import re
from collections.abc import Iterable
from functools import lru_cache

from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from ecgrisk._kernels.drawing import corner_points, path_data

INK = "#1c2733"
GREY = "#66727f"
PALE = "#e4e8ec"
BLUE = "#1f66a8"
RED = "#c8401a"
GREEN = "#16876a"
AMBER = "#d99a00"
PURPLE = "#8353a8"
PALETTE = (BLUE, RED, GREEN, PURPLE, AMBER, GREY)

FONT_PX = 12
_STEPS_PER_PX = 10
_NARROW, _WIDE = frozenset(" .,:;/()fijlrtI-"), frozenset("mwMW%≤≥<>=…")
_FIRST_IDEOGRAPH = "\u2e80"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Attribute = str | float | None


def element(tag: str, content: str = "", /, **attributes: Attribute) -> Markup:
    """An element with text or `Markup` inside. In attribute names, _ stands for a hyphen."""
    listed = _attributes(**attributes)
    return Markup(f"<{tag}{listed}>{escape(content)}</{tag}>" if content else f"<{tag}{listed}/>")


def document(width: float, height: float, title: str, parts: Iterable[Markup]) -> Markup:
    """A drawing that serves both inside a page and as a file."""
    paper = element("rect", width=width, height=height, fill="#fff")
    return element(
        "svg",
        Markup("".join([p if isinstance(p, Markup) else escape(p) for p in (paper, *parts)])),
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width:g} {height:g}",
        role="img",
        aria_label=title,
        font_family="Helvetica, Arial, sans-serif",
        font_size=FONT_PX,
        fill=INK,
    )


def placed(drawing: Markup, x: float, y: float) -> Markup:
    """A finished drawing as a part of a larger one."""
    return element("g", drawing, transform=f"translate({x:g} {y:g})")


def stamped(drawing: Markup, word: str) -> Markup:
    """A finished drawing with a faint word across it."""
    stamp = element("text", word, x="50%", y="50%", text_anchor="middle", font_size=36, opacity=0.1)
    return drawing.removesuffix("</svg>") + stamp + Markup("</svg>")


def text(x: float, y: float, words: str, anchor: str | None = None, **style: Attribute) -> Markup:
    """Words whose middle is at the height y."""
    return texts([(float(x), float(y), words)], anchor, **style)


def texts(
    labels: Iterable[tuple[float, float, str]], anchor: str | None = None, **style: Attribute
) -> Markup:
    """The same for each x, y and words."""
    listed = _attributes(text_anchor=anchor, **style)
    parts = [
        f"<text{_attribute('x', x)}{_attribute('y', y + 4)}{listed}>{_escaped(words)}</text>"
        for x, y, words in labels
        if words
    ]
    return Markup("".join(parts))


@lru_cache(maxsize=4096)
def text_width(words: str) -> float:
    """About how wide the words are set, in the widest font that may stand in: DejaVu Sans."""
    narrow, capitals = sum(letter in _NARROW for letter in words), sum(map(str.isupper, words))
    wide = sum(letter in _WIDE or letter >= _FIRST_IDEOGRAPH for letter in words)
    return FONT_PX * (0.63 * len(words) - 0.29 * narrow + 0.06 * capitals + 0.35 * wide)


def shorten(words: str, width: float) -> str:
    if text_width(words) <= width:
        return words
    while words and text_width(words + "…") > width:
        words = words[: min(len(words) - 1, int(width))]
    return words + "…"


def stroke(
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    width: float = 1,
    dashed: bool = False,
    **style: Attribute,
) -> Markup:
    """A line through the points, broken wherever one is not finite."""
    return _stroke(_line(x, y), colour, width, dashed, **style)


def segments(
    x0: ArrayLike,
    y0: ArrayLike,
    x1: ArrayLike,
    y1: ArrayLike,
    colour: str,
    width: float = 1,
    dashed: bool = False,
) -> Markup:
    """Separate straight lines."""
    return _stroke(_outlines([x0, x1], [y0, y1]), colour, width, dashed)


def dots(x: ArrayLike, y: ArrayLike, colour: str, size: float = 4, opacity: float = 1) -> Markup:
    data = _outlines([x, x], [y, y])
    return _stroke(data, colour, size, False, stroke_linecap="round", stroke_opacity=opacity)


def fill(x: ArrayLike, y: ArrayLike, colour: str, opacity: float = 1) -> Markup:
    """Polygons, parted by points that are not finite."""
    return _path(_line(x, y), _attributes(fill=colour, fill_opacity=opacity))


def boxes(
    x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, opacity: float = 1
) -> Markup:
    data = _outlines([x0, x1, x1, x0], [y0, y0, y1, y1])
    return _path(data, _attributes(fill=colour, fill_opacity=opacity))


def _stroke(data: str, colour: str, width: float, dashed: bool, **style: Attribute) -> Markup:
    listed = _attributes(
        fill="none",
        stroke=colour,
        stroke_width=width * _STEPS_PER_PX,
        stroke_linejoin="round",
        stroke_dasharray="45 35" if dashed else None,
        **style,
    )
    return _path(data, listed)


def _path(data: str, listed: str) -> Markup:
    return Markup(f'<path d="{data}" transform="scale(.1)"{listed}/>' if data else "")


def _line(x: ArrayLike, y: ArrayLike) -> str:
    """Relative steps in whole tenths of a pixel, which take half the bytes of plain positions."""
    return path_data(corner_points([x], [y]).reshape(2, 1, -1), _STEPS_PER_PX, only_whole=False)


def _outlines(x: list[ArrayLike], y: list[ArrayLike]) -> str:
    """The same for the corners of many small shapes, leaving out the incomplete ones."""
    return path_data(corner_points(x, y), _STEPS_PER_PX, only_whole=True)


@lru_cache(maxsize=1024)
def _attributes(**style: Attribute) -> str:
    return "".join([_attribute(name, value) for name, value in style.items() if value is not None])


@lru_cache(maxsize=4096)
def _attribute(name: str, value: str | float) -> str:
    shown = _escaped(value) if isinstance(value, str) else f"{round(float(value), 2):g}"
    return f' {name.replace("_", "-")}="{shown}"'


@lru_cache(maxsize=4096)
def _escaped(words: str) -> str:
    """As plain text, with nothing that XML forbids."""
    return str(escape(_NOT_IN_XML.sub("\ufffd", words)))
