"""Noise beside a shared factor Θ, which makes the gamma process's scale Θ times the noise.

Given the dose ΘX, the count depends on Θ only through that scale, and smoothly. So it is found at a
few values of Θ, and interpolated in log Θ between Chebyshev points.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...checks import Floats
from ...distributions.base import Distribution
from .dose import Dose
from .lives import Lives

_TAIL = 1e-4
_MOST_POINTS = 7
_CELLS = 400


def noise_levels(lives: Lives, level: int) -> list[float]:
    """The scales at which to count, at a `level` of refinement."""
    noise, factor = lives.model.noise, lives.model.uncertainty
    if not noise or factor is None:
        return [noise]
    low, high = _log_range(factor)
    return (noise * np.exp(low + (high - low) * (_points(level + 1) + 1) / 2)).tolist()


def interpolation(factor: Distribution, count: int, values: Floats) -> Floats:
    """The weight of each of `count` scales (rows) where the factor has these `values`."""
    (low, high), points = _log_range(factor), _points(count)
    places = np.clip(2 * (np.log(values) - low) / (high - low or 1.0) - 1, -1, 1)
    basis = [np.polynomial.chebyshev.chebvander(at, points.size - 1).T for at in (points, places)]
    return np.linalg.solve(*basis)


def noise_shares(bare: Distribution, factor: Distribution) -> Callable[[int, Floats], Floats]:
    """The mean of those weights at a level and at given doses, `factor` times a `bare` one."""
    (drifts, chances), (factors, weights) = (
        Dose(law).rule(parts, np.empty(0)) for law, parts in ((bare, 8), (factor, 16))
    )
    doses, joint = np.outer(drifts, factors).ravel(), np.outer(chances, weights).ravel()
    order = doses.argsort()
    starts = np.unique(np.linspace(0, doses.size, _CELLS, endpoint=False).astype(int))
    joint = joint[order] + 1e-300
    totals = np.add.reduceat(joint, starts)
    places = np.add.reduceat(joint * doses[order], starts) / totals

    def shares(level: int, nodes: Floats) -> Floats:
        rows = interpolation(factor, level + 1, factors)[:, order % factors.size]
        means = np.add.reduceat(rows * joint, starts, axis=1) / totals
        return np.array([np.interp(nodes, places, row) for row in means])

    return shares


def _log_range(factor: Distribution) -> Floats:
    return np.log(factor.ppf([_TAIL, 1 - _TAIL]))


def _points(count: int) -> Floats:
    return np.polynomial.chebyshev.chebpts1(min(count, _MOST_POINTS))
