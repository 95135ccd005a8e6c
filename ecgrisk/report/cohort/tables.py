"""The tables of stats/, set for reading."""

from collections.abc import Sequence

from ecgrisk.report import wording
from ecgrisk.report.cohort.results import Results
from ecgrisk.report.pages import Folded, Part, Table
from ecgrisk.stats.schema import TABLES, Row

_SHOWN_ELSEWHERE = {
    "summary",
    "left_out",
    "unmatched",
    "kaplan_meier",
    "at_risk",
    "cumulative_incidence",
    "roc",
    "bisquare_points",
    "box_outliers",
}
_HEADINGS = {
    "auc": "AUC",
    "c_clinical": "C, clinical",
    "c_with_marker": "C, with marker",
    "chi2": "χ²",
    "events_high": "Events, high risk",
    "events_low": "Events, low risk",
    "harrell_c": "Harrell's C",
    "hr": "HR",
    "icc": "ICC",
    "median_versus": "Their median",
    "n": "n",
    "n_high": "n, high risk",
    "n_low": "n, low risk",
    "p": "p",
    "ph_global_p": "PH p, model",
    "ph_p": "PH p",
    "q": "q",
    "rho": "Spearman's rho",
}
_NULL_MEANS = {"marker": "all", "group": "all groups"}


def statistics_parts(results: Results) -> list[Part]:
    parts: list[Part] = []
    for name in sorted(results.view.stats, key=lambda name: name != "descriptive"):
        if name not in _SHOWN_ELSEWHERE and (rows := results.rows(name)):
            title = TABLES[name].title if name in TABLES else name
            table = _descriptive(results) if name == "descriptive" else plain_table(name, rows)
            parts.append(Folded(title, [table]))
    return parts


def plain_table(name: str, rows: Sequence[Row]) -> Table:
    """Every column that holds something, with each interval in one cell."""
    columns, numeric = {}, set()
    for column in rows[0] if rows else ():
        values = [row[column] for row in rows]
        if column in ("synthetic", "method") or column.endswith("ci_high"):
            continue
        heading = _HEADINGS.get(column, column.replace("_", " ").capitalize())
        if column.endswith("ci_low"):
            prefix = column.removesuffix("ci_low")
            heading = f"{_HEADINGS.get(prefix[:-1], prefix[:-1].capitalize())} 95% CI".strip()
            ends = [(row[column], row[f"{prefix}ci_high"]) for row in rows]
            columns[heading] = ["" if e == (None, None) else wording.interval(*e) for e in ends]
        else:
            columns[heading] = [_cell(column, value) for value in values]
        if any(isinstance(value, int | float) for value in values):
            numeric.add(heading)
    return Table.of_columns(columns, numeric, f"In full: stats/{name}.csv")


def _cell(column: str, value: str | float | None) -> str:
    if value is None:
        return _NULL_MEANS.get(column, "")
    if isinstance(value, str):
        return value
    return (
        wording.p_value(value)
        if column in ("p", "q") or column.endswith("_p")
        else wording.number(value)
    )


def _descriptive(results: Results) -> Table:
    """A paper's first table: a row for each variable or level, a column for each group."""
    groups = list(dict.fromkeys(row["group"] for row in results.rows("descriptive")))
    tests = results.grouped("group_tests", "variable")
    rows, seen = [], set()
    for (variable, level), cells in results.grouped("descriptive", "variable", "level").items():
        by_group = {row["group"]: row for row in cells}
        label = results.label(variable) if level is None else f"{variable}: {level}"
        everyone = by_group.get(None, {})
        missing = wording.number(everyone.get("missing"))
        normality = wording.p_value(everyone.get("lilliefors_p"))
        overall = "" if variable in seen else _overall_tests(tests.get((variable,), []))
        rows.append(
            [
                label,
                *(_summary(by_group.get(group)) for group in groups),
                missing,
                normality,
                overall,
            ]
        )
        seen.add(variable)
    return Table(
        [
            "Variable",
            *("All" if group is None else group for group in groups),
            "Missing",
            "Lilliefors p",
            "p between groups",
        ],
        rows,
        [False, *[True] * len(groups), True, True, False],
        "Median (quartiles) or n (%). A small Lilliefors p rejects normality. "
        "In full: stats/descriptive.csv",
    )


def _summary(row: Row | None) -> str:
    if row and row["median"] is not None:
        return f"{wording.number(row['median'])} ({wording.interval(row['q1'], row['q3'])})"
    if row and row["percent"] is not None:
        return f"{row['count']:,} ({row['percent']:.1f}%)"
    return wording.ABSENT


def _overall_tests(tests: Sequence[Row]) -> str:
    """The tests across all groups. With only two groups, those are the tests of the one pair."""
    across = [test for test in tests if test["group"] is None]
    if not across and len({(test["group"], test["versus"]) for test in tests}) == 1:
        across = list(tests)
    return "; ".join(f"{wording.p_value(test['p'])} {test['test']}" for test in across)
