"""States and switching rates for a history of wear.

A step's rate is divided by its season's mean, and that ratio is cut into levels that each hold an
equal part of (share of time + share of wear), so that rare steps with much wear get levels of their
own. Each season has its own switching rates, drawn towards the overall ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...checks import Floats
from ...environments.generator import stationary_law
from ...environments.log import Gap
from ..short_seasons import periodic_shares, with_diagonal
from ..spans import Rows, stays_and_gaps
from .history import History, ReadingsLog

LEVELS = 8

_POOLED_STAYS = 2.0
_FEWEST_STEPS_A_LEVEL = 4
# A season with less than this share of one cycle's readings takes its mean from its neighbours.
_LEAST_SEEN = 0.2


class Chain(NamedTuple):
    """A chain whose unit of time is the step."""

    means: Floats
    """The mean rate in each season."""
    unseen: NDArray[np.bool_]
    """The seasons with too few readings for a mean of their own."""
    ratios: Floats
    """The rate at each level, over the season's mean."""
    generators: Floats
    variances: Floats
    """For each season, the variance of the wear in many steps, over their number and the mean²."""
    memory: float
    """The integral of the autocorrelation of the rate."""
    levels: NDArray[np.intp]
    """The level of each step of the history; -1 without a reading."""

    def rates(self, generators: Floats, steps: Floats) -> Floats:
        """By level and season, such that each season keeps its mean under these `generators`."""
        if self.ratios.size == 1:
            return self.means[None]
        shares = periodic_shares(generators, steps)
        return np.outer(self.ratios, self.means / (shares @ self.ratios))


def fit_chain(history: History, seasons: NDArray[np.intp], steps: Floats) -> Chain:
    """The chain of a history whose steps are in `seasons`, which last so many `steps`."""
    means, seen = history.means(seasons, steps.size)
    unseen = seen / steps < _LEAST_SEEN * min((seen / steps).max(), 1.0)
    if unseen.any():
        middles = steps.cumsum() - steps / 2
        means[unseen] = np.interp(
            middles[unseen], middles[~unseen], means[~unseen], period=steps.sum()
        )
    expected, known = means[seasons], history.covered > 0
    ratio = history.rate / np.where(expected > 0, expected, 1.0)
    # A few hours do not tell what a day was like, nor does a season in which nothing wears.
    used = (history.covered >= np.median(history.covered[known]) / 2) & (expected > 0)
    used = used if used.any() else known
    edges = _edges(ratio[used])
    levels = np.where(known, np.searchsorted(edges, ratio), -1)
    path, size = levels[used], edges.size + 1
    ratios = np.bincount(path, ratio[used], size) / np.bincount(path, None, size)
    if size == 1:
        still = np.zeros((steps.size, 1, 1))
        return Chain(means, unseen, np.ones(1), still, np.zeros(steps.size), 1.0, levels)
    # Joining the ends of the record, and of each gap, lets every level lead to every other.
    cells = (seasons[used] * size + path) * size + np.roll(path, -1)
    counts = np.bincount(cells, None, steps.size * size**2).reshape(-1, size, size).astype(float)
    time = counts.sum(axis=2)
    counts *= 1 - np.eye(size)
    overall = counts.sum(axis=0) / time.sum(axis=0)[:, None]
    credit = _POOLED_STAYS / overall.sum(axis=1)
    # A season that is over within a stay or two cannot show how stays end.
    own = (steps > 4 * np.median(credit) / _POOLED_STAYS)[:, None, None]
    pooled = (counts + credit[:, None] * overall) / (time + credit)[..., None]
    generators = with_diagonal(np.where(own, pooled, overall))
    variances = np.array([_variances(generator, ratios)[0] for generator in generators])
    lasting, momentary = _variances(with_diagonal(overall[None])[0], ratios)
    return Chain(means, unseen, ratios, generators, variances, lasting / momentary / 2, levels)


def _edges(ratios: Floats) -> Floats:
    """The upper end of each level but the last."""
    ordered, count = np.sort(ratios), min(LEVELS, max(ratios.size // _FEWEST_STEPS_A_LEVEL, 2))
    if np.ptp(ordered) <= 1e-9 * ordered[-1]:
        return np.zeros(0)
    shares = np.arange(1, ordered.size + 1) / ordered.size + ordered.cumsum() / ordered.sum()
    cuts = np.searchsorted(shares, 2 * np.arange(1, count) / count)
    # The largest value is an edge to none, and rounding must not part equal readings.
    below = ordered[ordered < ordered[-1] * (1 - 1e-9)][-1]
    edges = np.minimum(ordered[cuts], below) * (1 + 1e-10)
    return edges[np.unique(np.searchsorted(ordered, edges, side="right"), return_index=True)[1]]


def _variances(generator: Floats, ratios: Floats) -> tuple[float, float]:
    """The relative variance of the wear per step in the long run, and that of the rate."""
    law = stationary_law(generator)
    excess = ratios / (law @ ratios) - 1
    lasting = 2 * (law * excess) @ np.linalg.solve(law - generator, excess)
    return float(lasting), float(law @ excess**2)


def labels_of(size: int) -> tuple[str, ...]:
    """The names of the levels, from the mildest up."""
    return tuple(f"level {number}" for number in range(1, size + 1))


def log_of(history: History, chain: Chain) -> ReadingsLog:
    """The history as a log of the chain's levels."""
    clock, start = history.clock, history.start
    rows: Any = Rows(history.unit, chain.levels, start, np.arange(start.size))
    ends = np.where(np.r_[rows.follows(), False], np.roll(start, -1), start + history.step)
    stays, found = stays_and_gaps(rows, ends)
    gaps = tuple(
        Gap(clock.units[unit], first, last, "no reading") for unit, first, last, _ in found
    )
    return ReadingsLog(
        labels_of(chain.ratios.size),
        stays,
        clock.units,
        gaps,
        clock.time_unit,
        clock.origin,
        history.step,
        history=history,
    )
