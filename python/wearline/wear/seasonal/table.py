"""A costly function as piecewise Chebyshev polynomials, halving cells until they fit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ...checks import Floats

_DEGREE = 11
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_EPS = float(np.finfo(np.float64).eps)


class Table:
    """A right-continuous `function` between `edges`, which should hold its steps and kinks.

    `error` is 0 if every cell came within `tol`, and else the largest misfit that is left.
    """

    def __init__(
        self, function: Callable[[Floats], Floats], edges: Floats, tol: float, most_cells: int
    ) -> None:
        if edges.size == 1:
            edges = np.append(edges, np.nextafter(edges, np.inf))
        left, right = edges[:-1], edges[1:]
        starts, rows, self.error = [], [], 0.0
        while left.size:
            points = left[:, None] + (right - left)[:, None] * (_NODES + 1) / 2
            points = np.minimum(points, np.nextafter(right, -np.inf)[:, None])
            values = function(points.ravel()).reshape(points.shape)
            coefficients = values @ _FIT
            misfit = 2 * np.abs(coefficients[:, -3:]).sum(axis=1)
            # Where the function is steep, the rounding of its argument looks like roughness.
            rounding = 16 * _EPS * right / (right - left) * np.ptp(values, axis=1)
            rough = misfit > tol + rounding
            if (most_cells := most_cells - left.size) < 2 * rough.sum():
                self.error = misfit[rough].max(initial=0.0)
                rough[:] = False
            starts.append(left[~rough])
            rows.append(coefficients[~rough])
            middle = (left[rough] + right[rough]) / 2
            left, right = np.r_[left[rough], middle], np.r_[middle, right[rough]]
        order = np.concatenate(starts).argsort()
        self.edges = np.r_[np.concatenate(starts)[order], edges[-1]]
        self._coefficients = np.concatenate(rows)[order].T.copy()

    def __call__(self, points: Floats) -> Floats:
        """The values at `points`, and those at the ends beyond them."""
        points = np.clip(points, self.edges[0], self.edges[-1])
        cell = (
            np.minimum(np.searchsorted(self.edges, points, side="right"), self.edges.size - 1) - 1
        )
        twice = 4 * (points - self.edges[cell]) / np.diff(self.edges)[cell] - 2
        near, far = self._coefficients[-1][cell], 0.0
        for row in self._coefficients[-2:0:-1]:
            near, far = row[cell] + twice * near - far, near
        return self._coefficients[0][cell] + twice / 2 * near - far
