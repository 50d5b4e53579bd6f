"""A smooth law of a positive factor: the density of its logarithm is a cubic B-spline.

The weights of the spline are masses on an even grid of logarithms, each spread over four steps.
So any law can be put in this form, a product of factors is a convolution of weights, the tails
end, and the density has two derivatives everywhere, which keeps a Fourier series short.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..errors import InputError
from .base import Distribution

_LARGEST_LOG = 200.0


class LogSpline(Distribution):
    """The factor whose logarithm is near `first + i × step` with the probability `weights[i]`."""

    method, error = "exact", 0.0
    _quantity = "factor"

    def __init__(self, first: float, step: float, weights: ArrayLike) -> None:
        self.first, self.step = checks.number(first, "first"), checks.positive(step, "step")
        masses = checks.floats(weights, "weights").ravel()
        self.weights = checks.probabilities(masses, max(masses.size, 1), "weights")
        self._knots = self.first + self.step * np.arange(-2, masses.size + 2)
        if np.abs(self._knots).max() > _LARGEST_LOG:
            raise InputError("the factor's range is too wide to compute with; narrow its law")

    def support(self) -> tuple[float, float]:
        return math.exp(self._knots[0]), math.exp(self._knots[-1])

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        """The CDF of the logarithm, and that of its negative, for the digits of the upper tail."""
        from scipy.interpolate import BSpline

        knots = self.first + self.step * np.arange(-6, self.weights.size + 7)

        def spline(at: Any, weights: Floats) -> Any:
            return BSpline(at, np.r_[np.zeros(4), weights.cumsum(), np.ones(4)], 4)

        return spline(knots, self.weights), spline(self.step - knots[::-1], self.weights[::-1])

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(self._splines[0](np.log(t))).clip(0.0, 1.0)

    def _sf(self, t: Floats) -> Floats:
        return np.asarray(self._splines[1](-np.log(t))).clip(0.0, 1.0)

    def _pdf(self, t: Floats) -> Floats:
        return np.asarray(np.maximum(self._splines[0](np.log(t), 1), 0.0) / t)

    def _scale(self) -> float:
        return math.exp(self.weights @ self._knots[2:-2])

    def _moment(self, order: int) -> float:
        half = order * self.step / 2
        with np.errstate(over="ignore"):
            return float(
                self.weights @ np.exp(order * self._knots[2:-2]) * (np.sinh(half) / half) ** 4
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.first, self.step, self.weights)

    def __repr__(self) -> str:
        low, middle, high = self.ppf([0.05, 0.5, 0.95])
        return f"<LogSpline: median {middle:.4g}, 90% from {low:.4g} to {high:.4g}>"
