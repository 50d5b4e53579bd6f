"""A unit's own factor: Bayes's rule on a grid of its logarithm, and the dose still to go."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...checks import Floats
from ...distributions.algebra import Amount, product
from ...distributions.base import Distribution
from ...distributions.laws import Fixed, as_law
from ...distributions.log_spline import LogSpline
from ..readings import factors
from ..readings.factors import LogFactor

_STEPS_A_SIGMA, _MOST_STEPS = 10, 400
_NEGLIGIBLE, _FEW = 1e-8, 1e-6
_STRAYS = 1e-7
"""The prior's density everywhere, by which a unit unlike all others follows its own data."""
_SCORES = np.linspace(-4.5, 4.5, 37)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Pace(NamedTuple):
    """The law of a factor, and the same as `values` that are `step` apart in their logarithm."""

    law: Distribution | None
    values: Floats
    masses: Floats
    step: float = 0.0
    is_stray: bool = False
    """Whether the prior had no room for it."""

    @property
    def mean(self) -> float:
        return float(self.values @ self.masses)


@functools.lru_cache(8)
def joined(*laws: Distribution) -> Distribution:
    """The product of independent factors. That of fitted ones is a quick convolution."""
    splines = [law for law in laws if isinstance(law, LogSpline)]
    if len(splines) < max(len(laws), 2):
        amounts: list[Amount] = [1.0, *laws]
        return as_law(functools.reduce(product, amounts), "scatter")
    logs = [LogFactor(np.asarray(s._knots[2:-2], float), s.weights) for s in splines]
    return factors.product(logs) or Fixed(1.0)


class Prior:
    """The product of some independent factors, before a unit's readings."""

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self.law = joined(*laws)
        self._is_given = bool(laws)
        logs = np.log([_quantiles(law) for law in laws]).reshape(-1, _SCORES.size)
        self.mean = float((logs @ _WEIGHTS).sum())
        self.variance = float(((logs - (logs @ _WEIGHTS)[:, None]) ** 2 @ _WEIGHTS).sum())
        self.variance *= self.variance > 1e-20

    def given(self, gain: float, doubt: float, total: float, variance: float) -> Pace:
        """The factor, if `gain` is it times a gamma variable of mean `total`, plus a normal error.

        `variance` is that of the gamma variable, and `doubt` that of the error.
        """
        atoms = self.law.atoms
        is_discrete = atoms.masses.sum() > 1 - 1e-9
        if is_discrete and atoms.times.size == 1:
            own = math.hypot(atoms.times[0] * variance**0.5, doubt**0.5)
            is_stray = abs(gain - atoms.times[0] * total) > 6 * own + 0.1 * atoms.times[0] * total
            return Pace(self.law if self._is_given else None, *atoms, 0.0, is_stray and total > 0)
        if not total or doubt == math.inf:
            found = (
                Pace(None, *atoms) if is_discrete else self._on_grid(np.zeros_like, self.mean, 0)
            )
            return found._replace(law=self.law)
        width = math.sqrt(variance / total**2 + doubt / max(gain**2, doubt, 1e-300))
        centre = math.log(max(gain, math.sqrt(doubt), 1e-300) / total)
        if width < 1e-5:
            is_stray = not self.law.cdf(gain / total * 1.001) > _STRAYS or not (
                self.law.sf(gain / total / 1.001) > _STRAYS
            )
            return Pace(Fixed(gain / total), np.array([gain / total]), np.ones(1), 0.0, is_stray)
        likelihood = functools.partial(_log_likelihood, gain, doubt, total, variance)
        if not is_discrete:
            return self._on_grid(likelihood, centre, width)
        from scipy import stats

        logs = np.nan_to_num(likelihood(np.log(atoms.times)), neginf=-1e300)
        masses = atoms.masses * np.exp(logs - logs.max())
        masses /= masses.sum()
        law = as_law(stats.rv_discrete(values=(atoms.times, masses))(), "scatter")
        is_stray = np.abs(np.log(atoms.times) - centre).min() > 6 * width
        return Pace(law, atoms.times, masses, 0.0, is_stray)

    def _on_grid(self, likelihood: Any, centre: float, width: float) -> Pace:
        """The grid starts over both the prior and the likelihood, and closes in."""
        reach = 12 * math.sqrt(self.variance)
        even = np.linspace(-1, 1, 49)
        edges = np.unique([self.mean + reach * even, centre + 12 * width * even])
        edges = edges[np.abs(edges) < 100]
        for _ in range(2):
            logs, cells = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
            own = np.maximum(np.diff(self.law.cdf(np.exp(edges))), 0.0)
            fits = likelihood(logs)
            fits = np.exp(fits - fits.max())
            masses = (own + _STRAYS * cells * (width > 0)) * fits
            is_stray = own @ fits < 0.99 * masses.sum()
            masses /= masses.sum()
            kept = _body(masses)
            first, last = edges[kept[0]], edges[kept[-1] + 1]
            sigma = math.sqrt(masses @ ((logs - masses @ logs) ** 2 + cells**2 / 12))
            size = min(math.ceil((last - first) / sigma * _STEPS_A_SIGMA), _MOST_STEPS)
            edges = np.linspace(first, last, size + 1)
        masses = masses[kept] / masses[kept].sum()
        law = LogSpline(logs[kept[0]], cells[0], masses)
        return Pace(law, np.exp(logs[kept]), masses, float(cells[0]), bool(is_stray))


