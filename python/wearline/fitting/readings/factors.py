"""The factor on all wear, as the product of that of the years and those of uncertain parameters.

A parameter's factor is the record's mean rate at a value of the parameter, over that at its median.
It is exact for a life of whole years. The parameters are taken as independent.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...checks import Floats
from ...distributions.base import Distribution
from ...distributions.log_spline import LogSpline
from ...errors import collecting_warnings
from ...stress import StressLaw, quantiles

# Student's t, whose tails are faded out at this many σ, or a mean life would be infinite.
_FREEDOM, _REACH = 4, 7.0
_SCORES = np.linspace(-4.0, 4.0, 1601)
_NODES, _BINS = 33, 1000
_STEPS_A_SIGMA = 6
_MOST_STEPS = 400


class LogFactor(NamedTuple):
    """The logarithm of a factor, as many values and their probabilities."""

    values: Floats
    masses: Floats

    @property
    def variance(self) -> float:
        return float(self.masses @ (self.values - self.masses @ self.values) ** 2)


def of_years(level: float, sigma: float) -> LogFactor:
    """`level` × exp(`sigma` × t)."""
    t = _SCORES * (_REACH / _SCORES[-1])
    masses = (1 + t**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2) * (1 - (t / _REACH) ** 4) ** 3
    return LogFactor(np.log(level) + sigma * t, masses / masses.sum())


def of_law(law: Distribution) -> LogFactor:
    """A factor that the user gives."""
    levels, masses = _levels()
    return LogFactor(np.log(law.ppf(levels)), masses)


def of_parameters(
    law: StressLaw,
    readings: Mapping[Hashable, Floats],
    wear: Floats,
    seasons: NDArray[np.intp],
    shares: Floats,
) -> tuple[list[LogFactor], Floats]:
    """The factor of each parameter that is a law; and for each and each season, that of its σ.

    The `readings` gave `wear` in `seasons`, which have these `shares` of a cycle's wear.
    """
    from scipy.interpolate import CubicSpline
    from scipy.special import logsumexp

    with collecting_warnings():
        covariates = law._covariates(readings)
    (levels, masses), worn = _levels(), wear > 0
    wear, seasons = wear[worn], seasons[worn]
    wear = wear / np.bincount(seasons, wear, shares.size)[seasons]
    weights = wear * shares[seasons]
    factors, slopes = [], []
    for term, covariate in zip(law.terms, covariates, strict=True):
        offsets = quantiles(term.parameter, levels) - quantiles(term.parameter, 0.5)
        if not np.ptp(offsets):
            continue
        covariate = np.nan_to_num(covariate[worn], neginf=0.0)
        # Readings in one narrow bin act as their mean.
        bins = ((covariate - covariate.min()) * (_BINS / (np.ptp(covariate) or 1.0))).astype(
            np.intp
        )
        held = np.bincount(bins, weights)
        means = np.bincount(bins, weights * covariate)[held > 0] / held[held > 0]
        nodes = np.linspace(offsets[0], offsets[-1], _NODES)
        curve = CubicSpline(nodes, logsumexp(np.outer(nodes, means), 1, held[held > 0]))
        factors.append(LogFactor(curve(offsets) - curve(0.0), masses))
        spread = np.sqrt(LogFactor(offsets, masses).variance)
        slopes.append(spread * np.bincount(seasons, wear * covariate, shares.size))
    return factors, np.reshape(slopes, (-1, shares.size))


def product(factors: Sequence[LogFactor]) -> LogSpline | None:
    """The law of the product of independent factors; None if it is 1."""
    sigma = np.sqrt(sum(factor.variance for factor in factors))
    if sigma < 1e-9 and abs(sum(factor.values[0] for factor in factors)) < 1e-6:
        return None
    width = sum(np.ptp(factor.values) for factor in factors)
    step = max(sigma / _STEPS_A_SIGMA, width / _MOST_STEPS, 1e-7)
    first, weights = 0.0, np.ones(1)
    for values, masses in factors:
        # Each value is shared between its two neighbours on the grid, which keeps the mean.
        whole, part = np.divmod((values - values.min()) / step, 1.0)
        cells = np.r_[whole, whole + 1].astype(np.intp)
        own = np.bincount(cells, np.r_[masses * (1 - part), masses * part])
        first, weights = first + values.min(), np.convolve(weights, own)
    # A convolution's ends are far fainter than those of its factors, and only cost time.
    kept = np.flatnonzero(np.minimum(weights.cumsum(), weights[::-1].cumsum()[::-1]) > 1e-7)
    return LogSpline(first + step * kept[0], step, weights[kept] / weights[kept].sum())


def _levels() -> tuple[Floats, Floats]:
    """Probabilities that crowd into both tails, and the mass that each stands for."""
    from scipy.special import ndtr

    masses = np.exp(-(_SCORES**2) / 2)
    return ndtr(_SCORES), masses / masses.sum()
