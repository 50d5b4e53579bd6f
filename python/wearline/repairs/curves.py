"""What a repairable system does over time: its failures, its repairs and its time down."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..distributions.base import Distribution
from ..errors import InputError
from ..timeline import Timeline
from . import renewal
from .renewal import Quantity

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    "expected_failures",
    "expected_repairs",
    "failure_intensity",
    "repair_intensity",
    "unavailability",
    "expected_downtime",
)


class Curves:
    """The base of `RepairableSystem`, which sets the laws and their unit of time."""

    _up: Distribution
    _down: Distribution
    _time_unit: str | None

    def expected_failures(
        self, t: Any, *, tol: float | None = None, knots: int | None = None
    ) -> Any:
        """W(t): the expected number of failures up to and including time `t`.

        An `AccuracyWarning` tells if `tol` is missed, or if `up` or `down` brings an error of its
        own above 1e-6 that `tol` does not allow for.

        Parameters
        ----------
        t : array_like
            Times since the unit was new, of any shape: numbers in its unit of time, `Timedelta`s,
            or dates if it has a start. Infinity gives the long-run value.
        tol : float, optional
            The largest error, relative for a count above 1; 1e-8 by default.
        knots : int, optional
            In place of `tol`, use the piecewise-linear scheme of Inagaki and Ikebe (1984) on this
            many even knots from 0 to the last time, with no control of the error.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> pump.expected_failures([100, 365]).round(2).tolist()
        [1.01, 3.66]
        """
        return self._curve(Quantity("failures"), t, tol, knots)

    def expected_repairs(
        self, t: Any, *, tol: float | None = None, knots: int | None = None
    ) -> Any:
        """V(t): the expected number of repairs finished up to and including time `t`.

        Parameters
        ----------
        t, tol, knots
            As in `expected_failures`.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> print(f"{pump.expected_repairs(365):.2f}")
        3.56
        """
        return self._curve(Quantity("repairs"), t, tol, knots)

    def failure_intensity(
        self, t: Any, *, tol: float | None = None, knots: int | None = None
    ) -> Any:
        """w(t): the slope of W, in failures per unit of time. Like a `pdf`, it leaves out steps.

        Parameters
        ----------
        t, tol, knots
            As in `expected_failures`. The error may be 100 `tol` of the long-run value.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> pump.failure_intensity([0, 365]).round(4).tolist()
        [0.0111, 0.01]
        """
        return self._curve(Quantity("failures", is_rate=True), t, tol, knots)

    def repair_intensity(
        self, t: Any, *, tol: float | None = None, knots: int | None = None
    ) -> Any:
        """v(t): the slope of V, in repairs per unit of time. Like a `pdf`, it leaves out steps.

        Parameters
        ----------
        t, tol, knots
            As in `expected_failures`. The error may be 100 `tol` of the long-run value.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> pump.repair_intensity([9, 365]).round(4).tolist()
        [0.0063, 0.01]
        """
        return self._curve(Quantity("repairs", is_rate=True), t, tol, knots)

    def unavailability(self, t: Any, *, tol: float | None = None, knots: int | None = None) -> Any:
        """The probability that the unit is down at time `t`: W - V, but without subtracting.

        Parameters
        ----------
        t, tol, knots
            As in `expected_failures`. The error may be `tol`, or 1,000 `tol` of the result if
            that is less.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> pump.unavailability([9, float("inf")]).round(4).tolist()
        [0.0632, 0.1]
        """
        return self._curve(Quantity("unavailability"), t, tol, knots)

    def expected_downtime(self, t: Any, *, tol: float | None = None) -> Any:
        """The expected time spent down by time `t`, in the system's unit of time.

        Parameters
        ----------
        t, tol
            As in `unavailability`.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> print(f"{pump.expected_downtime(365):.1f}")
        35.6
        """
        return self._curve(Quantity("downtime"), t, tol, None)

    def to_frame(self, times: Any, *, tol: float | None = None) -> pd.DataFrame:
        """All the curves, with a column for each of these methods and a row for each time.

        Parameters
        ----------
        times : array_like
            As `t` in `expected_failures`. They are the index.
        tol : float, optional
            As in each method.

        Examples
        --------
        >>> import wearline as wl
        >>> from scipy import stats
        >>> pump = wl.RepairableSystem(stats.expon(scale=90), stats.expon(scale=10))
        >>> print(pump.to_frame([100, 365]).expected_downtime.round(1).tolist())
        [9.1, 35.6]
        """
        import pandas as pd

        points = self._timeline.times(times, "times")
        columns = {name: getattr(self, name)(points.ravel(), tol=tol) for name in _COLUMNS}
        labels = times if points.ndim == 1 else np.ravel(times)
        return pd.DataFrame(columns, pd.Index(labels, name="time"))

    @property
    def _timeline(self) -> Timeline:
        line = self._up._timeline
        return line if line.unit == self._time_unit else replace(line, unit=self._time_unit)

    def _curve(self, quantity: Quantity, t: Any, tol: float | None, knots: int | None) -> Any:
        if tol is not None and knots is not None:
            raise InputError("tol and knots are both given; knots fix the grid, so leave out one")
        times, tol = self._timeline.times(t, "t"), checks.tolerance(tol)
        question = self._up, self._down, quantity
        earliest, latest = checks.extremes(times)
        if knots is None and earliest >= 0 and latest < np.inf:
            return renewal.solve(*question, times.ravel(), tol).reshape(times.shape)[()]
        values = np.where(times < 0, 0.0, np.nan)
        if (finite := (times >= 0) & (times < np.inf)).any():
            if knots is None:
                values[finite] = renewal.solve(*question, times[finite], tol)
            else:
                values[finite] = renewal.solve_on_knots(*question, times[finite], knots)
        if (endless := times == np.inf).any():
            values[endless] = limit = renewal.in_the_long_run(*question)
            if 0 < limit < np.inf and not finite.any():
                renewal.warn_of_inherited(self._up, self._down, tol)
        return values[()]
