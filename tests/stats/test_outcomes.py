"""What an outcomes file may say, and what is refused with its file, row and column."""

from datetime import date, timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from ecgrisk.errors import InputError
from ecgrisk.stats import StatsSettings, check_outcomes
from ecgrisk.tables import read_table
from tests.stats.helpers import (
    DECLARED,
    follow_up,
    left_out,
    marker_table,
    one,
    rows,
    run,
    write_outcomes,
)

OUTCOMES = follow_up(0)
RNG = np.random.default_rng(1)
STUDY = marker_table(sdann=RNG.normal(90, 20, 60), tmr=RNG.random(60) / 15, af_pct=[0, 80] * 30)
SEX, DIABETES = RNG.choice(["female", "male"], 60), RNG.integers(0, 2, 60)
STARTS = [date(2003, 1, 1) + timedelta(7 * row) for row in range(60)]
ENDS = [start + timedelta(int(days)) for start, days in zip(STARTS, OUTCOMES["time"], strict=True)]
DATES = {"start_date": "from", "end_date": "to"}


def dated(pattern):
    return {"from": [f"{d:{pattern}}" for d in STARTS], "to": [f"{d:{pattern}}" for d in ENDS]}


def events_as(no, yes):
    return {"event": np.where(OUTCOMES["event"], yes, no)}


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        (events_as("No", " YES"), {}),
        (events_as("FALSE", "TRUE"), {}),
        (events_as("0.0", "1.0"), {}),
        (events_as("no", "yes"), {"event_values": [1]}),
        (events_as("0", "1"), {"event_values": ["yes"]}),
        (events_as("1", "2"), {"event_values": 2}),
        (events_as("0", "3.0"), {"event_values": ["3"]}),
        (events_as("alive", "Sudden  death"), {"event_values": ["sudden death"]}),
        (events_as("0", "SCD"), {"event_values": ["scd"]}),
        (events_as("0", "SCD"), {"event_values": ["scd", 3], "competing_values": [2]}),
        (dated("%Y-%m-%d") | {"time": [""] * 60}, DATES),
        (dated("%d/%m/%Y") | {"time": [""] * 60}, DATES),
        ({"recording_id": [f" R{row:05} " for row in range(60)]}, {}),
        ({"diabetes": np.where(DIABETES, "yes", "no")}, {}),
        ({"sex": [sex.upper() if row % 7 else sex for row, sex in enumerate(SEX)]}, {}),
    ],
)
def test_other_ways_to_write_it_give_the_clean_files_result(tmp_path, columns, settings):
    clean = OUTCOMES | {"sex": SEX, "diabetes": DIABETES}
    adjust = ["sex", "diabetes"]
    expected = run(write_outcomes(tmp_path, **clean), STUDY, adjust=adjust)
    found = run(write_outcomes(tmp_path, **clean | columns), STUDY, adjust=adjust, **settings)
    assert found.tables["cox"].drop("term") == expected.tables["cox"].drop("term")
    assert found.tables["kaplan_meier"] == expected.tables["kaplan_meier"]


