"""Start dates and times. Headers write "not given" as an impossible value."""

from datetime import date, time


def date_or_none(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None


def time_or_none(hour: int, minute: int, second: int, microsecond: int = 0) -> time | None:
    try:
        return time(hour, minute, second, microsecond)
    except ValueError:
        return None
