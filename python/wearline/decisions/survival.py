"""The mean time that a law survives up to each age: ∫ exp(-δt) sf(t) dt, as a table."""

from __future__ import annotations

import math

import numpy as np

from ..checks import Floats
from ..distributions.base import Distribution
from ..distributions.quadrature import gauss_rule
from ..errors import collecting_warnings

_POINTS = 8
_TAILS = 10.0 ** -np.arange(2.0, 16.0)
_BODY = np.linspace(0.05, 0.5, 10)
# A computed law's quantiles cost more than its other values, and most of all in the tails.
_FEW_SHARES = np.array([1e-5, 1e-2, 0.15, 0.5])
_CELLS = 200
_MOST_HALVINGS = 40
_MOST_ROUGH_CELLS = 20_000


class SurvivalIntegral:
    """`edges` follow the mass and fall on every step, so that one Gauss rule serves each cell."""

    def __init__(self, law: Distribution, discount: float = 0.0) -> None:
        self._law, self._discount = law, discount
        # Tails count here in absolute terms only, and the callers state the law's own error.
        with collecting_warnings():
            self.edges, parts = self._refined(_first_edges(law, discount))
        self._totals = np.r_[0.0, parts.cumsum()]

    def __call__(self, ages: Floats) -> Floats:
        """The integral up to each of a flat array of finite `ages`."""
        cells = self.edges.searchsorted(ages, "right") - 1
        left, totals = self.edges[cells], self._totals[cells]
        if (inside := ages > left).any():
            with collecting_warnings():
                totals[inside] += self._rule(left[inside], ages[inside])[0]
        return totals

    def _rule(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """The integral over each cell, and `sf` at its nodes."""
        nodes, weights = gauss_rule(_POINTS)
        times = left[:, None] + (right - left)[:, None] * nodes
        survival = self._law.sf(times)
        return (survival * np.exp(-self._discount * times)) @ weights * (right - left), survival

    def _refined(self, edges: Floats) -> tuple[Floats, Floats]:
        """Halve the cells at whose ends `sf` is not what the nodes foretell."""
        law, nodes = self._law, gauss_rule(_POINTS)[0]
        to_ends = np.linalg.solve(np.vander(nodes).T, np.vander([0.0, 1.0], _POINTS).T)
        left, right, found = edges[:-1], edges[1:], []
        for halvings in range(_MOST_HALVINGS + 1):
            parts, survival = self._rule(left, right)
            # Just inside the ends, clear of the steps there.
            inset = 1e-11 * np.minimum(right, 1e9 * (right - left))
            miss = np.abs(survival @ to_ends - law.sf(np.c_[left + inset, right - inset])).max(1)
            rough = (miss > max(1e-8, 30 * law.error)) & (miss * (right - left) > 1e-11 * right)
            rough &= halvings < _MOST_HALVINGS and rough.sum() < _MOST_ROUGH_CELLS
            found.append((left[~rough], parts[~rough]))
            if not rough.any():
                break
            middle = (left[rough] + right[rough]) / 2
            left, right = np.r_[left[rough], middle], np.r_[middle, right[rough]]
        starts, parts = np.concatenate(found, axis=1)
        order = starts.argsort()
        return np.r_[starts[order], edges[-1]], parts[order]


def _first_edges(law: Distribution, discount: float) -> Floats:
    first, last = law.support()
    shares = (_FEW_SHARES if law.error else np.r_[_TAILS, _BODY]) * law.mass
    marks = np.r_[law.ppf(shares), law.isf(shares + law._defect()), last]
    marks = np.unique(marks[(marks > first) & (marks < 1e300)])
    if law.error and marks.size:
        beyond = marks[-1] + (marks[-1] - marks[0]) * np.array([0.25, 1, 4])
        marks = np.r_[marks, beyond[beyond < last]]
    if marks.size:
        logs = np.log(np.r_[(marks[0] - first) * np.array([1e-3, 0.03]), marks - first] + 1e-300)
        places = np.arange(0, logs.size - 1, 0.5 ** round(math.log2(_CELLS / logs.size)))
        between = np.interp(places, np.arange(logs.size), logs)
        marks = np.r_[marks, first + np.exp(between[(places % 1 > 0) | (places < 2)])]
    decay = np.arange(1.0, 46.0) / discount if discount else np.empty(0)
    edges = np.unique(np.r_[0.0, first, marks, law.atoms.times, law._kinks(), decay])
    edges = edges[edges < math.inf]
    return edges if edges.size > 1 else np.array([0.0, 1.0])
