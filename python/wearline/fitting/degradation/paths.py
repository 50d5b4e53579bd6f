"""The units' paths as the filter takes them, and the guess of the true wear that it refines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import fitting as core
from ...checks import Floats

Curve: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From wears to a row of their doses, and a row of the slopes of the wear in the dose."""

_MOST_PASSES = 12
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Paths:
    """All units end to end. A unit's first entry is its start, where the reading may be NaN."""

    edges: NDArray[np.intp]
    times: Floats
    readings: Floats
    """They rise with wear."""
    places: NDArray[np.intp]
    """Where each entry came from."""

    @classmethod
    def of(cls, firsts: NDArray[np.intp], times: Floats, readings: Floats, starts: Floats) -> Paths:
        """From the readings of units that begin at `firsts`, and that started at `starts`."""
        unread = starts < times[firsts]
        at = firsts[unread]
        edges = np.r_[firsts, times.size] + np.r_[0, unread.cumsum()]
        places = np.insert(np.arange(times.size), at, at)
        times, readings = np.insert(times, at, starts[unread]), np.insert(readings, at, np.nan)
        return cls(edges, times, readings, places)

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        return self.edges[:-1]

    @cached_property
    def lasts(self) -> NDArray[np.intp]:
        return self.edges[1:] - 1

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(self.firsts.size), np.diff(self.edges))

    @cached_property
    def ages(self) -> Floats:
        return self.times - self.times[self.firsts][self.owners]

    @cached_property
    def count(self) -> int:
        """The number of readings."""
        return int((~np.isnan(self.readings)).sum())

    def take(self, entries: NDArray[np.intp]) -> Paths:
        """Some entries, in order, among which are all the first."""
        edges = np.searchsorted(entries, self.edges)
        return Paths(edges, self.times[entries], self.readings[entries], self.places[entries])

    def evenly(self, intervals: Any, clock: Floats | None = None) -> NDArray[np.intp]:
        """The entries that cut each unit's time into so many `intervals`, as evenly as can be.

        The cuts are staggered from unit to unit, so that together they see every level of wear.
        """
        clock = self.ages if clock is None else clock
        spans = np.where(clock[self.lasts] > 0, clock[self.lasts], 1.0)
        ticks = clock * (np.broadcast_to(intervals, spans.shape) / spans)[self.owners]
        phases = ((np.arange(spans.size) * _GOLDEN + 0.5) % 1 - 0.5) * 0.9
        nearest = np.rint(ticks - phases[self.owners])
        begins = np.r_[True, (np.diff(nearest) != 0) | (np.diff(self.owners) != 0)]
        misses = np.abs(ticks - phases[self.owners] - nearest)
        best = np.minimum.reduceat(misses, np.flatnonzero(begins))
        is_inner = (nearest > 0) & (nearest < np.broadcast_to(intervals, spans.shape)[self.owners])
        kept = (misses == best[begins.cumsum() - 1]) & is_inner
        kept[self.firsts] = kept[self.lasts] = True
        return np.flatnonzero(kept)

    def first_guess(self, start: float, shifts: bool, positive: bool, least: float) -> Floats:
        """A true wear near the readings that gains `least` or more in every unit."""
        wear = np.where(np.isnan(self.readings), start, self.readings)
        if shifts:
            wear = wear - wear[self.firsts][self.owners]
        elif positive:
            wear = np.maximum(wear, least / 10)
        shares = self.ages / np.maximum(self.ages[self.lasts], 1e-300)[self.owners]
        lack = np.maximum(least - (wear[self.lasts] - wear[self.firsts]), 0.0)
        wear = wear + lack[self.owners] * shares
        return np.maximum(wear, least / 10 * shares) if positive else wear

    def arrays(self, wear: Floats, curves: tuple[Floats, Floats], exposures: Floats) -> Any:
        """What the core takes."""
        return self.edges.view(np.uintp), self.readings, wear, *curves, exposures


class Smoothed(NamedTuple):
    """What the filter says, once its guess of the true wear has settled."""

    deviance: float
    wear: Floats
    surprises: Floats
    """Each reading's miss of its forecast, in standard deviations."""
    summaries: Floats
    """A row a unit: see `Path::summary` in the core."""


def settle(
    paths: Paths,
    curve: Curve,
    exposure: Floats,
    population: Sequence[float],
    wear: Floats,
    *,
    shifts: bool,
    positive: bool,
    tolerance: float = 1e-3,
) -> Smoothed:
    """Filter and smooth, from the guess `wear`, until that moves by under `tolerance`."""
    before = np.inf
    for done in range(_MOST_PASSES):
        arrays = paths.arrays(wear, curve(wear), exposure[None])
        deviance, better, surprises, summaries = core.smooth(arrays, population, shifts, positive)
        if not np.isfinite(deviance):
            return Smoothed(np.inf, wear, surprises, summaries.reshape(-1, 8))
        moved = np.abs(better - wear).max()
        # Half steps end a swing to and fro.
        wear = better if done < 4 else (wear + better) / 2
        if moved < tolerance or (
            abs(deviance - before) < 20 * tolerance and moved < 30 * tolerance
        ):
            break
        before = deviance
    return Smoothed(deviance, wear, surprises, summaries.reshape(-1, 8))
