"""Numbers, chances, times and dates as a reader would say them."""

from __future__ import annotations

import datetime
import math

from ..decisions.fleet.calendar import Calendar


def number(value: float, digits: int = 3) -> str:
    """So many digits, but all those before the point."""
    if not math.isfinite(value):
        return "–"
    return (
        f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"
    )


def chance(value: float) -> str:
    """A percentage that never claims to be sure."""
    if math.isnan(value):
        return "–"
    return "<0.1%" if value < 5e-4 else ">99.9%" if value > 1 - 5e-4 else f"{value:.1%}"


def small(error: float) -> str:
    """A bound on a probability's error, without an exponent."""
    return f"{float(f'{max(100 * error, 1e-4):.1g}'):g} percentage points"


def level(value: float) -> str:
    return f"{100 * value:.6g}%"


def day(date: datetime.date) -> str:
    return f"{date.day} {date:%B} {date.year}"


def duration(time: float, calendar: Calendar) -> str:
    """In years where that reads better, and otherwise in the model's unit."""
    if calendar.days is not None and (years := time * calendar.days / 365.25) >= 1.5:
        return f"{number(years)} years"
    count, unit = number(time), calendar.unit or "time units"
    return f"{count} {unit.removesuffix('s') if count == '1' else unit}"


def date_at(time: float, calendar: Calendar) -> datetime.date | None:
    """The date, unless there is no calendar or the time is too short for a date to tell it."""
    return None if 0 < time * (calendar.days or 0.0) < 3 else calendar.date(time)


def moment(time: float, calendar: Calendar) -> str:
    """A date if there is one, and otherwise the time until then."""
    return duration(time, calendar) if (date := date_at(time, calendar)) is None else day(date)


def by(time: float, calendar: Calendar) -> str:
    """The same, as the end of a span."""
    return f"{'within' if date_at(time, calendar) is None else 'by'} {moment(time, calendar)}"


def end(time: float, calendar: Calendar) -> str:
    """The same for a table, where a date has to be short and tell its row from the next."""
    date, days = calendar.date(time), time * (calendar.days or 0.0)
    if date is None or (days < 10 and days % 1 > 1e-6):
        return duration(time, calendar)
    return f"{date.day}\xa0{date:%b} {date.year}"
