"""The Markov renewal equation of a problem, and what can be told of its solution in advance.

A stay of length D moves a clock by `pace · D` and earns `gain · D`, and the unknown is the total
earned when the clock reaches 1. For a lifetime the clock is the wear over the threshold and the
gain is time. For the wear it is the other way round.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ..._core import semi_markov
from ...checks import Floats
from ...distributions.base import Distribution
from ...environments.semi_markov import leads_to
from ...errors import InputError, LimitError
from ..problem import Problem
from .pieces import Pieces, pieces_of
from .rhythm import Rhythm

MAX_STAYS = 1e10
MAX_LAWS = 5000
_STEADY = -1.0


class Stay(NamedTuple):
    """One law in one state. `age` is the time already spent, or `_STEADY`."""

    pace: float
    gain: float
    law: Distribution
    age: float
    pieces: Pieces

    def has_moment(self, order: int) -> bool:
        return self.pace > 0 or self.law.moment(order + (self.age == _STEADY)) < math.inf


class System:
    """The kinds of stay, and for each state its edges `(stay, next state, chance)`.

    Only states that can be reached and from which the clock moves on are kept; an edge to any other
    has None for its next state. The last row is the start.
    """

    def __init__(self, problem: Problem, is_lifetime: bool, horizon: float, tol: float) -> None:
        environment, rates = problem.environment, problem.rates
        transitions, ones = environment.transitions, np.ones(rates.size)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            paces, gains = (rates / horizon, ones) if is_lifetime else (ones / horizon, rates)
            slopes = horizon / rates if is_lifetime else rates * horizon
        self.tol, self._fit_tol = tol, min(1e-9, max(tol * 1e-4, 1e-12))
        self.stays: list[Stay] = []
        self._known: dict[tuple[int, float, float, float], int] = {}

        start, age = _first_stay(problem)
        lasting = environment._means.any(axis=1)
        reached = leads_to(transitions.T, start.any(axis=1))
        live = reached & leads_to(transitions, lasting & (paces > 0))
        self.may_stop = bool((reached & ~live).any())
        self.slopes: Floats = np.unique(slopes[live & lasting])
        """The totals that one state alone would give, which bound all others."""
        self.rows: list[list[tuple[int, int | None, float]]] = []
        if self.slopes.size <= 1 and not (self.may_stop and self.slopes.size):
            return
        if not (paces.max() < 1e150 and paces[paces > 0].min() > 1e-150):
            raise LimitError("the rates and the horizon differ by over 1e150; change their units")
        index = np.cumsum(live) - 1

        def edges(chances: Floats, states: Any, age: float) -> list[tuple[int, int | None, float]]:
            return [
                (
                    self._stay(paces[i], gains[i], environment, i, int(j), age),
                    int(index[j]) if live[j] else None,
                    chances[i, j],
                )
                for i in states
                for j in np.flatnonzero(chances[i])
            ]

        self.rows = [edges(transitions, [i], 0.0) for i in np.flatnonzero(live)]
        self.rows.append(edges(start, np.flatnonzero(live), age))

    def _stay(self, pace: float, gain: float, environment: Any, i: int, j: int, age: float) -> int:
        law, mean = environment.laws[i][j], environment._means[i, j]
        key = id(law), pace, gain, age
        if key not in self._known:
            if age == _STEADY:
                fresh = self._stay(pace, gain, environment, i, j, 0.0)
                pieces = self.stays[fresh].pieces.equilibrium(mean)
            else:
                # The inversion is blind to whatever happens at twice the clock's end.
                pieces = pieces_of(law, mean, age, 2 / pace if pace else math.inf, self._fit_tol)
            what, cure = "the number of different holding laws", "give one law a state"
            checks.within_limit(len(self.stays), MAX_LAWS, what, cure)
            self._known[key] = len(self.stays)
            self.stays.append(Stay(float(pace), float(gain), law, age, pieces))
        return self._known[key]

    @cached_property
    def edges(self) -> tuple[Any, Any, Any, Floats]:
        """For all edges: the row, the stay, the next row (the start's for None), the chance."""
        none = len(self.rows) - 1
        table = [
            (i, stay, none if j is None else j, chance)
            for i, row in enumerate(self.rows)
            for stay, j, chance in row
        ]
        source, stay, target, chance = map(np.array, zip(*table, strict=True))
        return source, stay, target, chance

    @cached_property
    def _lengths(self) -> tuple[Floats, Floats]:
        """The mean and the variance of each stay, as far as the clock lets it run."""
        first, second = (
            np.array([stay.pieces.laplace([stay.pace / 2], power)[0].real for stay in self.stays])
            for power in (0, 1)
        )
        scales, paces = np.array([(stay.pieces.scale, stay.pace / 2) for stay in self.stays]).T
        # These are the moments of the law tilted by exp(-pace · t / 2), to the first order.
        variances = 2 * second * scales - first**2 * (1 + paces * first / 3)
        return first, np.maximum(variances, 0.0)

    @cached_property
    def visits(self) -> Floats:
        """About how often each stay occurs."""
        source, stay, target, chance = self.edges
        size, paces = len(self.rows), np.array([stay.pace for stay in self.stays])
        passing = 1 - np.maximum(paces * self._lengths[0] / 2, 1e-15)
        matrix = np.zeros((size, size))
        np.add.at(matrix, (target, source), chance * passing[stay])
        entries = np.linalg.solve(np.eye(size - 1) - matrix[:-1, :-1], matrix[:-1, -1]) / 2
        visits = np.bincount(stay, np.append(np.abs(entries), 1.0)[source] * chance, paces.size)
        return visits.astype(np.float64)

    @property
    def has_fixed_stays(self) -> bool:
        """Whether some stay that moves the clock has an atom."""
        return any(stay.pace > 0 and stay.pieces.atoms.size for stay in self.stays)

    @cached_property
    def harmonics(self) -> tuple[int, dict[float, float]]:
        return Rhythm(self.stays, self.visits, self._lengths, self.tol).harmonics()

    def typical(self) -> float:
        """A rough size of the total."""
        lengths = np.minimum(self._lengths[0], [stay.pieces.scale for stay in self.stays])
        earned = self.visits @ (lengths * [stay.gain for stay in self.stays])
        return float(np.clip(earned, self.slopes[0], self.slopes[-1]))

    def error(self) -> float:
        """What the polynomial pieces may cost."""
        missed = self.visits @ [stay.pieces.error for stay in self.stays]
        return float(missed + 5 * self._fit_tol * math.sqrt(self.visits.sum()))

    def transform(self) -> tuple[semi_markov.Transform, float]:
        """The solver of the equation, and the frequency below which a quiet spectrum may wake."""
        stays = float(self.visits.sum())
        cure = "use model.to_markov(), which is accurate for so long a life"
        checks.within_limit(stays, MAX_STAYS, "the number of stays in a life", cure)
        reach, echoes = self.harmonics
        parts = [((s.pace, s.gain), *s.pieces[:4]) for s in self.stays]
        hints = self.tol, reach, stays > 12, list(echoes)
        solver = semi_markov.Transform(parts, self.rows, hints)  # type: ignore[arg-type]
        return solver, max(echoes.values(), default=0.0)


def _first_stay(problem: Problem) -> tuple[Floats, float]:
    """The chance of each (first state, next state), and the age of the first stay."""
    environment, state = problem.environment, problem.state
    if state is not None:
        start = np.zeros(environment.transitions.shape)
        start[state] = next_states(environment, state, problem.age)
        return start, problem.age
    if not environment.steady:
        return environment.initial[:, None] * environment.transitions, 0.0
    return steady_pairs(environment), _STEADY


def next_states(environment: Any, state: int, age: float) -> Floats:
    """The law of the next state, given that the stay in `state` has lasted `age`."""
    chances: Floats = environment.transitions[state]
    if age:
        alive = {id(law): law.sf(age) for law in set(environment.laws[state]) if law is not None}
        chances = chances * [alive.get(id(law), 0.0) for law in environment.laws[state]]
        if not chances.sum() > 1e-290:
            raise InputError(
                f"age is {age:g}, but no stay in {environment.states[state]!r} lasts longer than "
                "that; give a smaller age"
            )
    return chances / chances.sum()


def steady_pairs(environment: Any) -> Floats:
    """The long-run share of time spent in each state on the way to each next one."""
    times = np.where(environment.initial[:, None] > 0, environment._means, 0.0)
    times *= environment.transitions
    totals = times.sum(axis=1, keepdims=True)
    shares: Floats = environment.initial[:, None] * times / np.where(totals > 0, totals, 1.0)
    return shares
