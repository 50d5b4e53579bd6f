"""The continuous part of a random threshold, as the core takes it."""

from __future__ import annotations

import math
from functools import lru_cache

from .._core.seasons import Threshold
from ..distributions.algebra import KEPT_LAWS
from ..distributions.base import Distribution
from ..distributions.tabulation import tabulate

# What lies so many medians out would take too many switches to follow, and counts as an error.
_FARTHEST = 1e9
_FLOOR, _TABLE_ERROR = 1e-13, 1e-11
# A moment has a heavy tail if what the table leaves out could be this share of it.
_HEAVY = 1e-9


@lru_cache(KEPT_LAWS)
def threshold_of(law: Distribution) -> Threshold:
    name, error = "the random threshold or factor", law.error + _TABLE_ERROR
    threshold = Threshold(tabulate(law, math.inf, name, _FLOOR, quick=True), law.support(), error)
    if threshold.range[1] > (limit := _FARTHEST * threshold.median):
        table = tabulate(law, limit, name, _FLOOR, quick=True)
        return Threshold(table, law.support(), error + table.beyond)
    return threshold


def heavy_moments(law: Distribution, order: int) -> list[float]:
    """The moments of the continuous part up to `order`, if its table cannot give them."""
    threshold, (times, masses) = threshold_of(law), law.atoms
    if order * math.log(threshold.range[1] / threshold.median) < math.log(_HEAVY / _FLOOR):
        return []
    return [(law.moment(k) - times**k @ masses) / (1 - masses.sum()) for k in range(1, order + 1)]
