"""Inversion in the wear: a damped Fourier series, made longer until each point has converged.

F(y) ≈ (1/P) Σ φ(u) exp(uy) / u over u = (A + 2πik) / P (Abate and Whitt 1992). Damping leaves the
aliasing exp(−A) from above, whatever the tail. Chernoff's inequality picks a period P that makes
the aliasing from below as small. Terms that die out are summed as they are. Otherwise they are
tapered, which converges fast away from kinks, and the kinks nearby are taken out in closed form.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...checks import Floats
from .bounds import NEGLIGIBLE, periods
from .chain import Chain, Points
from .shock_sizes import Complexes

_FIRST_COUNT = 48
_MOST_COUNT = {"value": 48 * 3**8, "time": 48 * 3**5, "level": 48 * 3**5}
_KINKS_FROM = 400
# Work counts some 20 ns a unit. A long series gets seconds; a short one has many points to serve.
_MOST_WORK, _SHORT_COUNT, _MOST_SHORT_WORK = 2.5e8, 4000, 3e9
_BLOCK = 1 << 17
_EPS = float(np.finfo(np.float64).eps)


class Part:
    """A share of the paths of `chain`, whose transform is known."""

    smooth = True
    """Whether it has paths with shocks of the smooth parts of the laws."""
    step: float | None = None
    """The lattice that its wear lies on. Its levels then lie midway between lattice points."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    def terms(
        self, nodes: Complexes, gaps: list[Complexes], points: Points, ask: str
    ) -> tuple[Complexes, Complexes]:
        """`Chain.transform` for this part, and the values from which that was subtracted."""
        values = self.chain.transform(nodes, gaps, points, ask)
        return values, values

    def kinks(self, points: Points, reach: float, least: float) -> Floats:
        """Rows of (point, distance, jump of the density, speed), for the kinks within `reach`."""
        return np.empty((0, 4))


class Estimate(NamedTuple):
    values: Floats
    errors: Floats


def invert(part: Part, points: Points, tol: float, ask: str) -> Estimate:
    """The part's P(X < level), or its derivative. Points with one start go by rising time."""
    result = Estimate(np.zeros(points.times.size), np.zeros(points.times.size))
    damping = max(4 - math.log(tol), 20.0)
    # Damping magnifies rounding, so many events or a tight tol call for a longer period.
    rounding = 10 * _EPS * (100 + part.chain.events(points.times).max(initial=0.0))
    room = max(damping / max(math.log(tol) - math.log(rounding), 2.0), 2.0)
    lengths = periods(part.chain, points, part.smooth, damping, room)
    for period in np.unique(lengths[lengths > 0]):
        group = np.flatnonzero(lengths == period)
        series = _Series(part, points.take(group), float(period), damping, ask)
        result.values[group], result.errors[group] = series.converge(tol)
    return result


