"""The choice of a solver for a life whose dose to go may be small beside one jump of the noise.

A Fourier series needs terms in proportion to the noise over the least dose, and fitted laws reach
far towards 0.
"""

from __future__ import annotations

import math
from typing import Any

from ...distributions.base import Distribution
from ...distributions.laws import Law
from ...distributions.shifted import Shifted
from ...errors import collecting_warnings, warn
from ...wear.model import WearModel
from ...wear.steady import MOST_THRESHOLD, SteadyLifetime

# The least dose to go, over the noise, at which a series is quick and at which it is too slow.
_EASY, _HARD = 0.5, 0.02
_DEFAULT_TOL = 1e-4


class NoisyModel(WearModel):
    """The base of the models that come from inspections."""

    def lifetime(self, threshold: Law = None, **options: Any) -> Distribution:
        if not self.noise or self.shocks or options.get("method", "auto") != "auto":
            return super().lifetime(threshold, **options)
        with collecting_warnings() as warned:
            condition = options.get("state"), options.get("age", 0.0), options.get("start")
            problem, distance = self._to_go(threshold, options.get("wear"), condition)
        law = problem.stretch and Shifted(problem.stretch, 0.0, distance)
        least, most = (end / self.noise for end in (law.support() if law else (0, math.inf)))
        if law and 0 < least < _EASY and most < math.inf and not law.atoms.times.size:
            if self.rates.size == 1 and self.rates.any() and most < MOST_THRESHOLD:
                life = SteadyLifetime(self.rates.item(), self.noise, law)
                life.time_unit = self.environment.time_unit
                if life.error <= (options.get("tol") or _DEFAULT_TOL):
                    for message, category in warned:
                        warn(message, category)
                    return life
            elif least < _HARD and not options.get("tol"):
                options["method"] = "monte_carlo"
        return super().lifetime(threshold, **options)

    lifetime.__doc__ = WearModel.lifetime.__doc__
