"""A short form of benchmarks/calibration.py. Each bound is three standard errors wide."""

import pytest

from benchmarks.calibration import GROUP_HR, PER_SD_HR, false_positives, planted


def test_planted_hazard_ratios_are_recovered(tmp_path):
    found = planted(tmp_path, cohorts=16, n=800)
    assert found["step"][0] == pytest.approx(GROUP_HR, rel=0.12)
    assert found["slope"][0] == pytest.approx(PER_SD_HR, rel=0.06)


def test_a_null_marker_is_significant_one_time_in_twenty(tmp_path):
    for test, share in false_positives(tmp_path, cohorts=3, n=300, nulls=100).items():
        assert share == pytest.approx(0.05, abs=0.038), test
