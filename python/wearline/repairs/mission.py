"""The two ways that a mission ends, and the choice of a method for them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks, plotting
from ..distributions.base import Distribution
from ..errors import InputError
from ..methods import MonteCarlo
from . import approximations, exact, simulated
from .sides import Sides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("auto", "renewal", "monte_carlo", *approximations.METHODS)


@dataclass(frozen=True, repr=False)
class Mission:
    """How and when a mission ends.

    Each outcome is a distribution whose `mass` is its probability. `cdf(t)` is the probability
    that the mission has ended that way by time `t`; moments are given that it ends that way.
    """

    completion: Distribution
    """The time at which the work is done."""
    catastrophe: Distribution
    """The time at which the downtime reaches its limit."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both CDFs and return the axes."""
        ax = plotting.axes(ax)
        times = np.linspace(0, self._horizon(), 1000)
        for name, outcome in vars(self).items():
            steps = outcome.atoms.times[outcome.atoms.times < times[-1]]
            points = np.sort(np.concatenate([times, steps, steps * (1 - 1e-9)]))
            ax.plot(points, outcome.cdf(points), label=f"{name} ({outcome.mass:.4g} in all)")
        ax.set_xlabel(plotting.with_unit("time", self.completion.time_unit))
        ax.set_ylabel("probability of having ended")
        ax.grid(alpha=0.3)
        ax.legend()
        return ax

    def __repr__(self) -> str:
        return (
            f"<Mission: completion {self.completion.mass:.6g}, catastrophe "
            f'{self.catastrophe.mass:.6g}, method "{self.completion.method}", '
            f"error {max(self.completion.error, self.catastrophe.error):.2g}>"
        )

    def _horizon(self) -> float:
        """A time by which nearly every mission that ends has ended."""
        ends = [end._span(0.005)[1] for end in vars(self).values() if end.mass > 0]
        return 1.1 * max((end for end in ends if math.isfinite(end)), default=1.0)


def solve(sides: Sides, method: Any, tol: float | None, order: Any) -> Mission:
    name = (
        method.name if isinstance(method, MonteCarlo) else checks.choice(method, METHODS, "method")
    )
    if name in approximations.METHODS:
        return Mission(*approximations.outcomes(sides, name, tol, order))
    if order is not None:
        raise InputError(f'method "{name}" has no order; choose from {approximations.METHODS}')
    if name == "monte_carlo":
        options = method if isinstance(method, MonteCarlo) else MonteCarlo()
        return Mission(*simulated.outcomes(sides, options, tol))
    return Mission(*exact.outcomes(sides, tol))
