"""The parts that pages are made of, and the templates that set them."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ecgrisk.report import wording


@dataclass(frozen=True)
class Figure:
    svg: Markup
    caption: str = ""
    file: str = ""
    """Where the cohort's report also saves it."""
    ruler: Mapping[str, object] | None = None
    """Where time lies in it, so that a reader can point at a stretch: see `course.ruler`."""


@dataclass(frozen=True)
class Link:
    text: str
    path: str
    """Relative, and not yet percent-encoded."""


@dataclass(frozen=True)
class PageTable:
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    numeric: Sequence[bool]
    """For each column, whether it is set to the right and sorted by its leading number."""
    caption: str = ""

    @classmethod
    def of_columns(
        cls,
        columns: Mapping[str, Sequence[str | Link]],
        numeric: Container[str] = (),
        caption: str = "",
    ) -> "PageTable":
        """Columns by heading. One whose cells are all empty is left out."""
        kept = {heading: cells for heading, cells in columns.items() if any(cells)}
        rows = list(zip(*kept.values(), strict=True))
        return cls(list(kept), rows, [heading in numeric for heading in kept], caption)


@dataclass(frozen=True)
class Folded:
    """Parts that the reader opens."""

    summary: str
    parts: Sequence["Part"]
    aside: str = ""
    """A hint of what is inside, beside the summary."""


@dataclass(frozen=True)
class Fragment:
    """What a macro of recording_parts.html makes of some content."""

    macro: str
    content: object


Part = str | PageTable | Folded | Fragment | Sequence[Figure]
"""A paragraph, a table, a fold, a fragment, or figures side by side."""


@dataclass(frozen=True)
class PageSection:
    anchor: str
    title: str
    parts: Sequence[Part] = field(default_factory=list)
    short_title: str = ""


def render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context, notice=wording.NOTICE)


def preload() -> None:
    """Compile what every page is built on."""
    _environment().get_template("page.html")


def paragraphs(template: str, **context: object) -> list[str]:
    """A text template's paragraphs, each on one line."""
    parts = render(template, **context).split("\n\n")
    return [" ".join(part.split()) for part in parts if part.strip()]


def _plain_rows(rows: Sequence[Sequence[str | Link]]) -> list[list[str | list[str]]]:
    """As tables.js takes them: a link is its text and its address."""
    return [[c if isinstance(c, str) else [c.text, quote(c.path)] for c in row] for row in rows]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=lambda name: not (name or "").endswith(".txt"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters["beside"] = zip
    environment.filters["percent_encoded"] = quote
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters["plain_rows"] = _plain_rows
    environment.filters["plain"] = "{:g}".format
    environment.filters["listed"] = wording.listed
    environment.tests["table"] = lambda part: isinstance(part, PageTable)
    environment.tests["fragment"] = lambda part: isinstance(part, Fragment)
    environment.tests["folded"] = lambda part: isinstance(part, Folded)
    return environment
