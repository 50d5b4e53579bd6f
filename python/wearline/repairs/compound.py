"""The moments of a mission with one limit, whose tail may be too heavy for any table.

The delay past the limit is a sum over a random number N of cycles. So its moment generating
function is Σ E[N choose j] (M - 1)ʲ, where M is that of one cycle's part in the delay.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Floats
from ..distributions import quadrature
from ..distributions.base import Distribution

MOST_ORDERS = 4
"""SciPy has closed forms up to here; beyond, its integration is worse than the table."""


class Compound(NamedTuple):
    free: Distribution
    """The law of the stays that have no limit."""
    lost: Distribution | None
    """Under "repeat", the law of the limited stays that fall short."""
    fatal: float
    """The chance that one limited stay reaches the limit."""
    counts: Floats
    """Under "resume", the chance of each N from `first_count` on."""
    first_count: float
    leads: bool
    """Whether one more free stay comes first, as an up time does before a catastrophe."""

    def moments(self, order: int) -> Floats:
        """The moments from 0 to `order`, all infinite if the last one is."""
        orders = np.arange(order + 1)
        factorials = np.cumprod(np.maximum(orders, 1.0))
        stay = cycle = _given_finite(self.free, order) / factorials
        with np.errstate(over="ignore", invalid="ignore"):
            if self.lost is None:
                falling = self.first_count + np.arange(self.counts.size) - orders[:-1, None]
                averages = np.cumprod(falling, axis=0) @ self.counts / self.counts.sum()
                choices = np.append(1.0, averages) / factorials
            else:
                cycle = np.convolve(stay, _given_finite(self.lost, order) / factorials)
                ending = self.fatal + self.lost.mass * self.free._defect()
                choices = np.power(self.lost.mass * self.free.mass / ending, orders, dtype=float)
            series = np.append(1.0, np.zeros(order))
            if choices[1] > 0:
                series[0] = choices[-1]
                for choice in choices[-2::-1]:
                    series = np.convolve(series, np.append(0.0, cycle[1:]))[: order + 1]
                    series[0] += choice
            if self.leads:
                series = np.convolve(series, stay)[: order + 1]
            moments = series * factorials
        finite = np.isfinite(moments).all()
        return np.asarray(moments, np.float64) if finite else np.full(order + 1, np.inf)


def _given_finite(law: Distribution, order: int) -> Floats:
    moments = np.append(1.0, np.zeros(order))
    for n in range(1, order + 1) if law.mass > 0 else ():
        moments[n] = law.moment(n)
        if moments[n] == np.inf and law.mass < 1:
            moments[n] = quadrature.moment_about(law, 0.0, n)
    return moments
