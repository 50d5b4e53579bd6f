"""The rate of wear in each stretch of the conditions, as a function of what is to be fitted."""

from __future__ import annotations

import numpy as np

from ... import checks
from ...checks import Floats
from ...distributions.laws import Law
from ...errors import InputError
from ...stress import StressLaw, Term, quantiles
from .conditions import Conditions

MAX_STATES = 100


class Rates:
    """Rates that are known up to one factor, and the base of those with parameters."""

    has_level = False
    """Whether the parameters set the overall pace too."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.start = self.least = self.reach = self.precision = np.zeros(0)
        """For each parameter: its first value, its bound, its longest step, and its prior."""

    def __call__(self, values: Floats) -> Floats:
        return self.conditions.values


class StateRates(Rates):
    """A rate for each state of a log."""

    has_level = True

    def __init__(self, conditions: Conditions) -> None:
        size = len(conditions.clock.states)
        checks.within_limit(size, MAX_STATES, "the number of states", "merge states")
        self.conditions, self.start, self.least = conditions, np.ones(size), np.zeros(size)
        # A state that no unit visits keeps the overall rate.
        self.reach, self.precision = np.full(size, 3.0), np.full(size, 1e-4)

    def __call__(self, values: Floats) -> Floats:
        return values[self.conditions.values]


class StressRates(Rates):
    """A stress law. A parameter that is None is free, and one that is a law has that as a prior."""

    def __init__(self, conditions: Conditions, law: StressLaw) -> None:
        self.conditions, self.law = conditions, law
        covariates = np.array(law._covariates(conditions.readings)).reshape(
            -1, conditions.site.size
        )
        starts = np.array([quantiles(_or_typical(term), 0.5) for term in law.terms])
        spreads = np.array([np.ptp(quantiles(_or_typical(t), [0.16, 0.84])) / 2 for t in law.terms])
        unknown = np.array([term.parameter is None for term in law.terms], bool)
        free, is_zero = unknown | (spreads > 0), np.isinf(covariates)
        # A power law's reading of 0 stops the wear, whatever its exponent.
        self._wears = ~(is_zero & (free | (starts != 0))[:, None]).any(axis=0)
        weights = conditions.length * self._wears
        if not weights.any():
            raise InputError("the rate is 0 at all times, so nothing wears; check rate")
        covariates = np.where(is_zero, 0.0, covariates)
        self.names = [term.name for term, own in zip(law.terms, free, strict=True) if own]
        self.centres = covariates @ weights / weights.sum()
        covariates -= self.centres[:, None]
        widths = np.sqrt(covariates**2 @ weights / weights.sum())
        flat = widths <= 1e-9 * np.abs(self.centres)
        for term in np.array(law.terms, object)[unknown & flat]:
            raise InputError(
                f"{term.column!r} never varies, so {term.name} cannot be fitted; give its value"
            )
        self._fixed = starts[~free] @ covariates[~free]
        self._fixed_centre = starts[~free] @ self.centres[~free]
        self._covariates, self.centres = covariates[free], self.centres[free]
        # A typical value may be wild for these readings.
        tame = np.minimum(starts, 1 / np.maximum(widths, 1e-300))
        self.start = np.where(unknown, tame, starts)[free]
        self.least = np.where(is_zero.any(axis=1), 1e-3, -np.inf)[free]
        self.reach = np.where(flat, spreads, 1 / np.where(flat, 1.0, widths))[free]
        self.precision = np.where(unknown, 0.0, 1 / np.where(unknown | ~free, 1, spreads) ** 2)[
            free
        ]

    def __call__(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self._fixed + values @ self._covariates) * self._wears

    def log_at_references(self, values: Floats) -> float:
        """The logarithm of the rate where every reading is at its reference."""
        return -float(self._fixed_centre + values @ self.centres)


def _or_typical(term: Term) -> Law:
    return term.typical if term.parameter is None else term.parameter
