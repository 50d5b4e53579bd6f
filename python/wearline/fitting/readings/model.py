"""The model that `WearModel.fit` returns."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...checks import Floats
from ...distributions.base import Distribution
from ...environments.markov import MarkovEnvironment
from ...environments.seasonal import SeasonalEnvironment
from ...environments.seasonal_calendar import cycle_of
from ...errors import DataWarning, InputError, collecting_warnings, warn
from ...stress import StressLaw
from ...units import days_in
from ...wear.model import WearModel
from . import factors
from .calibration import Calibration, calibrate
from .chain import Chain, fit_chain, labels_of, log_of
from .history import History, ReadingsLog

_FEWEST_STEPS = 10
_MOST_SPREAD_MISSED = 0.2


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
        return cls(log, site.durations, rate, years, slopes, spacing)


class FittedModel(WearModel):
    """A `WearModel` that was fitted to raw readings. Its states are levels of the rate of wear.

    `uncertainty` holds the difference between years, and the stress law's uncertain parameters.
    """

    def __init__(self, basis: Basis, **parts: Any) -> None:
        super().__init__(**parts)
        self._basis = basis

    @property
    def log(self) -> ReadingsLog:
        """The record that it was fitted to, for `backtest`."""
        return self._basis.log

    @property
    def rate(self) -> StressLaw | Hashable:
        """The stress law or the column that it was fitted with; None for a function."""
        return self._basis.rate

    def lifetime(self, threshold: Any = None, **options: Any) -> Distribution:
        life = super().lifetime(threshold, **options)
        if 0 < (median := life.median()) < math.inf:
            self._check_steps(median)
            if self._basis.slopes[:, 1:].size:
                self._check_parameters(life, median, options.get("start"))
        return life

    lifetime.__doc__ = WearModel.lifetime.__doc__

    def spread(self, threshold: Any = None, **options: Any) -> dict[str, float]:
        """The shares of the life's variance, by source. They add to 1.

        - "weather": the changes from day to day, with any shocks.
        - "years": the difference between years, and the doubt about their mean.
        - "parameters": the stress law's uncertain parameters, and any `uncertainty` that was given.
        - "units": `scatter`, `noise` and a random threshold or wear, if the life has any.

        Each is what it adds to those above it. The arguments are those of `lifetime`.
        """
        threshold = self._threshold if threshold is None else threshold
        if options.get("wear") is None and self._first_reading is not None:
            options["wear"] = self._first_reading
        whole = self.lifetime(threshold, **options).var()
        if not 0 < whole < math.inf:
            raise InputError(f"the life's variance is {whole:g}, so it has no shares to give")
        levels = {"threshold": threshold, "wear": options.get("wear")}
        laws = {name: law.median() for name, law in levels.items() if hasattr(law, "median")}
        varies = bool(laws or self.scatter or self.noise)
        stages = {"weather": None, "years": self._basis.years, "parameters": self.uncertainty}
        alike = {"threshold": threshold} | options | laws
        with collecting_warnings():
            variances = [
                self._plain(uncertainty=law, scatter=None, noise=0.0).lifetime(**alike).var()
                for law in stages.values()
            ]
        # A factor may move the end of a life to a quicker season, and so narrow it a little.
        reached = np.maximum.accumulate([0.0, *variances, *[whole] * varies])
        shares = np.diff(reached) / reached[-1]
        return dict(zip([*stages, "units"], shares.tolist(), strict=False))

    def __repr__(self) -> str:
        log, cycle = self.log, self.environment._cycle
        unit, seasons = log.time_unit or "time units", 1 if cycle is None else cycle.durations.size
        mean = np.average(log.history.rate, weights=log.history.covered)
        parts = [f"{log.history.span:g} {unit} of readings, mean rate {mean:.4g}"]
        parts += [f"{len(log.states)} states" + (f", {seasons} seasons" if seasons > 1 else "")]
        parts += [repr(part) for part in (self.rate, self.shocks, self.growth) if part is not None]
        return f"<FittedModel: {', '.join(parts)}>"

    def _check_steps(self, median: float) -> None:
        """Warn of a life that is short beside the steps in which the wear was averaged."""
        basis, unit = self._basis, self.log.time_unit or "time units"
        step = max(basis.log.history.step, basis.spacing)
        if median < _FEWEST_STEPS * step:
            cure = "give readings that are closer together"
            if 2 * basis.spacing < step:
                cure = "fit a shorter stretch of the readings, in conditions like the life's"
                if step * (days_in(unit) or 0.0) > 0.99 and basis.log.origin is not None:
                    cure += ', with seasons="hour"'
            warn(
                f"the life of about {median:.2g} {unit} is short beside the model's steps of "
                f"{step:.3g} {unit}, within which the wear is assumed to be even, so its spread "
                f"is rough; {cure}",
                DataWarning,
            )

    def _check_parameters(self, life: Distribution, median: float, start: Any) -> None:
        """Warn of a life whose seasons feel the uncertain parameters unlike the whole cycle."""
        own, used = self._parameter_spreads(median, start)
        if abs(own - used) <= _MOST_SPREAD_MISSED * used:
            return
        low, high = life.interval(0.68)
        whole = max((high - low) / (2 * median), used)
        if abs(math.sqrt(whole**2 - used**2 + own**2) - whole) > _MOST_SPREAD_MISSED * whole:
            warn(
                f"the uncertain parameters move the wear of this life's seasons by {own:.1%}, but "
                f"are assumed to move it by the whole cycle's {used:.1%}; for a life this short, "
                "also fit with each parameter at both ends of its range",
                DataWarning,
            )

    def _parameter_spreads(self, time: float, start: Any) -> tuple[float, float]:
        """The relative error that the parameters give the wear until `time`, and a cycle's."""
        cycle = (self.environment if start is None else self.environment._from(start))._cycle
        assert cycle is not None
        begins = cycle.durations.cumsum() - cycle.durations
        whole, part = np.divmod([[cycle.start], [cycle.start + time]], cycle.durations.sum())
        passed = whole * cycle.durations + np.clip(part - begins, 0.0, cycle.durations)
        wear = np.array([passed[1] - passed[0], cycle.durations]) * self.rates.mean(axis=0)
        own, used = np.linalg.norm(wear @ self._basis.slopes.T, axis=1) / wear.sum(axis=1)
        return float(own), float(used)
