"""Each method's values and figures, folded under its title."""

from collections.abc import Sequence

from ecgrisk.markers import METHOD_TITLES
from ecgrisk.markers.method import Marker, Measurement
from ecgrisk.report import wording
from ecgrisk.report.pages import Folded, PageTable, Part
from ecgrisk.report.recording.exhibits import exhibit_parts
from ecgrisk.report.recording.summary import doubts_of, quantity
from ecgrisk.report.views import RecordingView

_RELIABILITY = ("ci_low", "ci_high", "half1", "half2")
_TITLES = {"delineate": "Beats and signal quality"}


def method_parts(view: RecordingView) -> list[Part]:
    return [
        _fold(view, stage)
        for stage in view.declared
        if stage in view.measurements or stage in view.failures
    ]


def _fold(view: RecordingView, stage: str) -> Folded:
    title = (_TITLES | METHOD_TITLES).get(stage, stage)
    if stage in view.failures:
        return Folded(title, [view.failures[stage]], "no result")
    result, declared = view.measurements[stage], view.declared[stage]
    tested = [marker for marker in declared if marker.risky or stage in _TITLES]
    beside = {f"{marker.name}_{suffix}" for marker in tested for suffix in _RELIABILITY}
    shown = beside | {name for marker in tested for name in (marker.name, marker.floor)}
    supporting = [marker for marker in declared if marker.name not in shown]
    reasons = {result.reasons.get(marker.name) for marker in tested}
    parts: list[Part]
    if len(reasons) == 1 and None not in reasons:
        reason = reasons.pop()
        parts, aside = [f"Not measured: {reason}."], f"not measured: {reason}"
    else:
        parts = [_marker_table(tested, result)] if tested else []
        aside = "" if stage in _TITLES or not tested else _headline(title, tested[0], result)
    parts += exhibit_parts(view, stage, result)
    if any(result.values.get(marker.name) is not None for marker in supporting):
        parts.append(Folded("Supporting values", [_marker_table(supporting, result)]))
    return Folded(title, parts, aside)


def _headline(method_title: str, marker: Marker, result: Measurement) -> str:
    value = result.values.get(marker.name)
    name = "" if marker.title == method_title else f"{marker.title}: "
    if value is None:
        return f"{name}not measured"
    care = ", to be read with care" if doubts_of(result, marker.name) else ""
    return f"{name}{quantity(value, marker.unit)}{care}"


def _marker_table(markers: Sequence[Marker], result: Measurement) -> PageTable:
    values = result.values

    def pair(marker: Marker, suffixes: Sequence[str], joint: str) -> str:
        both = [values.get(f"{marker.name}_{suffix}") for suffix in suffixes]
        return "" if None in both else joint.join(map(wording.number, both))

    def note(name: str) -> str:
        if name not in values:
            return "not in the stored results, which an earlier version computed"
        return "; ".join(doubts_of(result, name)) or result.reasons.get(name, "")

    floors = [values.get(marker.floor or "") for marker in markers]
    columns = {
        "Marker": [wording.with_unit(marker.title, marker.unit) for marker in markers],
        "Column": [marker.name for marker in markers],
        "Value": [wording.number(values.get(marker.name)) for marker in markers],
        "Noise floor": ["" if floor is None else wording.number(floor) for floor in floors],
        "95% interval": [pair(marker, _RELIABILITY[:2], " to ") for marker in markers],
        "Two halves": [pair(marker, _RELIABILITY[2:], " and ") for marker in markers],
        "Risky when": [wording.published_cutoff(m) or m.risky or "" for m in markers],
        "Note": [note(marker.name) for marker in markers],
    }
    return PageTable.of_columns(columns, {"Value", "Noise floor", "95% interval", "Two halves"})
