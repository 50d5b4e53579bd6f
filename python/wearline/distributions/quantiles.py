"""Inversion of a rising function with steps, for many levels at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import Floats

_EPS = float(np.finfo(np.float64).eps)
_BLOCK = 1 << 16


class Landmarks(NamedTuple):
    """Where a rising function starts, ends (perhaps never), changes and steps."""

    first: float
    last: float
    scale: float
    steps: Floats


def first_reach(rising: Callable[[Floats], Floats], levels: Floats, marks: Landmarks) -> Floats:
    """The least t with `rising(t) >= level` for each level, or infinity."""
    result = np.full(levels.shape, np.inf)
    limit = rising(np.array([np.inf]))[0]
    possible = np.flatnonzero(levels <= limit)
    if not possible.size:
        return result
    last = _far_enough(rising, levels[possible].max(), marks)
    steps = marks.steps[marks.steps <= last]
    evenly = np.linspace(marks.first, last, int(np.clip(levels.size, 33, 4097)))
    knots = np.unique(np.concatenate([evenly, steps, np.nextafter(steps, -np.inf)]))
    values = rising(knots)
    highest = np.maximum.accumulate(values)
    for start in range(0, possible.size, _BLOCK):
        block = possible[start : start + _BLOCK]
        above = np.searchsorted(highest, levels[block])
        result[block[above == 0]] = marks.first
        bracketed = (above > 0) & (above < knots.size)
        block, above = block[bracketed], above[bracketed]
        result[block] = _narrow(
            rising, levels[block], knots[above - 1], knots[above], values[above - 1], values[above]
        )
    return result


def _far_enough(rising: Callable[[Floats], Floats], level: float, marks: Landmarks) -> float:
    if np.isfinite(marks.last):
        return marks.last
    reach, factor = marks.scale, 2.0
    while reach < 1e300 and rising(np.array([marks.first + reach]))[0] < level:
        reach, factor = min(reach * factor, 1e300), factor * 1.1
    return marks.first + reach


def _narrow(
    rising: Callable[[Floats], Floats],
    levels: Floats,
    low: Floats,
    high: Floats,
    at_low: Floats,
    at_high: Floats,
) -> Floats:
    """The Illinois method. Every fourth step halves the count of floats between the ends."""
    result, active = high.copy(), np.arange(levels.size)
    short, over = at_low - levels, at_high - levels
    moved_high = np.zeros(levels.size, bool)
    for step in range(4 * 64):
        keep = high - low > 2 * _EPS * high
        result[active[~keep]] = high[~keep]
        active, moved_high = active[keep], moved_high[keep]
        levels, low, high, short, over = (part[keep] for part in (levels, low, high, short, over))
        if not active.size:
            break
        middle = (np.abs(low).view(np.int64) // 2 + high.view(np.int64) // 2).view(np.float64)
        with np.errstate(all="ignore"):
            secant = low - short / (over - short) * (high - low)
        trial = np.where((secant > low) & (secant < high) & (step % 4 < 3), secant, middle)
        excess = rising(trial) - levels
        reached = excess >= 0
        damping = np.where((reached == moved_high) & (step > 0), 0.5, 1.0)
        # A secant point that meets the level to rounding is the answer; on a flat stretch at
        # exactly that level the secant sits on an end, and the halving goes on to its start.
        met = (np.abs(excess) <= 2 * _EPS * np.abs(levels)) & (trial == secant)
        low, high = np.where(reached & ~met, low, trial), np.where(reached | met, trial, high)
        short = np.where(reached, short * damping, excess)
        over = np.where(reached, excess, over * damping)
        moved_high = reached
    result[active] = high
    return result
