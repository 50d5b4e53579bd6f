"""The dose that a fleet shares, as the nodes and weights of a quadrature rule.

Each atom is a node. The rest is cut into cells, whose moments come from the CDF by parts.
"""

from __future__ import annotations

import numpy as np

from ...checks import Floats
from ...distributions.base import Distribution
from ...distributions.quadrature import gauss_rule
from .binning import lower_share, two_points

_TAILS = np.array([1e-9, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3])
_MOST_POINTS = 500
# Doses past this multiple of the 99% quantile would stretch the lattice of renewals too far.
_FURTHEST = 10
_PAST = 1 + 1e-11


class Dose:
    """A law between its far quantiles, `marks[0]` and `marks[-1]`, which take its tails too."""

    def __init__(self, law: Distribution, is_short: bool = False) -> None:
        """With `is_short`, a long upper tail is cut sooner."""
        self.law = law
        tails = _TAILS[min(_TAILS.searchsorted(law.error / 100), 3) :]
        marks = np.maximum.accumulate(law.ppf(np.r_[tails, 0.5, 1 - tails[::-1]]))
        far = marks > _FURTHEST * marks[-1 - tails.searchsorted(0.01)]
        cut = min(int(far.sum()), int(tails.searchsorted(1e-4))) if is_short else 0
        self.left_out = float(tails[0] + tails[cut])
        marks = marks[: marks.size - cut]
        places, masses = law.atoms
        chosen = np.sort(np.argsort(-masses)[:_MOST_POINTS])
        chosen = chosen[(masses[chosen] > tails[0] / 10) & (places[chosen] <= marks[-1] * _PAST)]
        self._atoms, self._masses = places[chosen], masses[chosen]
        self._steps = np.r_[0.0, self._masses.cumsum()]
        kinks = law._kinks()
        self._kinks = np.r_[self._atoms, kinks if kinks.size <= _MOST_POINTS else []]
        self.marks = np.unique(marks)
        self.top = float(marks[-1])

    def rule(self, parts: int, edges: Floats) -> tuple[Floats, Floats]:
        """Rising nodes and their weights. Cells end at `edges`, and at `parts` between marks."""
        marks = self.marks
        if marks.size == 1 or self._steps[-1] > 1 - 1e-12:
            return (self._atoms, self._masses) if marks.size > 1 else (marks, np.ones(1))
        steps = np.arange((marks.size - 1) * parts + 1) / parts
        edges = np.r_[np.interp(steps, np.arange(marks.size), marks), self._kinks, edges]
        edges = np.unique(np.clip(edges, marks[0], marks[-1]))
        (shares, weights), widths = gauss_rule(3), np.diff(edges)
        points = np.r_[edges, (edges[:-1, None] + widths[:, None] * shares).ravel()] * _PAST
        values = self.law.cdf(points) - self._steps[self._atoms.searchsorted(points, "right")]
        ends, inner = values[: edges.size], values[edges.size :].reshape(-1, shares.size)
        masses = np.diff(ends)
        kept = masses > 1e-15
        above = np.clip((ends[1:, None] - inner)[kept] / masses[kept, None], 0, 1)
        mean, square, cube = (above @ (n * shares ** (n - 1) * weights) for n in (1, 2, 3))
        variance = np.maximum(square - mean**2, 0.0)
        share = lower_share(variance, cube - 3 * mean * square + 2 * mean**3)
        nodes = edges[:-1][kept] + widths[kept] * np.clip(two_points(mean, variance, share), 0, 1)
        nodes = np.r_[nodes.ravel(), self._atoms, marks[0], marks[-1]]
        tails = np.maximum([ends[0], 1 - self._steps[-1] - ends[-1]], 0.0)
        weights = np.r_[share * masses[kept], (1 - share) * masses[kept], self._masses, tails]
        order = nodes.argsort()
        return nodes[order], weights[order] / weights.sum()
