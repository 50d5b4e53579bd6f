"""Periodic inspections, with a wear limit for each state of the environment.

The policy is that of Ulukus, Kharoufeh and Maillart (2012), and hidden failures are as in
Kharoufeh, Finkelstein and Mixon (2006).
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ... import checks, plotting
from ...checks import Floats
from ...errors import AccuracyWarning, InputError, warn
from ...wear.model import WearModel
from ..costs import Prices
from . import interval
from .lattice import Programme
from .levels import limit_readings
from .parts import TOLERANCE, Priced
from .planner import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIMULATED_TOLERANCE = 0.02


def inspection_policy(
    model: WearModel,
    threshold: Any = None,
    *,
    planned: float,
    failure: float,
    inspection: float = 0.0,
    every: float | None = None,
    limits: Any = None,
    hidden: bool = False,
    downtime: float = 0.0,
    wear: Any = None,
    method: str = "auto",
    tol: float | None = None,
    seed: Any = 0,
) -> InspectionPolicy:
    """How often to inspect a unit and at what wear to replace it, for the least long-run cost.

    Inspections come `every` so long after a unit is put in, and each costs `inspection`. The unit
    is replaced, at the cost `planned`, if its wear has reached the limit of the state that the
    environment is then in. `limits` is one number, a sequence or `{state: wear}`, on the scale of
    `threshold`. What is None is optimised, so giving both prices a policy.

    A failure costs `failure` and is mended at once. If `hidden`, it is found by the next
    inspection, and costs `downtime` for each unit of time until then.

    Each new unit starts with `wear`, as in `model.lifetime`. `method` is "auto",
    "dynamic_programming" or "monte_carlo". `tol` is the relative error allowed in the cost, 0.1%
    by default, and `seed` is that of a simulation.
    """
    prices = Prices.of(planned, failure, inspection, hidden, downtime)
    planner = Planner(model, threshold, wear, method, tol, seed)
    return InspectionPolicy(planner, prices, every, limits)


class Alternative(NamedTuple):
    """A policy without limits: its age or interval, cost rate, error, availability and method."""

    every: float
    cost_rate: float
    error: float
    availability: float
    method: str

    @classmethod
    def of(cls, every: float, priced: Priced) -> Alternative:
        return cls(every, priced.cost_rate, priced.error, priced.availability, priced.method)


def best_age(planner: Planner, prices: Prices) -> Alternative:
    """Replacement by age is a policy of free inspections, each of which replaces the unit."""
    return Alternative.of(*planner.optimise(*_by_age(planner, prices)))


def _by_age(planner: Planner, prices: Prices) -> tuple[Floats | None, Prices]:
    return np.zeros(len(planner.model.environment.states)), prices._replace(inspection=0.0)


class InspectionPolicy:
    """A policy and its long run. `print` sets it beside the best age and running to failure.

    - `every`: the interval, which is infinite if no inspection pays.
    - `limits`: `{state: wear}`. A limit at the threshold means no planned replacement.
    - `cost_rate`: the cost per unit of time, and `error`, an estimate of its absolute error.
    - `availability`: the share of the time in service, below 1 if failures are hidden.
    - `method`: "dynamic_programming" or "monte_carlo".
    """

    def __init__(self, planner: Planner, prices: Prices, every: Any, limits: Any) -> None:
        self._planner, self._prices, states = planner, prices, planner.states
        owners = [states.index(label) for label in planner.model.environment._user_states]
        readings = None if limits is None else limit_readings(limits, states, "limits")
        self._given = (
            None if readings is None else planner.levels.of_limits(readings, states)[owners]
        )
        if every is None:
            self.every, priced = self._optimise()
        else:
            is_never = isinstance(every, float) and every == math.inf
            self.every = math.inf if is_never else checks.positive(every, "every")
            priced = planner.price(self.every, self._given, prices)
        if readings is None:
            readings = planner.levels.readings(
                priced.limits[[*map(owners.index, range(len(states)))]]
            )
        self.limits: dict[Hashable, float] = dict(zip(states, readings.tolist(), strict=True))
        self.cost_rate, self.error = priced.cost_rate, priced.error
        self.availability, self.method = priced.availability, priced.method
        tolerance = TOLERANCE if self.method == Programme.method else _SIMULATED_TOLERANCE
        if not self.error <= (planner.tol or tolerance) * self.cost_rate:
            warn(
                f'method "{self.method}" gives the cost rate {self.cost_rate:.4g} only to within '
                f"{self.error:.2g}; give a looser tol, or merge the fastest states",
                AccuracyWarning,
            )

    @cached_property
    def run_to_failure(self) -> Alternative:
        """No planned replacement at the same site. Hidden failures are still looked for."""
        if self._prices.downtime is None:
            return Alternative.of(math.inf, self._planner.left_alone(self._prices))
        never = np.full(len(self._planner.model.environment.states), self._planner.levels.top)
        return Alternative.of(self.every, self._planner.price(self.every, never, self._prices))

    @cached_property
    def best_age(self) -> Alternative:
        """Replacement at the best age, `every`, at the same site and with no inspections."""
        return best_age(self._planner, self._prices)

    @property
    def savings(self) -> dict[str, float]:
        """The shares of the cost of "best_age" and of "run_to_failure" that this policy saves."""
        others = {"best_age": self.best_age, "run_to_failure": self.run_to_failure}
        return {name: saving(self.cost_rate, other.cost_rate) for name, other in others.items()}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cost rate against the interval, beside the alternatives, and return the axes."""
        return draw(self._planner, self._prices, self, self.run_to_failure, self.best_age, ax)

    def __repr__(self) -> str:
        cost = f"cost rate {self.cost_rate:.6g}, error {self.error:.2g}"
        return f'<InspectionPolicy: {self._schedule()}, {cost}, method "{self.method}">'

    def __str__(self) -> str:
        lines, savings, age = [self._schedule()], self.savings, self.best_age.every
        if self.every < math.inf:
            lines += [
                f"  replace at {limit:.6g} in state {s!r}" for s, limit in self.limits.items()
            ]
        lines.append(f"cost rate {self.cost_rate:.6g}, error {self.error:.2g}, by {self.method}")
        if self._prices.downtime is not None:
            lines.append(f"availability {self.availability:.6g}")
        lines.append(f"saving {savings['best_age']:.1%} over the best age, {age:.6g}")
        return "\n".join(
            [*lines, f"saving {savings['run_to_failure']:.1%} over running to failure"]
        )

    def _schedule(self) -> str:
        if self.every == math.inf:
            return "run to failure with no inspections"
        unit = self._planner.model.environment.time_unit
        return f"inspect every {self.every:.6g} {unit or ''}".rstrip()

    def _optimise(self) -> tuple[float, Priced]:
        if self._prices.downtime == 0:
            raise InputError(
                "hidden failures cost nothing while downtime is 0, so no interval is best; give "
                "downtime, the cost of a unit of time out of service, or give every"
            )
        every, priced = self._planner.optimise(self._given, self._prices)
        if every < 1.5 * interval.SHORTEST * self._planner.lives[0] < math.inf:
            warn(
                f"the cost still falls at every={every:.3g}, the shortest interval tried, since "
                "inspections are so cheap; give their cost as inspection, or give every",
                AccuracyWarning,
            )
        return every, priced


