"""Noise as a part of the threshold: the exposure at which a gamma process reaches a random level.

Without shocks, a unit fails when what its rates add up reaches that exposure, whose law is smooth.
It serves where the level may be small beside the noise, as for a unit close to failure, and the
gamma law's pole would lie on the threshold of the Fourier series.
"""

from __future__ import annotations

import math

import numpy as np

from ..checks import Floats
from ..distributions.base import NO_ATOMS, Atoms, Distribution
from ..distributions.quadrature import gauss_rule
from ..distributions.tabulation import tabulate

# In units of the noise: a level below the first needs this, and one past the second rules it out.
_NEAR, _FARTHEST = 2.0, 1e5
_NEGLIGIBLE = 1e-11
_NODES, _BLOCK = 8, 256


def exposure_for(law: Distribution, noise: float) -> Distribution | None:
    """The law of the exposure, if the level's `law` calls for it and allows it."""
    if law.cdf(_NEAR * noise) < 1e-7 or law.sf(_FARTHEST * noise) > _NEGLIGIBLE / 1e3:
        return None
    return Exposure(law, noise)


class Exposure(Distribution):
    """P(exposure > e) is the integral of the level's `sf` against the gamma law of mean e."""

    def __init__(self, level: Distribution, noise: float) -> None:
        tabulated = tabulate(level, math.inf, "the random threshold", 1e-13, quick=True)
        steps, _, table = tabulated.parts()
        edges = np.union1d(steps, table.edges()) / noise
        least, most = max(edges[0], _NEGLIGIBLE * 1e-3 * edges[-1]), edges[-1]
        # A gamma density is smooth over an octave of a small value, and a root of a large one.
        octaves = np.geomspace(least, most, 2 + int(math.log2(most / least)))
        roots = np.linspace(math.sqrt(least), math.sqrt(most), 2 + int(1.5 * math.sqrt(most))) ** 2
        edges = np.unique(np.r_[edges[edges > least], octaves, roots])
        (nodes, weights), widths = gauss_rule(_NODES), np.diff(edges)[:, None]
        self._levels = (edges[:-1, None] + widths * nodes).ravel()
        self._weights = level.sf(noise * self._levels) * (widths * weights).ravel()
        self._least, self._noise, self._at_once = edges[0], noise, float(level.cdf(0.0))
        self._mean = noise * (self._weights.sum() + edges[0] + 0.5)
        self.method, self.error = level.method, level.error + 10 * _NEGLIGIBLE

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def atoms(self) -> Atoms:
        return Atoms(np.zeros(1), np.array([self._at_once])) if self._at_once > 1e-14 else NO_ATOMS

    def _scale(self) -> float:
        return self._mean

    def _sf(self, t: Floats) -> Floats:
        from scipy import special

        def block(shapes: Floats) -> Floats:
            logs = np.outer(shapes - 1, np.log(self._levels)) - self._levels
            inside = np.exp(logs - special.gammaln(shapes)[:, None]) @ self._weights
            return inside + (1 - self._at_once) * special.gammainc(shapes, self._least)

        shapes = np.clip(t / self._noise, 1e-300, 1e100)
        blocks = np.split(shapes, range(_BLOCK, t.size, _BLOCK))
        return np.minimum(np.concatenate([block(part) for part in blocks]), 1.0)

    def _cdf(self, t: Floats) -> Floats:
        return 1.0 - self._sf(t)

    def _pdf(self, t: Floats) -> Floats:
        before, after = np.maximum(t - 1e-5 * self._noise, 0.0), t + 1e-5 * self._noise
        return np.maximum(self._sf(before) - self._sf(after), 0.0) / (after - before)
