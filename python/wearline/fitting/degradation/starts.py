"""When the units of a table were new, what they read then, and which way their readings go."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...checks import Floats
from ...errors import DataWarning, InputError, warn
from .paths import Paths
from .records import Inspections
from .scoring import Start

# A loss is counted from 0, and a share of the first capacity from 1 or 100.
_ROUND_STARTS = 0.0, 1.0, 100.0


def given_starts(data: Inspections, since: Any) -> Floats:
    """Each unit's start by the option `since`: a time, a date or "first"."""
    firsts = data.times[data.firsts]
    if isinstance(since, str) and since == "first":
        return firsts
    start = data.records.axis.read_one(since, "since")
    if (firsts < start).any():
        row = data.records.table.row(data.rows[data.firsts[firsts.argmin()]])
        raise InputError(f"{row} comes before since, when the unit was new; correct one of them")
    return np.full(firsts.size, start)


def ages_count(data: Inspections, has_baseline: bool) -> bool:
    """Whether the times are ages, as opposed to readings of a calendar."""
    times, readings = data.times[data.firsts], data.readings[data.firsts]
    spans = data.times[data.lasts] - times
    if data.records.axis.origin is not None or times.min() < 0:
        return False
    if not times.any() or not spans.any():
        return True
    gains = data.readings[data.lasts] - readings
    if times.size > 1 and not np.ptp(readings):
        # Units that all read the same were new then.
        return False
    pace = gains.sum() / spans.sum()
    is_late = not has_baseline and times.min() > 3 * spans.max()
    is_staggered = (
        times.size > 2
        and np.ptp(times) > np.median(spans) / 4
        and readings.std() < abs(pace) * times.std() / 4
    )
    if is_late or is_staggered:
        why = (
            f"the times start at {times.min():g}, long after 0"
            if is_late
            else "the units read much the same at first inspections that are far apart"
        )
        warn(
            f"{why}, so each unit is taken as new at its first inspection; give since=0 if the "
            'times are ages, or since="first" if that is right',
            DataWarning,
        )
    return not (is_late or is_staggered)


def began_with_log(data: Inspections, logged: Floats) -> bool:
    """Whether the first readings are what units would have gained from 0 since their logs began."""
    readings, times = data.readings[data.firsts], data.times[data.firsts]
    gain, first = np.mean(data.readings[data.lasts] - readings), readings.mean()
    span, wait = np.mean(data.times[data.lasts] - times), np.mean(times - logged)
    if (
        not (0 < wait < span and gain and np.ptp(readings))
        or abs(first) < 2 * readings.std() / readings.size**0.5
    ):
        return False
    # Wear may start as steeply as a cube root.
    if 0 < first / (first + gain) < (wait / (wait + span)) ** (1 / 3):
        return True
    if wait > span / 10 and abs(first) > abs(gain) / 20:
        warn(
            "the log begins well before the inspections, and a new unit is taken to read "
            f'{first:.4g}, as at the first; if that is right give since="first", or else baseline',
            DataWarning,
        )
    return False


def is_falling(paths: Paths, baseline: float | None) -> bool:
    """Whether the readings fall with time."""
    seen = ~np.isnan(paths.readings)
    owners, ages, readings = paths.owners[seen], paths.ages[seen], paths.readings[seen]
    if (np.diff(owners) == 0).any():
        ages = ages - (np.bincount(owners, ages) / np.bincount(owners))[owners]
        slopes = np.bincount(owners, ages * (readings - readings[0]))
        trend = np.sign(slopes).sum() + np.sign(slopes.sum()) / 2
    elif baseline is not None:
        trend = (readings - baseline).sum()
    elif np.ptp(ages):
        trend = (ages - ages.mean()) @ readings
    else:
        raise InputError(
            "no unit has readings at two times; give more, or give baseline, the reading of a "
            "new unit, with times that are ages"
        )
    return bool(trend < 0)


def kinds_of_start(
    paths: Paths, baseline: float | None, sign: float, are_new: bool
) -> tuple[list[Start], float]:
    """The starts to try, and a typical unit's gain. The readings have been multiplied by `sign`."""
    at_start = paths.readings[paths.firsts]
    at_start = at_start[~np.isnan(at_start)]
    is_exact = at_start.size > 0 and not np.ptp(at_start)
    if baseline is not None and are_new:
        mean = baseline
    else:
        mean = float(np.median(at_start)) if at_start.size else _extrapolated(paths)
    worn = np.diff(paths.edges) > 1
    ends = paths.readings[paths.lasts] - np.nan_to_num(paths.readings[paths.firsts], nan=mean)
    if not worn.any():
        raise InputError("no unit has readings at two times; give more, or give since")
    if not (gain := max(np.median(ends[worn]), ends[worn].mean())) > 0:
        raise InputError(
            "the readings show no wear; check the column of wear, baseline and falling"
        )
    known = Start(mean, True, True)
    if baseline is not None and not are_new and not (is_exact and mean == baseline):
        used = Start(mean, False, False, is_used=True)
        return [used, known._replace(mean=baseline)][: 1 + (abs(mean - baseline) < gain / 4)], gain
    if baseline is not None or (is_exact and (at_start.size > 1 or mean * sign in _ROUND_STARTS)):
        is_apart = at_start.size > 1 and not is_exact
        return [known, *[Start(mean, False, True)] * is_apart], gain
    reach = gain / 5 if at_start.size else gain
    rounds = [sign * r for r in _ROUND_STARTS if -gain / 5 < mean - sign * r < reach]
    rounds = [r for r in rounds if not r or gain < 2 * abs(r)]
    starts = [known._replace(mean=r) for r in sorted(rounds, key=lambda r: abs(mean - r))[:1]]
    return [*starts, Start(mean, False, False), Start(mean, False, True)], gain


def without_set_starts(paths: Paths, starts: list[Start]) -> Paths:
    """A first reading that is the same for all by definition says nothing of a reading's error."""
    at_start = paths.readings[paths.firsts]
    if not (starts[0].is_known and ((at_start == starts[0].mean) | np.isnan(at_start)).all()):
        return paths
    readings = paths.readings.copy()
    readings[paths.firsts] = np.nan
    return replace(paths, readings=readings)


def _extrapolated(paths: Paths) -> float:
    """Where straight lines through the readings start."""
    first, last = paths.firsts + 1, paths.lasts
    if not (spans := paths.ages[last] - paths.ages[first]).any():
        if not np.ptp(paths.ages[last]):
            raise InputError("all readings are at one age; give baseline, the reading when new")
        return float(np.polynomial.Polynomial.fit(paths.ages[last], paths.readings[last], 1)(0.0))
    pace = (paths.readings[last] - paths.readings[first]).sum() / spans.sum()
    return float(np.median(paths.readings[first] - pace * paths.ages[first]))
