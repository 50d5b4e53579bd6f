"""The seasons of a record, and the step in which its wear is added up.

Weather gets months, and is averaged by day. A record that is too short for months, or has no
dates, gets a cycle only where its readings plainly follow one.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...environments.log import EnvironmentLog
from ...errors import DataWarning, warn
from ...units import days_in
from ..seasonal import SEASON_DAYS, season_durations
from .history import History, Spans, history_of

_USUAL_STEPS = 4000
_FEWEST_MONTHS, _FEWEST_CYCLES = 9, 4
# The shares of variance that make a cycle plain. Noise reaches the first once in 500 records.
_YEARLY, _SHORTER = 0.75, 0.3
_MOST_DAYS = 200_000


def stepped(
    clock: EnvironmentLog, spans: Spans, spacing: float, seasons: Any
) -> tuple[History, Floats | None]:
    """The history and the lengths of its seasons. `spacing` is the usual time between readings."""
    unit = days_in(clock.time_unit)
    fine = spacing * math.ceil(spans.length.sum() / spacing / _USUAL_STEPS)
    if isinstance(seasons, str) and seasons == "auto":
        if unit and (found := _by_calendar(clock, spans, spacing, 1 / unit)):
            return found
    elif seasons is not None:
        durations = season_durations(clock, seasons)
        shortest = float(durations.min())
        step = 1 / unit if unit and shortest * unit >= 20 else shortest / (shortest // fine or 1)
        if unit and isinstance(seasons, str):
            step = min(shortest, 1 / unit)
        return history_of(clock, spans, checks.positive(step, "seasons")), durations
    return history_of(clock, spans, fine), None


def _by_calendar(
    clock: EnvironmentLog, spans: Spans, spacing: float, day: float
) -> tuple[History, Floats | None] | None:
    days, is_dated = (np.ptp(spans.start) + spacing) / day, clock.origin is not None
    if days < _FEWEST_CYCLES - 0.1 or (days > _MOST_DAYS and not is_dated):
        return None
    daily = history_of(clock, spans, day)
    months = SEASON_DAYS["month"] * day
    means, seen = daily.means(daily.seasons(months), 12)
    if is_dated and (np.count_nonzero(seen) >= _FEWEST_MONTHS or days > 365):
        return daily, months
    if seen.all() and days > 355 and spacing < 32 * day and _is_one_wave(means):
        return _assumed(daily, months, "yearly", "1 January")
    if spacing < 1.01 * day and days >= 7 * _FEWEST_CYCLES - 0.1:
        weekdays = SEASON_DAYS["weekday"] * day
        if _explained(daily, weekdays) > _SHORTER:
            return _assumed(daily, weekdays, "weekly", "the start of a Monday")
    if spacing < day / 3 and days * 24 < _MOST_DAYS:
        hourly, hours = history_of(clock, spans, day / 24), SEASON_DAYS["hour"] * day
        if _explained(hourly, hours) > _SHORTER:
            # Days even out the cycle, where there are enough of them.
            is_long = days >= 7 * _FEWEST_CYCLES
            return (daily, None) if is_long else _assumed(hourly, hours, "daily", "midnight")
    return None


def _assumed(history: History, durations: Floats, cycle: str, zero: str) -> tuple[History, Floats]:
    if history.clock.origin is None:
        warn(
            f"the record has no dates but a {cycle} cycle, so its time 0 is taken as {zero}; give "
            "a unit's start as the time since then, or give dates",
            DataWarning,
        )
    return history, durations


def _is_one_wave(means: Floats) -> bool:
    """Whether the months rise and fall once a year. Roots tame a rate that peaks in summer."""
    power = np.abs(np.fft.fft(np.sqrt(means))[1:]) ** 2
    return bool(2 * power[0] > _YEARLY * power.sum() > 1e-12 * means.sum())


def _explained(history: History, durations: Floats) -> float:
    """The share of the variance of the steps that seasons explain, beyond what chance would."""
    seasons = history.seasons(durations)
    means, seen = history.means(seasons, durations.size)
    mean, count, used = means @ seen / seen.sum(), seen.sum(), np.count_nonzero(seen)
    total = history.covered @ (history.rate - mean) ** 2
    if total <= 1e-18 * count * mean**2 or count < 3 * used:
        return 0.0
    left = history.covered @ (history.rate - means[seasons]) ** 2 / (count - used)
    return float(1 - left * (count - 1) / total) - 2 * math.sqrt(2 * used) / count
