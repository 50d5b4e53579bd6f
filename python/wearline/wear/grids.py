"""A grid of failure probabilities, with the rows and the columns that need no solver."""

from __future__ import annotations

import numpy as np

from ..checks import Floats
from ..environments.base import Environment
from ..methods import Method
from . import mixing
from .problem import Problem
from .routing import route


def fill(
    problem: Problem[Environment],
    distances: Floats,
    times: Floats,
    method: Method,
    tol: float | None,
) -> Floats:
    """One row for each of the `distances` to go, and one column for each of the `times`."""
    worn, ordinary = distances <= 0, (times > 0) & (times < np.inf)
    if worn.all() or not ordinary.any():
        route(problem, method)
        grid = np.zeros((distances.size, times.size))
    else:
        # Stand-ins for the special rows and columns spare a second copy of the grid.
        rows = np.where(worn, distances.max(), distances)
        columns = np.where(ordinary, times, times[ordinary.argmax()])
        grid = mixing.cdf_grid(problem, rows, columns, method, tol)
    grid[:, times <= 0] = 0.0
    if (never := times == np.inf).any():
        for row in np.flatnonzero(~worn):
            grid[row, never] = mixing.lifetime(problem, distances[row], method, tol).mass
    grid[worn] = times >= 0
    grid[:, np.isnan(times)] = np.nan
    return grid
