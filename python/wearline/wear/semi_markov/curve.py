"""The distribution function from the characteristic function of a renewal system.

Steps and cusps are taken out first. The rest is summed an octave of frequencies at a time, under a
smooth filter. An octave changes the curve only where it is not yet resolved, so the window, and
with it the period of the Fourier series, closes in on those places: a narrow peak after 100,000
stays and a tail that spans ten decades both take a few dozen frequencies an octave. The size of the
last octave gives the error.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.semi_markov import Transform
from ...checks import Floats
from ...distributions.base import NO_ATOMS, Atoms
from .sharp import CUSP_REACH, Sharp
from .system import System

_FIRST_TERMS = 16
_MOST_TERMS = 1 << 16
_MOST_KNOTS = 1 << 20
_MOST_OCTAVES = 200
# In the solver's estimate of nanoseconds, which is a count and does not depend on the machine.
_MOST_WORK = 3e9


class Spline(NamedTuple):
    """Cubics through `values` with the `slopes` at rising `knots`, constant outside them."""

    knots: Floats
    values: Floats
    slopes: Floats

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and the slopes at `points`."""
        left = np.searchsorted(self.knots, points, "right").clip(1, self.knots.size - 1) - 1
        width = self.knots[left + 1] - self.knots[left]
        inside = points.clip(self.knots[0], self.knots[-1])
        x = (inside - self.knots[left]) / width
        rise = self.values[left + 1] - self.values[left]
        start, end = self.slopes[left] * width, self.slopes[left + 1] * width
        square, cube = 3 * rise - 2 * start - end, start + end - 2 * rise
        slopes = (start + x * (2 * square + 3 * x * cube)) / width
        values = self.values[left] + x * (start + x * (square + x * cube))
        return values, np.where(inside == points, slopes, 0.0)


class Curve(NamedTuple):
    """A distribution function: its continuous part, its steps, its limit and its error."""

    spline: Spline
    atoms: Atoms
    mass: float
    error: float


def solve(system: System) -> Curve:
    """The distribution of the system's total, within `system.tol` if the work allows."""
    if not system.slopes.size:
        return _steps_only(NO_ATOMS, 0.0, 0.0)
    if not system.rows:
        return _steps_only(Atoms(system.slopes, np.ones(1)), 1.0, 0.0)
    solver, echo = system.transform()
    tol, typical = system.tol, system.typical()
    (at_zero,), (error,) = solver.at(np.zeros(1), typical)
    mass = float(np.clip(at_zero.real, 0.0, 1.0)) if system.may_stop else 1.0
    error += abs(at_zero - mass) + tol / 200
    first, last = system.slopes[[0, -1]].tolist()
    if first == last:
        return _steps_only(Atoms(system.slopes, np.array([mass])), mass, error)

    found = solver.sharp.reshape(-1, 5)
    steps = found[found[:, 2] + found[:, 3] == 0, 1].sum()
    if abs(mass - steps) < tol / 100:
        atoms = Sharp(found, system.slopes, 1.0, tol).atoms
        error += abs(mass - steps)
        return _steps_only(Atoms(atoms.times, atoms.masses * (mass / (steps or 1.0))), mass, error)
    if last > 30 * typical:
        last, beyond = _far_end(solver, at_zero.real, typical, last, tol)
        error += beyond
    widest = min(last - first, typical) / (4 * CUSP_REACH)
    sharp = Sharp(found, system.slopes, widest, tol)
    error += system.error() + solver.unlisted
    octaves = _Octaves(solver, sharp, (first, last), at_zero.real, tol)
    error += octaves.refine(max(tol - error, tol / 2), echo)
    rest = max(mass - steps, 0.0)
    return Curve(_rising(octaves.spline(), sharp, first, last, rest), sharp.atoms, mass, error)


