"""What the lifetime and the wear share, with seasons or shocks: values, quantiles and accuracy."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...distributions import quantiles
from ...distributions.base import Atoms, Distribution
from ...errors import AccuracyWarning, warn, warn_if_missed
from .chain import Points
from .parts import Steady, WearLaw
from .series import Estimate
from .shock_sizes import SAME_SUM, reachable_sums
from .table import Table

METHOD = "fourier"
LEAST_TOL = 1e-10
REMEDY = 'give a looser tol, or check with method="monte_carlo"'

_MOST_ATOMS = 20_000
_MANY_POINTS = 5000
_MANY_QUANTILES = 300


class Curve(Distribution):
    """Each value is computed to `tol` when it is asked for. `error` grows if one misses it."""

    method = METHOD
    _ends: tuple[float, float]
    """Finite ends, beyond which the probability is negligible."""

    def __init__(self, law: WearLaw, initial: Floats, tol: float) -> None:
        self._law, self._initial, self._asked = law, initial, tol
        self._tol = self.error = max(tol, LEAST_TOL)
        warn_if_missed(METHOD, self.error, tol, REMEDY)

    @abstractmethod
    def _points(self, t: Floats) -> Points: ...

    @abstractmethod
    def _estimate(self, t: Floats, density: bool, tol: float) -> Estimate:
        """`sf`, or `pdf`."""

    @abstractmethod
    def _atom_places(self, steady: Steady, sums: Floats) -> Floats:
        """Where the paths with one wear rate end up if their shocks add to `sums`."""

    @abstractmethod
    def _most_shocks(self, steady: Steady) -> float | None:
        """The largest sum of shocks that can make an atom, or None if none does."""

    def _corners(self, first: float, last: float) -> Floats:
        """Points from `first` to `last`, other than atoms, where the density jumps."""
        return np.empty(0)

    @property
    def atoms(self) -> Atoms:
        return self._atoms

    def _domain(self) -> tuple[float, float]:
        return self._ends

    def _cdf(self, t: Floats) -> Floats:
        return 1 - self._sf(t)

    def _sf(self, t: Floats) -> Floats:
        if t.size > _MANY_POINTS and t.size > 30 * self._knots.size:
            return self._tabulated(t)
        return self._direct(t)

    def _pdf(self, t: Floats) -> Floats:
        values, errors = self._estimate(t, True, self._tol)
        if (errors > max(1e-3, 100 * self._tol) * (values + 1 / np.ptp(self._ends))).any():
            warn(
                f"pdf reached an error of {errors.max():.2g}; use differences of cdf",
                AccuracyWarning,
            )
        return np.maximum(values, 0.0)

    def _direct(self, t: Floats, tol: float = 0.0) -> Floats:
        # Once a point has missed `tol`, a search would spend the whole budget at each of its steps.
        values, errors = self._estimate(t, False, tol or max(self._tol, min(self.error / 2, 0.01)))
        if not (error := np.maximum(errors, np.abs(values - 0.5) - 0.5).max()) <= tol:
            self._note(error)
        return np.clip(values, self._defect(), 1.0)

    def _tabulated(self, t: Floats) -> Floats:
        return np.clip(self._table(t), self._defect(), 1.0)

    def _note(self, error: float) -> None:
        if not min(error, 1.0) <= self.error:
            # With a margin, so that each slightly worse point does not warn again.
            self.error = min(2 * float(error), 1.0)
            warn_if_missed(METHOD, self.error, self._asked, REMEDY)

    def _ppf(self, q: Floats) -> Floats:
        sf = self._for_quantiles(q)
        return self._reach(lambda t: 1 - sf(t), q, np.minimum(q, 1 - q))

    def _isf(self, q: Floats) -> Floats:
        sf = self._for_quantiles(q)
        return self._reach(lambda t: -sf(t), -q, np.minimum(q, 1 - q))

    def _for_quantiles(self, q: Floats) -> Callable[[Floats], Floats]:
        hook = self._tabulated if q.size > _MANY_QUANTILES else self._direct
        return lambda t: self._on_domain(hook, t, 1.0, self._defect())

    def _reach(self, rising: Callable[[Floats], Floats], levels: Floats, tails: Floats) -> Floats:
        def snapped(t: Floats) -> Floats:
            """Ends the search once a value is within its own noise of a level."""
            values = rising(t)
            nearest = np.abs(values[:, None] - levels).argmin(axis=1)
            slack = np.minimum(1e-3 * self._tol, 1e-6 * tails[nearest])
            return np.where(np.abs(values - levels[nearest]) < slack, levels[nearest], values)

        steps = self._steps if self._steps.size < max(200, levels.size) else np.empty(0)
        marks = quantiles.Landmarks(*self._ends, self._ends[1], np.r_[steps, self._scan[0][::2]])
        return quantiles.first_reach(
            rising if levels.size > _MANY_QUANTILES else snapped, levels, marks
        )

    def _scale(self) -> float:
        return float(self._scan[0][self._scan[0].size // 2])

    @cached_property
    def _scan(self) -> tuple[Floats, Floats]:
        """Points that follow the mass, and `sf` there."""
        points = np.linspace(*self._ends, 25)
        values = self.sf(points)
        for _ in range(8):
            steep = np.flatnonzero(-np.diff(values) > 0.3)
            # A rise over a single atom is not resolved by looking closer.
            steep = steep[np.diff(np.searchsorted(self._steps, points, "right"))[steep] != 1]
            if not steep.size:
                break
            more = np.linspace(points[steep], points[steep + 1], 13)[1:-1].ravel()
            points, order = np.unique(np.r_[points, more], return_index=True)
            values = np.r_[values, self.sf(more)][order]
        return points, values

    @cached_property
    def _knots(self) -> Floats:
        points, values = self._scan
        varied = np.flatnonzero(-np.diff(values) > self._tol / 10)
        first, last = points[[varied[0], varied[-1] + 1]] if varied.size else self._ends
        knots = np.concatenate([points[::2], self._ends, self._steps, self._corners(first, last)])
        return np.unique(np.clip(knots, *self._ends))

    @cached_property
    def _table(self) -> Table:
        return self._table_within(self._tol)

    def _table_within(self, tol: float) -> Table:
        most_cells = 3 * self._knots.size + 4000
        table = Table(lambda t: self._direct(t, tol), self._knots, tol / 2, most_cells)
        self._note(table.error)
        return table

    def _candidates(self) -> Iterator[tuple[Steady, Floats, Floats, bool]]:
        """For each wear rate: the sums of shocks that may make atoms, where, and if that is all."""
        for steady in self._law.steady:
            if (limit := self._most_shocks(steady)) is None:
                continue
            found = reachable_sums(steady.chain.fixed_sizes, limit, 50 * _MOST_ATOMS)
            sums = np.zeros(1) if found is None else found
            places = self._atom_places(steady, sums)
            kept = np.flatnonzero((places > 0) | (sums == 0))
            kept = kept[np.argsort(places[kept])]
            kept = kept[steady.may_have_atoms(self._points(places[kept]), sums[kept])]
            whole = found is not None and kept.size <= _MOST_ATOMS
            yield steady, sums[kept[:_MOST_ATOMS]], places[kept[:_MOST_ATOMS]], whole

    @cached_property
    def _steps(self) -> Floats:
        return np.unique(np.concatenate([np.empty(0), *(found[2] for found in self._candidates())]))

    @cached_property
    def _atoms(self) -> Atoms:
        masses = np.zeros(self._steps.size)
        for steady, sums, places, whole in self._candidates():
            if not whole:
                warn("atoms lists only some of the very many steps; cdf has all", AccuracyWarning)
            found = steady.atom_masses(self._points(places), sums, self._tol / 4)
            np.add.at(masses, np.searchsorted(self._steps, places), found)
        places, masses = self._steps[masses > 0], masses[masses > 0]
        last = np.flatnonzero(np.diff(places, append=np.inf) > SAME_SUM * places)
        if last.size:
            masses = np.add.reduceat(masses, np.r_[0, last[:-1] + 1])
        return Atoms(checks.frozen(places[last]), checks.frozen(masses))

    def _kinks(self) -> Floats:
        return self._steps

    def _at(self, times: Any, levels: Any) -> Points:
        times, levels = np.broadcast_arrays(times, levels)
        initials = np.broadcast_to(self._initial, (times.size, self._initial.size))
        return Points(times, levels, np.zeros(times.size), initials)
