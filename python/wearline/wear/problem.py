"""What a `WearModel` hands to a solver, and what a solver must offer."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from ..checks import Floats
from ..distributions.base import Distribution


class Problem(NamedTuple):
    """A validated model with its starting condition."""

    environment: Any
    rates: Floats
    state: int | None = None
    """The index of the state that the unit is in, or None for the environment's own start."""
    age: float = 0.0
    """The time already spent in `state`."""
    shocks: Any = None
    growth: Any = None
    """Set only beside `shocks`. Alone, growth is a change of scale that no solver sees."""
    wear: float = 0.0
    """The wear at the start. It matters only to `growth`: thresholds are counted from it."""


class Solver(Protocol):
    """A module that answers the three questions. It warns itself where `tol` is missed.

    `method` is a name or an options object, and `tol` None means the solver's default. A
    threshold or a time is finite and above zero, and arrays are flat and not empty.
    """

    def lifetime(
        self, problem: Problem, threshold: float, method: Any, tol: float | None
    ) -> Distribution: ...

    def wear(
        self, problem: Problem, time: float, method: Any, tol: float | None
    ) -> Distribution: ...

    def cdf_grid(
        self, problem: Problem, thresholds: Floats, times: Floats, method: Any, tol: float | None
    ) -> Floats: ...