def _steps_only(atoms: Atoms, mass: float, error: float) -> Curve:
    kept = atoms.masses > 0
    flat = Spline(np.array([0.0, 1.0]), np.zeros(2), np.zeros(2))
    return Curve(flat, Atoms(atoms.times[kept], atoms.masses[kept]), mass, float(error))


def _far_end(
    solver: Transform, mass: float, typical: float, last: float, tol: float
) -> tuple[float, float]:
    """A total that is hardly ever passed, and about how often it is.

    E[(1 - cos ωT)⁴] sees the totals beyond 1 / ω and next to nothing of those below.
    """
    tails = np.empty(0)
    while tails.size < 192 and (tails.size == 0 or tails[-12:].max() > tol / 100):
        frequencies = np.outer(0.5 ** (tails.size + np.arange(24.0)) / typical, [1, 2, 3, 4])
        distinct, index = np.unique(frequencies, return_inverse=True)
        values = solver.at(distinct, typical)[0].real[index].reshape(frequencies.shape)
        tails = np.append(tails, np.abs(mass - values @ np.array([56, -28, 8, -1]) / 35))
    rung = min(np.flatnonzero(tails > tol / 100).max(initial=0) + 1, tails.size - 1)
    end = math.pi * typical * 2.0 ** int(rung)
    return (last, 0.0) if end >= last else (end, 3 * float(tails[rung:].max()))


