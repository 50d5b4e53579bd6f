"""The wear gained by a given time, with seasons or shocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import checks
from ..._core import seasons
from ...checks import Floats
from ...errors import LimitError
from .chain import Points
from .curves import Curve
from .parts import Steady, WearLaw
from .series import Estimate

_MOST_ENTRIES = 40_000_000


class Wear(Curve):
    """The wear gained by a given time, with seasons or shocks."""

    def __init__(self, law: WearLaw, initial: Floats, time: float, tol: float) -> None:
        super().__init__(law, initial, tol)
        self._time, chain = time, law.chain
        chain.check_events(time)
        first, last = float(chain.rates.min()) * time, float(chain.rates.max()) * time
        self._support = first, math.inf if chain.sizes else last
        self._ends = first, self._far_level(last) if chain.sizes else last
        self._scan  # noqa: B018  (so that `error` holds for the whole curve)

    def support(self) -> tuple[float, float]:
        return self._support

    def _far_level(self, drifted: float) -> float:
        """A level that the shocks pass with a chance far below `tol`."""
        chain = self._law.chain
        reach = max(float(size.law.isf(1e-3)) or size.values.max() for size in chain.sizes)
        reach *= max(chain.shock_rates.max() * self._time, 1.0)
        levels = reach * np.exp2(np.arange(-3.0, 5))
        while levels[-1] < 1e280:
            beyond, errors = self._estimate(drifted + levels, False, self._tol)
            # Where the series misses `tol`, a chance within its error is as small as can be seen.
            unseen = np.where(errors > self._tol, errors, max(1e-4 * self._tol, 1e-12))
            if (passed := beyond < unseen).any():
                self._note(float(unseen[passed.argmax()]))
                return drifted + float(levels[passed.argmax()])
            levels = levels[-1] * np.exp2(np.arange(2.0, 18, 2))
        raise LimitError(
            "the tail of the shock sizes is too heavy for the wear; truncate their law"
        )

    def _points(self, t: Floats) -> Points:
        return self._at(self._time, t)

    def _estimate(self, t: Floats, density: bool, tol: float) -> Estimate:
        ask = "level" if density else "value"
        values, errors = self._law.below(self._points(t), tol / 2, ask, inclusive=True)
        return Estimate(values if density else 1 - values, errors)

    def _most_shocks(self, steady: Steady) -> float | None:
        return self._ends[1] - steady.rate * self._time

    def _atom_places(self, steady: Steady, sums: Floats) -> Floats:
        return steady.atom_levels(self._time, sums)

    def _moment(self, order: int) -> float:
        return self._moment_about(0.0, order)

    def _variance(self, mean: float) -> float:
        return max(self._moment_about(mean, 2), 0.0)

    def _moment_about(self, centre: float, order: int) -> float:
        """A coefficient of E[exp(z(X − centre))], from block-triangular generators (Van Loan)."""
        chain, size, orders = self._law.chain, self._initial.size, np.arange(1, order + 1)
        entries = chain.generators.size * (order + 1) ** 2
        checks.within_limit(entries, _MOST_ENTRIES, "the work of this moment", "lower its order")
        checks.within_limit(order, 100, "the order of the moment", "lower it")
        moments = [[part.law.moment(n) for n in orders.tolist()] for part in chain.sizes]
        laws = np.array(moments or [[0.0] * order])
        if not np.isfinite(laws).all():
            return math.inf
        blocks = laws[chain.size_of] * chain.shock_rates[:, None]
        blocks[:, 0] += chain.rates - centre / self._time
        factorials = orders.astype(np.float64).cumprod()
        # In this unit the blocks are of one size, so none is lost beside the others.
        unit = (((np.abs(blocks) * self._time / factorials) ** (1 / orders)).max() or 1.0) / order
        generators: Any = np.kron(np.eye(order + 1), chain.generators)
        for n, block in enumerate((blocks / factorials / unit**orders).T, start=1):
            generators += np.kron(np.eye(order + 1, k=n), np.diag(block))
        initial = np.r_[self._initial, np.zeros(order * size)][None]
        ending = np.r_[np.zeros(order * size), np.ones(size)][None] + 0j
        points = np.array([self._time]), np.zeros(1), np.zeros(1), initial
        cycle, node = (generators, chain.durations), np.zeros(1, np.complex128)
        value = seasons.transform(cycle, points, node, 0 * ending, ending, "value")[0, 0].real
        with np.errstate(over="ignore"):
            return float(value * factorials[-1] * unit**order)

    def _lst(self, s: Any) -> Any:
        chain = self._law.chain
        gaps = [1 - size.law.lst(s) for size in chain.sizes]
        return chain.transform(s, gaps, self._points(np.zeros(1)), "value")[:, 0]
