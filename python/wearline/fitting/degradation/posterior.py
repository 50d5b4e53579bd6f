"""What one unit's inspections say of its pace and of its true wear.

The readings tell on the unit's factor only through the dose that it has gained in all. The filter
gives that gain with a normal error, or exactly where the readings have none. The gain is the factor
times what the rates, the noise and the shocks added up, which is taken as a gamma variable of the
right mean and variance. That is exact for noise alone, or for a known log without shocks. Bayes's
rule is then applied to the model's own law of the factor, on a grid.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...checks import Floats
from ...errors import InputError
from ...wear.growth import Growth, TabulatedGrowth
from .paces import Pace, Prior
from .paths import Paths, Smoothed, settle
from .shapes import doses

# The fall in deviance at which readings are taken to have errors, when nobody has said.
_SURE_OF_ERRORS = 7.0
_AT_ODDS = 4.0


class NewUnit(NamedTuple):
    """The wear of a new unit: its mean, its variance, and whether that moves the baseline."""

    mean: float
    variance: float
    shifts: bool


class Posterior(NamedTuple):
    pace: Pace
    wear: float
    shift: float
    """By how much wear the unit's baseline differs from the model's."""
    tie: float
    """The slope of the true dose in the unit's factor."""
    blur: float
    """The standard deviation of the true dose, given the factor."""
    error: float
    """That of a reading, as given or as estimated."""


@dataclass(frozen=True)
class Evidence:
    """A unit's path, whose readings are wears, with the mean and the variance of its dose."""

    path: Paths
    exposure: Floats
    variance: float
    growth: Growth | None
    prior: Prior

    def posterior(self, new: NewUnit | None, error: float | None) -> Posterior:
        """`new` is how the record starts, if the unit was new then. `error` None is estimated."""
        readings, start = self.path.readings, new or self._unknown_start()
        first = readings[0]
        if error is None and not (self.prior.variance or self.variance):
            error = 0.0  # Or a model without any doubt would overrule the readings.
        if error is None:
            is_sure = np.isnan(first) or (first == start.mean and not start.variance)
            error = self._likeliest_error(start if is_sure else self._unknown_start())
        room = _AT_ODDS * math.sqrt(start.variance + error**2) + 1e-9 * self._size
        if abs(first - start.mean) > room:
            start = self._unknown_start()
        if not error and not (np.isnan(first) and start.variance):
            shift = first * start.shifts if not np.isnan(first) else 0.0
            ends = np.array([start.mean if np.isnan(first) else first, readings[-1]]) - shift
            if ends[1] > ends[0] >= 0 or not (self.exposure[-1] and self.prior.variance):
                gain = doses(self.growth, np.maximum(ends, 0.0))[0][1]
                pace = self.prior.given(gain, 0.0, self.exposure[-1], self.variance)
                return Posterior(pace, max(float(ends[1]), 0.0), float(shift), 0.0, 0.0, 0.0)
            # A reading that shows no wear cannot be exact.
            error = max(ends[0] - ends[1], self._size / 20)
        return self._with_errors(start, error)

    @functools.cached_property
    def _size(self) -> float:
        """A wear on the scale of what the unit gained, or should have."""
        readings = self.path.readings
        seen = np.ptp(np.nan_to_num(readings)) if np.isnan(readings[0]) else np.ptp(readings)
        expected = self.exposure[-1] * math.exp(self.prior.mean) if self.growth is None else 0.0
        return float(seen or expected or np.nanmax(np.abs(readings)) / 100 or 1.0)

    @property
    def _positive(self) -> bool:
        return not (self.growth is None or isinstance(self.growth, TabulatedGrowth))

    def _unknown_start(self) -> NewUnit:
        first = float(self.path.readings[0])
        variance = 100 * (self._size**2 + min(first, 0.0) ** 2)
        return NewUnit(first, variance, first <= 0)

    def _smoothed(self, start: NewUnit, error: float, room: float = 0.01) -> Smoothed:
        path, total = self.path, self.exposure[-1]
        if path.readings[0] == start.mean and not start.variance:
            path = Paths(path.edges, path.times, np.r_[np.nan, path.readings[1:]], path.places)
        noise = self.variance / total if total else 0.0
        # The prior here only guides the linearisation, and is divided out again.
        spread = self.prior.variance + room
        errors = error**2 + (1e-6 * self._size) ** 2
        wear = path.first_guess(start.mean, start.shifts, self._positive, 0.03 * self._size)
        if not (start.shifts or start.variance):
            wear[0] = start.mean

        def curve(wear: Floats) -> tuple[Floats, Floats]:
            dose, slope = doses(self.growth, wear)
            return dose[None], slope[None]

        population = [self.prior.mean, spread, noise, errors, start.mean, start.variance]
        options: dict[str, Any] = {"shifts": start.shifts, "positive": self._positive}
        return settle(
            path, curve, self.exposure, population, wear, tolerance=3e-4 * self._size, **options
        )

    def _likeliest_error(self, start: NewUnit) -> float:
        readings = self.path.readings[~np.isnan(self.path.readings)]
        goes_back = (np.diff(readings) < 0).any()
        if (freedom := self.path.readings.size - 2) < 1 or not self.exposure[-1]:
            return 0.0
        from scipy.optimize import minimize_scalar

        def deviance(log_share: float) -> float:
            # With room for any pace, only the wiggles of the path count as errors.
            return min(self._smoothed(start, self._size * math.exp(log_share), 4.0).deviance, 1e300)

        grid = np.linspace(-9.0, 0.0, 7)
        values = [deviance(share) for share in grid]
        if not (best := int(np.argmin(values))) and not goes_back:
            return 0.0
        bounds = grid[best] - 1.5, grid[best] + 1.5
        found = minimize_scalar(deviance, bounds=bounds, options={"xatol": 0.03})
        if values[0] - found.fun < _SURE_OF_ERRORS and not goes_back:
            return 0.0
        # An error that few readings settle may well be larger.
        return self._size * math.exp(found.x) * math.sqrt(1 + 2 / freedom)

    def _with_errors(self, start: NewUnit, error: float) -> Posterior:
        found = self._smoothed(start, error)
        if not math.isfinite(found.deviance):
            raise InputError("the readings cannot come from this model's growth; check their unit")
        before, wide, gain, narrow, level, blur, both, shift = found.summaries[0].tolist()
        wear, total = level - shift, self.exposure[-1]
        slope = float(doses(self.growth, np.array([found.wear[-1]] * 2))[1][0])
        if not total or narrow >= wide * (1 - 1e-9) or not narrow:
            pace = self.prior.given(gain, 0.0 if narrow < wide else math.inf, total, self.variance)
            blur = math.sqrt(blur) / slope if wear > 0 else 0.0
            return Posterior(pace, max(wear, 0.0), shift, 0.0, blur, error)
        doubt = 1 / (1 / narrow - 1 / wide)
        seen = doubt * (gain / narrow - before / wide)
        pace = self.prior.given(seen, doubt, total, self.variance)
        # Given the factor, the gain lies between what that promises and what was seen.
        trust = (own := pace.mean**2 * self.variance) / (own + doubt)
        pull = both / narrow / slope
        blur = max(blur / slope**2 - pull**2 * narrow, 0.0) + pull**2 * trust * doubt
        change = slope * pull * (pace.mean * total * (1 - trust) + trust * seen - gain)
        wear = max(wear + change, wear / 2, 0.0)
        tie = max(pull * (1 - trust) * total, 0.0)
        return Posterior(pace, wear, shift, tie, math.sqrt(blur), error)
