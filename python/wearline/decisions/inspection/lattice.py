"""Markov models: dynamic programming on finer and finer lattices, until the cost settles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._core.inspection import Lattice
from ...checks import Floats
from ...distributions.base import Distribution
from ...distributions.laws import Fixed
from ...environments.generator import stationary_law
from ...environments.markov import MarkovEnvironment
from ...wear.model import WearModel
from ..costs import Prices
from ..survival import SurvivalIntegral
from .levels import Levels
from .parts import Priced

_FEWEST_CELLS, _MOST_CELLS = 32, 16384
# The work of one interval, in multiplications, at each effort of the search and in the end.
_WORK = (3e7, 6e7, 3e8, 2e10)
_SEARCH_CELLS = (128, 256, 512)
_SEARCH_ERRORS = (math.inf, 5e-3, 5e-4)
# Sizes of shock that fit no lattice of up to so many cells are rounded to the nodes.
_MOST_EXACT_CELLS = 1024
_MOST_SHOCKS, _MOST_INSPECTIONS = 20, 100


class Programme:
    """A closed class of a Markov environment whose `members` add wear."""

    method = "dynamic_programming"

    def __init__(
        self, model: WearModel, levels: Levels, members: NDArray[np.intp], tol: float
    ) -> None:
        assert isinstance(model.environment, MarkovEnvironment)
        generator, self._tol = model.environment.generator, tol
        self._levels, self._members, self._size = levels, members, len(generator)
        self._generator = generator[members][:, members]
        self._rates = model.rates[members] / levels.top
        self._shocks: list[tuple[float, Distribution] | None] = [None] * members.size
        if model.shocks is not None:
            rates, sizes = model.shocks.per_state(model.environment.states)
            is_felt = [rate and size.support()[1] for rate, size in zip(rates, sizes, strict=True)]
            self._shocks = [(float(rates[i]), sizes[i]) if is_felt[i] else None for i in members]
        self._sizes = {shocks[1] for shocks in self._shocks if shocks}
        self._varies = bool(self._sizes) and model.growth is not None
        """Whether the effect of a shock depends on the wear."""
        self._steps = np.unique([t for size in self._sizes for t in _notable_atoms(size)])
        self._unit = 0 if self._varies else _cells_for(self._steps / levels.top)
        """Every lattice has a multiple of so many cells, so that fixed shocks end on nodes."""
        self._lattices: dict[int, Lattice] = {}
        self._guess = [0.5] * members.size

    @property
    def is_affordable(self) -> bool:
        return self._work(4 * _FEWEST_CELLS) <= _WORK[-1] / 8

    @property
    def blurs_atoms(self) -> bool:
        """Whether fixed shocks make atoms that the lattices cannot place."""
        if self._unit or not self._steps.size:
            return False
        return not self._rates.all() or (not self._varies and self.cliffs(None).size > 0)

    @cached_property
    def lives(self) -> tuple[float, float]:
        means = self._lattice(min(self._ladder[1], 256)).mean_lives()
        return min(means), max(means)

    def cliffs(self, limits: Floats | None) -> Floats:
        """The intervals at which a unit that never meets another rate just reaches a mark."""
        marks = np.r_[1.0, [] if limits is None else limits[self._members] / self._levels.top]
        alike, ages, chances = self._rates[:, None] == self._rates, [], []
        leaving, counts = (self._generator * ~alike).sum(axis=1), np.arange(_MOST_SHOCKS)
        for i in np.flatnonzero(self._rates):
            pace, size = self._shocks[i] or (0.0, Fixed(0.0))
            steps = [] if self._varies else [*zip(*size.atoms, strict=True)]
            for step, mass in sorted(steps, key=lambda atom: -atom[1])[:3] or [(0.0, 0.0)]:
                age = np.subtract.outer(marks, counts * step / self._levels.top) / self._rates[i]
                age = np.maximum(age, 0.0)
                poisson = (mass * pace * age) ** counts / np.r_[1.0, counts[1:]].cumprod()
                ages.append(age.ravel())
                chances.append((poisson * np.exp(-(leaving[i] + pace) * age) * (age > 0)).ravel())
        inspections = np.arange(1.0, _MOST_INSPECTIONS)
        intervals = np.outer(np.concatenate([[], *ages]), 1 / inspections).ravel()
        jumps = np.outer(np.concatenate([[], *chances]), 1 / inspections).ravel()
        order = np.argsort(-jumps)[: np.count_nonzero(jumps > 1e-5)]
        return np.array([*dict.fromkeys(float(f"{at:.12g}") for at in intervals[order[:2000]])])

    def compare(
        self, intervals: Sequence[float], limits: Floats | None, prices: Prices, effort: int
    ) -> list[float]:
        # Without shocks, the work goes by the wear that one interval can add.
        span = 1 if self._sizes else min(self._rates.max() * max(intervals) + 0.02, 1)
        cells, *finer = [n for n in _SEARCH_CELLS if 2 * n <= self._ladder[0]] + self._ladder
        finer = [n for n in finer if self._work(n) * span <= _WORK[effort]]
        while finer and cells < _SEARCH_CELLS[effort]:
            cells = finer.pop(0)
        # A lattice that misjudges the cost also misplaces its minimum.
        probe, known = intervals[len(intervals) // 2], None
        while finer and effort:
            known = known or self._solve(cells // 2, probe, limits, prices)[0]
            cost = self._solve(cells, probe, limits, prices)[0]
            if abs(cost - known) <= _SEARCH_ERRORS[effort] * cost:
                break
            cells, known = finer.pop(0), cost
        return [self._solve(cells, every, limits, prices)[0] for every in intervals]

    def price(self, every: float, limits: Floats | None, prices: Prices) -> Priced:
        top = self._levels.top
        if every == math.inf and not self._sizes:
            cost = prices.failure * float(stationary_law(self._generator) @ self._rates)
            return Priced(cost, np.full(self._size, top), 1e-14 * cost)
        if every == math.inf:
            every, limits, prices = (
                self.lives[1],
                np.full(self._size, top),
                prices._replace(inspection=0.0),
            )
        costs: list[float] = []
        for cells in self._ladder:
            cost, availability, found = self._solve(cells, every, limits, prices)
            costs.append(cost)
            if abs(cost) < 1e-11 * prices.failure * self._rates.max():
                cost = error = 0.0
                break
            if len(costs) < 3:
                continue
            # The error falls as the cell or as its square, and two costs may agree by chance.
            error = max(1.5 * abs(cost - costs[-2]), abs(costs[-2] - costs[-3]) / 2, 1e-7 * cost)
            if cells >= 256 and error <= self._tol / 2 * cost:
                break
        best = np.full(self._size, top)
        shares = np.array(found) if limits is not None else self._sharpened(found, every, cells)
        best[self._members] = shares * top
        return Priced(cost, best, error, min(availability, 1.0))

    def _sharpened(self, limits: list[float], every: float, cells: int) -> Floats:
        """A limit beside the wear from which an unbroken stay ends in failure belongs on it."""
        gains, shares = self._rates * every, np.array(limits)
        is_near = (np.abs(1 - gains - shares) * cells < 1.5) & (gains * cells > 3) & (gains < 1)
        is_near &= (-self._generator.diagonal() * every < 3) & (not self._steps.size)
        for i in np.flatnonzero(is_near):
            # No new unit that has stayed in this state may change sides.
            if math.ceil(shares[i] / gains[i]) == math.ceil(1 / gains[i] - 1 - 1e-9):
                shares[i] = 1 - gains[i]
        return shares

    @cached_property
    def _ladder(self) -> list[int]:
        """The numbers of cells, each twice the last."""
        cells = self._unit or 1
        while cells < _FEWEST_CELLS * (2 if self._work(512) <= _WORK[-1] else 1):
            cells *= 2
        sizes = [cells << doublings for doublings in range(10)]
        return sizes[:3] + [n for n in sizes[3:] if n <= _MOST_CELLS and self._work(n) <= _WORK[-1]]

    def _work(self, cells: int) -> float:
        return self._members.size**3 * cells**2 * (3 * cells if self._varies else 1)

    def _solve(
        self, cells: int, every: float, limits: Floats | None, prices: Prices
    ) -> tuple[float, float, list[float]]:
        if limits is not None:
            shares = (limits[self._members] / self._levels.top).tolist()
            return self._lattice(cells).solve(every, shares, False, prices)
        outcome = self._lattice(cells).solve(every, self._guess, True, prices)
        self._guess = outcome[2]
        return outcome

    def _lattice(self, cells: int) -> Lattice:
        if cells not in self._lattices:
            landings = {size: self._landing(size, cells) for size in self._sizes}
            shocks = [entry and (entry[0], *landings[entry[1]]) for entry in self._shocks]
            self._lattices[cells] = Lattice(self._generator, self._rates.tolist(), shocks, cells)
        return self._lattices[cells]

    @cached_property
    def _integrals(self) -> dict[Distribution, SurvivalIntegral]:
        return {size: SurvivalIntegral(size) for size in self._sizes}

    def _landing(self, size: Distribution, cells: int) -> tuple[Floats, Floats]:
        """The shares of a shock that go to each cell's two nodes, and its atoms on the nodes."""
        step, nodes = self._levels.top / cells, np.arange(cells + 2)
        gaps = step * nodes[None].astype(np.float64)
        if self._varies:
            wear = self._levels.wear(step * nodes[:-1])
            wear = np.r_[wear, 2 * wear[-1] - wear[-2]]
            gaps = wear[np.minimum(nodes[:-1, None] + nodes, cells + 1)] - wear[:-1, None]
        served = self._integrals[size](gaps.ravel()).reshape(gaps.shape)
        reaching = np.where(gaps > 0, size.sf(gaps * (1 - 1e-11)), 1.0)
        widths = np.diff(gaps)
        # The mean of sf over a cell says how far into it the shocks end.
        means = np.diff(served) / np.where(widths > 0, widths, 1.0)
        means = np.clip(means, reaching[:, 1:], reaching[:, :-1])
        shares = np.stack([reaching[:, :-1] - means, means - reaching[:, 1:]], axis=-1)
        shares[shares < 1e-13] = 0.0
        exact = np.zeros(cells + 1)
        if self._unit and cells % self._unit == 0:
            times, masses = size.atoms
            on_nodes = np.isin(times, self._steps) & (times < self._levels.top)
            np.add.at(exact, np.rint(times[on_nodes] / step).astype(int), masses[on_nodes])
        return shares, exact


def _notable_atoms(size: Distribution) -> Floats:
    times, masses = size.atoms
    return times[masses > 1e-4]


def _cells_for(shares: Floats) -> int:
    """The fewest cells that put these shares of the threshold on nodes, or 0 if too many."""
    cells = 1
    for share in shares[shares < 1].tolist():
        fraction = Fraction(share).limit_denominator(_MOST_EXACT_CELLS)
        cells = math.lcm(cells, fraction.denominator)
        if abs(fraction - share) > 1e-12 * share or cells > _MOST_EXACT_CELLS:
            return 0
    return cells
