"""What a `WearModel` hands to a solver, and what a solver must offer."""

from __future__ import annotations

from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..checks import Floats
from ..distributions.base import Distribution
from ..environments.base import Environment
from ..methods import Method
from .growth import Growth
from .shocks import Shocks

VARIATION = "uncertainty, scatter, noise or a random threshold or wear"

E_co = TypeVar("E_co", bound=Environment, covariant=True)
E_contra = TypeVar("E_contra", bound=Environment, contravariant=True)


class Problem(NamedTuple, Generic[E_co]):
    """A validated model with its starting condition."""

    environment: E_co
    rates: Floats
    """One a state, or in a seasonal environment perhaps a row a state and a column a season."""
    state: int | None = None
    """The index of the state that the unit is in, or None for the environment's own start."""
    age: float = 0.0
    """The time already spent in `state`."""
    shocks: Shocks | None = None
    growth: Growth | None = None
    """Set only beside `shocks`. Alone, growth is a change of scale that no solver sees."""
    wear: float = 0.0
    """The wear at the start. It matters only to `growth`: thresholds are counted from it."""
    noise: float = 0.0
    """The variance of the wear that the rates add up, over its mean."""
    stretch: Distribution | None = None
    """The law of a factor on the threshold."""
    factors: tuple[Distribution, ...] = ()
    """The laws of factors on all wear, where they cannot be a `stretch`. It is then simulated."""
    head_start: Distribution | None = None
    """The law of what the start exceeds `wear` by, likewise."""

    @property
    def is_plain(self) -> bool:
        """Whether the environment is all that is random."""
        return self.shocks is None and not self.noise and self.stretch is None

    @property
    def initial(self) -> Floats:
        """The law of the state at time 0."""
        return self.environment._first_law(self.state)

    @property
    def rates_by_season(self) -> Floats:
        """The rates with a row for each season, or with one row if there are no seasons."""
        cycle = self.environment._cycle
        seasons = 1 if cycle is None else cycle.durations.size
        return np.broadcast_to(self.rates.T, (seasons, len(self.rates)))


class Solver(Protocol[E_contra]):
    """A module that answers the three questions for one kind of environment.

    `tol` None means the solver's default, and the solver itself warns where `tol` is missed. A
    threshold or a time is finite and above zero, and arrays are flat and not empty.
    """

    def lifetime(
        self, problem: Problem[E_contra], threshold: float, method: Method, tol: float | None
    ) -> Distribution: ...

    def wear(
        self, problem: Problem[E_contra], time: float, method: Method, tol: float | None
    ) -> Distribution: ...

    def cdf_grid(
        self,
        problem: Problem[E_contra],
        thresholds: Floats,
        times: Floats,
        method: Method,
        tol: float | None,
    ) -> Floats: ...
