"""The history of an environment, as the stays that were seen."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Floats
from ..errors import InputError
from ..states import Labels, describe
from ..units import moment_after

CENSORED = -1


class Stays(NamedTuple):
    """One entry a stay, ordered by unit and then by time."""

    unit: NDArray[np.intp]
    """Index into the log's `units`."""
    state: NDArray[np.intp]
    """Index into the log's `states`."""
    start: Floats
    duration: Floats
    next_state: NDArray[np.intp]
    """`CENSORED` where the log or a gap cut the stay off."""
    entered: NDArray[np.bool_]
    """False where the stay was under way when the log began or resumed."""

    def take(self, which: Any) -> Stays:
        """Some of the stays."""
        columns: list[Any] = [column[which] for column in self]
        return Stays(*columns)


class Gap(NamedTuple):
    """A stretch of the log's time in which the state is not known."""

    unit: Hashable
    start: float
    end: float
    reason: str


@dataclass(frozen=True, eq=False)
class EnvironmentLog:
    """What `read_log` returns, and what environments are fitted to."""

    states: Labels
    stays: Stays
    units: Labels = (None,)
    gaps: tuple[Gap, ...] = ()
    time_unit: str | None = None
    origin: datetime | None = None
    """The local date and time at time 0, if the log has dates."""
    step: float | None = None
    """The sampling interval, if the log is a regular sample."""
    mixed_offsets: bool = False
    """Whether the UTC offsets of the times fit no one zone, which leaves the local clock open."""

    @property
    def timezone(self) -> tzinfo | None:
        """The zone of the local clock, if the log has one."""
        return None if self.origin is None else self.origin.tzinfo

    def time_in_state(self) -> Floats:
        """The total time seen in each state."""
        time = np.bincount(self.stays.state, self.stays.duration, len(self.states))
        return time.astype(np.float64)

    def transition_counts(self) -> Floats:
        """The number of switches seen from each state (row) to each other (column)."""
        size, seen = len(self.states), self.stays.next_state != CENSORED
        pairs = self.stays.state[seen] * size + self.stays.next_state[seen]
        return np.bincount(pairs, minlength=size * size).reshape(size, size).astype(np.float64)

    def date(self, time: float) -> datetime:
        """The date at one of the log's times, such as the start of a gap."""
        if self.origin is None:
            raise InputError("the log has numbers for times, not dates")
        return moment_after(self.origin, time, self.time_unit)

    def when(self, time: float) -> str:
        """One of the log's times as text: a date if the log has dates."""
        if self.origin is None:
            return f"{time:.12g}"
        return str(self.date(time)).removesuffix(" 00:00:00")

    def __repr__(self) -> str:
        length = f"{self.stays.duration.sum():g} {self.time_unit or 'time units'}"
        units = f" of {len(self.units)} units" if len(self.units) > 1 else ""
        return (
            f"<EnvironmentLog: {length}{units}, "
            f"{len(self.states)} states {describe(self.states)}, {self.stays.state.size} stays, "
            f"{len(self.gaps)} gaps>"
        )


def require_log(log: Any) -> EnvironmentLog:
    """`log`, or an error that says how to get one."""
    if not isinstance(log, EnvironmentLog):
        raise InputError(f"log is {checks.brief(log)}; pass the result of read_log(...)")
    return log
