"""P(X(t) < x) with seasons and shocks, as a sum over kinds of paths.

Paths that keep one wear rate r carry all the atoms, so they are taken out of the series. Their
wear is r t plus shocks, and is inverted from r t on, where it is roughest: exactly if the shocks
are fixed, and with the paths of a single shock in closed form if they are not.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import shocks
from ...checks import Floats
from .bounds import NEGLIGIBLE, is_negligible
from .chain import MAX_EVENTS, Chain, Points
from .series import Estimate, Part, invert
from .shock_sizes import SAME_SUM, Complexes, reachable_sums

_BATCH = 1 << 13
_MOST_SUMS = 100_000
_MOST_LISTED_SHOCKS = 3000
_IMAGINARY_STEP = 1e-40
# Rounding moves a sum of shocks a little toward failure, never away from it.
_NUDGE = 1 - 1e-15


class WearLaw:
    """The law of the wear of a `chain` without drift."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.steady = [Steady(chain, rate) for rate in np.unique(chain.rates).tolist()]
        self._switching = _Switching(chain.restricted(np.arange(chain.rates.size)))

    def below(self, points: Points, tol: float, ask: str, inclusive: bool) -> Estimate:
        """P(X < level), or P(X ≤ level); or its derivative by "time" or "level" between atoms."""
        result = Estimate(np.empty(points.times.size), np.empty(points.times.size))
        order = np.lexsort((points.times, points.starts))
        for first in range(0, order.size, _BATCH):
            batch = order[first : first + _BATCH]
            result.values[batch], result.errors[batch] = self._below(
                points.take(batch), tol, ask, inclusive
            )
        if ask == "value":
            in_reach = points.levels > 1e-9 * self.chain.rates.max() * points.times
            result.errors[in_reach & (self.chain.events(points.times) > MAX_EVENTS)] = 1.0
            shocks_seen = self.chain.shock_rates.max() * np.minimum(points.times, 1e200)
            worst = max((size.error for size in self.chain.sizes), default=0.0)
            result.errors[:] += np.where(result.values > NEGLIGIBLE, worst * shocks_seen, 0.0)
        return result

    def _below(self, points: Points, tol: float, ask: str, inclusive: bool) -> Estimate:
        values, errors = np.zeros(points.times.size), np.zeros(points.times.size)
        chain, is_open = self._switching.chain, np.ones(points.times.size, bool)
        shifted = points.at(points.levels - chain.drift * points.times)
        if not chain.sizes and len(self.steady) > 1:
            is_open = ~is_negligible(chain, shifted, -1.0)
            values[~is_open] = ask == "value"
        if len(self.steady) > 1:
            values[is_open], errors[is_open] = invert(
                self._switching, shifted.take(is_open), tol / 2, ask
            )
        calm = np.flatnonzero(is_open & self._switching.has_calm_paths(points))
        for steady in self.steady if calm.size else ():
            share = steady.below(points.take(calm), tol / 4 / len(self.steady), ask, inclusive)
            values[calm] += share.values
            errors[calm] += share.errors
        return Estimate(values, errors + 4 * NEGLIGIBLE * (ask == "value"))


class _Switching(Part):
    """The paths that change their wear rate."""

    def has_calm_paths(self, points: Points) -> NDArray[np.bool_]:
        return self.chain.calm.chance([0.0] * len(self.chain.sizes), points).real > NEGLIGIBLE

    def terms(
        self, nodes: Complexes, gaps: list[Complexes], points: Points, ask: str
    ) -> tuple[Complexes, Complexes]:
        whole = self.chain.transform(nodes, gaps, points, ask)
        if not (calm := self.has_calm_paths(points)).any():
            return whole, whole
        terms = whole.copy()
        terms[:, calm] -= self.chain.calm.transform(nodes, gaps, points.take(calm), ask)
        return terms, whole

    def kinks(self, points: Points, reach: float, least: float) -> Floats:
        chain, limit = self.chain, points.levels.max() + reach
        most = _MOST_LISTED_SHOCKS // max(int((chain.fixed_sizes <= limit).sum()), 1)
        sums = reachable_sums(chain.fixed_sizes, limit, most)
        sums = np.zeros(1) if sums is None else sums
        listed = []
        for state in np.flatnonzero(chain.shock_rates).tolist():
            size = chain.sizes[chain.size_of[state]]
            for value, mass in zip(size.values[size.values <= sums[-1]], size.masses, strict=False):
                targets = np.searchsorted(sums, (sums + value) * (1 - 4 * SAME_SUM)).tolist()
                rate = mass * chain.shock_rates[state]
                listed += [(state, at, to, rate) for at, to in enumerate(targets) if to < sums.size]
        cycle, rates = (chain.generators, chain.durations), (chain.rates, chain.shock_rates)
        return shocks.kinks(cycle, points, rates, sums.tolist(), listed, reach, least)


