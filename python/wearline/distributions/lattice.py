"""A law moved onto the points 0, h, 2h, ... in a way that keeps its mass and its mean."""

import numpy as np

from ..checks import Floats
from .base import Distribution
from .quadrature import gauss_rule

_MOST_HALVINGS = 45
_MOST_ROUGH_PIECES = 1 << 14


def cell_integrals(law: Distribution, edges: Floats) -> Floats:
    """The integral of `law.sf` over each cell between rising `edges`.

    Cells are cut at atoms and at the ends of the support, and then halved where the survival
    function is rough, so steps, kinks and infinite densities cost no accuracy.
    """
    start, end = law.support()
    # A law much shorter than a cell would fall between the nodes of the rule.
    graded = start + (edges[-1] - start) * 0.25 ** np.arange(1, 30)
    cuts = np.concatenate([[start, end], law.atoms.times, graded])
    points = np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])
    left, width = points[:-1], np.diff(points)
    cell = np.searchsorted(edges, left, side="right") - 1
    allowed = np.maximum(1e-15 * np.diff(edges)[cell], law.error * width / 4)

    integrals = np.zeros(edges.size - 1)
    whole = _gauss(law, left, width)
    for halvings in range(1, _MOST_HALVINGS + 1):
        width = width / 2
        lower, upper = _gauss(law, np.stack([left, left + width]), width)
        rough = np.abs(lower + upper - whole) > np.maximum(allowed, 1e-13 * whole)
        if halvings == _MOST_HALVINGS or rough.sum() > _MOST_ROUGH_PIECES:
            rough[:] = False
        integrals += np.bincount(cell[~rough], (lower + upper)[~rough], integrals.size)
        if not rough.any():
            break
        left = np.concatenate([left[rough], (left + width)[rough]])
        whole = np.concatenate([lower[rough], upper[rough]])
        width, cell, allowed = (np.tile(array[rough], 2) for array in (width, cell, allowed))
    return integrals


def lattice_masses(law: Distribution, step: float, count: int) -> Floats:
    """The masses at the first `count` multiples of `step`, from 0.

    Each value is shared between its two neighbours in proportion to its nearness to them. What
    the masses lack of 1 lies past the last point.
    """
    mean_survival = cell_integrals(law, step * np.arange(count + 1, dtype=np.float64)) / step
    return -np.diff(mean_survival, prepend=1.0)


def _gauss(law: Distribution, left: Floats, width: Floats) -> Floats:
    nodes, weights = gauss_rule(5)
    return law.sf(left[..., None] + width[:, None] * nodes) @ weights * width
