"""Floors just under the out-of-fold figures of docs/waves.md."""

import pytest

from benchmarks.accuracy.wave_reference import references
from benchmarks.accuracy.waves import out_of_fold, p_in_af, scores
from ecgrisk.beats.table import MARKS

# In the order of MARKS.
MAX_SD_MS = {
    "qtdb": (15.2, 13.3, 18.2, 13.4, 14.5, 45.5, 30.7, 33.8),
    "ludb": (9.8, 9.7, 11.0, 6.0, 5.0, 15.3, 8.8, 10.5),
}
MIN_FOUND_PCT = {
    "qtdb": (98.3, 98.3, 98.3, 99.7, 99.7, 97.8, 99.3, 99.3),
    "ludb": (99.2, 99.2, 99.2, 99.7, 99.7, 99.4, 99.4, 99.4),
}
MAX_MEAN_MS = {"qtdb": 7, "ludb": 4}


@pytest.mark.parametrize("database", ["qtdb", "ludb"])
def test_marks_against_the_cardiologists(data, database):
    found = scores(references(data, database), out_of_fold)
    for mark, sd_ms, pct in zip(MARKS, MAX_SD_MS[database], MIN_FOUND_PCT[database], strict=True):
        assert found[mark].sd_ms <= sd_ms, mark
        assert found[mark].found_pct >= pct, mark
        assert abs(found[mark].mean_ms) <= MAX_MEAN_MS[database], mark


@pytest.mark.parametrize(("database", "pct", "unaided_pct"), [("ludb", 2, 13), ("cpsc2021", 3, 29)])
def test_few_p_waves_are_marked_in_af(data, database, pct, unaided_pct):
    _, delivered, unaided = p_in_af(data, database)
    assert delivered <= pct
    assert unaided <= unaided_pct
