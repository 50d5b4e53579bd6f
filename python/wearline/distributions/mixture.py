"""A finite mixture of distributions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import Floats
from .base import Atoms, Distribution


class Mixture(Distribution):
    """`parts[i]` with the probability `weights[i]`."""

    def __init__(self, parts: Sequence[Distribution], weights: Sequence[float]) -> None:
        self._parts, self._weights = tuple(parts), np.divide(weights, sum(weights)).tolist()
        self.method = max(self._parts, key=lambda part: part.error).method

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._sum(lambda part: part.error)

    def support(self) -> tuple[float, float]:
        firsts, lasts = zip(*(part.support() for part in self._parts), strict=True)
        return min(firsts), max(lasts)

    @property
    def mass(self) -> float:
        return 1.0 - self._defect()

    @property
    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        atoms = [part.atoms for part in self._parts]
        times, where = np.unique(np.concatenate([a.times for a in atoms]), return_inverse=True)
        masses = [weight * a.masses for a, weight in zip(atoms, self._weights, strict=True)]
        return Atoms(times, np.bincount(where, np.concatenate(masses)).astype(np.float64))

    def _sum(self, value: Callable[[Distribution], Any]) -> Any:
        return sum(w * value(part) for part, w in zip(self._parts, self._weights, strict=True))

    def _defect(self) -> float:
        return self._sum(lambda part: part._defect())

    def _cdf(self, t: Floats) -> Floats:
        return np.minimum(self._sum(lambda part: part.cdf(t)), 1.0)

    def _sf(self, t: Floats) -> Floats:
        return np.minimum(self._sum(lambda part: part.sf(t)), 1.0)

    def _pdf(self, t: Floats) -> Floats:
        return self._sum(lambda part: part.pdf(t))

    def _kinks(self) -> Floats:
        return np.unique(np.concatenate([part._kinks() for part in self._parts]))

    def _scale(self) -> float:
        return self._sum(lambda part: part._scale())

    def _moment(self, order: int) -> float:
        return self._sum(lambda part: part.moment(order))

    def _variance(self, mean: float) -> float:
        return self._sum(lambda part: part.var() + (part.mean() - mean) ** 2)

    def _lst(self, s: Any) -> Any:
        return self._sum(lambda part: part.lst(s))
