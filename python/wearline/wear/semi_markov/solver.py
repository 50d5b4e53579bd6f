"""The solver for a semi-Markov environment: "renewal", or a Markov solver on the surrogate."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...distributions.base import Distribution
from ...errors import InputError, LimitError, warn_if_missed
from .. import markov, simulated
from ..problem import Problem
from . import surrogate
from .distribution import RenewalDistribution
from .system import System

DEFAULT_TOL = 1e-3
MAX_CURVES = 20_000
# Rounding stops the solver near the first, and its safeguards assume no more than the second.
_TOLERANCES = 1e-9, 1e-2
_FALLBACK_TOLERANCES = 1e-6, 1e-5, 1e-4
_REMEDY = 'give a looser tol, or use method="monte_carlo"'


def lifetime(problem: Problem, threshold: float, method: Any, tol: float | None) -> Distribution:
    return _checked(problem, True, threshold, method, tol)


def wear(problem: Problem, time: float, method: Any, tol: float | None) -> Distribution:
    return _checked(problem, False, time, method, tol)


def cdf_grid(
    problem: Problem, thresholds: Floats, times: Floats, method: Any, tol: float | None
) -> Floats:
    if _is_markov(problem, method):
        return markov.cdf_grid(surrogate.markov_problem(problem), thresholds, times, method, tol)
    tol, grid = tol or DEFAULT_TOL, np.empty((thresholds.size, times.size))
    # A unit has failed by a time if its wear then has reached the threshold.
    by_threshold = thresholds.size <= 4 * times.size
    horizons = thresholds if by_threshold else times
    distinct = np.unique(horizons)
    what = "for a semi-Markov environment, the number of curves in the grid"
    checks.within_limit(distinct.size, MAX_CURVES, what, "use fewer thresholds")
    worst = 0.0, "renewal"
    for horizon in distinct.tolist():
        curve = _solve(problem, by_threshold, horizon, method, tol)
        if by_threshold:
            grid[horizons == horizon] = curve.cdf(times)
        else:
            grid[:, horizons == horizon] = curve.sf(thresholds * (1 - 1e-15))[:, None]
        worst = max(worst, (curve.error, curve.method))
    warn_if_missed(worst[1], worst[0], tol, _REMEDY)
    return grid


def _is_markov(problem: Problem, method: Any) -> bool:
    if method in ("auto", "renewal"):
        return method == "auto" and surrogate.is_exact(problem.environment)
    if not problem.environment.all_phase_type:
        raise InputError(
            f'method "{method}" needs phase-type holding laws; use method="renewal", or '
            "model.to_markov() for an approximation"
        )
    return True


def _checked(
    problem: Problem, is_lifetime: bool, horizon: float, method: Any, tol: float | None
) -> Distribution:
    if _is_markov(problem, method):
        solver = markov.lifetime if is_lifetime else markov.wear
        return solver(surrogate.markov_problem(problem), horizon, method, tol)
    result = _solve(problem, is_lifetime, horizon, method, tol or DEFAULT_TOL)
    warn_if_missed(result.method, result.error, tol or DEFAULT_TOL, _REMEDY)
    return result


def _solve(
    problem: Problem, is_lifetime: bool, horizon: float, method: str, tol: float
) -> Distribution:
    """The direct solution. Where that falls short, "auto" tries the surrogate and simulation."""
    system = System(problem, is_lifetime, horizon, float(np.clip(tol, *_TOLERANCES)))
    try:
        direct = RenewalDistribution(system)
    except LimitError:
        stand_in = (
            _by_surrogate(problem, system, is_lifetime, horizon) if method == "auto" else None
        )
        if stand_in is None:
            raise
        return stand_in
    # A tolerance far out of reach spends the budget on the first few frequencies.
    for looser in _FALLBACK_TOLERANCES:
        if direct.error > looser > 2 * tol:
            modest = RenewalDistribution(System(problem, is_lifetime, horizon, looser))
            direct = min(direct, modest, key=lambda result: result.error)
    if not (method == "auto" and direct.error > tol and system.rows):
        return direct
    stand_in = _by_surrogate(problem, system, is_lifetime, horizon)
    best = direct if stand_in is None or direct.error <= stand_in.error else stand_in
    if best.error > tol:
        return simulated.rival(problem, is_lifetime, horizon, tol, best.error) or best
    return best


def _by_surrogate(
    problem: Problem, system: System, is_lifetime: bool, horizon: float
) -> Distribution | None:
    """The moment surrogate's curve with its own error added, where that can be estimated.

    In a long life the two curves differ by the first terms of an Edgeworth series: a shift of about
    one stay, and whatever the variance and the third cumulant lack.
    """
    moments = np.array([[stay.law.moment(n) for n in (1, 2, 3)] for stay in system.stays])
    if system.visits.sum() < 1e4 or system.may_stop or not np.isfinite(moments).all():
        return None
    try:
        chain = surrogate.markov_problem(problem, quiet=True)
        solver = markov.lifetime if is_lifetime else markov.wear
        result = solver(chain, horizon, "auto", max(system.tol / 10, 1e-6))
    except InputError:
        return None
    laws = [surrogate.stand_in(stay.law, quiet=True) for stay in system.stays]
    gaps = np.abs(moments - [[law.moment(n) for n in (1, 2, 3)] for law in laws])
    mean, spread = result.mean(), result.std() or math.nan
    levers = np.array([abs(stay.gain - stay.pace * mean) for stay in system.stays]) / spread
    lengths = moments[:, 1] / np.maximum(moments[:, 0], 1e-300) + problem.age
    terms = levers**2 * gaps[:, 1] / 2 + levers**3 * gaps[:, 2] / 5
    result.error = min(1.0, result.error + system.visits @ terms + (levers * lengths).max())
    return result
