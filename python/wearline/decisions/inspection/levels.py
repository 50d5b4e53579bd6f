"""From readings to the scale of the solvers, on which the rates are constant, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...distributions.base import Distribution
from ...environments.base import Environment
from ...errors import InputError
from ...states import Labels, in_state_order
from ...wear.gauge import Level
from ...wear.growth import scale_of
from ...wear.model import WearModel

# A random level is a table of its quantiles, which are densest in the tails.
SHARES = np.sin(np.linspace(0, np.pi / 2, 2049)) ** 2


class Levels:
    """A new unit's wear and its threshold, as distances from the least wear of a new unit.

    `starts` and `ends` hold one distance, or the quantiles of a law at `SHARES`.
    """

    def __init__(self, model: WearModel, threshold: Any, wear: Any) -> None:
        worn = model._worn(wear)
        starts, ends = _quantiles(worn), _quantiles(model._limit(threshold, worn))
        self._gauge = gauge = model._gauge
        self._scale = None if model.growth is None else scale_of(model.growth)
        if (start := np.median(starts)) >= (end := np.median(ends)):
            raise InputError(
                f"wear {gauge.reading(start):g} is at or past the threshold "
                f"{gauge.reading(end):g}, so a new unit has failed already; check that both are "
                "in the same unit"
            )
        self.least, self.most = max(float(starts[0]), model._origin(worn)), float(ends[-1])
        """The ends of the scale, as wear."""
        self.starts, self.ends = self.distances(starts), self.distances(ends)
        self.top = float(self.ends[-1])
        if worn == 0 and (offset := getattr(model, "_offset", None)) is not None:
            # A fitted unit's readings may all be shifted. At failure that is a head start.
            reached = np.maximum(end - _quantiles(offset), 0.0)
            self.starts = self._span(np.array([end])) - self._span(reached)

    @property
    def are_known(self) -> bool:
        return self.starts.size == self.ends.size == 1

    def distances(self, wear: Floats) -> Floats:
        return self._span(np.clip(wear, self.least, self.most))

    def wear(self, distances: Any) -> Floats:
        """The inverse of `distances`."""
        if self._scale is None:
            wear = self.least + distances
        else:
            wear = self._scale.level(self.least, np.minimum(distances, self.top))
        return np.where(distances < self.top, np.minimum(wear, self.most), self.most)

    def readings(self, distances: Floats) -> Floats:
        return self._gauge.reading(self.wear(distances))

    def of_limits(self, readings: Floats, states: Labels) -> Floats:
        """The distances of a user's limits."""
        wear = np.where(np.isinf(readings), np.inf, self._gauge.wear(readings))
        if (early := wear < 0).any():
            raise InputError(
                f"limits[{states[early.argmax()]!r}] is {readings[early][0]:g}; give a reading "
                f"from {self._gauge.baseline:g} to the threshold"
            )
        return self.distances(wear)

    def _span(self, wear: Floats) -> Floats:
        return wear - self.least if self._scale is None else self._scale.distance(self.least, wear)


def observed_states(environment: Environment) -> Labels:
    """The states that an inspector can tell apart: not the phases of a surrogate."""
    return tuple(dict.fromkeys(environment._user_states))


def limit_readings(limits: Any, states: Labels, name: str) -> Floats:
    """One limit a state, from one number, a sequence or `{label: limit}`."""
    readings = checks.floats(in_state_order(limits, states, name), name)
    if readings.shape not in ((), (len(states),)):
        raise InputError(
            f"{name} has shape {readings.shape}; give one number, or {len(states)}, one a state"
        )
    if np.isnan(readings).any():
        raise InputError(f"{name} has nan; give a number for each state, or inf for no limit")
    return np.full(len(states), readings)


def _quantiles(level: Level) -> Floats:
    if not isinstance(level, Distribution):
        return np.array([level])
    return level.ppf(np.clip(SHARES, 1e-7, 1 - 1e-7))
