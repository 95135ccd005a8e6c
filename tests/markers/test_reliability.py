import numpy as np
import pytest
from scipy.signal import lfilter

from ecgrisk.markers.method import Marker, Measurement, Unmeasurable
from ecgrisk.markers.reliability import add_reliability


def reliability(values, step_s=300.0, statistic=np.mean):
    result = Measurement()

    def of_rows(held):
        return np.array([statistic(values.repeat(row)) for row in held])

    add_reliability(result, "x", step_s * np.arange(len(values)), of_rows)
    return result


def test_halves_take_alternate_five_minute_windows():
    found = reliability(np.tile(np.repeat([1.0, 3.0], 5), 4), step_s=60).values
    assert (found["x_half1"], found["x_half2"]) == (1, 3)


@pytest.mark.parametrize(("windows", "memory"), [(4, 0), (6, 0), (48, 0.3)])
def test_the_interval_covers_the_truth(windows, memory):
    generator, covered = np.random.default_rng(0), []
    for _ in range(400):
        found = reliability(10 + lfilter([1], [1, -memory], generator.normal(size=windows))).values
        covered.append(found["x_ci_low"] <= 10 <= found["x_ci_high"])
    assert 0.9 <= np.mean(covered) <= 0.99


def test_a_positive_marker_has_a_positive_interval():
    found = reliability(np.array([0.1, 0.2, 0.1, 9.0])).values
    assert 0 < found["x_ci_low"] < 2.35 < found["x_ci_high"]


@pytest.mark.parametrize(("windows", "nulls"), [(0, 4), (1, 4), (2, 2), (3, 2), (4, 0)])
def test_short_recordings_say_what_is_missing(windows, nulls):
    result = reliability(np.arange(windows) + 1.0)
    assert len(result.values) == 4
    assert sum("windows of 5 minutes" in reason for reason in result.reasons.values()) == nulls


def test_a_note_names_a_marker_once_for_its_companions():
    result = Measurement({"y": 1.0})
    with result.attempt(*(marker.name for marker in Marker("x", "X").with_reliability())):
        raise Unmeasurable("too short")
    assert result.note == "x: too short"


def test_resamples_that_mostly_fail_give_no_interval():
    def needs_distinct_items(values):
        return np.nan if len(set(values)) < len(values) else values.mean()

    result = reliability(np.arange(7.0), statistic=needs_distinct_items)
    assert "most bootstrap resamples" in result.reasons["x_ci_low"]
