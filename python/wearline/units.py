"""The units of time that have a place in the calendar."""

from __future__ import annotations

import datetime
import math

UNIT_DAYS = {
    "second": 1 / 86400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}


def days_in(time_unit: str | None) -> float | None:
    """The length of a unit of time in days, if it is a known one."""
    return UNIT_DAYS.get(str(time_unit).strip().lower().removesuffix("s"))


def moment_after(start: datetime.datetime, time: float, time_unit: str | None) -> datetime.datetime:
    """The moment `time` after `start`. A unit that is not known counts as days."""
    elapsed = datetime.timedelta(milliseconds=round(time * (days_in(time_unit) or 1.0) * 86_400e3))
    if start.tzinfo is None:
        return start + elapsed
    return (start.astimezone(datetime.UTC) + elapsed).astimezone(start.tzinfo)


def date_after(start: object, time: float, time_unit: str | None) -> str | None:
    """The calendar date `time` after `start`, with the time of day if that is within a week.

    None unless `start` is a date or its ISO text, the unit is known and the calendar reaches it.
    """
    days = days_in(time_unit)
    if days is None or isinstance(start, int | float) or not math.isfinite(time):
        return None
    try:
        moment = moment_after(datetime.datetime.fromisoformat(str(start).strip()), time, time_unit)
    except (OverflowError, ValueError):
        return None
    return moment.isoformat(" ", "minutes")[: 16 if 0 < time * days < 7 else 10]
