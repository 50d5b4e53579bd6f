"""The sections on one unit's life: its curve, and the chance of failure in each year."""

from __future__ import annotations

import math

import numpy as np

from ..decisions.fleet.calendar import Calendar
from ..distributions.base import Distribution
from . import words
from .charts import Axis, Chart
from .section import Section, Table

_LEVELS = {"B10": 0.1, "Median": 0.5}
# The tables and charts end where this share of the failures is still to come.
_TAIL = 0.005


def curve(life: Distribution, calendar: Calendar, is_new: bool) -> Section:
    """The CDF, and the B10 and median lives for the top of the page."""
    section = Section("life", "The life curve")
    times = {name: float(life.ppf(level)) for name, level in _LEVELS.items()}
    section.answer = [_in_words(life, times, calendar, is_new)]
    for (name, time), share in zip(times.items(), ("1 in 10 has", "half have"), strict=True):
        if math.isfinite(time):
            after = (
                f" within {words.duration(time, calendar)}" if words.date_at(time, calendar) else ""
            )
            figure = words.moment(time, calendar), f"{share} failed{after}"
        else:
            figure = "never", f"only {words.chance(life.mass)} ever fail"
        section.figures.append((f"{name} life", *figure))
    first, last = life._span(_TAIL / 5)
    margin = 0.1 * ((last - first) or last or 1.0)
    x = Axis.of_times(max(first - margin, 0.0), last + margin, calendar)
    chart = Chart(x, Axis.of_chances(1.0, "chance of having failed"), section.answer[0])
    points = np.linspace(x.first, x.last, 400)
    chart.line(points, life.cdf(points))
    for name, time in times.items():
        if x.first <= time <= x.last:
            chart.point(time, _LEVELS[name], name)
    section.chart = chart
    if math.isfinite((ends := life.interval(0.9))[1]) and ends[0] < ends[1]:
        early, late = (words.moment(float(end), calendar) for end in ends)
        section.paragraphs = [f"Nine lives in ten end between {early} and {late}."]
    return section


def _in_words(life: Distribution, times: dict[str, float], calendar: Calendar, is_new: bool) -> str:
    today = calendar.date(0.0)
    if is_new:
        unit = "A new unit" if today is None else f"A unit put into service on {words.day(today)}"
    else:
        unit = "The unit" if today is None else f"Counting from {words.day(today)}, the unit"
    early, middle = (words.by(time, calendar) for time in times.values())
    if math.isinf(times["B10"]):
        return f"{unit} will most likely never wear out: the chance is {words.chance(life.mass)}."
    if times["B10"] == times["Median"]:
        return (
            f"{unit} has a chance of {words.chance(life.cdf(times['B10']))} of wearing out {early}."
        )
    rest = f"and an even chance {middle}"
    if math.isinf(times["Median"]):
        rest = f"but a chance of only {words.chance(life.mass)} of ever doing so"
    return f"{unit} has a 10% chance of wearing out {early}, {rest}."


def by_period(life: Distribution, calendar: Calendar) -> Section | None:
    """The chance of failure in each year, or in other periods where years do not suit."""
    if not (life.mass and (last := life._span(_TAIL)[1])):
        return None
    ends, is_yearly = calendar.periods(last), calendar.is_yearly(last)
    period = "year" if is_yearly else "period"
    failed = life.cdf(ends)
    chances = np.maximum(np.diff(failed, prepend=0.0), 0.0)
    alive, counts = np.r_[1.0, life.sf(ends[:-1])], np.arange(1, ends.size + 1)
    hazards = np.where(alive > 100 * life.error, chances / np.maximum(alive, 1e-300), np.nan)
    section = Section("years", f"The chance of failure in each {period}")
    worst = int(chances.argmax())
    length = "" if is_yearly else f"A period is {words.duration(ends[0], calendar)}. "
    summary = (
        f"{length}Failure is most likely in {period} {worst + 1}: {words.chance(chances[worst])}."
    )
    x = Axis.of(0, ends.size, period, least=1)
    x.first, x.last = 0.4, ends.size + 0.6
    x.ticks = [(n, str(n)) for n in counts.tolist() if n % (ends.size // 13 * 5 or 1) == 0]
    section.chart = Chart(x, Axis.of_chances(chances[worst], "chance of failure"), summary)
    section.chart.bars(counts, chances, 0.75)
    head = [period.title(), "Ending", f"Fails in this {period}", "Has failed by its end"]
    rows = [
        [str(count), words.end(end, calendar), *map(words.chance, values)]
        for count, end, *values in zip(counts, ends, chances, failed, hazards, strict=True)
    ]
    # Of a long run of years without failures, the last says all.
    quiet = max(int(np.searchsorted(failed, 5e-4)) - 1, 0)
    rows[quiet][0] = f"1 to {quiet + 1}" if quiet else "1"
    section.paragraphs = [summary]
    section.tables = [Table([*head, "Fails, if it has lasted so far"], rows[quiet:])]
    return section
