"""The wear model: an environment, and how fast the unit wears in each of its states."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..distributions.algebra import Amount, difference, ends, product, reciprocal, split
from ..distributions.base import Distribution
from ..distributions.laws import Law
from ..distributions.shifted import Shifted
from ..environments.base import Environment, Start
from ..environments.markov import MarkovEnvironment
from ..environments.semi_markov import SemiMarkovEnvironment
from ..errors import InputError
from ..methods import Method
from . import gains, grids, mixing
from .gauge import Gauge, Level
from .growth import Scale, scale_of
from .parts import Parts
from .problem import Problem
from .semi_markov import surrogate
from .simulated import simulate


class WearModel(Parts):
    """A unit that wears at `rates[i]` while its environment is in state i.

    `rates` is a sequence or `{label: rate}`, and zero is allowed. With seasons, a state's rate may
    be one number a season: an array of (states, seasons), or `{label: sequence}`. `shocks` adds
    wear at random instants. `growth` multiplies the rates by a function of the wear so far.

    `uncertainty` and `scatter` are laws of a positive factor on all wear, shocks included. The
    first is drawn once for all units at the site, and the second for each unit. With `noise`, the
    wear that `rates` add up arrives as a gamma process, whose variance is `noise` times its mean.

    Thresholds and wear are readings: `baseline` plus the wear, or with `falling` minus the wear.

    The methods share these options, which describe a unit already in service:

    - `wear`: the wear that it starts with, a number or a law. None is a new unit.
    - `state`: the label of the state that it is in. None uses the environment's `initial`.
    - `age`: the time already spent in `state`, which matters if stays have a memory.
    - `start`: the date, or the offset into the cycle, in a seasonal environment.
    """

    @classmethod
    def fit(cls, source: Any, *, rate: Any, time: Any = None, **options: Any) -> WearModel:
        """A calibrated model from raw readings, such as a weather file.

        - `rate`: a column, a function of the DataFrame or a stress law, in wear per `time_unit`.
        - `source`, `time` and the other options of `read_log`, but for `state`, `bins`, `labels`.
        - `seasons`: "auto", None, or as in `SeasonalEnvironment.fit`.
        - The constructor's keywords. A law given as `uncertainty` multiplies the fitted one.

        The model also has `.log`, `.rate` and `.spread(threshold)`. A `DataWarning` says what was
        assumed where the record cannot tell.
        """
        from ..fitting.readings.fit import fit_readings

        return fit_readings(source, rate=rate, time=time, **options)

    def update(self, inspections: Any, log: Any = None, **options: Any) -> WearModel:
        """The model of one unit, given its inspections and perhaps the `log` that it lived in.

        Its `lifetime(threshold)` is the remaining life from the last inspection, and its `scatter`
        is the unit's own factor. It can be updated again.

        - `inspections`: a file, a table, `{column: values}` or (time, wear) pairs. `time`, `wear`
          and `by` name the columns, and `unit` picks one of several units.
        - `log`: a log of the model's states, or raw readings for its stress law or for `rate`,
          which are read with `log_options`.
        - `error`: the standard deviation of a reading. By default it is the fit's, or else 0
          unless the unit's own readings show more.
        - `since`: when the unit was new. By default that is time 0; with dates, only what the unit
          gained after its first reading counts.

        Other options are those of `read_log` that say how a table is read, such as `where`.
        """
        from ..fitting.degradation.update import update

        return update(self, inspections, log, **options)

    def lifetime(
        self,
        threshold: Law = None,
        *,
        wear: Law = None,
        state: Hashable = None,
        age: float = 0.0,
        start: Start | None = None,
        method: Method = "auto",
        tol: float | None = None,
    ) -> Distribution:
        """The distribution of the time until the wear reaches `threshold`, a number or a law.

        An `AccuracyWarning` tells if the error of its `cdf` may exceed `tol`.
        """
        problem, distance = self._to_go(threshold, wear, (state, age, start))
        life = mixing.lifetime(problem, distance, method, _tolerance(tol))
        life.time_unit = self._environment.time_unit
        return life

    def wear(
        self,
        time: float,
        *,
        wear: Law = None,
        state: Hashable = None,
        age: float = 0.0,
        start: Start | None = None,
        method: Method = "auto",
        tol: float | None = None,
    ) -> Distribution:
        """The distribution of the wear after `time`, the starting `wear` included."""
        worn = self._worn(wear)
        problem = self._problem(self._origin(worn), state, age, start)
        time, tol, scale = checks.non_negative(time, "time"), _tolerance(tol), self._scale()
        head_start = scale.dose(problem.wear, worn) if scale else difference(worn, problem.wear)
        result = gains.gain(problem, self._factors(), head_start, time, method, tol)
        if scale and result.support()[1]:
            result = scale.wear_distribution(result, problem.wear)
        elif problem.wear:
            result = Shifted(result, problem.wear)
        result = copy.copy(result) if result is worn else result
        result = self._gauge.readings(result)
        result._quantity, result.time_unit = "wear", None
        return result

    def cdf_grid(
        self,
        thresholds: ArrayLike,
        times: ArrayLike,
        *,
        wear: Law = None,
        state: Hashable = None,
        age: float = 0.0,
        start: Start | None = None,
        method: Method = "auto",
        tol: float | None = None,
    ) -> Floats:
        """The probability of failure by each time (columns) for each threshold (rows)."""
        worn = self._worn(wear)
        problem = self._problem(self._origin(worn), state, age, start)
        levels, points = checks.floats(thresholds, "thresholds"), checks.floats(times, "times")
        shape, tol = levels.shape + points.shape, _tolerance(tol)
        what = "the size of the grid"
        checks.within_limit(math.prod(shape), checks.MAX_VALUES, what, "compute it in pieces")
        levels, points = self._gauge.levels(levels.ravel(), "thresholds"), points.ravel()
        # Only a dose that is a distance times one law lets the rows share their work.
        if isinstance(worn, Distribution) or type(self)._own_dose is not WearModel._own_dose:
            grid = np.empty((levels.size, points.size))
            for row, level in zip(grid, levels.tolist(), strict=True):
                life = mixing.lifetime(*self._posed(problem, level, worn), method, tol)
                row[:] = life.cdf(points)
            return grid.reshape(shape)
        if problem.growth is None:
            own, shared = (reciprocal(law or 1.0) for law in (self._scatter, self._uncertainty))
            unit, stretch = split(product(own, shared))
            problem = problem._replace(stretch=stretch)
        else:
            unit, problem = 1.0, problem._replace(factors=self._factors())
        distances = unit * self._distances(worn, levels)
        return grids.fill(problem, distances, points, method, tol).reshape(shape)

    def simulate(
        self,
        threshold: Law,
        size: int,
        *,
        seed: Any = None,
        wear: Law = None,
        state: Hashable = None,
        age: float = 0.0,
        start: Start | None = None,
    ) -> Floats:
        """`size` simulated lifetimes, infinite for a unit that never fails.

        Each is a unit at a site of its own, so `uncertainty` is drawn for each.
        """
        problem, distance = self._to_go(threshold, wear, (state, age, start))
        size = checks.whole_number(size, "size", most=checks.MAX_VALUES)
        return simulate(problem, distance, size, seed) if distance else np.zeros(size)

    def to_markov(self, fit: str = "moments", **options: Any) -> WearModel:
        """The phase-type surrogate of a semi-Markov model, fitted by "moments" or "em"."""
        checks.choice(fit, ("moments", "em"), "fit")
        if isinstance(self._environment, MarkovEnvironment):
            return self
        if not isinstance(self._environment, SemiMarkovEnvironment):
            raise InputError("only a semi-Markov model has a surrogate; call lifetime() on it")
        parts = surrogate.parts(self._environment, self._rates, self._shocks, fit, **options)
        return self._plain(environment=parts[0], rates=parts[1], shocks=parts[2])

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write a model file, which `wearline.load` and the command line read."""
        from ..model_file.document import save

        save(self, path, **options)

    def _plain(self, **changes: Any) -> WearModel:
        """A bare `WearModel` with some of the constructor's arguments changed."""
        return WearModel(**self._parts() | changes)

    def _problem(
        self, wear: float, state: Hashable, age: float, start: Start | None
    ) -> Problem[Environment]:
        environment, index = self._environment, None
        wear, age = checks.non_negative(wear, "wear"), checks.non_negative(age, "age")
        if start is not None:
            environment = environment._from(start)
        if state is not None:
            environment, index, age = environment._in_state(state, age)
        elif age:
            raise InputError("age is the time spent in the current state; give state too")
        growth = None if self._shocks is None else self._growth
        return Problem(
            environment, self._rates, index, age, self._shocks, growth, wear, self._noise
        )

    def _factors(self) -> tuple[Distribution, ...]:
        return tuple(law for law in (self._uncertainty, self._scatter) if law is not None)

    def _worn(self, wear: Law) -> Level:
        """The wear at the start, from a reading or None."""
        reading = self._first_reading if wear is None else wear
        return 0.0 if reading is None else self._gauge.level(reading, "wear")

    def _origin(self, worn: Level) -> float:
        """The wear from which a unit's gain is counted."""
        return ends(worn)[0] if self._growth is None else scale_of(self._growth).origin(worn)

    def _limit(self, threshold: Law, worn: Level = 0.0) -> Level:
        """The wear at failure, from a reading or None. A unit must have some chance to be sound."""
        if (reading := self._threshold if threshold is None else threshold) is None:
            where = "the model file has no threshold; add one at its top, or give it here"
            raise InputError(where if self._file else "give the threshold: the wear at failure")
        if self._gauge == Gauge() and not hasattr(reading, "cdf"):
            checks.positive(reading, "threshold")
        limit = self._gauge.level(reading, "threshold")
        if (least := ends(worn)[0]) > (most := ends(limit)[1]):
            raise InputError(
                f"wear {self._gauge.reading(least):g} is past the threshold "
                f"{self._gauge.reading(most):g}, so the unit has failed already; check that both "
                "are in the same unit"
            )
        return limit

    def _to_go(
        self, threshold: Law, wear: Law, condition: tuple[Hashable, float, Start | None]
    ) -> tuple[Problem[Environment], float]:
        worn = self._worn(wear)
        problem = self._problem(self._origin(worn), *condition)
        return self._posed(problem, self._limit(threshold, worn), worn)

    def _posed(
        self, problem: Problem[Environment], limit: Level, worn: Level
    ) -> tuple[Problem[Environment], float]:
        """The problem with all that is random about the unit, and its threshold."""
        if problem.growth is not None:
            distance, stretch = split(difference(limit, problem.wear))
            head_start = difference(worn, problem.wear)
            head = head_start if isinstance(head_start, Distribution) else None
            problem = problem._replace(stretch=stretch, factors=self._factors(), head_start=head)
            return problem, distance
        dose = self._own_dose(limit, worn)
        if self._uncertainty is not None:
            dose = product(dose, reciprocal(self._uncertainty))
        distance, stretch = split(dose)
        return problem if stretch is None else problem._replace(stretch=stretch), distance

    def _own_dose(self, threshold: Level, wear: Level) -> Amount:
        """The dose still to go, over `scatter`. In a subclass the two may be dependent."""
        if (scale := self._scale()) is None:
            dose = difference(threshold, wear)
        else:
            dose = scale.dose_between(wear, threshold)
        return dose if self._scatter is None else product(dose, reciprocal(self._scatter))

    def _scale(self) -> Scale | None:
        """The change of scale that takes the place of growth, where there are no shocks."""
        return None if self._growth is None or self._shocks is not None else scale_of(self._growth)

    def _distance(self, problem: Problem[Environment], threshold: float) -> float:
        """The wear still to go, on the scale in which the rates are constant."""
        limit = ends(self._limit(self._gauge.reading(threshold), problem.wear))[0]
        return float(self._distances(problem.wear, np.array([limit]))[0])

    def _distances(self, wear: float, levels: Floats) -> Floats:
        distances = levels - wear
        if (scale := self._scale()) and (ahead := distances > 0).any():
            distances[ahead] = scale.distance(wear, levels[ahead])
        return distances


def _tolerance(tol: float | None) -> float | None:
    return None if tol is None else checks.positive(tol, "tol")
