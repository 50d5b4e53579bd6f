"""The forecast from one start of a backtest, as an object that any worker can call."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ..distributions.base import Distribution
from ..environments.log import CENSORED, EnvironmentLog
from ..environments.seasonal_calendar import cycle_of, log_offsets
from ..errors import InputError
from ..fitting.logs import visited
from ..fitting.readings import factors
from ..fitting.readings.history import History
from ..fitting.readings.site import Site
from ..fitting.self_check import unchecked
from ..wear.model import WearModel
from .forecasts import TOL, in_state

_YEARS = 3


def first_start(log: EnvironmentLog, period: float) -> float:
    """The time before which the log only serves to fit. `period` is that of the seasons, or 0."""
    first = float(log.stays.start.min())
    span = float((log.stays.start + log.stays.duration).max()) - first
    is_yearly = cycle_of(period, log.time_unit) == "year"
    return first + max(min(span / 2, _YEARS * period) if is_yearly else span / 3, period)


@dataclasses.dataclass(frozen=True)
class FromReadings:
    """The life from a time of a record of readings. Today's level of wear is not taken as known."""

    model: WearModel
    threshold: float
    wear: float
    history: History
    durations: Any
    refit: bool

    def __call__(self, time: float) -> Distribution:
        model = self.model
        if self.refit:
            site = Site.fit(self.history.before(time), self.durations)
            model = model._plain(**site.parts(), uncertainty=factors.product([site.years]))
        start = _offset(model, self.history.clock, time)
        return model.lifetime(self.threshold, wear=self.wear, start=start, tol=TOL)


@dataclasses.dataclass(frozen=True)
class FromStays:
    """The life from a time and a stay of a log, in an environment fitted to the stays before."""

    model: WearModel
    threshold: float
    wear: float
    log: EnvironmentLog
    fit: Callable[[EnvironmentLog], Any]

    def __call__(self, start: tuple[float, int]) -> Distribution:
        (time, stay), log = start, self.log
        past = log.stays.take(log.stays.start < time)
        if not past.state.size:
            raise InputError("the log has nothing before this start")
        is_cut = past.start + past.duration >= time - 1e-9 * past.duration
        past = past._replace(
            duration=np.minimum(past.duration, time - past.start),
            next_state=np.where(is_cut, CENSORED, past.next_state),
        )
        states, past = visited(log.states, past)
        try:
            with unchecked():
                environment = self.fit(dataclasses.replace(log, states=states, stays=past, gaps=()))
        except InputError as cause:
            raise type(cause)(f"in the fit to the log before {log.when(time)}, {cause}") from None
        places = [self.model.environment.states.index(state) for state in states]
        changes = {"environment": environment, "rates": self.model.rates[places]}
        model, state = self.model._plain(**changes), log.states[log.stays.state[stay]]
        options: dict[str, Any] = {"wear": self.wear, "tol": 2 * TOL}
        options["start"] = _offset(model, log, time)
        if state not in states:
            return model.lifetime(self.threshold, **options)
        age = max(time - float(log.stays.start[stay]), 0.0) * environment._remembers
        return in_state(model, self.threshold, age, options | {"state": state})


def _offset(model: WearModel, log: EnvironmentLog, time: float) -> float | None:
    if (cycle := model.environment._cycle) is None:
        return None
    return float(log_offsets(log, np.array([time]), float(cycle.durations.sum()))[0])
