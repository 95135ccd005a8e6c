"""The methods paragraphs, and every setting and source behind the numbers."""

from ecgrisk.report import wording
from ecgrisk.report.cohort.results import Results
from ecgrisk.report.pages import Folded, Part, Table, render


def methods_parts(results: Results) -> list[Part]:
    view = results.view
    settings = [
        (f"{section}.{key}", wording.as_json(value))
        for section, values in view.settings.items()
        for key, value in values.items()
    ]
    parts: list[Part] = [*_paragraphs(results)]
    if view.markers.num_rows:
        sources = [(m.name, m.title, m.source) for m in results.declared.values() if m.source]
        table = Table(["Column", "Marker", "Source"], sources, [False] * 3)
        parts.append(Folded("The markers' sources", [table]))
    return [*parts, Folded("Every setting", [Table(["Setting", "Value"], settings, [False] * 2)])]


def _paragraphs(results: Results) -> list[str]:
    view = results.view
    text = render(
        "methods.txt",
        settings=view.settings,
        versions=view.versions,
        libraries=[f"{name} {v}" for name, v in view.versions.items() if name != "ecgrisk"],
        synthetic=view.synthetic,
        subgroup=[_condition(*item) for item in results.stats_settings.get("where", {}).items()],
        recordings=view.markers.num_rows,
        has={name for name, table in view.stats.items() if table.num_rows},
        firth=any(results.rows(table, method="firth") for table in ("cox", "cox_cutoffs")),
        tests=[test for (test,) in results.grouped("group_tests", "test")],
    )
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n") if paragraph.strip()]


def _condition(column: str, wanted: object) -> str:
    """A condition of stats.where, in words."""
    if isinstance(wanted, dict):
        words = {"min": "at least", "max": "at most"}
        ends = [f"{words[end]} {value:g}" for end, value in wanted.items() if value is not None]
        return f"“{column}” {' and '.join(ends) or 'given'}"
    values = wanted if isinstance(wanted, list | tuple) else [wanted]
    return f"“{column}” equal to {wording.listed(values, 'or')}"
