"""What a model keeps of its fit to inspections, for updates, other sites and warnings."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import Floats
from ...distributions.base import Distribution
from ...distributions.laws import as_law
from ...errors import DataWarning, warn
from ...wear.gauge import Level
from ...wear.growth import Growth
from ...wear.model import WearModel
from ..readings import factors
from .estimates import Estimates, student_factor
from .findings import SPREAD_REACH
from .records import Names
from .shapes import doses

FAR = 1.5
"""A threshold is far beyond the data at this many times the most wear that a unit gained."""


@dataclass(frozen=True)
class Record:
    """What a model keeps of its fit to inspections."""

    estimates: Estimates
    names: Names
    units: int
    freedom: int
    """That of the estimate of the scatter."""
    ages: bool
    """Whether the numeric times were ages."""
    error: float
    """The standard deviation of a reading's error."""
    spacing: float
    """The exposure between the readings that an update keeps; 0 keeps all."""
    start: float
    spread: float
    """The mean and the standard deviation of a new unit's reading."""
    shifts: bool
    """Whether that spread moves the baseline. Otherwise it is wear."""
    span: tuple[float, float]
    """The wear at the ends of a typical record."""
    reach: float
    """The most wear that was seen."""
    doubt: Growth | None
    """The growth at one standard error from the fit."""
    rate: Any
    """A stress law, a function of the log, `{state: rate}`, or None."""
    covariance: Floats
    """See `Findings.rate_covariance`."""
    pace: float
    """The dose for each unit of time in `paths`."""
    paths: list[Floats]
    """For a plot, some units' times and readings."""
    level_error: float = 0.0
    """The standard error of the logarithm of the mean rate in the model's environment."""
    climate: Distribution | None = None
    """The part of `uncertainty` that is about the weather to come."""
    is_placed: bool = False
    """Whether the environment is a site's, as opposed to a stress law's references."""

    def level_factor(self) -> factors.LogFactor:
        return student_factor(self.level_error, max(self.freedom, 2))

    def shape_error(self, growth: Growth | None, wear: float, threshold: float) -> float:
        """The standard error that the shape gives the logarithm of the dose between two wears."""
        if self.doubt is None or threshold <= wear:
            return 0.0
        levels = np.array([wear, threshold, *self.span])
        own, other = (np.diff(doses(law, levels)[0])[::2] for law in (growth, self.doubt))
        with np.errstate(all="ignore"):
            return float(np.fmin(abs(np.log(own[0] / own[1] * other[1] / other[0])), 3.0))

    def check_reach(self, model: WearModel, threshold: float) -> None:
        """Warn of a threshold, given as a wear, that lies far beyond the data."""
        first = min(self.span[0], self.reach)
        if threshold - first > FAR * (self.reach - first):
            readings = model._gauge.reading(np.array([threshold, self.reach]))
            warn(
                f"the threshold {readings[0]:.4g} lies far beyond the inspections, which reach "
                f"{readings[1]:.4g}; the life rests on wear keeping its fitted shape, and would "
                "miss a knee to come",
                DataWarning,
            )


def normal_about(mean: float, spread: float, least: float = -math.inf) -> Distribution:
    """A normal law with ends, which may reach below 0 but not below `least`."""
    from scipy import stats

    low = max(-SPREAD_REACH, min((least - mean) / spread, 0.0))
    return as_law(stats.truncnorm(low, SPREAD_REACH, mean, spread), "wear", signed=True)


def median_of(level: Level) -> float:
    return level.median() if isinstance(level, Distribution) else level