def saving(cost: float, other: float) -> float:
    """The share of `other` that `cost` saves."""
    return 1 - cost / other if other else -math.inf if cost else 0.0


def draw(
    planner: Planner,
    prices: Prices,
    policy: InspectionPolicy | None,
    never: Alternative,
    age: Alternative,
    ax: Axes | None = None,
) -> Axes:
    """The rough costs of the search against the age or the interval, with the answers marked."""
    ax, highest = plotting.axes(ax), max(never.cost_rate, policy.cost_rate if policy else 0.0)
    curves = [("replacement by age", age.every, age.cost_rate, _by_age(planner, prices))]
    if policy is not None:
        curves.append(("inspections", policy.every, policy.cost_rate, (policy._given, prices)))
    for name, every, cost, arguments in curves if planner.lives[1] < math.inf else []:
        _, intervals, costs = planner.scan(*arguments)
        shown = intervals <= max(1.6 * planner.lives[1], 1.5 * every if every < math.inf else 0.0)
        (line,) = ax.plot(intervals[shown], costs[shown], label=name)
        if every < math.inf:
            ax.plot(every, cost, "o", color=line.get_color(), markeredgecolor="black")
    ax.axhline(never.cost_rate, color="gray", linestyle="--", label="run to failure")
    ax.set(xlim=(0, None), ylim=(0, 1.3 * highest or None), ylabel="cost per unit of time")
    quantity = "age or interval" if policy else "age"
    ax.set_xlabel(plotting.with_unit(quantity, planner.model.environment.time_unit))
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    return ax