class _Octaves:
    """A Fourier series on a window, on top of the curve that wider windows have left."""

    def __init__(
        self, solver: Transform, sharp: Sharp, ends: tuple[float, float], mass: float, tol: float
    ) -> None:
        self._solver, self._sharp, self._span, self._tol = solver, sharp, ends[1], tol
        self._mass = mass - sharp.transform(np.zeros(1))[0].real
        first, last = sharp.span(*ends)
        self._coarse: Spline | None = None
        self._floor, self._work = 0.0, 0.0
        self._noise = 0.0
        """The error that the closed windows' own terms carry."""
        self._open(first - 0.1 * (last - first), 1.2 * (last - first))
        self._extend((_FIRST_TERMS + 0.5) * 2 * np.pi / self._period)

    def refine(self, target: float, echo: float) -> float:
        """Add octaves until the error is within `target` at a frequency past `echo`."""
        outside, before, error = 0.0, math.inf, math.inf
        for _ in range(_MOST_OCTAVES):
            spent, lower = self._spent(), self._top
            self._extend(2 * lower)
            change = np.abs(self._sampled(self._coefficients(lower), 8))
            size = float(change.max())
            # Near a step the error is up to six times an octave, and near a kink about one.
            ratio, before = min(size / before, 0.75), max(size, 1e-300)
            unresolved = size * max(3.0, 2 * ratio / (1 - ratio))
            error = max(unresolved, outside) + self._noise + float(self._errors @ self._weights())
            if self._top >= echo and (error <= target or unresolved < error / 4):
                return error
            if (
                3 * self._spent() - 2 * spent > _MOST_WORK
                or 2 * self._values.size > _MOST_TERMS
                or self._top * max(abs(self._start), self._period) > 1e12
            ):
                break
            outside = max(outside, 6 * self._close_in(change, echo))
        # A comb that was not reached has teeth of at most the density times their spacing.
        return error + (self.spline().slopes.max() * 2 * np.pi / echo if self._top < echo else 0.0)

    def spline(self) -> Spline:
        """The curve so far."""
        coefficients = self._coefficients(self._floor)
        density = 16 * (1e-3 / min(self._tol, 1e-3)) ** 0.25
        density = max(min(density, _MOST_KNOTS / coefficients.size), 4)
        values = self._sampled(coefficients, density)
        slopes = self._sampled(coefficients * 1j * self._frequencies, density)
        shares = np.linspace(0, 1, values.size)
        knots = self._start + self._period * shares
        if self._coarse is None:
            values += self._mass * shares - values[0]
            return Spline(knots, values, slopes + self._mass / self._period)
        under = self._coarse.at(knots)
        first, last = self._coarse.knots < knots[0], self._coarse.knots > knots[-1]
        parts = zip(self._coarse, (knots, values + under[0], slopes + under[1]), strict=True)
        return Spline(*(np.concatenate([old[first], new, old[last]]) for old, new in parts))

    def _open(self, start: float, period: float) -> None:
        self._start, self._period = start, period
        self._values: Any = np.empty(0, complex)
        self._errors = np.empty(0)

    def _extend(self, top: float) -> None:
        self._top, count = top, int(top * self._period / (2 * np.pi))
        self._frequencies = 2 * np.pi / self._period * np.arange(1, count + 1)
        new: Any = self._frequencies[self._values.size :]
        values, errors = self._solver.at(new, self._span)
        values = (values - self._sharp.transform(new)) * np.exp(1j * new * self._start)
        self._values, self._errors = (
            np.append(self._values, values),
            np.append(self._errors, errors),
        )
        self._work += new.size * self._sharp.cost()

    def _spent(self) -> float:
        return self._work + self._solver.work

    def _close_in(self, change: Floats, echo: float) -> float:
        """Narrow the window to where `change` matters. Returns the most that is left outside."""
        loud = np.flatnonzero(change > self._tol / 100)
        if not loud.size or (self._top < echo and self._values.size * echo < 2048 * self._top):
            return 0.0
        margin = 2 * change.size // self._values.size
        first, last = loud[0] - margin, loud[-1] + margin
        if first < 0 or last >= change.size or last - first > 0.6 * change.size:
            return 0.0
        self._noise += float(self._errors @ self._weights())
        self._coarse, self._floor = self.spline(), self._top
        step = self._period / (change.size - 1)
        self._open(self._start + first * step, (last - first) * step)
        return float(max(change[: first + 1].max(), change[last:].max()))

    def _band(self, floor: float) -> Floats:
        """The share of each frequency that lies between `floor` and the top."""
        depth = math.log(3 / self._tol)
        below = np.exp(-depth * (self._frequencies / floor) ** 6) if floor else 0.0
        return np.exp(-depth * (self._frequencies / self._top) ** 6) - below

    def _weights(self) -> Floats:
        return self._band(self._floor) / (np.pi * np.arange(1, self._values.size + 1))

    def _coefficients(self, floor: float) -> Any:
        return self._values * self._band(floor) / (1j * self._frequencies * self._period)

    @staticmethod
    def _sampled(coefficients: Any, density: float) -> Floats:
        """The series at equal steps over the window, both ends included."""
        size = 1 << math.ceil(math.log2(density * coefficients.size))
        values = np.fft.irfft(np.append(0.0, coefficients), size, norm="forward")
        return np.append(values, values[0])


def _rising(smooth: Spline, sharp: Sharp, first: float, last: float, mass: float) -> Spline:
    """The smooth part and the cusps, as a curve that rises from 0 at `first` to `mass` at `last`.

    The true curve rises too, so levelling the ripples cannot add to the largest error.
    """
    knots = np.unique(np.concatenate([smooth.knots, sharp.knots()]).clip(first, last))
    values, slopes = np.add(smooth.at(knots), sharp.cusps_at(knots))
    values = values.clip(0.0, mass)
    values[0], values[-1] = 0.0, mass
    # Each tail keeps the envelope nearer to its limit, so that ripples do not spread it.
    lower, upper = np.minimum.accumulate(values[::-1])[::-1], np.maximum.accumulate(values)
    values = np.maximum.accumulate(np.where(upper < mass / 2, lower, upper))
    secants = np.pad(np.diff(values) / np.diff(knots), 1, mode="edge")
    slopes = slopes.clip(0.0, 3 * np.minimum(secants[:-1], secants[1:]))
    moving = np.flatnonzero(secants[1:-1])
    kept = slice(moving[0], moving[-1] + 2) if moving.size else slice(2)
    return Spline(knots[kept], values[kept], slopes[kept])
