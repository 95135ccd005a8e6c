"""Numbers, axes and paths: a mark must stand where its value is."""

import re
from datetime import time
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgrisk.report import wording
from ecgrisk.report.drawing import svg
from ecgrisk.report.drawing.axis import linear_axis, log_axis, time_axis
from ecgrisk.report.drawing.binning import bin_means, extremes, in_bins
from ecgrisk.report.drawing.chart import Chart
from tests.report.views import words


def runs(path):
    """Each unbroken run of a path's points, in pixels."""
    data = ElementTree.fromstring(path).get("d").split("M")[1:]
    steps = [np.array(re.findall(r"-?\d+", run), int).reshape(-1, 2) for run in data]
    return [(np.cumsum(run, axis=0) / 10).tolist() for run in steps]


@pytest.mark.parametrize(
    ("value", "printed"),
    [
        (None, "–"),
        (np.nan, "–"),
        (0.0, "0"),
        (0.02714, "0.0271"),
        (-5.873, "−5.87"),
        (101234.4, "101,234"),
        (5.81e-7, "5.81e−07"),
    ],
)
def test_numbers_keep_three_digits_and_null_is_never_zero(value, printed):
    assert wording.number(value) == printed


def test_rounding_never_carries_p_across_the_threshold():
    printed = [wording.p_value(p) for p in (0.0, 0.0496, 0.0504, 0.049999, 0.2)]
    assert printed == ["<0.001", "0.0496", "0.0504", "0.0499", "0.200"]


def test_a_line_breaks_at_a_gap_and_keeps_its_points():
    path = svg.stroke([1, 2.5, 3, 4, 3.1], [10, 7.3, np.nan, 0, 20], "red")
    assert runs(path) == [[[1, 10], [2.5, 7.3]], [[4, 0], [3.1, 20]]]
    assert svg.stroke([np.nan], [1], "red") == svg.dots([], [], "red") == ""


def test_a_point_stands_level_with_its_tick_labels():
    chart = Chart("", log_axis("", 0.1, 10), linear_axis("", -40, 60))
    chart.dots([2], [-20], "red")
    ((point, _),) = runs(chart.parts[-1])
    labels = {e.text: e.attrib for e in ElementTree.fromstring(chart.finish()).findall("{*}text")}
    assert point[0] == pytest.approx(float(labels["2"]["x"]), abs=0.1)
    assert point[1] == pytest.approx(float(labels["−20"]["y"]) - 4, abs=0.1)
    assert point[0] == pytest.approx(chart.left + np.log(20) / np.log(100) * 440, abs=0.1)


@given(st.lists(st.floats(-1e12, 1e12, width=64) | st.just(np.nan), max_size=5))
def test_an_axis_holds_its_data_and_has_distinct_labels(values):
    axis = linear_axis("", values)
    assert 2 <= len(axis.ticks) == len(set(axis.ticks.values())) <= 9
    slack = 1e-6 * (axis.high - axis.low)
    assert not any(value < axis.low - slack or value > axis.high + slack for value in values)


def test_the_clock_passes_midnight():
    axis = time_axis(0, 4 * 3600, time(22, 30), ticks=4)
    assert axis.ticks == {1800: "23:00", 5400: "00:00", 9000: "01:00", 12600: "02:00"}


def test_thinning_keeps_gaps_and_peaks():
    series = np.array([0, 0.5, 1.5, 2.5]), np.array([1, 3, np.nan, 7]), np.arange(4.0)
    bins = in_bins(*series)
    np.testing.assert_array_equal(bin_means(*series), bins.mean)
    np.testing.assert_equal([bins.mean, bins.high], [[2, np.nan, 7], [3, np.nan, 7]])
    values = np.zeros(10_001)
    values[[17, 10_000]] = 5, -5
    kept = extremes(values, 100)
    assert len(kept) <= 100
    assert {17, 10_000} <= set(kept)


def test_any_text_leaves_a_drawing_well_formed():
    label = '<b a="1">&\x00\udc80'
    assert words(svg.document(9, 9, label, [svg.text(0, 0, label)])) == ['<b a="1">&\ufffd\ufffd']
