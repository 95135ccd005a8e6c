"""Every table against R, on the cohort that reference/make.R made and analysed."""

import json
from pathlib import Path

import pyarrow.csv
import pytest

from tests.stats.helpers import left_out, one, rows, run

COHORT = Path(__file__).parent / "reference" / "cohort.csv"
R = json.loads(COHORT.with_name("expected.json").read_text())
HIGH_RISK = {"marker": "sdann", "percentile": 20, "group": "high risk"}


@pytest.fixture(scope="module")
def analysis():
    study = pyarrow.csv.read_csv(COHORT)
    return run(
        COHORT, study, horizon_days=728, competing_values=[2], adjust=["age", "site"], group="group"
    )


def assert_columns(found, expected):
    for name, values in expected.items():
        assert [row[name] for row in found] == pytest.approx(values, rel=1e-6), name


def assert_cells(row, expected, rel=1e-6):
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=rel)


@pytest.mark.parametrize(
    ("name", "table", "marker", "percentile", "model"),
    [
        ("univariate", "cox", "sdann", 20, "univariate"),
        ("adjusted", "cox", "sdann", 20, "adjusted"),
        ("per_sd", "cox", "sdann", None, "adjusted"),
        ("paired", "cox", "sdann", 20, "with tmr"),
        ("cutoff", "cox_cutoffs", "tmr", None, "univariate"),
        ("competing", "cox_competing", "sdann", 20, "adjusted"),
    ],
)
def test_cox_models_and_their_proportional_hazards(
    analysis, name, table, marker, percentile, model
):
    assert_columns(
        rows(analysis, table, marker=marker, percentile=percentile, model=model), R[name]
    )


def test_a_pair_is_listed_under_both_markers(analysis):
    found = rows(analysis, "cox", marker="tmr", percentile=80, model="with sdann")
    assert [row["term"] for row in found] == ["tmr", "sdann"]
    assert_columns(found[::-1], R["paired"])


def test_categories_are_named_with_their_reference(analysis):
    found = rows(analysis, "cox", marker="sdann", percentile=20, model="adjusted")
    assert [row["term"] for row in found] == [
        *("sdann", "age", "site: north vs east", "site: west vs east")
    ]


def test_false_discovery_rate_is_over_markers_in_the_same_form(analysis):
    found = [one(analysis, "cox", percentile=p, model="univariate")["q"] for p in (20, 80)]
    assert found == pytest.approx(R["q"])


def test_firth_with_its_profile_interval():
    found = run(COHORT, horizon_days=728, markers={"tmr": "high"}, adjust=["spared"])
    marker, spared = rows(found, "cox", percentile=None, model="adjusted")
    assert_cells(spared | {"tmr_hr": marker["hr"]}, R["firth"], rel=1e-4)
    assert (marker["method"], spared["method"]) == ("firth", "firth")
    assert spared["note"] == "a group has no events: Firth's estimate"


def test_kaplan_meier_and_log_rank(analysis):
    start, *steps, end = rows(analysis, "kaplan_meier", **HIGH_RISK)
    assert_columns(steps, R["kaplan_meier"])
    assert (start["time_days"], start["survival"]) == (0, 1)
    assert (end["time_days"], end["survival"]) == (728, steps[-1]["survival"])
    assert_columns(rows(analysis, "at_risk", **HIGH_RISK), {"at_risk": R["at_risk"]})
    assert_cells(one(analysis, "log_rank", marker="sdann", percentile=20), R["log_rank"])
    assert one(analysis, "summary")["median_follow_up_days"] == R["median_follow_up_days"]


def test_cumulative_incidence(analysis):
    event, competing = (
        rows(analysis, "cumulative_incidence", **HIGH_RISK, cause=cause)
        for cause in ("event", "competing")
    )
    assert_columns(event[1:-1], R["incidence"])
    assert_columns([event[-1], competing[-1]], {"incidence": R["final_incidences"]})


@pytest.mark.parametrize("table", ["c_statistics", "c_gain", "bisquare"])
def test_prediction(analysis, table):
    assert_cells(one(analysis, table, marker="sdann"), R[table], rel=1e-5)


def test_every_row_is_in_the_model_or_counted_as_left_out(analysis):
    assert left_out(analysis, marker="sdann") == {
        "not measured": 160 - R["univariate"]["n"][0],
        "no age": R["univariate"]["n"][0] - R["adjusted"]["n"][0],
        "censored before the horizon": 151 - 42 - R["c_statistics"]["controls"],
    }


def test_descriptive_table(analysis):
    for variable, by_group in R["descriptive"].items():
        for group, expected in by_group.items():
            assert_cells(one(analysis, "descriptive", variable=variable, group=group), expected)


@pytest.mark.parametrize(
    ("name", "variable", "test", "group", "versus"),
    [
        ("mann_whitney_exact", "tmr", "Mann-Whitney", "control", "high"),
        ("mann_whitney_ties", "sdann", "Mann-Whitney", "high", None),
        ("welch", "tmr", "Welch", "high", "low"),
        ("kruskal_wallis", "sdann", "Kruskal-Wallis", None, None),
        ("chi_square", "site", "chi-square", None, None),
    ],
)
def test_group_tests(analysis, name, variable, test, group, versus):
    row = one(analysis, "group_tests", variable=variable, test=test, group=group, versus=versus)
    assert_cells(row, R[name])


def test_fisher():
    found = run(COHORT, horizon_days=728, describe=["spared"])
    assert_cells(one(found, "group_tests", variable="spared", test="Fisher"), R["fisher"])


def test_reliability_and_correlation_with_noise(analysis):
    assert_cells(one(analysis, "reliability", marker="tmr"), R["reliability"])
    assert_cells(
        one(analysis, "correlations", marker="tmr", variable="usable_pct"), R["correlation"]
    )


def test_every_table_says_that_it_is_synthetic(analysis):
    for table in analysis.tables.values():
        assert all(table["synthetic"].to_pylist())
