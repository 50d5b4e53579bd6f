"""The dose at which the k-th unit fails: an order statistic of independent lives."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._core import fleet as core
from ...checks import Floats
from ...distributions.base import Atoms, Distribution
from ...distributions.laws import Fixed
from .curves import Curves
from .dose import Dose
from .lives import Groups, Lives
from .noise import interpolation, noise_levels
from .refining import refined

_CELLS_AT_ONCE = 1_000_000
_KNOTS = 4000


def order_statistic(lives: Lives, groups: Groups, count: int, tol: float) -> Distribution:
    """The dose by which `count` units have failed. With noise, it is over `uncertainty`."""
    if lives.are_fixed(groups):
        doses = lives.fixed(groups)
        order = doses.argsort()
        return Fixed(max(float(doses[order[groups.sizes[order].cumsum().searchsorted(count)]]), 0))
    noise, factor = lives.model.noise, lives.model.uncertainty
    law: Distribution = Order(lives, lives.merged(groups, 1), count, noise, 1)
    if law.cdf(0.0) >= 1:
        return law
    probes = law.ppf(np.linspace(0.02, 0.98, 13))

    def at_level(level: int) -> tuple[Floats, float]:
        nonlocal law
        few = lives.merged(groups, level + 1)
        orders = [Order(lives, few, count, scale, level) for scale in noise_levels(lives, level)]
        law = Folded(orders, factor) if noise and factor else orders[0]
        return law.cdf(probes), 1000.0 * few.sizes.size + 2e4 * 4**level * bool(noise)

    error = refined(at_level, tol)[1]
    law.error += error
    return law


class _Computed(Distribution):
    """A law that has only a CDF."""

    method = "convolution"

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _pdf(self, t: Floats) -> Floats:
        step, (times, masses) = 1e-6 * np.maximum(t, 1e-9 * self._scale()), self.atoms
        ends = np.array([np.maximum(t - step, 0.0), t + step])
        smooth = self.cdf(ends) - np.r_[0.0, masses.cumsum()][times.searchsorted(ends, "right")]
        return np.maximum(smooth[1] - smooth[0], 0.0) / (ends[1] - ends[0])


class Order(_Computed):
    """The dose by which `count` of the units have failed."""

    def __init__(self, lives: Lives, groups: Groups, count: int, noise: float, level: int) -> None:
        self._lives, self._groups, self._count = lives, groups, count
        self._curves, self.error = Curves(lives, groups, noise, level), 1e-7 if noise else 1e-9

    @property
    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        steps = np.union1d(0.0, self._lives.steps(self._groups))
        masses = self.cdf(steps) - self.cdf(np.where(steps > 0, steps * (1 - 1e-11), -1.0))
        return Atoms(steps[masses > 1e-8], masses[masses > 1e-8])

    def _scale(self) -> float:
        return self._lives.typical(self._groups)

    def _cdf(self, t: Floats) -> Floats:
        sizes = self._groups.sizes.tolist()
        parts = np.array_split(t, min(t.size * len(sizes) // _CELLS_AT_ONCE + 1, t.size))
        rows = map(self._curves, parts)
        return np.concatenate([core.at_least(first, sizes, self._count) for first in rows])


class Folded(_Computed):
    """That dose over the shared `factor`, from its `orders` at the scales of `noise_levels`."""

    def __init__(self, orders: list[Order], factor: Distribution) -> None:
        self._factors, weights = Dose(factor).rule(32, np.empty(0))
        self._weights = interpolation(factor, len(orders), self._factors) * weights
        self._tables, self.error = [], 1e-5
        for order in orders:
            gone = float(order.cdf(0.0))
            first, last = order.ppf(gone + (1 - gone) * np.array([1e-6, 1 - 1e-7]))
            doses = np.geomspace(first, last, _KNOTS)
            self._tables.append((np.r_[0.0, doses], np.r_[gone, order.cdf(doses[:-1]), 1.0]))

    @property
    def atoms(self) -> Atoms:
        gone = self._tables[0][1][:1]
        return Atoms(np.zeros(1)[gone > 0], gone[gone > 0])

    def _scale(self) -> float:
        return float(self._tables[0][0][_KNOTS // 2])

    def _cdf(self, t: Floats) -> Floats:
        def at(dose: float) -> float:
            values = [np.interp(dose * self._factors, *table) for table in self._tables]
            return float(np.vdot(values, self._weights))

        return np.clip([at(dose) for dose in t.tolist()], 0.0, 1.0)
