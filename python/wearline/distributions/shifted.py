"""A distribution moved to the right by a constant."""

import math
from typing import Any

import numpy as np

from ..checks import Floats
from .base import Atoms, Distribution


class Shifted(Distribution):
    """The law of `offset` plus a variable of law `base`."""

    def __init__(self, base: Distribution, offset: float) -> None:
        self._base, self._offset = base, offset
        self.method, self._quantity = base.method, base._quantity

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._base.error

    def support(self) -> tuple[float, float]:
        first, last = self._base.support()
        return first + self._offset, last + self._offset

    @property
    def mass(self) -> float:
        return self._base.mass

    def _defect(self) -> float:
        return self._base._defect()

    def _domain(self) -> tuple[float, float]:
        first, last = self._base._domain()
        return first + self._offset, last + self._offset

    @property
    def atoms(self) -> Atoms:
        times, masses = self._base.atoms
        return Atoms(times + self._offset, masses)

    def _unshifted(self, t: Floats) -> Floats:
        """`t - offset`, on the same side of every atom as `t` is despite rounding."""
        edges = np.concatenate([[-np.inf], self._base.atoms.times, [np.inf]])
        passed = np.searchsorted(self.atoms.times, t, side="right")
        return np.clip(t - self._offset, edges[passed], np.nextafter(edges[passed + 1], -np.inf))

    def _cdf(self, t: Floats) -> Floats:
        return self._base.cdf(self._unshifted(t))

    def _sf(self, t: Floats) -> Floats:
        return self._base.sf(self._unshifted(t))

    def _pdf(self, t: Floats) -> Floats:
        return self._base.pdf(self._unshifted(t))

    def _ppf(self, q: Floats) -> Floats:
        return self._base.ppf(q) + self._offset

    def _isf(self, q: Floats) -> Floats:
        return self._base.isf(q) + self._offset

    def _moment(self, order: int) -> float:
        k = np.arange(order + 1)
        terms = [float(math.comb(order, i)) * self._base.moment(i) for i in range(order + 1)]
        with np.errstate(over="ignore"):
            return float(self._offset ** (order - k) @ terms)

    def _variance(self, mean: float) -> float:
        return self._base.var()

    def _lst(self, s: Any) -> Any:
        return np.exp(-s * self._offset) * self._base.lst(s)
