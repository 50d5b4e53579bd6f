"""The long runs that an environment can settle into, and what a solver of one must offer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...checks import Floats
from ...environments.base import Environment
from ...linalg import expm
from ..costs import Prices

TOLERANCE = 1e-3
"""The relative error of a cost rate that the solvers aim to stay within."""


class Priced(NamedTuple):
    """A policy's long run. `limits` are distances, one for each state of the environment."""

    cost_rate: float
    limits: Floats
    error: float
    availability: float = 1.0
    method: str = "dynamic_programming"


class Part(Protocol):
    """One closed class of states. `limits` None stands for the best ones."""

    @property
    def lives(self) -> tuple[float, float]:
        """A short and a long typical life."""

    def cliffs(self, limits: Floats | None) -> Floats:
        """Intervals at which the cost may jump, the largest jump first."""

    def compare(
        self, intervals: Sequence[float], limits: Floats | None, prices: Prices, effort: int
    ) -> list[float]:
        """Costs that are good for ranking `intervals`. The `effort` is 0, 1 or 2."""

    def price(self, every: float, limits: Floats | None, prices: Prices) -> Priced:
        """The full answer. `every` may be infinite if failures are seen."""


class Idle:
    """States that add no wear, in which a unit stays in service for ever."""

    lives = math.inf, math.inf

    def __init__(self, members: NDArray[np.intp], never: Floats) -> None:
        self._members, self._never = members, never

    def cliffs(self, limits: Floats | None) -> Floats:
        return np.empty(0)

    def compare(
        self, intervals: Sequence[float], limits: Floats | None, prices: Prices, effort: int
    ) -> list[float]:
        return [self.price(every, limits, prices).cost_rate for every in intervals]

    def price(self, every: float, limits: Floats | None, prices: Prices) -> Priced:
        limits = self._never if limits is None else limits
        renewed = float(np.mean(limits[self._members] <= 0))
        cost = (prices.inspection + prices.planned * renewed) / every
        # Where only some states renew every unit, their share of the time is not worked out.
        return Priced(cost, limits, prices.planned / every * (0 < renewed < 1))


def closed_classes(environment: Environment) -> list[tuple[float, NDArray[np.intp]]]:
    """The sets of states that are never left, each with the chance of ending up in it."""
    links = environment._links() > 0
    size = len(links)
    reaches = links | np.eye(size, dtype=bool)
    while not reaches.all():
        weights = reaches.astype(np.float32)
        if ((further := weights @ weights > 0) == reaches).all():
            break
        reaches = further
    else:
        return [(1.0, np.arange(size))]
    law, closed = environment.initial @ _settled(environment), (reaches <= reaches.T).all(axis=1)
    classes = [np.flatnonzero(row) for row in np.unique(reaches[closed], axis=0)]
    return [(float(law[members].sum()), members) for members in classes if law[members].any()]


def _settled(environment: Environment) -> Floats:
    """The chances of the state after very many switches, or cycles of seasons."""
    moves = identity = np.eye(len(environment.states))
    if (cycle := environment._cycle) is None:
        moves = environment._links() + identity * ~environment._links().any(axis=1)
    else:
        # The rest of the first cycle, and then whole ones.
        ends = cycle.durations.cumsum()
        for spans in (
            np.clip(ends - cycle.start, 0, cycle.durations),
            np.clip(cycle.start - ends + cycle.durations, 0, cycle.durations),
        ):
            for generator, span in zip(cycle.generators, spans, strict=True):
                moves = moves @ np.maximum(expm(generator * span), 0.0)
    for _ in range(60):
        moves = moves / moves.sum(axis=1, keepdims=True)
        moves = moves @ moves
    return moves