@lru_cache(maxsize=16)
def _tapers(count: int) -> Floats:
    """Weights for the plain sum, the tapered sum, and what a taper half as long would miss."""
    share = np.arange(count) / count
    fine = np.array([math.erfc((s - 0.5) / 0.09) / 2 for s in share.tolist()])
    coarse = np.r_[fine[::2], np.zeros(count // 2)]
    return np.array([np.ones(count), fine, fine - coarse])


class _Series:
    """The series of one period, for the points that share it."""

    def __init__(self, part: Part, points: Points, period: float, damping: float, ask: str) -> None:
        self.part, self.points, self.ask = part, points, ask
        self.period, self.damping = period, damping

    def converge(self, tol: float) -> Estimate:
        times, levels, chain = self.points.times, self.points.levels, self.part.chain
        scales = np.ones(times.size)
        if self.ask != "value":
            span = (
                self.period / 4 if self.ask == "level" else times / (1 + 4 * levels / self.period)
            )
            scales *= 10 / np.maximum(span, 1e-300)
        result = Estimate(np.zeros(times.size), np.full(times.size, np.inf))
        pending, count = np.arange(times.size), _FIRST_COUNT
        indices, ripples = self._ripples()
        size, seasons = chain.rates.size, min(chain.durations.size, 1 + self._seasons_passed())
        while pending.size:
            points = self.points.take(pending)
            shared = pending.size if points.differ_only_in_level() else 1
            if self.part.step and self.period / self.part.step <= min(8 * count * shared, 3e6):
                result.values[pending], result.errors[pending] = self._on_lattice(points)
                break
            hidden = ripples[indices > 0.4 * count][:, pending].sum(axis=0)
            periodic = ripples[:, pending].sum(axis=0)
            target = tol * scales[pending]
            values, errors, rounding = self._sum(points, count, target, hidden, periodic)
            result.values[pending], result.errors[pending] = values, errors + rounding
            pending, count = pending[errors > np.maximum(target - rounding, rounding)], 3 * count
            work = count * (size + 2) * (5 + size / 10) * (pending.size + seasons * size)
            most = _MOST_SHORT_WORK if count < _SHORT_COUNT else _MOST_WORK
            if count > _MOST_COUNT[self.ask] or (work > most and count > _KINKS_FROM):
                break
        # The aliasing from above is known where all the mass lies below the level.
        alias = math.exp(-self.damping)
        return Estimate(result.values * (1 - alias), result.errors + 2 * alias * scales)

    def _seasons_passed(self) -> float:
        return float(self.points.times.max() / self.part.chain.durations.mean())

    def _sum(
        self, points: Points, count: int, tol: Floats, hidden: Floats, periodic: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The best of three sums, its truncation error, and its rounding error."""
        nodes = (self.damping + 2j * np.pi * np.arange(count)) / self.period
        weights = _tapers(count) * (2 / self.period / nodes)
        weights[:, 0] /= 2
        density_weights = weights[1] * nodes
        sums, tail, rounding = self._add(points, nodes, np.vstack([weights, density_weights]))
        density = np.abs(sums[3].real)
        # A tail that falls like 1/k, as that of a hidden step does, sets the factors 6 and 2.5.
        values = [sums[0].real, sums[1].real]
        errors = [np.where(density * periodic > tol, np.inf, 6 * tail), 2.5 * np.abs(sums[2])]
        if count >= _KINKS_FROM and (rough := np.flatnonzero(np.minimum(*errors) > tol)).size:
            changes = np.zeros((3, points.times.size), np.complex128)
            changes[:, rough] = self._kink_terms(points.take(rough), nodes, weights, tol.min())
            values.append((sums[1] - changes[1] + changes[0]).real)
            errors.append(2.5 * np.abs(sums[2] - changes[2]))
        best = np.argmin(errors, axis=0)
        return np.choose(best, values), np.choose(best, errors) + density * hidden, rounding

    def _add(
        self, points: Points, nodes: Complexes, weights: Complexes
    ) -> tuple[Complexes, Floats, Floats]:
        """The weighted sums of the terms, the size of their last quarter, and their rounding."""
        chain, size, gaps = self.part.chain, points.times.size, self._gaps(nodes)
        sums = np.zeros((len(weights), size), np.complex128)
        tail, noise = np.zeros(size), np.zeros(size)
        events = 10 + chain.events(points.times)
        rows = 8 * max(_BLOCK // 8 // max(size, chain.rates.size), 1)
        for first in range(0, nodes.size, rows):
            block = slice(first, first + rows)
            at, moduli = nodes[block], np.abs(weights[0, block])
            terms, whole = self.part.terms(at, [gap[block] for gap in gaps], points, self.ask)
            sums += weights[:, block] @ terms
            late = max(3 * nodes.size // 4 - first, 0)
            tail += moduli[late:] @ np.abs(terms[late:])
            digits_lost = events + np.abs(at[::8, None]) * points.levels
            noise += 8 * ((moduli[::8, None] * np.abs(whole[::8]) * digits_lost) ** 2).sum(axis=0)
        return sums, tail, _EPS * np.sqrt(noise)

    def _on_lattice(self, points: Points) -> Estimate:
        """On a lattice the series is finite: a discrete Fourier transform."""
        step = self.part.step or 1.0
        half = max(math.ceil(self.period / step / 2), 1)
        nodes = (self.damping + 2j * np.pi * np.arange(half + 1)) / (2 * half * step)
        weights = 1 / (2 * half * np.sinh(nodes * step / 2))
        weights[[0, -1]] /= 2
        if not points.differ_only_in_level():
            sums, _, rounding = self._add(points, nodes, weights[None])
            return Estimate(sums[0].real, rounding)
        top = points.take([points.levels.argmax()])
        terms = weights * self.part.terms(nodes, self._gaps(nodes), top, self.ask)[0][:, 0]
        lower = np.round((top.levels - points.levels) / step).astype(np.intp)
        below = np.fft.fft(terms, 2 * half).real[lower % (2 * half)]
        digits_lost = 10 + self.part.chain.events(top.times) + np.abs(nodes) * top.levels
        noise = _EPS * np.linalg.norm(terms * digits_lost)
        decay = np.exp(-nodes[0].real * step * lower)
        return Estimate(below * decay, noise * decay)

    def _gaps(self, nodes: Complexes) -> list[Complexes]:
        return [
            law.atom_gap(nodes) + (law.series_gap(nodes) if self.part.smooth else law.smooth_mass)
            for law in self.part.chain.sizes
        ]

    def _kink_terms(
        self, points: Points, nodes: Complexes, weights: Complexes, tol: float
    ) -> Complexes:
        """The ramps of the kinks near each point: exact, tapered, and in the last band."""
        count, period = nodes.size, self.period
        least = 1e-3 * tol * count / period if self.ask == "value" else 1e-9 / period
        owner, distance, jump, speed = self.part.kinks(points, 40 * period / count, least).T
        alias = math.exp(-self.damping)
        if self.ask == "value":
            exact, weights = np.maximum(distance, 0) + alias * (distance + period), weights / nodes
        else:
            exact = (distance >= 0) + alias
            jump = jump * (-(speed + self.part.chain.drift) if self.ask == "time" else 1.0)
        changes = np.zeros((3, points.times.size), np.complex128)
        if owner.size * count < _MOST_SHORT_WORK:
            ramps = np.vstack([exact, _power_sums(weights[1:], nodes, distance)]) * jump
            np.add.at(changes.T, owner.astype(np.intp), ramps.T)
        return changes

    def _ripples(self) -> tuple[Floats, Floats]:
        """The index of each resonance, and its ripple in each point's CDF per unit of density."""
        chain, times = self.part.chain, self.points.times
        frequencies, repeats = chain.resonances(times.max())
        indices = frequencies * self.period / (2 * np.pi)
        # Finer ripples come with coarser ones, which the series sees by itself.
        kept = (indices > 0.4 * _FIRST_COUNT) & (indices < 200 * np.sqrt(repeats))
        frequencies, indices = frequencies[kept], indices[kept]
        heights = np.zeros((indices.size, times.size))
        if indices.size:
            order = np.argsort(times)
            stride = max(times.size // 16, 1)
            sample = self.points.take(order[::stride]).at(0.0)
            gaps = [1 - law.modulus(frequencies) + 0j for law in chain.sizes]
            terms = self.part.terms(1j * frequencies, gaps, sample, "value")[0]
            mass = np.maximum(chain.chance([0.0] * len(gaps), sample).real, NEGLIGIBLE)
            heights[:, order] = (np.abs(terms) / mass)[:, np.arange(times.size) // stride]
        if self.part.step:
            indices = np.r_[indices, np.inf]
            frequencies = np.r_[frequencies, 2 * np.pi / self.part.step]
            heights = np.vstack([heights, np.ones(times.size)])
        return indices, 4 * heights / frequencies[:, None]


def _power_sums(weights: Complexes, nodes: Complexes, distances: Floats) -> Complexes:
    """Σ weights × exp(node × distance) for evenly spaced nodes, from 2√N exponentials."""
    width = math.gcd(nodes.size, 16 * 3 ** (round(math.log(nodes.size, 3) / 2) - 2))
    folded, sums = weights.reshape(len(weights), -1, width), [np.empty((len(weights), 0))]
    for first in range(0, distances.size, 1024):
        block = distances[first : first + 1024]
        fine = np.exp(1j * nodes[:width, None].imag * block)
        sums.append((folded @ fine * np.exp(nodes[::width, None] * block)).sum(axis=1))
    return np.hstack(sums)