class _FixedShocks(Part):
    """Of the paths with one wear rate, those whose shocks are all atoms of their laws."""

    smooth = False

    def __init__(self, chain: Chain) -> None:
        super().__init__(replace(chain, drift=0.0))
        self.step = chain.lattice


class _SmoothShocks(Part):
    """The other paths with one wear rate, less those with a single shock."""

    def terms(
        self, nodes: Complexes, gaps: list[Complexes], points: Points, ask: str
    ) -> tuple[Complexes, Complexes]:
        chain = self.chain
        whole = chain.transform(nodes, gaps, points, ask)
        fixed = [size.atom_gap(nodes) + size.smooth_mass for size in chain.sizes]
        terms = whole - chain.transform(nodes, fixed, points, ask)
        for index, (chance, slope) in self._single(points).items():
            levels, column = np.where(chance > 0, points.levels, 0.0), nodes[:, None]
            factor: Any = chance if ask == "value" else column * chance
            factor = slope - chain.drift * factor if ask == "time" else factor
            terms -= (fixed[index] - gaps[index])[:, None] * factor * np.exp(column * levels)
        return terms, whole

    def single_shock(self, points: Points, ask: str) -> Floats:
        """What `terms` leaves out."""
        total = np.zeros(points.times.size)
        for index, (chance, slope) in self._single(points).items():
            size = self.chain.sizes[index]
            below = size.smooth_mass - size.smooth_sf(points.levels)
            share = chance * (below if ask == "value" else size.law.pdf(points.levels))
            total += slope * below - self.chain.drift * share if ask == "time" else share
        return total

    def _single(self, points: Points) -> dict[int, tuple[Floats, Floats]]:
        """For each law, the chance of one shock from it and no other, and its slope in time."""
        chances, indices = {}, np.arange(len(self.chain.sizes))
        for index, size in enumerate(self.chain.sizes):
            if size.smooth_mass:
                # The complex step gives the derivative by Ỹ at Ỹ = 0 without a subtraction.
                gaps = list(1 - 1j * _IMAGINARY_STEP * (indices == index))
                chance, slope = (self.chain.chance(gaps, points, a).imag for a in ("value", "time"))
                factor = (chance > NEGLIGIBLE * _IMAGINARY_STEP) / _IMAGINARY_STEP
                chances[index] = chance * factor, slope * factor
        return chances


