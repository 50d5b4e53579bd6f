"""The laws whose tails a lifetime or the wear inherits, and which a simulation may miss."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..distributions.algebra import reciprocal
from ..distributions.base import Distribution
from ..distributions.laws import Fixed
from ..environments.base import Environment
from ..environments.semi_markov import leads_to
from .problem import Problem


def life_parts(problem: Problem[Environment]) -> tuple[Distribution, ...]:
    """The laws that a life may hold the whole of, or be in proportion to."""
    slow = [reciprocal(factor) for factor in problem.factors]
    laws = [law for law in (problem.stretch, *slow) if isinstance(law, Distribution)]
    return (*idle_stays(problem), *laws)


def wear_parts(problem: Problem[Environment]) -> tuple[Distribution, ...]:
    """The same for the wear."""
    start = () if problem.head_start is None else (problem.head_start,)
    return shock_sizes(problem) + problem.factors + start


def idle_stays(problem: Problem[Environment]) -> tuple[Distribution, ...]:
    """The stays in which nothing wears, so that a life may hold the whole of one."""
    environment, idle = problem.environment, ~problem.rates_by_season.any(axis=0)
    if problem.shocks is not None:
        idle &= problem.shocks.per_state(environment.states)[0] == 0
    if not idle.any():
        return ()
    reached = _reached(problem)
    if (reached & ~leads_to(environment._links() > 0, ~idle)).any():
        return (Fixed(math.inf),)
    states = np.flatnonzero(idle & reached).tolist()
    return tuple({law for state in states for law in environment._stay_laws(state)})


def shock_sizes(problem: Problem[Environment]) -> tuple[Distribution, ...]:
    """The sizes of the shocks that may come."""
    if problem.shocks is None:
        return ()
    rates, sizes = problem.shocks.per_state(problem.environment.states)
    possible = (rates > 0) & _reached(problem)
    return tuple({sizes[state] for state in np.flatnonzero(possible)})


def _reached(problem: Problem[Environment]) -> NDArray[np.bool_]:
    return leads_to(problem.environment._links().T > 0, problem.initial > 0)
