"""A wear problem in the form that the Rust simulator takes."""

from __future__ import annotations

import functools

import numpy as np

from .._core.simulation import Law, Simulator
from ..checks import Floats
from ..distributions import sampling
from ..distributions.algebra import divisors
from ..environments.base import Environment
from .growth import Growth, scale_of
from .problem import Problem

# The relative error of the growth table, far below what any sample resolves, and its size.
_GROWTH_ERROR = 1e-7
_MOST_GROWTH_KNOTS = 500_000


def simulator(problem: Problem[Environment], gains: Floats) -> Simulator:
    """The simulator of `problem`. A growth law is exact at `gains` and ends at the largest."""
    switching, rates = (
        problem.environment._switching(problem.state, problem.age),
        problem.rates_by_season,
    )
    if problem.growth is not None and problem.stretch is not None:
        gains = np.outer(gains, problem.stretch.isf([0.999, 0.5, 1e-15])).ravel()
        gains = gains[gains > 0]
    growth = None if problem.growth is None else _growth_table(problem.growth, problem.wear, gains)
    shocks, variation = _shocks(problem) * len(rates), _variation(problem)
    return Simulator(switching, rates.ravel().tolist(), shocks, growth, variation)


def _variation(
    problem: Problem[Environment],
) -> tuple[list[Law], Law | None, Law | None, float] | None:
    # A factor is drawn as it was given, which is exact and needs no table of a product.
    rest, factors = problem.stretch, list(problem.factors)
    if rest is not None and problem.growth is None:
        rest, divided = divisors(rest)
        factors += divided
    start, stretch = (
        None if x is None else sampling.sampler(x) for x in (problem.head_start, rest)
    )
    if not (factors or start or stretch or problem.noise):
        return None
    return [sampling.sampler(law) for law in factors], start, stretch, problem.noise


def _shocks(problem: Problem[Environment]) -> list[tuple[float, Law]]:
    if problem.shocks is None:
        return []
    rates, sizes = problem.shocks.per_state(problem.environment.states)
    sampler = functools.cache(sampling.sampler)
    # Shocks of size 0 would keep a unit that never fails busy for ever.
    return [
        (float(rate) if rate and size.support()[1] > 0 else 0.0, sampler(size))
        for rate, size in zip(rates, sizes, strict=True)
    ]


def _growth_table(growth: Growth, start: float, gains: Floats) -> tuple[list[float], list[float]]:
    """Knots of the wear gained, and their distances on the scale of constant rates."""
    scale, top = scale_of(growth), gains.max()
    knots = np.unique(np.r_[0.0, gains, np.geomspace(min(gains.min(), top * 1e-6), top, 1000)[:-1]])
    distances = scale.distance(start, start + knots)
    while knots.size < _MOST_GROWTH_KNOTS:
        middles = knots[:-1] / 2 + knots[1:] / 2
        exact = scale.distance(start, start + middles)
        miss = np.abs(exact - (distances[:-1] + distances[1:]) / 2)
        rough = (miss > _GROWTH_ERROR * exact) & (np.diff(knots) > 1e-8 * (start + middles))
        rough[0] = False
        if not rough.any():
            break
        places = np.flatnonzero(rough) + 1
        knots = np.insert(knots, places, middles[rough])
        distances = np.insert(distances, places, exact[rough])
    # Once the wear runs away, the distance no longer grows.
    rising = np.diff(np.maximum.accumulate(distances), prepend=-1.0) > 0
    return knots[rising].tolist(), distances[rising].tolist()