class Steady:
    """The paths that keep the wear rate `rate`."""

    def __init__(self, chain: Chain, rate: float) -> None:
        self.rate, self._whole = rate, chain
        self._states = np.flatnonzero(chain.rates == rate)

    @cached_property
    def chain(self) -> Chain:
        return self._whole.restricted(self._states)

    def atom_times(self, levels: Any, sums: Floats) -> Floats:
        """When the wear reaches `levels` on a path whose shocks add to `sums`."""
        return np.maximum(np.where(sums > 0, _NUDGE, 1.0) * levels - sums, 0.0) / self.rate

    def atom_levels(self, times: Any, sums: Floats) -> Floats:
        """The wear at `times` on a path whose shocks add to `sums`."""
        return np.where(sums > 0, _NUDGE, 1.0) * (self.rate * times + sums)

    def may_have_atoms(self, points: Points, sums: Floats) -> NDArray[np.bool_]:
        """Whether the rate may be kept while fixed shocks add to `sums`, by Chernoff's bound."""
        chain, points = self.chain, self._own(points).at(sums)
        tilts = np.zeros(1)
        if chain.fixed_sizes.size:
            powers = np.exp2(np.arange(-12.0, 4)) / chain.fixed_sizes[-1]
            tilts = np.r_[tilts, powers, -powers]
        bounds = chain.log_moments(tilts, points, smooth=False).min(axis=0)
        return bounds > np.where(sums > 0, math.log(NEGLIGIBLE), -700.0)

    def atom_masses(self, points: Points, sums: Floats, tol: float) -> Floats:
        """The chance of keeping the rate and meeting fixed shocks that add to `sums`."""
        order = np.argsort(points.times)
        points, (lower, _, upper) = self._own(points.take(order)), self._around(sums[order])
        masses, (high, low) = (
            np.empty(sums.size),
            (self._fixed(points.at(levels), tol, "value") for levels in (upper, lower)),
        )
        rise = high.values - low.values
        masses[order] = np.where(rise > np.where(lower > 0, 1e-3 * tol, 0.0), rise, 0.0)
        return masses

    def below(self, points: Points, tol: float, ask: str, inclusive: bool) -> Estimate:
        points, size = self._own(points), points.times.size
        result = Estimate(np.zeros(size), np.zeros(size))
        if not points.initials.any():
            return result
        rest = points.levels - self.rate * points.times
        if ask != "level":
            lower, nearest, upper = self._around(np.maximum(rest, 0.0))
            if inclusive:
                counts = self.atom_levels(points.times, nearest) <= points.levels
            elif self.rate:
                counts = points.times < self.atom_times(points.levels, nearest)
            else:
                counts = nearest < points.levels * (1 - SAME_SUM)
            result = self._fixed(points.at(np.where(counts, upper, lower)), tol, ask)
        if any(law.smooth_mass for law in self.chain.sizes) and (ahead := rest > 0).any():
            part, points = _SmoothShocks(self.chain), points.at(rest).take(ahead)
            several = invert(part, points, tol, ask)
            result.values[ahead] += several.values + part.single_shock(points, ask)
            result.errors[ahead] += several.errors
        return result

    def _own(self, points: Points) -> Points:
        return points._replace(initials=points.initials[:, self._states])

    def _around(self, rest: Floats) -> tuple[Floats, Floats, Floats]:
        """The sum of fixed shocks nearest to `rest`, between the midpoints to its neighbours."""
        values, step = self.chain.fixed_sizes, self.chain.lattice
        if not values.size:
            return -np.ones_like(rest), np.zeros_like(rest), np.ones_like(rest)
        if step:
            nearest = np.round(rest / step) * step
            return nearest - step / 2, nearest, nearest + step / 2
        sums = reachable_sums(values, rest.max(initial=0.0) + 2 * values[0], _MOST_SUMS)
        if sums is None:
            first = rest < values[0] / 2
            return np.where(first, -1.0, rest), rest * ~first, np.maximum(rest, values[0] / 2)
        middles = np.r_[-1.0, (sums[1:] + sums[:-1]) / 2, sums[-1]]
        at = np.searchsorted(middles[1:-1], rest)
        return middles[at], sums[at], middles[at + 1]

    def _fixed(self, points: Points, tol: float, ask: str) -> Estimate:
        """P(fixed shocks only, adding to less than the level), for levels between their sums."""
        chain, levels = self.chain, points.levels
        several = levels > chain.fixed_sizes.min(initial=np.inf)
        gaps = [1 - size.masses[size.values == 0].sum() for size in chain.sizes]
        values: Any = chain.chance(gaps, points, ask).real * (levels > 0)
        errors = np.zeros(levels.size)
        if several.any():
            values[several], errors[several] = invert(
                _FixedShocks(chain), points.take(several), tol, ask
            )
        return Estimate(values, errors)