def test_the_order_of_rows_does_not_count(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES)
    expected = run(path, STUDY)
    header, *lines = path.read_text().splitlines()
    path.write_text("\n".join([header, *lines[::-1]]))
    assert run(path, STUDY.take(np.random.default_rng(0).permutation(60))).tables == expected.tables


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"time": [5, -3, 9]}, {}, "row 3, column 'time': '-3' is negative"),
        ({"time": [5, 6, 45000]}, {}, "row 4, column 'time'.* longer than a century"),
        ({"time": [5, "six", 9]}, {}, "row 3, column 'time': 'six' is not a number"),
        ({"recording_id": ["a", "b", "A "]}, {}, "row 4, column 'recording_id'.* row 2"),
        ({"event": [1, 2, 1]}, {}, "row 3, column 'event': '2' is neither.*event_values"),
        ({"event": [0, 1, 0.5]}, {}, "row 4, column 'event'"),
        ({"event": ["yes", "no", "maybe"]}, {}, "row 4, column 'event'"),
        ({"event": ["alive", "dead", "dead"]}, {}, "row 2, column 'event'.*event_values"),
        ({"event": [0, 3, "3?"]}, {"event_values": [3]}, "row 4, column 'event'"),
        ({"age": [50, "sixty", 70]}, {"adjust": ["age"]}, "row 3, column 'age'"),
        ({"x": [1.5, 2, "high"]}, {"markers": {"x": "low"}}, "row 4, column 'x'"),
        (
            {"from": ["2020-03-01"] * 3, "to": ["2020-04-01", "2020-02-01", "2020-05-01"]},
            DATES,
            "row 3, column 'to'.* is before 'from'",
        ),
        ({"from": ["01/02/2020"] * 3, "to": ["03/04/2021"] * 3}, DATES, "row 2.*day first"),
        ({}, {"time": "days"}, "no column 'days'.*stats.time"),
        ({}, {"id": "patient"}, "no column 'patient'.*stats.id"),
        ({}, {"markers": {"sdan": "low"}}, "did you mean 'sdann'"),
        ({"arm": ["a", "b", "a"]}, {"where": {"arm": "c"}}, "column 'arm'.* holds 'a', 'b'"),
    ],
)
def test_what_is_wrong_is_named_with_its_place(tmp_path, columns, settings, message):
    path = write_outcomes(tmp_path, **{"time": [5, 6, 9], "event": [0, 1, 0]} | columns)
    with pytest.raises(InputError, match=message) as raised:
        check_outcomes(read_table(path), StatsSettings(**settings), DECLARED)
    assert str(path) in str(raised.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pairs": [["tmr", "prd"]]}, "stats.pairs names 'prd'"),
        ({"cutoffs": {"prd": 5}}, "stats.cutoffs names 'prd'"),
        ({"adjust": ["Time"]}, "the outcome itself"),
        ({"adjust": ["recording_id"]}, "60 different values"),
        ({"categorical": ["site"]}, "no column 'site'"),
    ],
)
def test_settings_that_do_not_fit_the_file(tmp_path, settings, message):
    table = read_table(write_outcomes(tmp_path, **OUTCOMES))
    with pytest.raises(InputError, match=message):
        check_outcomes(table, StatsSettings(**settings), DECLARED)


@pytest.mark.parametrize(
    "settings",
    [
        {"start_date": "from"},
        DATES | {"time": "days"},
        {"percentiles": [80]},
        {"pairs": [["tmr", "tmr"]]},
        {"markers": {"tmr": "up"}},
        {"where": {"age": {"least": 5}}},
    ],
)
def test_settings_that_make_no_sense(settings):
    with pytest.raises(ValidationError):
        StatsSettings(**settings)


def test_other_codes_are_censored_with_a_warning_until_they_are_named(tmp_path):
    path = write_outcomes(tmp_path, time=OUTCOMES["time"], event=[0, 1, 2] * 20)
    plain, named = run(path, STUDY), run(path, STUDY, competing_values=[2])
    assert any("'2' taken as censored" in warning for warning in plain.warnings)
    assert not any("censored" in warning for warning in named.warnings)
    assert plain.tables["cox"] == named.tables["cox"]
    assert [one(found, "summary")["competing_events"] for found in (plain, named)] == [0, 20]


def test_an_event_on_the_day_of_the_horizon_counts(tmp_path):
    path = write_outcomes(tmp_path, time=[0, 90, 91, 90, 89], event=[1, 1, 1, 0, 0], x=range(5))
    row = one(run(path, horizon_days=90, markers={"x": "low"}), "c_statistics")
    assert (row["n"], row["cases"], row["controls"]) == (5, 2, 2)


def test_unmatched_ids_are_listed_and_every_row_is_counted(tmp_path):
    path = write_outcomes(
        tmp_path, recording_id=list("abcdex"), time=[1, "", 3, 4, 5, 6], event=[1, 1, "NA", 0, 1, 1]
    )
    found = run(path, marker_table(recording_id=list("abcdey"), tmr=[1, 2, 3, None, 5, 6]))
    assert [(row["recording_id"], row["lacks"]) for row in rows(found, "unmatched")] == [
        ("x", "recording"),
        ("y", "outcome"),
    ]
    assert left_out(found, marker=None) == dict.fromkeys(
        ("no row in the outcomes file", "no recording", "no follow-up time", "no event status"), 1
    )
    assert left_out(found, marker="tmr", analysis="all") == {"not measured": 1}
    assert one(found, "summary")["n"] == 3
    for name in "xybc":
        assert any(f"'{name}'" in warning for warning in found.warnings)


def test_lost_leading_zeros_are_matched_only_where_that_is_certain(tmp_path):
    path = write_outcomes(tmp_path, recording_id=["7", "8", "09"], time=[1, 2, 3], event=[1, 0, 1])
    found = run(path, marker_table(recording_id=["007", "08", "008", "09", "9"], tmr=range(5)))
    assert {row["recording_id"] for row in rows(found, "unmatched")} == {"8", "08", "008", "9"}
    assert any("'7' to '007'" in warning for warning in found.warnings)


