"""A model with seasons and shocks as arrays, and the transform of its wear X(t).

E[exp(−uX(t))] = α ∏ exp((Q_s − uR − Λ(1 − Ỹ(u))) Δ_s) 1, over the seasons s that t passes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ..._core import seasons
from ...checks import Floats
from .shock_sizes import Complexes, Size, lattice_step

ENDLESS = 2.0**1000
"""The duration of the one season of a Markov environment."""

MAX_EVENTS = 1e14
"""Past this many, even the bounds are lost in rounding."""

_HARMONICS = np.arange(1, 9)
_MOST_RESONANCES = 96


class Points(NamedTuple):
    """Where P(X(time) < level) is wanted, each from its own offset and initial law."""

    times: Floats
    levels: Floats
    starts: Floats
    initials: Floats

    def take(self, which: Any) -> Points:
        return Points(*(array[which] for array in self))

    def differ_only_in_level(self) -> bool:
        return all((array == array[0]).all() for array in (self.times, self.starts, self.initials))

    def at(self, levels: Any) -> Points:
        return self._replace(levels=np.broadcast_to(levels, self.times.shape))


@dataclass(frozen=True, eq=False)
class Chain:
    """The wear is `drift` × time, plus what `rates` and the shocks add."""

    generators: Floats
    """Rows add to less than 0 where paths are left out."""
    durations: Floats
    rates: Floats
    shock_rates: Floats
    sizes: tuple[Size, ...]
    size_of: NDArray[np.intp]
    """For each state, its index into `sizes`."""
    drift: float = 0.0

    def restricted(self, states: NDArray[np.intp], shift: bool = True) -> Chain:
        """The paths that stay among `states`, with their least rate shifted into `drift`."""
        rates, shock_rates = self.rates[states], self.shock_rates[states]
        used, size_of = np.unique(self.size_of[states][shock_rates > 0], return_inverse=True)
        indices = np.zeros(states.size, np.intp)
        indices[shock_rates > 0] = size_of
        least = float(rates.min()) * shift
        return Chain(
            np.ascontiguousarray(self.generators[:, states[:, None], states]),
            self.durations,
            rates - least,
            shock_rates,
            tuple(self.sizes[index] for index in used),
            indices,
            self.drift + least,
        )

    def rotated(self, offset: float) -> Chain:
        """The same seasons in a cycle that begins at `offset`."""
        ends = self.durations.cumsum()
        season = min(int(np.searchsorted(ends, offset, side="right")), ends.size - 1)
        order = np.r_[season : ends.size, 0 : season + 1]
        durations = self.durations[order]
        durations[0] = ends[season] - offset
        durations[-1] = offset - (ends[season - 1] if season else 0.0)
        kept = durations > 0
        return replace(self, generators=self.generators[order[kept]], durations=durations[kept])

    @cached_property
    def calm(self) -> Chain:
        """The paths that keep the wear rate with which they start."""
        return replace(self, generators=self.generators * (self.rates[:, None] == self.rates))

    def events(self, times: Floats) -> Floats:
        """A rough bound on the number of switches and shocks, with which rounding grows."""
        return np.minimum(times, 1e200) * (self._switching_rate + self.shock_rates.max())

    def check_events(self, time: float) -> None:
        what, events = "the number of switches and shocks", self.events(np.array([time]))[0]
        checks.within_limit(events, MAX_EVENTS, what, "merge the fastest states")

    @cached_property
    def _switching_rate(self) -> float:
        leaving = -np.diagonal(self.generators, axis1=1, axis2=2).min(axis=1)
        return float(leaving @ (self.durations / self.durations.sum()))

    @cached_property
    def fixed_sizes(self) -> Floats:
        """The positive atoms of all the laws."""
        values = np.unique(np.concatenate([np.empty(0), *(size.values for size in self.sizes)]))
        return values[values > 0]

    @cached_property
    def lattice(self) -> float | None:
        """The step of which all fixed sizes are multiples, if there is one."""
        return lattice_step(self.fixed_sizes) if self.fixed_sizes.size else None

    def diagonals(self, nodes: Any, gaps: list[Any]) -> Complexes:
        """−uR − Λ(1 − Ỹ(u)), one row a node, from each law's 1 − Ỹ(u)."""
        diagonals = -nodes[:, None] * self.rates + 0j
        if gaps:
            diagonals -= np.transpose(gaps)[:, self.size_of] * self.shock_rates
        return diagonals

    def transform(self, nodes: Any, gaps: list[Any], points: Points, ask: str) -> Complexes:
        """E[exp(u(level − X))], one row a node, or its derivative by "time" or by "level"."""
        diagonals = self.diagonals(nodes, gaps)
        if ask == "time":
            endings, output = diagonals - self.drift * nodes[:, None], "slope"
        else:
            endings, output = np.ones_like(diagonals), ask
            endings *= nodes[:, None] if ask == "level" else 1.0
        cycle = self.generators, self.durations
        return seasons.transform(cycle, points, nodes + 0j, diagonals, endings, output)

    def chance(self, gaps: list[Any], points: Points, ask: str = "value") -> Complexes:
        """The transform at u = 0. A gap is then the share of a law's shocks that is left out."""
        return self.transform(np.zeros(1), [np.full(1, gap) for gap in gaps], points, ask)[0]

    def log_moments(self, tilts: Floats, points: Points, smooth: bool = True) -> Floats:
        """log E[exp(θ(level − X))] for real θ. Without `smooth`, only fixed shocks may come."""
        gaps = [
            size.atom_gap(tilts) + (size.real_gap(tilts) if smooth else size.smooth_mass)
            for size in self.sizes
        ]
        return self._linked.transform(tilts, gaps, points, "logarithm").real.astype(np.float64)

    @cached_property
    def _linked(self) -> Chain:
        """With faint links, a season without switches cannot make a state's row underflow."""
        if self.durations.size == 1:
            return self
        return replace(self, generators=self.generators + 1e-100 / self.durations.sum())

    def resonances(self, time: float) -> tuple[Floats, Floats]:
        """Frequencies at which the transform may rise again, and the repeats behind each by `time`.

        The wear crowds near a lattice if shocks have nearly one size, or if switches keep to the
        same part of each cycle.
        """
        peaks: list[Any] = [size.resonances for size in self.sizes]
        peaks += [2 * np.pi / self.lattice * _HARMONICS[:3]] if self.lattice else []
        shocked = np.unique(np.concatenate([np.empty(0), *peaks]))[:_MOST_RESONANCES]
        cycles = time / self.durations.sum()
        timed = self._timed if cycles > 3 else np.empty(0)
        counts = [time * self.shock_rates.max(), cycles]
        return np.r_[shocked, timed], np.repeat(counts, [shocked.size, timed.size])

    @cached_property
    def _timed(self) -> Floats:
        strength = np.tensordot(self.durations / self.durations.sum(), self.generators, 1)
        differences = np.abs(self.rates[:, None] - self.rates)
        busiest = np.argsort(-strength * (differences > 0), axis=None)[:24]
        chosen = differences.ravel()[busiest][strength.ravel()[busiest] > 0]
        steps = np.unique(chosen[chosen > 0]) * self.durations.sum()
        return np.unique(np.outer(2 * np.pi / steps, _HARMONICS))[:_MOST_RESONANCES]

    def reachable(self, marked: NDArray[np.bool_], forward: bool = True) -> NDArray[np.bool_]:
        """The states that `marked` ones lead to in any season, or that lead to them."""
        links = self.generators.max(axis=0) > 0
        links, marked, fresh = links if forward else links.T, marked.copy(), marked
        while fresh.any():
            fresh = links[fresh].any(axis=0) & ~marked
            marked |= fresh
        return marked
