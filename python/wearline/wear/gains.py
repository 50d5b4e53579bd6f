"""The law of the wear that is gained in a given time, with random factors and a random start."""

from __future__ import annotations

from ..distributions.algebra import Amount, product, total
from ..distributions.base import Distribution
from ..distributions.laws import Fixed
from ..environments.base import Environment
from ..methods import Method
from . import simulated
from .problem import Problem
from .routing import route


def gain(
    problem: Problem[Environment],
    factors: tuple[Distribution, ...],
    head_start: Amount,
    time: float,
    method: Method,
    tol: float | None,
) -> Distribution:
    """`head_start` plus the `factors` times what a plain unit gains in `time`."""
    solver, routed = route(problem, method)
    start = head_start if isinstance(head_start, Distribution) else None
    if not time:
        return start or Fixed(0.0)
    if solver is simulated:
        return solver.wear(routed._replace(factors=factors, head_start=start), time, method, tol)
    plain = solver.wear(routed, time, method, tol)
    if not factors and start is None:
        return plain
    result: Amount = plain
    for factor in factors:
        result = product(result, factor)
    return total(result if isinstance(result, Distribution) else Fixed(result), head_start)
