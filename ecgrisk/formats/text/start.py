"""When a text recording began."""

from datetime import datetime, timedelta

from ecgrisk.formats.clock import Start, shifted_start
from ecgrisk.formats.text.columns import Column, Kind, seconds_per_unit, sheet_moment
from ecgrisk.formats.text.layout import Layout
from ecgrisk.formats.text.timing import UNITS_S
from ecgrisk.formats.text.values import Clocks, first_clock
from ecgrisk.tables import numbers

_UNIX_S = (1e9, 4e9)
"""2001 to 2096. A Polar sensor counts from 2000, and stays below this until 2031."""
_IN_UTC = "its times are in UTC, so window.clock and hours of the day are too"


def find_start(
    layout: Layout, timing: Clocks | None, earlier_s: float, warnings: list[str]
) -> Start:
    """From a column of times, less `earlier_s`, or from the rows above the values.

    `timing` has read a whole column, and may so know the order of day and month.
    """
    columns = [column for column in layout.times if column.kind is Kind.CLOCK]
    clocks = [timing] if timing else [first_clock(column, layout) for column in columns]
    for clock in clocks:
        if clock.start.clock is not None:
            warnings += [_IN_UTC] * clock.is_utc
            return shifted_start(
                Start(clock.start.day or layout.start.day, clock.start.clock), -earlier_s
            )
    if layout.start.clock is not None:
        return layout.start
    for column in layout.times:
        moment = sheet_moment(column.cells[0]) if column.unit == "days" and column.cells else None
        if not moment and (moment := _unix_moment(column)):
            warnings.append(_IN_UTC)
        if moment:
            return shifted_start(Start(moment.date(), moment.time()), -earlier_s)
    return layout.start


def _unix_moment(column: Column) -> datetime | None:
    readings = numbers.readings(column.cells[0]) if column.cells else {}
    stated_s = seconds_per_unit(column.unit)
    for unit_s in [stated_s] if stated_s else UNITS_S:
        for value in readings.values():
            if _UNIX_S[0] <= value * unit_s < _UNIX_S[1]:
                return datetime(1970, 1, 1) + timedelta(seconds=value * unit_s)
    return None
