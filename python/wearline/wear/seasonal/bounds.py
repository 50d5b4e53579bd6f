"""Chernoff's inequality for the wear: what is negligible, and the period that a series needs.

Everything follows from L(θ) = log E[exp(θ(level − X))], tried at θ that double.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...checks import Floats
from .chain import Chain, Points

NEGLIGIBLE = 1e-14
"""A probability that counts as 0."""

LEAST_LEVEL = 1e-150
"""A wear that counts as 0."""

_LOG_NEGLIGIBLE = math.log(NEGLIGIBLE)


def is_negligible(chain: Chain, points: Points, sign: float = 1.0) -> NDArray[np.bool_]:
    """Whether P(X ≤ level) surely is, or with `sign` −1, P(X ≥ level)."""
    found = sign * points.levels < 0
    for unit, group in _by_magnitude(points.levels):
        for tilts in _stages(chain, unit, 0, 24):
            logs = chain.log_moments(sign * tilts, points.take(group))
            found[group] = logs.min(axis=0) < _LOG_NEGLIGIBLE
            if not (group := group[~found[group] & (logs[-1] < logs[-2])]).size:
                break
    return found


def periods(chain: Chain, points: Points, smooth: bool, damping: float, room: float) -> Floats:
    """A power of 2 for each point, or 0 where P(X ≤ level) is negligible.

    With A = `damping`, a period of (L + 2A) / θ bounds the aliasing from below by exp(−A), and one
    of `room` × L / θ keeps the terms, and so their rounding, below exp(A / `room`).
    """
    found = np.where(points.levels > LEAST_LEVEL, room * points.levels, 0.0)
    for unit, group in _by_magnitude(points.levels):
        for tilts in _stages(chain, unit, 2, 38):
            logs = chain.log_moments(tilts, points.take(group), smooth)
            kept = np.maximum(logs, 0.0)
            best = (np.maximum(room * kept, kept + 2 * damping) / tilts[:, None]).min(axis=0)
            best[logs.min(axis=0) < _LOG_NEGLIGIBLE] = 0.0
            found[group] = np.fmin(found[group], best)
            # L / θ only rises with θ, which bounds what later stages can gain.
            if not (group := group[room * kept[-1] / tilts[-1] < found[group] / 3]).size:
                break
    return np.where(found > 0, np.ldexp(1.0, np.frexp(np.nextafter(found, 0))[1]), 0.0)


def _stages(chain: Chain, unit: float, first: int, last: int) -> Iterator[Floats]:
    """θ from 2^first to 2^last over `unit`: a few at a time, as large ones cost large models."""
    width = 12 if chain.rates.size <= 12 else 4
    for power in range(first, last, width):
        yield np.exp2(power + np.arange(width)) / unit


def _by_magnitude(levels: Floats) -> Iterator[tuple[float, NDArray[np.intp]]]:
    """The positive levels in groups, each with a power of 4 at or below its members."""
    powers, positive = (np.frexp(levels)[1] - 1) // 2, levels > LEAST_LEVEL
    for power in np.unique(powers[positive]).tolist():
        yield 4.0**power, np.flatnonzero(positive & (powers == power))
