"""A holding law as the renewal solver takes it: polynomial pieces, atoms and poles."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..._core import semi_markov
from ...checks import Floats
from ...distributions.base import Distribution

_COEFFICIENTS = 11
_MOST_PIECES = 4000
_NARROWEST = 1e-11
_HIGHEST_POWER = 0.85


def _chebyshev(count: int) -> tuple[Floats, Any, Any]:
    """Nodes on [0, 1], and the maps from values there to Chebyshev and to power coefficients."""
    nodes = -np.cos(np.linspace(0, np.pi, count))
    maps = np.polynomial.chebyshev.chebvander, polynomial.polyvander
    series, powers = (np.linalg.inv(vander(nodes, count - 1)).T for vander in maps)
    return (nodes + 1) / 2, series, powers


# The fit leaves one coefficient free for the integral that a steady start takes.
_FIT, _FULL = _chebyshev(_COEFFICIENTS - 1), _chebyshev(_COEFFICIENTS)


class Pole(NamedTuple):
    """An infinite density, which near `at` is that of `mass` times a gamma law."""

    at: float
    above: bool
    power: float
    length: float
    mass: float


class Pieces(NamedTuple):
    """A survival function that is 0 past the last edge.

    Each row of `coefficients` holds the powers of a variable that runs from -1 to 1 over its piece.
    """

    edges: Floats
    coefficients: Floats
    atoms: Floats
    """Rows of a time and a mass."""
    poles: list[Pole]
    scale: float
    """A typical value, which is finite even where the mean is not."""
    error: float

    def laplace(self, points: Any, power: int = 0) -> Any:
        """The integral of (t / scale)ᵖ exp(-zt) times the function, for each z."""
        coefficients = self.coefficients
        if power:
            times = self.edges[:-1, None] + np.diff(self.edges)[:, None] * _FULL[0]
            values = polynomial.polyval(2 * _FULL[0] - 1, coefficients.T)
            coefficients = values * (times / self.scale) ** power @ _FULL[2]
        return semi_markov.laplace(self.edges, coefficients, np.asarray(points, complex))

    def modulus(self, frequencies: Any) -> Floats:
        """|E[exp(-iωD)]| of the length D, for each ω."""
        points = 1j * frequencies
        return np.abs(1 - points * self.laplace(points))

    def equilibrium(self, mean: float) -> Pieces:
        """What is left of a stay that is met at a random instant."""
        integrals = polynomial.polyint(self.coefficients[:, :-1], lbnd=1, axis=1)
        integrals *= -np.diff(self.edges)[:, None] / 2
        areas = np.asarray(polynomial.polyval(-1.0, integrals.T))
        later = np.cumsum(areas[::-1])[::-1]
        unseen = mean - later[0] if mean - later[0] > 1e-8 * mean else 0.0
        integrals[:, 0] += np.append(later[1:], 0.0) + unseen
        coefficients = integrals / (later[0] + unseen)
        return self._replace(coefficients=coefficients, atoms=np.empty((0, 2)), poles=[])


def pieces_of(law: Distribution, mean: float, age: float, extent: float, tol: float) -> Pieces:
    """The law of what is left after `age`, within `tol`, as far as `extent` or its tail matters."""
    alive = float(law.sf(age)) if age else 1.0
    times, masses = law.atoms
    times, masses = (times[times > age], masses[times > age] / alive) if age else (times, masses)
    if masses.sum() > 1 - 1e-12:
        return _steps(np.minimum(times - age, extent), masses / masses.sum())

    first, last = law.support()
    first, last = max(first, age), min(last, age + extent)
    if last <= first:
        return _steps(np.array([extent]), np.ones(1))
    guess = min(mean if mean < math.inf else law.median(), last - first)
    rungs: Any = guess * 2.0 ** np.arange(-40, 160)
    rungs = rungs[(first + rungs > first) & (rungs < last - first)]
    survival = _survival_on(law, first + rungs, alive)
    rungs, survival = np.append(rungs[: survival.size], last - first), np.append(survival, 0.0)
    scale = float(rungs[np.argmax(survival <= 0.2 * survival[0])])
    # A stay that stops the clock is never cut short by it, so its far tail counts in the moments.
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = np.log(survival) + (1 if extent < math.inf else 6) * np.log(rungs / scale)
    weight[survival == 0] = -math.inf
    end = np.argmax((weight < math.log(tol / 100)) & (rungs >= scale))
    if rungs[end] == math.inf:
        end -= 1
    cuts = first + rungs[: end + 1][rungs[: end + 1] >= scale / 4]
    last = last if rungs[end] == last - first else float(cuts[-1])
    edges = np.unique(np.concatenate([[age, first, last], cuts[:-1], times[times < last]]))

    edges, coefficients, error = _fit(law, alive, edges, first, scale, max(tol, law.error / 1e3))
    if extent == math.inf:
        error += float(law.sf(last)) / alive
    atoms = _merged(np.minimum(times, last) - age, masses)
    poles = _poles(law, age, alive, scale, last)
    return Pieces(edges - age, coefficients, atoms, poles, first - age + scale, error)


def _survival_on(law: Distribution, points: Floats, alive: float) -> Floats:
    """The survival function at rising `points`, without going far past where it vanishes."""
    values = np.empty(0)
    while values.size < points.size and values[-1:].all():
        block = points[values.size : values.size + max(48, values.size // 2)]
        values = np.append(values, np.fmax(law.sf(block), 0.0) / alive)
    return values


def _merged(times: Floats, masses: Floats) -> Floats:
    times, index = np.unique(times, return_inverse=True)
    return np.column_stack([times, np.bincount(index, masses, times.size)]).astype(np.float64)


def _steps(times: Floats, masses: Floats) -> Pieces:
    atoms = _merged(times, masses)
    ahead = atoms[atoms[:, 0] > 0]
    coefficients = np.zeros((len(ahead), _COEFFICIENTS))
    coefficients[:, 0] = np.cumsum(ahead[::-1, 1])[::-1]
    scale = float(times @ masses) or 1.0
    return Pieces(np.append(0.0, ahead[:, 0]), coefficients, atoms, [], scale, 0.0)


def _fit(
    law: Distribution, alive: float, edges: Floats, first: float, scale: float, tol: float
) -> tuple[Floats, Floats, float]:
    """Split pieces until each is a polynomial. Returns edges, coefficients and the area missed."""
    left, right, last = edges[:-1], edges[1:], edges[-1]
    starts: list[Floats] = []
    rows, missed = [], 0.0
    while left.size:
        width = right - left
        points = left[:, None] + width[:, None] * _FIT[0]
        points[:, -1] = np.nextafter(right, 0.0)
        values = law.sf(points) / alive
        misfit = np.abs(values @ _FIT[1][:, -2:]) @ [0.1, 1.0]
        rounding = 1e-15 * right / width * (values[:, 0] - values[:, -1])
        rough = misfit > tol * np.maximum(values[:, 0], 1e-4) + rounding
        rough &= width > _NARROWEST * np.maximum(right, scale)
        if sum(map(len, starts)) + left.size > _MOST_PIECES + edges.size:
            missed, rough = missed + misfit[rough].max(initial=0.0), np.zeros_like(rough)
        starts.append(left[~rough])
        level = values[~rough, :1]
        rows.append((values[~rough] - level) @ _FIT[2] + level * np.eye(1, _COEFFICIENTS - 1))
        left, right = left[rough], right[rough]
        # A pole sits at an end of the support, which several halvings at once approach sooner.
        halves = 0.5 ** np.arange(1, 9)
        cuts = [(left + right) / 2]
        cuts += [first + (end - first) * halves for end in right[left == first]]
        cuts += [last - (last - start) * halves for start in left[right == last]]
        inner = np.concatenate(cuts)
        finer = np.unique(np.concatenate([left, right, inner]))
        left = np.setdiff1d(finer, np.setdiff1d(right, left))
        right = finer[np.searchsorted(finer, left) + 1]
    order = np.argsort(lefts := np.concatenate(starts))
    coefficients = np.pad(np.concatenate(rows)[order], [(0, 0), (0, 1)])
    return np.append(lefts[order], last), coefficients, missed


def _poles(law: Distribution, age: float, alive: float, scale: float, last: float) -> list[Pole]:
    """The ends of the support at which the mass within ε goes as a small power of ε."""
    poles = []
    for at, above in zip(law.support(), (True, False), strict=True):
        if not age <= at <= last:
            continue
        points = at + scale * 2.0 ** np.array([-np.inf, -28, -34]) * (1 if above else -1)
        if not above and at in law.atoms.times:
            points[0] = np.nextafter(at, 0.0)
        values = law.cdf(points) if above else law.sf(points)
        (far, near), (wide, narrow) = (values[1:] - values[0]) / alive, np.abs(points[1:] - at)
        if not (far > near > 0 and wide > narrow > 0):
            continue
        power = math.log(far / near) / math.log(wide / narrow)
        if 1e-3 < power < _HIGHEST_POWER:
            weight = near * math.gamma(1 + power)
            stretch = min(-math.log(weight) / power, math.log((last - age) / narrow))
            mass = weight * math.exp(power * stretch)
            poles.append(Pole(at - age, above, power, narrow * math.exp(stretch), mass))
    return poles
