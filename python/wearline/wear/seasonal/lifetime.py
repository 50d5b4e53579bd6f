"""The lifetime with seasons or shocks: P(T > t) = P(X(t) < threshold)."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ...checks import Floats
from ...distributions.quadrature import integrate
from ...errors import InputError, LimitError
from .bounds import is_negligible
from .chain import Points
from .curves import Curve
from .parts import Steady, WearLaw
from .series import Estimate
from .table import Table

_MOST_CORNERS = 50_000


class Lifetime(Curve):
    """The time until the wear reaches a threshold, with seasons or shocks."""

    def __init__(self, law: WearLaw, initial: Floats, threshold: float, tol: float) -> None:
        super().__init__(law, initial, tol)
        self._threshold, chain = threshold, law.chain
        slowest, fastest = float(chain.rates.min()), float(chain.rates.max())
        first = 0.0 if chain.sizes else threshold / fastest
        self._support = first, threshold / slowest if slowest else math.inf
        active = chain.reachable((chain.rates > 0) | (chain.shock_rates > 0), forward=False)
        self._ends = first, min(self._support[1], self._horizon(np.flatnonzero(active)))
        chain.check_events(self._ends[1])
        self._never = 0.0
        if not active.all():
            self._never = float(self._direct(np.array([self._ends[1]]))[0])
        self._scan  # noqa: B018  (so that `error` holds for the whole curve)

    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def mass(self) -> float:
        return 1 - self._never

    def _defect(self) -> float:
        return self._never

    def _horizon(self, active: Any) -> float:
        """A time by which every unit has failed, or has stopped wearing for good."""
        chain, threshold = self._law.chain, self._threshold
        pace = chain.rates.max() / threshold or chain.shock_rates.max()
        first, wearing = (1e-3 if chain.sizes else 1.0) / float(pace), chain.restricted(active)

        def first_past(times: Floats) -> float | None:
            points = self._at(times, threshold - wearing.drift * times)
            points = points._replace(initials=points.initials[:, active])
            past = is_negligible(wearing, points)
            return float(times[past.argmax()]) if past.any() else None

        while (last := first_past(first * np.exp2(np.arange(24)))) is None:
            if (first := first * 2.0**24) > 1e280:
                raise LimitError("the life is too long to compute; rescale the rates")
        while last == first and (earlier := first_past(last * np.exp2(np.arange(-23, 1)))):
            first, last = last / 2.0**23, earlier
        return first_past(last * np.linspace(0.5, 1, 17)) or last

    def _points(self, t: Floats) -> Points:
        return self._at(t, self._threshold)

    def _estimate(self, t: Floats, density: bool, tol: float) -> Estimate:
        ask = "time" if density else "value"
        values, errors = self._law.below(self._points(t), tol / 2, ask, inclusive=False)
        return Estimate(-values if density else values, errors)

    def _most_shocks(self, steady: Steady) -> float | None:
        return self._threshold if steady.rate else None

    def _atom_places(self, steady: Steady, sums: Floats) -> Floats:
        return steady.atom_times(self._threshold, sums) * (sums < self._threshold * (1 - 1e-12))

    def _corners(self, first: float, last: float) -> Floats:
        ends = self._law.chain.durations.cumsum()
        if ends.size == 1 or (last - first) / ends[-1] * ends.size > _MOST_CORNERS:
            return np.empty(0)
        cycles = np.arange(first // ends[-1], last // ends[-1] + 1)
        corners = (cycles[:, None] * ends[-1] + ends).ravel()
        return corners[(corners > first) & (corners < last)]

    @cached_property
    def _rough_table(self) -> Table:
        """Enough for moments, unless the tail is long: errors lie near kinks, and average out."""
        slack = min(max(300 * self._scale() / self._ends[1], 1.0), 30.0)
        return self._table_within(slack * self._tol)

    def _moment(self, order: int) -> float:
        return math.inf if self._never else self._moment_about(0.0, order)

    def _variance(self, mean: float) -> float:
        return max(self._moment_about(mean, 2), 0.0)

    def _moment_about(self, centre: float, order: int) -> float:
        """By parts."""
        (first, last), table = self._ends, self._rough_table

        def integrand(t: Floats) -> Floats:
            return order * ((t - centre) / last) ** (order - 1) * (table(t) - (t < centre))

        start = max(first, centre)
        body = integrate(integrand, np.union1d(table.edges, start))
        with np.errstate(over="ignore"):
            return float(
                (body / last + ((start - centre) / last) ** order) * np.float64(last) ** order
            )

    def _lst(self, s: Any) -> Any:
        if (s.real < 0).any() and self._support[1] > self._ends[1]:
            raise InputError(
                "s has a negative real part, where the far tail would count; give s >= 0"
            )
        first, last = self._ends

        def at(point: complex) -> complex:
            decay = first + np.exp2(np.arange(-2, 7)) / (abs(point) or 1.0)
            edges = np.union1d(self._table.edges, decay[decay < last])
            body = integrate(lambda t: np.exp(-point * t) * (1 - self._tabulated(t)), edges, 1e-10)
            return point * body + self.mass * np.exp(-point * last)

        return np.array([at(point) for point in s])
