"""The life at one steady rate with noise, under a smooth random threshold with finite ends.

P(T ≤ t) is the mean over the threshold Y of the gamma law's tail Q(rt/τ, Y/τ), here by the
trapezoidal rule in log Y. It serves where Y may be small beside the noise τ, as for a unit that is
close to failure. A Fourier series needs very many terms there.
"""

from __future__ import annotations

import math

import numpy as np

from ..checks import Floats
from ..distributions.base import Distribution

MOST_THRESHOLD = 2000.0
"""The largest threshold, in units of the noise, that few enough nodes resolve."""

_LEAST_NODES, _BLOCK = 200, 256


class SteadyLifetime(Distribution):
    """The time that a gamma process of mean `rate` × t takes to reach `threshold`."""

    method = "quadrature"

    def __init__(self, rate: float, noise: float, threshold: Distribution) -> None:
        first, last = np.log(threshold.support())
        step = min((last - first) / _LEAST_NODES, math.sqrt(noise / math.exp(last)) / 1.5)
        levels = np.exp(np.linspace(first, last, math.ceil((last - first) / step) + 1))
        weights = threshold.pdf(levels) * levels
        self._speed, self._levels = rate / noise, levels / noise
        self._weights = weights / weights.sum()
        times = self._scale() * np.array([0.2, 0.5, 1, 1.5, 2.5])
        tails = self._terms("gammaincc", times)
        coarse = tails[:, ::2] @ weights[::2] / weights[::2].sum()
        self.error = max(float(np.abs(tails @ self._weights - coarse).max()), 1e-9)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _scale(self) -> float:
        return float(self._levels @ self._weights + 0.5) / self._speed

    def _terms(self, name: str, t: Floats) -> Floats:
        from scipy import special

        shapes = np.clip(t * self._speed, 1e-300, 1e100)
        return np.asarray(getattr(special, name)(shapes[:, None], self._levels))

    def _mean_of(self, name: str, t: Floats) -> Floats:
        blocks = np.split(t, range(_BLOCK, t.size, _BLOCK))
        return np.concatenate([self._terms(name, block) @ self._weights for block in blocks])

    def _cdf(self, t: Floats) -> Floats:
        return np.where(t > 0, np.minimum(self._mean_of("gammaincc", t), 1.0), 0.0)

    def _sf(self, t: Floats) -> Floats:
        return np.minimum(self._mean_of("gammainc", t), 1.0)

    def _pdf(self, t: Floats) -> Floats:
        # The slope in the shape has no closed form. The smaller tail keeps its digits.
        after = t + 1e-5 / self._speed
        before = np.maximum(2 * t - after, 0.0)
        is_late, rise = t > self._scale(), np.empty(t.size)
        rise[is_late] = self._sf(before[is_late]) - self._sf(after[is_late])
        rise[~is_late] = self._cdf(after[~is_late]) - self._cdf(before[~is_late])
        return np.maximum(rise, 0.0) / np.maximum(after - before, 1e-300)