def test_a_marker_of_the_file_keeps_patients_with_no_recording(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES, bnp=range(60))
    found = run(path, STUDY.slice(0, 40), markers={"bnp": "high", "tmr": "high"})
    sizes = {row["marker"]: row["n"] for row in rows(found, "c_statistics")}
    assert sizes == {"bnp": 60, "tmr": 40}
    assert left_out(found, marker="tmr", analysis="all") == {"no recording": 20}


def test_with_no_recordings_known_markers_are_taken_from_the_file(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES, sdann=STUDY["sdann"].to_pylist())
    assert run(path).tables["cox"] == run(path, STUDY, markers={"sdann": "low"}).tables["cox"]


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"sex": "Male"}, SEX == "male"),
        ({"diabetes": True}, DIABETES == 1),
        ({"site": [1, 2], "sex": "male"}, (np.arange(60) % 3 > 0) & (SEX == "male")),
        ({"site": {"max": 1}}, np.arange(60) % 3 <= 1),
        ({"af_pct": {"min": 50}}, np.arange(60) % 2 == 1),
    ],
)
def test_percentiles_are_those_of_the_subgroup(tmp_path, where, kept):
    path = write_outcomes(tmp_path, **OUTCOMES, sex=SEX, diabetes=DIABETES, site=[0, 1, 2] * 20)
    found = run(path, STUDY, where=where)
    row = one(found, "cox", marker="tmr", percentile=80, model="univariate")
    assert row["n"] == kept.sum() == 60 - sum(left_out(found, marker=None).values())
    assert row["threshold"] == pytest.approx(np.percentile(STUDY["tmr"].to_numpy()[kept], 80))


def test_numbers_named_as_categories_are_the_same_as_text(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES, code=[2, 10, 3] * 20, text=list("acb") * 20)
    coded = run(path, STUDY, adjust=["code"], categorical=["Code"]).tables["cox"]
    assert coded.drop("term") == run(path, STUDY, adjust=["text"]).tables["cox"].drop("term")
    assert {"code: 3 vs 2", "code: 10 vs 2"} < set(coded["term"].to_pylist())


def test_a_sinus_cutoff_leaves_out_af_and_the_users_own_does_not(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES)
    published, own = run(path, STUDY), run(path, STUDY, cutoffs={"tmr": 0.03})
    sizes = [
        (row["threshold"], row["n"]) for f in (published, own) for row in rows(f, "cox_cutoffs")
    ]
    assert sizes == [(0.04, 30), (0.03, 60)]
    assert sum(left_out(published, analysis="cut-off").values()) == 30
    assert not rows(run(path, STUDY, markers={"tmr": "low"}), "cox_cutoffs")
    assert one(run(path, STUDY.append_column("tmr_af", [[1] * 60])), "cox_cutoffs")["n"] == 0


@pytest.mark.parametrize("name", ["Follow-up (years)", "fu_yrs", "FollowUpYears"])
def test_follow_up_in_another_unit_is_never_taken_for_days(tmp_path, name):
    clean = run(write_outcomes(tmp_path, **OUTCOMES), STUDY, horizon_days=500.5)
    path = write_outcomes(tmp_path, event=OUTCOMES["event"], **{name: OUTCOMES["time"] / 365.25})
    with pytest.raises(InputError, match=r"in years\? Set stats\.time_unit"):
        run(path, STUDY, time=name)
    found = run(path, STUDY, time=name, time_unit="years", horizon_days=500.5)
    assert one(found, "summary") == pytest.approx(one(clean, "summary"))


def test_a_name_that_says_days_needs_no_unit(tmp_path):
    path = write_outcomes(tmp_path, event=OUTCOMES["event"], days_4years=OUTCOMES["time"])
    assert one(run(path, STUDY, time="days_4years"), "summary")["n"] == 60


def test_a_row_of_totals_is_no_patient(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES, sdann=np.arange(60))
    path.write_text(path.read_text() + "Total,30000,1,1770\n")
    found = run(path)
    assert one(found, "summary")["n"] == 60
    assert found.warnings[0] == f"{path}, row 62: left out, as the row of 'Total'"


def test_a_misspelt_category_and_blank_survivors_are_pointed_out(tmp_path):
    path = write_outcomes(tmp_path, **OUTCOMES | events_as("", "1"), sex=["male.", *SEX[1:]])
    warnings = " ".join(run(path, STUDY, adjust=["sex"]).warnings)
    assert "only one row each has 'male.'" in warnings
    assert "every complete row has an event" in warnings


def test_a_marker_of_recordings_is_explained_in_a_study_with_none(tmp_path):
    with pytest.raises(InputError, match="'tmr' is measured from recordings; the study has none"):
        run(write_outcomes(tmp_path, **OUTCOMES), markers={"tmr": "high"})
