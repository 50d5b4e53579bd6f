"""The time at which a site's dose passes a random one, from the law of the dose at each time.

It serves where `lifetime` would simulate a random threshold. The CDF is a monotone cubic spline
(Fritsch and Carlson 1980), whose pieces are halved until their middles are within the tolerance.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from ...checks import Floats
from ...distributions.base import Distribution
from .dose import Dose

_TAIL = 1e-7
_MOST_DOUBLINGS, _MOST_KNOTS = 10, 250


class Passage(Distribution):
    """The law whose CDF has the `values` at the `times`, from 0 to 1."""

    def __init__(self, times: Floats, values: Floats, method: str, error: float) -> None:
        from scipy.interpolate import PchipInterpolator

        self._spline = PchipInterpolator(times, np.maximum.accumulate(np.clip(values, 0.0, 1.0)))
        self.method, self.error = method, error

    def support(self) -> tuple[float, float]:
        return float(self._spline.x[0]), float(self._spline.x[-1])

    def _cdf(self, t: Floats) -> Floats:
        return self._spline(t)

    def _pdf(self, t: Floats) -> Floats:
        return self._spline(t, 1)


def passage(
    dose_at: Callable[[float], Distribution], level: Distribution, guess: float, tol: float
) -> Passage | None:
    """None if the time has a step, or a tail too long to follow. `guess` is a rough median."""
    edges, found, worst = level.ppf(np.linspace(1e-6, 1 - 1e-6, 33)), {0.0: 0.0}, dose_at(guess)

    def chance(time: float) -> float:
        nonlocal worst
        worst = max(worst, law := dose_at(time), key=lambda law: law.error)
        nodes, weights = Dose(law).rule(4, edges)
        found[time] = float(level.cdf(nodes) @ weights)
        return found[time]

    def spline(error: float) -> Passage:
        times, values = np.array(sorted(found.items())).T
        return Passage(times, values, worst.method, error)

    ends = (guess * 2.0**power for power in range(-2, _MOST_DOUBLINGS))
    last = next((end for end in ends if chance(end) > 1 - max(_TAIL, worst.error / 100)), None)
    if last is None or level.cdf(0.0) > 0:
        return None
    found[last] = 1.0
    pending, error = list(itertools.pairwise(found)), 0.0
    while pending and len(found) < _MOST_KNOTS:
        before, pieces, pending = spline(math.nan), pending, []
        for left, right in pieces:
            middle = (left + right) / 2
            miss = abs(chance(middle) - before.cdf(middle))
            # A middle may be right by chance while the piece still holds much of the mass.
            if miss > max(tol, worst.error) or found[right] - found[left] > 0.1:
                pending += [(left, middle), (middle, right)]
            else:
                error = max(error, miss)
    return None if pending else spline(error + worst.error + level.error)
