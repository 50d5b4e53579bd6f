"""The transform Ỹ(u) of any law of shock sizes, and the sums that fixed sizes can reach.

A law is split into atoms and a smooth part. Each is given by its gap Ỹ(0) − Ỹ(u), which keeps its
digits when shocks are small and many. For the smooth part this is u ∫ exp(−uy) sf(y) dy.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from ...checks import Floats
from ...distributions.base import Distribution
from ...distributions.quadrature import gauss_rule
from ...errors import InputError
from .table import Table

Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]

SAME_SUM = 1e-12
"""Sums of fixed sizes this close are equal, so that ten shocks of 0.1 reach 1."""

_ORDER = 16
_FINEST_LATTICE = 10_000


class Size:
    """One law of shock sizes."""

    def __init__(self, law: Distribution) -> None:
        self.law = law
        self.values, self.masses = law.atoms
        rest = 1 - float(self.masses.sum())
        self.smooth_mass = rest if rest > 1e-12 else 0.0
        self._above = np.r_[self.masses[::-1].cumsum()[::-1], 0.0]
        self._series: dict[tuple[complex, int], Complexes] = {}

    @property
    def error(self) -> float:
        """The largest error of the CDF that the transforms stand for."""
        return self.law.error + (self._table.error if self.smooth_mass else 0.0)

    def smooth_sf(self, sizes: Floats) -> Floats:
        return self.law.sf(sizes) - self._above[np.searchsorted(self.values, sizes, side="right")]

    def atom_gap(self, nodes: Any) -> Any:
        gap, block = np.zeros_like(nodes), max(1_000_000 // max(nodes.size, 1), 1)
        for at in range(0, self.values.size, block):
            powers = -nodes[:, None] * self.values[at : at + block]
            gap -= np.expm1(powers) @ self.masses[at : at + block]
        return gap

    def real_gap(self, tilts: Floats) -> Floats:
        """The smooth part's gap at positive numbers."""
        if not self.smooth_mass:
            return np.zeros_like(tilts)
        octaves = np.exp2(np.arange(-np.log2(tilts.max()) - 1, -np.log2(tilts.min()) + 7))
        edges = np.union1d(self._table.edges, octaves)
        sizes, weights = self._rule(edges[edges <= min(octaves[-1], self._table.edges[-1])])
        return tilts * (np.exp(-tilts[:, None] * sizes.ravel()) @ weights.ravel())

    def series_gap(self, nodes: Complexes) -> Complexes:
        """The smooth part's gap at a + 2πik/P for k = 0, 1, ..., with sizes capped at P."""
        if not self.smooth_mass:
            return np.zeros_like(nodes)
        if (gap := self._series.get(key := (nodes[1], nodes.size))) is None:
            gap = nodes * self._sf_transform(nodes)
            if nodes.size < 20_000:
                self._series = dict([*self._series.items(), (key, gap)][-40:])
        return gap

    def modulus(self, frequencies: Floats) -> Floats:
        """|Ỹ(iω)|, roughly."""
        total = self.masses.sum() - self.atom_gap(1j * frequencies)
        if self.smooth_mass:
            width, masses = self._histogram
            phases = np.exp(-1j * width * frequencies[:, None] * (np.arange(masses.size) + 0.5))
            total += phases @ masses * np.sinc(frequencies * width / (2 * np.pi))
        return np.minimum(np.abs(total), 1.0)

    @cached_property
    def resonances(self) -> Floats:
        """The frequencies at which Ỹ comes back toward 1, as it does for sizes that vary little."""
        likely = self.values[np.argsort(-self.masses)[:3]]
        peaks = 2 * np.pi * np.outer(1 / likely[likely > 0], [1, 2, 3]).ravel()
        if not self.smooth_mass:
            return peaks
        width, masses = self._histogram
        spectrum = np.fft.rfft(masses, 16 * masses.size).real[: 2 * masses.size]
        middle = spectrum[1:-1]
        tops = np.flatnonzero((middle > spectrum[:-2]) & (middle >= spectrum[2:]) & (middle > 0.1))
        return np.r_[peaks, 2 * np.pi * (tops[:6] + 1) / (16 * masses.size * width)]

    @cached_property
    def _histogram(self) -> tuple[float, Floats]:
        edges = self._table.edges
        top = edges[np.argmax(self._table(edges) <= 1e-3 * self.smooth_mass) or -1]
        return top / 1024, -np.diff(self._table(np.linspace(0, top, 1025)))

    @cached_property
    def _table(self) -> Table:
        first, last = self.law.support()
        marks = self.law.ppf(np.array([1e-6, 0.01, 0.5, 0.99]))
        typical = marks[marks > 0][-2:].min(initial=max(marks[-1], 1e-300))
        octaves = np.ldexp(typical, np.arange(-8, 990 - max(np.frexp(typical)[1], 0)))
        # Far tails are asked for only as long as the nearer ones hold some mass.
        for count in (16, 24, 80, octaves.size):
            if (ended := ~(self.smooth_sf(octaves[:count]) > 2e-16)).any():
                last = min(last, octaves[ended.argmax()])
                break
        edges = np.concatenate([[0.0, first, last], marks, octaves, self.values])
        edges = np.unique(edges[(edges <= last) & (edges < np.inf)])
        table = Table(self.smooth_sf, edges, max(1e-13, self.law.error), edges.size + 4000)
        if not np.isfinite(table(edges)).all():
            raise InputError(
                f"the shock size {self.law!r} has an sf that is NaN; choose another law"
            )
        return table

    def _rule(self, edges: Floats) -> tuple[Floats, Floats]:
        """Gauss nodes in each cell, and their weights times sf."""
        nodes, weights = gauss_rule(_ORDER)
        widths = np.diff(edges)[:, None]
        sizes = edges[:-1, None] + widths * nodes
        return sizes, widths * weights * self._table(sizes)

    def _sf_transform(self, nodes: Complexes) -> Complexes:
        """One FFT over equal cells for each Gauss node."""
        period, cells = 2 * np.pi / nodes[1].imag, 2 * nodes.size
        width, (places, weights) = period / cells, gauss_rule(_ORDER)
        breaks = self._table.edges[self._table.edges < period]
        top = min(period, self._table.edges[-1])
        grid = width * np.arange(min(int(top / width) + 1, cells) + 1)
        sizes, masses = self._rule(grid)
        # A cell with breaks gets the weights that integrate polynomials against sf exactly.
        rough = np.unique(np.searchsorted(grid[1:-1], breaks, side="right"))
        pieces = np.unique(np.minimum(np.r_[breaks, grid[rough], grid[rough + 1]], top))
        owner = np.searchsorted(grid[1:-1], pieces[:-1], side="right")
        inner, parts = (array[np.isin(owner, rough)] for array in self._rule(pieces))
        owner = owner[np.isin(owner, rough)]
        basis = legvander(2 * (inner - grid[owner, None]) / width - 1, _ORDER - 1)
        spread = (legvander(2 * places - 1, _ORDER - 1) * (2 * np.arange(_ORDER) + 1)).T * weights
        masses[rough] = 0.0
        np.add.at(masses, owner, np.einsum("pg,pgn->pn", parts, basis) @ spread)
        masses *= np.exp(-nodes[0].real * sizes)
        total = np.zeros_like(nodes)
        for place, column in zip(places, masses.T, strict=True):
            shift = np.exp(-1j * place * width * nodes.imag)
            total += np.fft.rfft(column, cells)[: nodes.size] * shift
        return total


