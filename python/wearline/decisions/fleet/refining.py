"""An answer on ever finer grids, until it no longer changes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...checks import Floats

_MOST_LEVELS = 10
# A level takes up to four times the work of the one before, so this is some seconds in all.
_MOST_WORK = 1e7


def refined(at_level: Callable[[int], tuple[Floats, float]], tol: float) -> tuple[Floats, float]:
    """The last of the probabilities that `at_level` gives beside its work, and their error.

    The error is the last change, which is many times too large where the laws are smooth.
    """
    (values, work), change, level = at_level(0), 1.0, 0
    error = change
    while level < 2 or (error > tol and level < _MOST_LEVELS and work < _MOST_WORK):
        level += 1
        before, (values, work) = values, at_level(level)
        size = max(values.size, before.size)
        old, new = (np.pad(part, (0, size - part.size), "edge") for part in (before, values))
        # Two levels may agree by chance, so the error may not fall faster than it should.
        error, change = change / 100, float(np.abs(new - old).max())
        error = max(change, error)
    return values, error
