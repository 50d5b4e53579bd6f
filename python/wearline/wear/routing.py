"""Which solver answers a problem."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from .. import checks
from ..environments.base import Environment
from ..environments.markov import MarkovEnvironment
from ..environments.seasonal import SeasonalEnvironment
from ..environments.semi_markov import SemiMarkovEnvironment
from ..errors import InputError
from ..methods import Euler, Euler2D, Method, MonteCarlo, Moorthy
from . import inverted, markov, seasons, simulated
from .problem import VARIATION, Problem, Solver
from .semi_markov import phases, surrogate
from .semi_markov import solver as semi_markov

_INVERSIONS = (Euler.name, Moorthy.name, Euler2D.name)
_WITH_OPTIONS = (Euler, Moorthy, Euler2D, MonteCarlo)
METHODS = ("auto", "uniformization", "fourier", "renewal", *_INVERSIONS, MonteCarlo.name)

E = TypeVar("E", bound=Environment)
Routed: TypeAlias = tuple[Solver[Any], Problem[Any]]
"""A solver, and the problem in the form that it takes."""


class Route(NamedTuple, Generic[E]):
    """How one kind of environment is solved. What has no solver is simulated."""

    plain: Solver[E] | None = None
    general: Solver[E] | None = None
    """The solver that takes shocks, noise and a random threshold."""
    as_markov: Callable[[Problem[E]], Problem[MarkovEnvironment] | None] = lambda problem: None
    """The same problem in a Markov environment, if there is one that is exactly the same."""
    cure: str = 'use "auto" or "monte_carlo"'
    """The advice where there is none."""


_SURROGATE = "call it on model.to_markov(), the phase-type surrogate"
ROUTES: dict[type[Environment], Route[Any]] = {
    MarkovEnvironment: Route(markov, seasons, lambda problem: problem),
    surrogate.SurrogateEnvironment: Route(phases, seasons, lambda problem: problem),
    SeasonalEnvironment: Route(seasons, seasons),
    SemiMarkovEnvironment: Route(semi_markov, None, surrogate.exact_problem, _SURROGATE),
}


def route(problem: Problem[Environment], method: Method) -> Routed:
    """The solver for `method`, and the problem in the form that it takes."""
    name = method.name if isinstance(method, _WITH_OPTIONS) else method
    if not (isinstance(name, str) and name in METHODS):
        checks.choice(name, METHODS, "method")
    way = ROUTES.get(kind := type(problem.environment)) or _inherited_route(kind)
    if name in _INVERSIONS:
        return inverted, _for_inversion(problem, name, way)
    if name == MonteCarlo.name:
        return simulated, problem
    if problem.growth is not None:
        return _simulation(problem, name, "growth with shocks")
    if solver := way.plain if problem.is_plain else way.general:
        return solver, problem
    if (chain := way.as_markov(problem)) is not None:
        return route(chain, method)
    extras = " with shocks" if problem.shocks else "" if problem.is_plain else f" with {VARIATION}"
    return _simulation(problem, name, f"a {type(problem.environment).__name__}{extras}")


def _inherited_route(kind: type[Environment]) -> Route[Any]:
    return next((ROUTES[base] for base in kind.__mro__ if base in ROUTES), Route())


def _for_inversion(problem: Problem[E], name: str, way: Route[E]) -> Problem[MarkovEnvironment]:
    if problem.shocks is not None or problem.environment._cycle is not None:
        raise InputError(
            f'method "{name}" has no transform for shocks or seasons; use "auto" or "monte_carlo"'
        )
    if not problem.is_plain:
        raise InputError(f'method "{name}" cannot take {VARIATION}; use "auto" or "monte_carlo"')
    if (chain := way.as_markov(problem)) is None:
        raise InputError(f'method "{name}" needs a Markov environment; {way.cure}')
    return chain


def _simulation(problem: Problem[Environment], name: str, case: str) -> Routed:
    checks.choice(name, ("auto", MonteCarlo.name), f"for {case}, method")
    return simulated, problem
