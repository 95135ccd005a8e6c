"""Risk groups with no follow-up, as in the alternans paper."""

import numpy as np
import pytest

from ecgrisk.errors import InputError
from ecgrisk.markers.method import Marker
from tests.stats.helpers import left_out, marker_table, one, rows, run, write_outcomes

ARP = {"arp": Marker("arp", "ARP", risky="high")}
GROUPS = ["high"] * 11 + ["low"] * 15 + ["control"] * 25


def test_the_sweep_finds_alternans_that_comes_in_rare_bursts(tmp_path):
    ratios = np.sort(np.random.default_rng(0).f(2, 10, (51, 1440)))
    ratios[:11, -100:] *= 20
    study = marker_table(arp=np.percentile(ratios, 95, axis=1))
    by_id = dict(zip(study["recording_id"].to_pylist(), ratios, strict=True))
    found = run(write_outcomes(tmp_path, group=GROUPS), study, ARP, by_id.get)

    sweep = {
        row["percentile"]: row for row in rows(found, "percentile_sweep", group="high", versus=None)
    }
    marker = one(found, "group_tests", test="Mann-Whitney", group="high", versus=None)
    assert (sweep[95]["auc"], sweep[95]["p"]) == (1, marker["p"])
    assert sweep[5]["auc"] < 0.8
    assert one(found, "group_tests", test="Kruskal-Wallis")["p"] < 1e-4
    assert one(found, "group_tests", test="Mann-Whitney", group="control", versus="low")["p"] > 0.05
    assert not rows(found, "cox")


def test_box_plots_have_tukeys_whiskers(tmp_path):
    path = write_outcomes(tmp_path, arm=[*"aaaaab", ""], x=[1, 2, 3, 4, 100, 7, 8])
    found = run(path, group="arm", markers={"x": "high"})
    box = one(found, "descriptive", group="a")
    assert [box[k] for k in ("whisker_low", "q1", "median", "q3", "whisker_high")] == [
        1,
        2,
        3,
        4,
        4,
    ]
    assert one(found, "box_outliers", group="a")["value"] == 100
    assert one(found, "group_tests", test="Welch")["note"] == "a group has fewer than two values"
    assert left_out(found) == {"no group": 1}


def test_a_group_column_does_not_hide_a_misnamed_follow_up(tmp_path):
    path = write_outcomes(tmp_path, group=["a", "b"], days=[5, 6], event=[0, 1])
    with pytest.raises(InputError, match="no column 'time'"):
        run(path)


def test_a_single_group_is_described_with_a_warning(tmp_path):
    found = run(write_outcomes(tmp_path, group=["a", "A "], x=[1, 2]), markers={"x": "high"})
    assert found.warnings == ["'group' has only one group: there is nothing to compare"]
    assert one(found, "descriptive", group=None)["median"] == 1.5
