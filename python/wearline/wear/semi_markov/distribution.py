"""The distribution that the "renewal" method returns."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...distributions import quantiles
from ...distributions.base import Atoms, Distribution
from ...errors import InputError
from . import moments
from .curve import solve
from .system import System


class RenewalDistribution(Distribution):
    """The lifetime or the wear of a unit in a semi-Markov environment."""

    method = "renewal"

    def __init__(self, system: System) -> None:
        self._system = system
        self._spline, self._atoms, self._mass, error = solve(system)
        self.error = min(float(error), 1.0)
        self._steps = np.append(0.0, np.cumsum(self._atoms.masses))
        self._continuous = bool(self._spline.values[-1] > 0)

    def support(self) -> tuple[float, float]:
        ends = self._system.slopes if self._continuous else self._atoms.times
        if not ends.size:
            return math.inf, math.inf
        return float(ends[0]), float(ends[-1]) if self._mass == 1 else math.inf

    @property
    def mass(self) -> float:
        return self._mass

    @property
    def atoms(self) -> Atoms:
        return Atoms(*map(checks.frozen, self._atoms))

    def _cdf(self, t: Floats) -> Floats:
        steps = self._steps[np.searchsorted(self._atoms.times, t, "right")]
        values = np.minimum(self._spline.at(t)[0] + steps, self._mass)
        return np.where(t < self._landmarks().last, values, self._mass)

    def _pdf(self, t: Floats) -> Floats:
        return np.maximum(self._spline.at(t)[1], 0.0)

    def _kinks(self) -> Floats:
        return self._system.slopes[self._system.slopes < math.inf]

    def _landmarks(self) -> quantiles.Landmarks:
        knots = self._spline.knots[[0, -1]] if self._continuous else np.empty(0)
        points = np.concatenate([knots, self._atoms.times[:1], self._atoms.times[-1:]])
        first, last = (points.min(), points.max()) if points.size else (0.0, 0.0)
        return quantiles.Landmarks(first, last, last or 1.0, self._atoms.times)

    def _moment(self, order: int) -> float:
        return self._about(0.0, order)[-1]

    def mean(self) -> float:
        return self._mean

    @cached_property
    def _mean(self) -> float:
        return self._moment(1)

    def _variance(self, mean: float) -> float:
        shift, square = self._about(mean, 2)[-2:]
        return max(square - shift * shift, 0.0) if square < math.inf else math.inf

    def _about(self, centre: float, order: int) -> list[float]:
        """The moments about `centre` of the orders up to `order`, or of the last two."""
        system = self._system
        if self._mass < 1 or not all(stay.has_moment(order) for stay in system.stays):
            return [math.inf] * 2
        if not self._continuous or order > moments.HIGHEST_ORDER:
            places, _, masses = self._cells()
        elif self._body is not None:
            places, masses = self._body
        else:
            return [float(value) for value in moments.moments_about(system, centre, order)]
        with np.errstate(over="ignore"):
            return [float(masses @ (places - centre) ** n) for n in (order - 1, order)]

    @cached_property
    def _body(self) -> tuple[Floats, Floats] | None:
        """The places and masses that give the moments, or None where the transform does better.

        The transform is poor with fixed stays. The curve is poor in a far tail, where its small
        error weighs much; so a tail that no stay is long enough to make is left out.
        """
        if not self._system.has_fixed_stays:
            return None
        stays, (places, _, masses) = self._system.stays, self._cells()
        low, high = self.interval(0.99)
        centre, near = (low + high) / 2, 3 * (high - low)
        longest = max(abs(stay.gain - stay.pace * centre) * stay.pieces.edges[-1] for stay in stays)
        distances = np.abs(places - centre)
        body = distances <= near + 3 * longest
        squares = np.where(body, masses, 0.0) * np.minimum(distances, 1e150) ** 2
        is_compact = squares[distances > near].sum() <= 3 * self._system.tol * squares.sum()
        if is_compact or 3 * longest < 10 * near:
            return places[body], masses[body] / masses[body].sum()
        return None

    def _lst(self, s: Any) -> Any:
        if (s.real < 0).any() and self.support()[1] == math.inf:
            raise InputError("s has a negative real part, where this transform may not exist")
        places, widths, masses = self._cells()
        starts = places - widths / 2

        def at(point: complex) -> complex:
            turns = np.where(np.abs(point * widths) > 1e-20, point * widths, 1e-20)
            return complex(masses @ (np.exp(-point * starts) * -np.expm1(-turns) / turns))

        return np.array([at(point) for point in s])

    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """The centres, widths and masses of the spline's cells and of the atoms."""
        knots, (times, steps) = self._spline.knots, self._atoms
        places = np.append((knots[:-1] + knots[1:]) / 2, times)
        widths = np.append(np.diff(knots), np.zeros(times.size))
        masses = np.append(np.diff(self._spline.values), steps)
        return places[masses > 0], widths[masses > 0], masses[masses > 0]