def lattice_step(values: Floats) -> float | None:
    """The largest number of which all the positive `values` are multiples, if there is one."""
    if values.max() < 2**53 and (values == np.round(values)).all():
        return float(np.gcd.reduce(values.astype(np.int64)))
    parts = 1
    while parts <= _FINEST_LATTICE:
        ratios = values / values.min() * parts
        off = np.abs(ratios - np.round(ratios)) > SAME_SUM * ratios
        if not off.any():
            return float(values.min() / parts)
        parts *= max(Fraction(ratios[off][0]).limit_denominator(_FINEST_LATTICE).denominator, 2)
    return None


def reachable_sums(values: Floats, limit: float, most: int) -> Floats | None:
    """The sums of any number of `values` from 0 up to `limit`, or None if more than `most`."""
    sums, limit = np.zeros(1), limit * (1 + SAME_SUM)
    for value in values[values <= limit]:
        nearest = np.searchsorted(sums, value * (1 - SAME_SUM))
        if nearest < sums.size and sums[nearest] <= value * (1 + SAME_SUM):
            continue
        while value <= limit:
            sums = np.sort(np.r_[sums, sums[sums + value <= limit] + value])
            sums, value = sums[np.r_[True, np.diff(sums) > SAME_SUM * sums[1:]]], 2 * value
            if sums.size > most:
                return None
    return sums
