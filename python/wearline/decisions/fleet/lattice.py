"""The lattice on which the core convolves a unit's successive lives."""

from __future__ import annotations

import math

import numpy as np

from ...checks import Floats
from .curves import Curves
from .lives import NEW, Lives


def lattice_of(
    lives: Lives, first: Curves, later: Curves, doses: Floats, level: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The lives as the core convolves them, with every dose in steps of the lattice."""
    life, top = lives.typical(NEW), float(doses[-1])
    step = min(life * lives.spread(NEW), top / 8) / 2**level
    points: Floats = np.arange(math.ceil(top / step) + 5.0)
    # A worn unit's life is short and so is its spread, so the cells shrink toward 0.
    knee = min(life, top) / step
    marks = np.arange(-knee * math.log(1e3 * knee), points.size + 1, 0.5)
    places = knee * np.logaddexp(0.0, marks / knee)
    edges = places[::2] * step
    cdf = np.vstack([first(edges), later(edges)])
    # Sheppard's correction takes out the variance that rounding to a cell's middle adds.
    cdf[:, 1:-1] -= np.diff(cdf, 2) / 24
    middles = np.r_[0.0, places[1::2][: edges.size - 1]]
    return middles, np.diff(cdf, prepend=0.0), later(points * step)[0], doses / step