@functools.lru_cache(8)
def _quantiles(law: Distribution) -> Floats:
    from scipy.special import ndtr

    return np.maximum(law.ppf(ndtr(_SCORES)), 1e-300)


def _body(masses: Floats, tail: float = _NEGLIGIBLE) -> Any:
    return np.flatnonzero(np.minimum(masses.cumsum(), masses[::-1].cumsum()[::-1]) > tail)


def _log_likelihood(
    gain: float, doubt: float, total: float, variance: float, logs: Floats
) -> Floats:
    """By the shifted gamma law with the first three cumulants, which is exact for either part."""
    from scipy.special import gammaln, xlogy

    paces = np.exp(logs)
    spread = np.sqrt(paces**2 * variance + doubt)
    skew = 2 * (paces / spread) ** 3 * variance**2 / total
    shape = 4 / np.maximum(skew, 1e-3) ** 2
    scale = spread / np.sqrt(shape)
    excess = (gain - paces * total) / scale + shape
    with np.errstate(all="ignore"):
        values = xlogy(shape - 1, excess) - excess - gammaln(shape) - np.log(scale)
    # Beyond its end the law must still point the way.
    return np.where(excess > 0, values, -1e6 - ((gain - paces * total) / spread) ** 2)


def levels_of(amount: float | Distribution) -> tuple[Floats, Floats]:
    """Some values of a number or a law, and their probabilities."""
    if not isinstance(amount, Distribution):
        return np.array([amount]), np.ones(1)
    return amount.atoms if amount.atoms.masses.sum() > 1 - 1e-9 else (_quantiles(amount), _WEIGHTS)


def dose_to_go(
    pace: Pace,
    distances: tuple[Floats, Floats],
    tie: float,
    blur: float,
    doubt: float,
    noise: float,
) -> Distribution:
    """The law of the dose to go over the factor, given that there is some.

    `distances` are values of the mean dose to go, with their probabilities. The true dose exceeds
    its mean by `tie` times the factor's excess, plus a normal error of size `blur`. `doubt` is the
    standard error of the logarithm of all that, which comes of the shape of growth.
    """
    from scipy.special import ndtr

    paces, (far, chances) = pace.values, distances
    typical = math.sqrt(blur**2 + tie**2 * (pace.masses @ (paces - pace.mean) ** 2))
    # The values stand for laws, so each is spread over the way to its neighbours.
    gaps = np.gradient(far) / 2 if far.size == _SCORES.size else np.zeros(far.size)
    far = np.maximum(far, -3 * typical)[:, None]
    means = ((far - tie * (paces - pace.mean)) / paces).ravel()
    own = np.abs(far + tie * pace.mean) * max(0.6 * pace.step, 1e-4)
    spreads = (np.sqrt(blur**2 + own**2 + gaps[:, None] ** 2) / paces).ravel()
    masses = np.outer(chances, pace.masses).ravel()
    kept = masses * ndtr(means / spreads) > _NEGLIGIBLE * (masses @ ndtr(means / spreads)) / 10
    means, spreads, masses = means[kept], spreads[kept], masses[kept]
    last = (means + 5 * spreads).max()
    first = max((means - 5 * spreads).min(), 1e-4 * min(typical / pace.mean or last, last))
    edges = np.linspace(math.log(first), math.log(last), 200)
    for _ in range(2):
        logs, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
        weights = np.diff(ndtr((np.exp(edges)[:, None] - means) / spreads) @ masses).clip(0.0)
        weights /= weights.sum()
        # A tail towards 0 is long in the logarithm, so the step follows the middle of the law.
        low, high = np.interp([0.16, 0.84], weights.cumsum(), logs)
        body = _body(weights, _FEW)
        first, last = edges[body[0]], edges[body[-1] + 1]
        size = (last - first) / math.hypot((high - low) / 2, step / 2) * _STEPS_A_SIGMA
        edges = np.linspace(first, last, min(math.ceil(size), _MOST_STEPS) + 1)
    # Doses far below one jump of the `noise` last much alike, and would only slow the solver.
    least = min(noise / 3, math.exp(np.interp(0.5, weights.cumsum(), logs)) / 100)
    if (faint := logs[body] < math.log(least or 1e-300)).any():
        weights[body[~faint][0]] += weights[body[faint]].sum()
        body = body[~faint]
    reach = min(math.ceil(4.5 * doubt / step), 10 * _MOST_STEPS)
    bell = np.exp(-((np.arange(-reach, reach + 1) * step / (doubt or 1.0)) ** 2) / 2)
    weights = np.convolve(weights[body], bell)
    return LogSpline(logs[body[0]] - reach * step, step, weights / weights.sum())
