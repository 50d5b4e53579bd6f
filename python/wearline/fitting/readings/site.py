"""From a history of wear to the parts of a model."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...checks import Floats
from ...distributions.base import Distribution
from ...environments.markov import MarkovEnvironment
from ...environments.seasonal import SeasonalEnvironment
from ...environments.seasonal_calendar import cycle_of
from ...errors import InputError
from ...stress import StressLaw
from ...units import days_in
from . import factors
from .calibration import Calibration, calibrate
from .chain import Chain, fit_chain, labels_of, log_of
from .history import History, ReadingsLog


class Site(NamedTuple):
    """What a history says about the wear to come."""

    history: History
    durations: Floats | None
    """The seasons that were fitted."""
    chain: Chain
    calibration: Calibration

    @classmethod
    def fit(cls, history: History, durations: Floats | None) -> Site:
        if not history.rate.any():
            raise InputError("the rate is 0 in every row, so nothing wears; check rate")
        seasons, steps = history.seasons(durations), _steps(history, durations)
        chain = fit_chain(history, seasons, steps)
        found = calibrate(history, seasons, steps, chain, _is_yearly(history, durations))
        return cls(history, durations, chain, found)

    @property
    def years(self) -> factors.LogFactor:
        """The factor for the years."""
        return factors.of_years(self.calibration.level, self.calibration.sigma)

    def parts(self) -> dict[str, Any]:
        """The environment and the rates."""
        history, chain, durations = (
            self.history,
            self.calibration.applied(self.chain),
            self.durations,
        )
        clock, generators = history.clock, chain.generators / history.step
        rates = chain.rates(chain.generators, _steps(history, durations))
        options: dict[str, Any] = {"states": labels_of(len(rates)), "time_unit": clock.time_unit}
        if durations is None:
            rates = rates[:, 0]
            if clock.origin is None:
                return {"environment": MarkovEnvironment(generators[0], **options), "rates": rates}
            # One season all year, so that a start may be a date.
            durations = np.array([365.25 / (days_in(clock.time_unit) or 1.0)])
        seasonal = SeasonalEnvironment(generators, durations, timezone=clock.timezone, **options)
        return {"environment": seasonal, "rates": rates}


def _steps(history: History, durations: Floats | None) -> Floats:
    return np.ones(1) if durations is None else durations / history.step


def _is_yearly(history: History, durations: Floats | None) -> bool:
    unit = history.clock.time_unit
    return durations is not None and cycle_of(float(durations.sum()), unit) == "year"


class Basis(NamedTuple):
    """What a fitted model keeps of its fit."""

    log: ReadingsLog
    durations: Floats | None
    means: Floats
    """The mean rate in each of these seasons."""
    rate: StressLaw | Hashable
    years: Distribution | None
    """The part of `uncertainty` that the record gave."""
    slopes: Floats
    """For each uncertain parameter and season, the logarithm of the factor that its σ makes."""
    spacing: float
    """The usual time between readings."""

    @classmethod
    def of(cls, site: Site, rate: Any, slopes: Floats, spacing: float) -> Basis:
        log, years = log_of(site.history, site.chain), factors.product([site.years])
        return cls(log, site.durations, site.chain.means, rate, years, slopes, spacing)
