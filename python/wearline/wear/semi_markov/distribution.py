"""The distribution that the "renewal" method returns."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

from ... import checks
from ..._core.semi_markov import Curve
from ...checks import Floats
from ...distributions.base import Atoms, Distribution
from ...errors import AccuracyWarning, InputError, warn
from .equation import Equation, Stay

# What the skewness or the kurtosis may be off by, and the factor between tolerances tried for it.
_SHAPE_ERROR, _FINER, _MOST_REFINEMENTS = 0.005, 8, 2
# What a moment may be off by with no warning, and the last order that is not read from the curve.
_MOMENT_ERROR, _HIGHEST_SOLVED = 1e-3, 4


class RenewalDistribution(Distribution):
    """The lifetime or the wear of a unit in a semi-Markov environment."""

    method = "renewal"

    def __init__(self, equation: Equation, curve: Curve) -> None:
        self._equation, self._curve, self.error = equation, curve, curve.error

    def support(self) -> tuple[float, float]:
        ends = self._equation.slopes if self._curve.is_continuous else self.atoms.times
        if not ends.size:
            return math.inf, math.inf
        return float(ends[0]), float(ends[-1]) if self.mass == 1 else math.inf

    @property
    def mass(self) -> float:
        return self._curve.mass

    @property
    def atoms(self) -> Atoms:
        return Atoms(*map(checks.frozen, self._curve.steps()))

    def _cdf(self, t: Floats) -> Floats:
        return self._curve.values(t, False)

    def _pdf(self, t: Floats) -> Floats:
        return self._curve.values(t, True)

    def _ppf(self, q: Floats) -> Floats:
        return self._curve.quantiles(q, False)

    def _isf(self, q: Floats) -> Floats:
        return self._curve.quantiles(q, True)

    def _kinks(self) -> Floats:
        return self._equation.slopes[self._equation.slopes < math.inf]

    def _moment(self, order: int) -> float:
        moment = self._mean if order == 1 else self._about(0.0, order)[1]
        if order > _HIGHEST_SOLVED and moment < math.inf and self.support()[1] == math.inf:
            tail = self._unknown_tail()
            if self.isf(tail) > (_MOMENT_ERROR * moment / tail) ** (1 / order):
                warn(
                    f"the moment of order {order} leans on a tail that is known only to "
                    f"{self.error:.1g}; give a tighter tol, or an order up to {_HIGHEST_SOLVED}",
                    AccuracyWarning,
                )
        return moment

    @cached_property
    def _mean(self) -> float:
        return self._about(0.0, 1)[1]

    def _variance(self, mean: float) -> float:
        shift, square = self._about(mean, 2)
        return max(square - shift * shift, 0.0) if square < math.inf else math.inf

    def _central(self, mean: float, variance: float, order: int) -> float:
        """Fixed stays leave moments to the curve, whose tails may need a tighter tolerance."""
        law, central = self, self._about(mean, order)[1]
        if not (math.isfinite(central) and self._curve.is_continuous):
            return central
        if not any(stay.is_fixed() for stay in self._equation.stays):
            return central
        scale = variance ** (order / 2)
        allowed = _SHAPE_ERROR * max(scale, abs(central) / 3)
        for _ in range(_MOST_REFINEMENTS):
            tail = law._unknown_tail()
            if tail * (abs(law.ppf([tail, 1 - tail]) - mean) ** order).sum() <= allowed:
                return central
            law, earlier = law._finer, central
            central = law._about(law.mean(), order)[1] * (variance / law.var()) ** (order / 2)
            if abs(central - earlier) <= _FINER / 2 * allowed:
                return central
        name = "skewness" if order == 3 else "kurtosis"
        change = abs(central - earlier) / scale
        warn(f"the {name} may be off by {change:.1g}; give a tighter tol", AccuracyWarning)
        return central

    def _unknown_tail(self) -> float:
        """The chance below which the curve's `error` leaves a tail no digits."""
        return min(max(self.error, 1e-12), 0.1)

    @cached_property
    def _finer(self) -> RenewalDistribution:
        tol = max(min(self.error, self._equation.tol) / _FINER, 1e-9)
        equation = replace(self._equation, tol=tol)
        return RenewalDistribution(equation, equation.solve())

    def _sure_ends(self) -> tuple[bool, bool]:
        return True, self._curve.is_continuous

    def _about(self, centre: float, order: int) -> list[float]:
        """The moments about `centre` of the orders `order - 1` and `order`."""
        if self.mass < 1 or not all(stay.has_moment(order) for stay in self._equation.stays):
            return [math.inf] * 2
        if not self._curve.is_continuous:
            return self._curve.moments(centre, order)
        moments, doubt = self._equation.core.moments(self._curve, centre, order)
        if doubt > max(self._equation.tol, _MOMENT_ERROR):
            warn(
                f"a moment of order {order} may be off by {doubt:.1%}, since stays end at or close "
                "to this threshold or time; move it a little",
                AccuracyWarning,
            )
        return moments

    def _lst(self, s: Any) -> Any:
        if (s.real < 0).any() and self.support()[1] == math.inf:
            raise InputError("s has a negative real part, where this transform may not exist")
        return self._curve.transform(s)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_curve" in state else _from_first_release(state))


def _from_first_release(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a pickle of release 0.1, which holds the classes of `released`."""
    old = state["_system"]
    stays = [Stay(pace, gain, law, age, law.mean()) for pace, gain, law, age, _ in old.stays]
    edges = vars(old).get("edges", ())
    kept = {key: state[key] for key in ("error", "time_unit", "_quantity", "_mean") if key in state}
    return kept | {
        "_equation": Equation(stays, edges, old.slopes, old.tol),
        "_curve": Curve(state["_spline"], state["_atoms"], state["_mass"], state["error"]),
    }
