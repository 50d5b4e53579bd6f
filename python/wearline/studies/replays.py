"""The lives that a unit would have had in a log's own history."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Floats
from ..environments.base import Cycle
from ..environments.log import CENSORED, EnvironmentLog, Stays
from ..environments.seasonal_calendar import season_boundaries
from ..errors import InputError
from ..fitting.readings.history import ReadingsLog

USUAL_STARTS = 5000
MAX_STARTS = 1_000_000

_LEAST_COVERED = 0.9


class Replays(NamedTuple):
    """One entry for each start that allows a whole life."""

    starts: Floats
    stays: NDArray[np.intp]
    """The stay in which each starts; or the step, in a record of readings."""
    units: NDArray[np.intp]
    lives: Floats
    independent: int
    """How many lives fit into the log end to end."""

    def take(self, kept: NDArray[np.bool_]) -> Replays:
        """Some of the replays, which are as large a part of the independent lives."""
        independent = max(round(self.independent * float(kept.mean())), 1)
        return Replays(
            self.starts[kept], self.stays[kept], self.units[kept], self.lives[kept], independent
        )


def replay(
    log: EnvironmentLog, rates: Floats, cycle: Cycle | None, distance: float, every: float | None
) -> Replays:
    """The times to gain `distance` at `rates`, a row a state of the log. No life crosses a gap."""
    if cycle is None or rates.ndim == 1:
        return _replay(log.stays, rates[log.stays.state], log.step, distance, every)
    pieces, owners, seasons = _cut_at_seasons(log, cycle.durations)
    found = _replay(pieces, rates[pieces.state, seasons], log.step, distance, every)
    return found._replace(stays=owners[found.stays])


def replay_readings(
    log: ReadingsLog, durations: Floats | None, distance: float, every: float
) -> Replays:
    """The times to gain `distance` at the rates that the readings themselves gave.

    Weather files lack a day here and there, so a gap wears at the mean of its season, and a life
    counts if it has nine tenths of the usual share of readings.
    """
    history = log.history
    seasons, size = history.seasons(durations), history.rate.size
    means = history.means(seasons, 1 if durations is None else durations.size)[0]
    speeds = np.where(history.covered > 0, history.rate, means[seasons])
    following = np.where(np.diff(history.unit, append=-1), CENSORED, 0)
    lengths, unused = np.full(size, history.step), np.zeros(size, np.intp)
    steps = Stays(history.unit, unused, history.start, lengths, following, unused > 0)
    found = _replay(steps, speeds, history.step, distance, every)
    begins = found.stays + (found.starts - history.start[found.stays]) / history.step
    spans = np.array([begins, begins + found.lives / history.step])
    seen = np.diff(
        np.interp(spans, np.arange(size + 1), np.r_[0.0, history.covered.cumsum()]), axis=0
    )
    kept = seen[0] >= _LEAST_COVERED * history.covered.mean() * found.lives / history.step
    if not kept.any():
        raise InputError("each life in the log has too many gaps; give a lower threshold")
    return found.take(kept)


def _cut_at_seasons(
    log: EnvironmentLog, durations: Floats
) -> tuple[Stays, NDArray[np.intp], NDArray[np.intp]]:
    """The stays in pieces that each lie in one season, with the stay and the season of each."""
    stays, edges = log.stays, season_boundaries(log, durations)
    ends = stays.start + stays.duration
    first = np.searchsorted(edges, stays.start, side="right") - 1
    counts = np.maximum(np.searchsorted(edges, ends) - first, 1)
    owners = np.repeat(np.arange(counts.size), counts)
    places = np.arange(owners.size) - (counts.cumsum() - counts)[owners]
    pieces, numbers = stays.take(owners), first[owners] + places
    start = np.maximum(pieces.start, edges[numbers])
    duration = np.minimum(ends[owners], edges[numbers + 1]) - start
    following = np.where(places + 1 < counts[owners], pieces.state, pieces.next_state)
    pieces = pieces._replace(start=start, duration=duration, next_state=following)
    return pieces, owners, numbers % durations.size


def _replay(
    stays: Stays, speeds: Floats, step: float | None, distance: float, every: float | None
) -> Replays:
    worn = np.r_[0.0, (speeds * stays.duration).cumsum()]
    lasts = np.union1d(np.flatnonzero(stays.next_state == CENSORED), speeds.size - 1)
    firsts = np.r_[0, lasts[:-1] + 1]
    gains = worn[lasts + 1] - worn[firsts]
    # Rounding in the sums must not carry a life across a spell without wear.
    slack = 1e-10 * distance + 1e-14 * worn[-1]
    if not (long := gains >= distance - slack).any():
        raise InputError(
            "the log holds no whole life: its longest stretch without a gap gives a wear of "
            f"{gains.max():.4g}, not {distance:.4g}; give a lower threshold or a longer log"
        )
    firsts, lasts, clock = firsts[long], lasts[long], np.r_[0.0, stays.duration.cumsum()]
    lengths = clock[lasts + 1] - clock[firsts]
    every = every or spacing(float(lengths.sum()), step, USUAL_STARTS)
    counts = np.ceil(lengths / every * (1 - 1e-12))
    checks.within_limit(counts.sum(), MAX_STARTS, "the number of starts", "give a larger every")
    stretch = np.repeat(np.arange(counts.size), counts.astype(np.intp))
    moments = clock[firsts[stretch]] + every * (
        np.arange(stretch.size) - (counts.cumsum() - counts)[stretch]
    )
    begun = np.searchsorted(clock, moments + 1e-7 * min(every, lengths.min()), side="right") - 1
    begun = np.minimum(begun, lasts[stretch])
    ages = np.maximum(moments - clock[begun], 0.0)
    targets = worn[begun] + speeds[begun] * ages + distance
    ended = np.maximum(np.searchsorted(worn, targets - slack) - 1, begun)
    whole = ended <= lasts[stretch]
    begun, ages, targets, ended = begun[whole], ages[whole], targets[whole], ended[whole]
    lives = clock[ended] - clock[begun] - ages + (targets - worn[ended]) / speeds[ended]
    independent = int(((gains + slack) // distance).sum())
    return Replays(stays.start[begun] + ages, begun, stays.unit[begun], lives, independent)


def spacing(time: float, step: float | None, starts: int) -> float:
    """The time between at most so many `starts`, in whole steps if there are any."""
    return step * math.ceil(time / step / starts) if step else time / starts
