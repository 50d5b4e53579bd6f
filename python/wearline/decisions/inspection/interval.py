"""The best interval between inspections.

The cost has a tooth for each number of inspections that fit into a life, and jumps where a unit
that never switches state would just fail at an inspection. So a wide scan, with a point beside
each jump, comes first, and then the deepest valleys are narrowed.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...checks import Floats

Compare = Callable[[Sequence[float], int], Floats]
"""The costs of some intervals, with an effort of 0, 1 or 2."""

SHORTEST = 1 / 1000
"""The least interval that is tried, in lives."""
_LONGEST = 4.0
# Far enough from a jump that the interval can be written with six digits.
_BESIDE = 1e-5
_SCANNED_CLIFFS, _NEAR_CLIFFS = 24, 8
_MOST_SLIDES = 5


class Plan(NamedTuple):
    """How finely to search."""

    ratio: float
    """Of neighbouring intervals in the scan."""
    valleys: tuple[int, ...]
    """How many valleys are narrowed in each later round."""
    slack: float
    """A share of the cost that is not worth following a valley for."""
    blur: float
    """How far, as a share of the interval, the search may stop short of a jump."""


EXACT = Plan(1.05, (4, 2, 1, 1), 1e-4, 0.01)
NOISY = Plan(1.15, (2, 1), 5e-3, 0.0)


class Scan(NamedTuple):
    """One or two `best` intervals to price in full, and rough costs of others for a plot."""

    best: list[float]
    intervals: Floats
    costs: Floats


def search(
    compare: Compare, lives: tuple[float, float], cliffs: Floats, inspection: float, plan: Plan
) -> Scan:
    """`inspection` is the least that each interval costs, which bounds the scan from below."""
    sides = np.outer(cliffs, [1 - _BESIDE, 1 + _BESIDE])
    # The cost mostly jumps upwards, so the far side is tried only for the largest jumps.
    first = np.r_[sides[:_SCANNED_CLIFFS, 0], sides[: _SCANNED_CLIFFS // 4, 1]]
    intervals, costs = _scan(compare, lives, first, inspection, plan.ratio)
    points, values, width = intervals, costs, math.log(plan.ratio)
    for count, valleys in enumerate(plan.valleys):
        centres = _valleys(points, values, valleys)
        for _ in range(_MOST_SLIDES):
            near = [sides[np.abs(np.log(cliffs / centre)) <= width] for centre in centres]
            tried = [side[: _NEAR_CLIFFS >> count, 0] for side in near]
            tried += [side[:1, 1] for side in near]
            tried += [*np.outer(centres, np.exp(width * np.linspace(-1, 1, 7)))]
            points = np.unique(np.maximum(np.concatenate(tried), SHORTEST * lives[0]))
            values = compare(points.tolist(), min(count + 1, 2))
            # Better costs may show that the valley lies further on.
            best, is_steep = values.argmin(), values.max() > (1 + plan.slack) * values.min()
            if 0 < best < points.size - 1 or not is_steep or points[best] > _LONGEST * lives[1]:
                break
            centres = points[[best]] * math.exp(width * (2 / 3 if best else -2 / 3))
        width /= 3
    found = float(points[values.argmin()])
    # A lattice blurs a jump, and so keeps a little further from it than need be.
    ahead = sides[(sides[:, 0] > found) & (sides[:, 0] < found * (1 + plan.blur)), 0]
    return Scan([found, *ahead[:1].tolist()], intervals, costs)


def _scan(
    compare: Compare, lives: tuple[float, float], sides: Floats, inspection: float, ratio: float
) -> tuple[Floats, Floats]:
    """Rising intervals and their costs. It goes down in stretches, while there is hope."""
    intervals, costs = np.empty(0), np.empty(0)
    (short, long), toothed = lives, min(lives[1] / 8, lives[0] / 4)
    # Teeth flatten as the interval shrinks, and few policies wait longer than a life.
    ends = [_LONGEST * long, 1.5 * long, toothed, *np.geomspace(toothed / 4, SHORTEST * short, 4)]
    for (high, low), stride in zip(itertools.pairwise(ends), (3, 1, 2, 4, 4, 4), strict=True):
        count = math.ceil(abs(math.log(high / low)) / math.log(ratio) / stride)
        points = np.geomspace(high, low, count + 1)[1:]
        points = np.r_[points, sides[(sides < high) & (sides >= low)]]
        if low < toothed:
            points = points[inspection / points < costs.min()]
            has_turned = costs[intervals < 1.5 * intervals.min()].min() > 1.03 * costs.min()
            if not points.size or (has_turned and high < toothed):
                break
        intervals, costs = np.r_[intervals, points], np.r_[costs, compare(points.tolist(), 0)]
    order = intervals.argsort()
    return intervals[order], costs[order]


def _valleys(points: Floats, values: Floats, count: int) -> Floats:
    around = np.r_[np.inf, values, np.inf]
    lowest = np.flatnonzero((values <= around[:-2]) & (values <= around[2:]))
    lowest = lowest[values[lowest].argsort()[:count]]
    return points[lowest[values[lowest] <= 1.05 * values.min() + 1e-300]]
