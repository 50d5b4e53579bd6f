"""A fit's estimates, with their uncertainty."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..readings.factors import LogFactor

LEVEL = 0.95


class Estimate(NamedTuple):
    """A fitted value, its standard error, and the ends of its 95% confidence interval."""

    value: float
    standard_error: float
    low: float
    high: float

    @classmethod
    def even(cls, value: float, error: float, freedom: float) -> Estimate:
        """Of a value whose errors go both ways alike."""
        half = _student(freedom) * error
        return cls(float(value), float(error), float(value - half), float(value + half))

    @classmethod
    def positive(cls, value: float, relative: float, freedom: float) -> Estimate:
        """Of a value whose logarithm has the standard error `relative`."""
        factor = math.exp(min(_student(freedom) * relative, 300.0))
        return cls(*map(float, (value, value * relative, value / factor, value * factor)))

    @classmethod
    def variance(cls, value: float, error: float, freedom: float) -> Estimate:
        """Of a variance that is the part of a mean square which other causes leave unexplained."""
        from scipy.special import chdtri

        freedom = max(freedom, 2 * (value / error) ** 2 if error else 0.0, 1.0)
        whole = error * math.sqrt(freedom / 2)
        low, high = whole * (freedom / chdtri(freedom, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]) - 1)
        return cls(*map(float, (value, error, max(value + low, 0.0), value + high)))

    def root(self, unit: float) -> Estimate:
        """Of `unit` times the square root of this variance."""
        value, low, high = (unit * math.sqrt(v) for v in (self.value, self.low, self.high))
        # At a variance of 0 the derivative is infinite, but this difference is not.
        error = math.sqrt(self.value + self.standard_error / 2) - math.sqrt(
            max(self.value - self.standard_error / 2, 0.0)
        )
        return Estimate(value, unit * error, low, high)

    def times(self, factor: Estimate) -> Estimate:
        """Of the product with an independent, positive `factor`."""
        value, scale = self.value * factor.value, factor.value
        low = self.low and value / math.exp(
            math.hypot(math.log(self.value / self.low), math.log(scale / factor.low))
        )
        high = value + math.hypot(
            (self.high - self.value) * scale, self.value * (factor.high - scale)
        )
        error = math.hypot(self.standard_error * scale, self.value * factor.standard_error)
        return Estimate(value, error, low, high)

    def __repr__(self) -> str:
        return f"{self.value:.5g} ± {self.standard_error:.2g} ({self.low:.4g} to {self.high:.4g})"


class Estimates(dict[str, Estimate]):
    """Each `Estimate` of a fit, by name. It prints as a table."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{name:{width}}  {estimate!r}" for name, estimate in self.items())


def _student(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(max(freedom, 1.0), (1 + LEVEL) / 2))


def student_factor(sigma: float, freedom: float) -> LogFactor:
    """exp(`sigma` × t), for Student's t. Its tails fade out, or a mean life would be infinite."""
    sigma = min(sigma, 10.0)
    reach = min(7.0 if freedom >= 4 else 12.0, max(4.5, math.log(100) / (sigma or 1.0)))
    t = np.linspace(-reach, reach, 1601)
    masses = (1 + t**2 / freedom) ** (-(freedom + 1) / 2) * (1 - (t / reach) ** 4) ** 3
    return LogFactor(sigma * t, masses / masses.sum())
