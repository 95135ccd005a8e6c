"""The cohort's stored tables, in the shapes that the figures ask for."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ecgrisk.markers.method import Marker
from ecgrisk.report import wording
from ecgrisk.report.views import CohortView
from ecgrisk.signal.arrays import Bools, Floats
from ecgrisk.stats.quality import QUALITY
from ecgrisk.stats.schema import Row

_MOST_LEADING = 6
_QUALITY_WORDS = dict(zip(QUALITY, ("noise", "heart rate", "ectopy", "ectopy"), strict=True))


class CohortResults:
    def __init__(self, view: CohortView) -> None:
        self.view = view
        self.declared = {m.name: m for markers in view.declared.values() for m in markers}
        self._rows = {name: table.to_pylist() for name, table in view.stats.items()}
        self.summary: Row = next(iter(self.rows("summary")), {})
        self.stats_settings = view.settings.get("stats", {})
        self.risky: dict[str, str | None] = {name: m.risky for name, m in self.declared.items()}
        for row in self.rows("log_rank") + self.rows("c_statistics"):
            self.risky[row["marker"]] = row["risky"]
        self.principal = [
            next(marker.name for marker in markers if marker.risky)
            for stage, markers in view.declared.items()
            if stage != "delineate" and any(marker.risky for marker in markers)
        ]
        """Each method's first marker."""

    def rows(self, table: str, **equal: object) -> list[Row]:
        rows: list[Row] = self._rows.get(table, [])
        return [row for row in rows if all(row[key] == value for key, value in equal.items())]

    def grouped(self, table: str, *keys: str) -> dict[tuple[Any, ...], list[Row]]:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows(table):
            groups.setdefault(tuple(row[key] for key in keys), []).append(row)
        return groups

    def column(self, name: str) -> Floats:
        """A column of the marker table, with NaN for null, or all NaN if it has no such column."""
        markers = self.view.markers
        if markers.schema.get_field_index(name) < 0:
            return np.full(markers.num_rows, np.nan)
        return np.array(markers[name].to_pylist(), float)

    def texts(self, name: str) -> list[str | None]:
        markers = self.view.markers
        is_there = markers.schema.get_field_index(name) >= 0
        return markers[name].to_pylist() if is_there else [None] * markers.num_rows

    @cached_property
    def doubted(self) -> dict[str, Bools]:
        """By column, the recordings that have a value and a doubt of it in their stage's note."""
        markers = self.view.markers
        named: dict[str, Bools] = {}
        for stage in self.view.declared:
            for row, note in enumerate(self.texts(f"{stage}_note")):
                for name in note_parts(note).keys() & self.declared.keys():
                    named.setdefault(name, np.zeros(markers.num_rows, bool))[row] = True
        return {name: rows & np.isfinite(self.column(name)) for name, rows in named.items()}

    def title(self, name: str) -> str:
        return self.marker(name).title

    def marker(self, name: str) -> Marker:
        """A column of the outcomes file stands for itself."""
        return self.declared.get(name, Marker(name, name))

    def label(self, name: str) -> str:
        marker = self.marker(name)
        return wording.with_unit(marker.title, marker.unit)

    def caption(self, name: str) -> str:
        """The column's name, where a figure's title does not give it."""
        return name if name in self.declared else ""

    def leading(self, names: Sequence[str]) -> list[str]:
        """Those whose figures stand open. They are never picked by their results."""
        if len(names) <= _MOST_LEADING:
            return list(names)
        return [name for name in names if name in self.principal] or list(names[:_MOST_LEADING])


def note_parts(note: str | None) -> dict[str, str]:
    """What a stage's note says of each column. It reads 'a, b: why; c: why'."""
    parts = (part.partition(": ") for part in reversed((note or "").split("; ")))
    return {name: why for names, _, why in parts if why for name in names.split(", ")}


def floats(rows: Sequence[Row], column: str) -> Floats:
    return np.array([row[column] for row in rows], float)


def split_name(percentile: float | None) -> str:
    """For file names and for grouping: the 20th and the 80th percentile both cut off a fifth."""
    return "fixed-cutoff" if percentile is None else f"riskiest-{risky_share(percentile):g}pct"


def risky_share(percentile: float) -> float:
    return round(min(percentile, 100 - percentile), 6)


def high_risk_rule(risky: str | None, threshold: float) -> str:
    exact, rounded = f"{threshold:g}".replace("-", "−"), wording.number(threshold)
    return f"{'≤' if risky == 'low' else '≥'} {min(rounded, exact, key=len)}"


def quality_words(results: CohortResults) -> str:
    """What cox_quality was in fact adjusted for."""
    if asked := results.stats_settings.get("quality"):
        return wording.listed(asked)
    terms = " ".join({r["term"] for r in results.rows("cox_quality") if r["term"] != r["marker"]})
    found = dict.fromkeys(words for column, words in _QUALITY_WORDS.items() if column in terms)
    return wording.listed(found or ["nothing that varies"])


def estimate_words(row: Row, column: str, prefix: str = "") -> str:
    """A ratio or a share with its interval, whose columns start with `prefix`."""
    value, low, high = row[column], row[f"{prefix}ci_low"], row[f"{prefix}ci_high"]
    if value is None or (low is None and high is None):
        return wording.ratio(value)
    ends = "0" if low is None else wording.ratio(low), "∞" if high is None else wording.ratio(high)
    return f"{wording.ratio(value)} ({'–'.join(ends)})"
