"""The interface that every lifetime shares, and all that follows from a CDF."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, plotting
from ..checks import Floats
from ..errors import AccuracyWarning, InputError, warn
from . import quadrature, quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_MOMENT_ORDER = 1000
# In a tail the error is a small part of its largest, so sf keeps about two digits down to here.
_TAIL_MARGIN = 10


class Atoms(NamedTuple):
    """The points that have a probability of their own, in rising order."""

    times: Floats
    masses: Floats


NO_ATOMS = Atoms(checks.frozen(np.empty(0)), checks.frozen(np.empty(0)))


class Distribution(ABC):
    """A law on [0, ∞] that behaves like a frozen `scipy.stats` distribution.

    Arrays keep their shape, scalars stay scalars and NaN gives NaN. `cdf` is right-continuous.

    A subclass supplies `_cdf`, `_pdf`, `support`, `method` and `error`, and overrides whichever
    other hook it can do better. Hooks take and return flat arrays, and `_cdf`, `_sf` and `_pdf`
    see only finite points inside `_domain()`.
    """

    method: str
    """The method that computed this distribution."""
    error: float
    """An estimate of the largest absolute error of `cdf`."""
    time_unit: str | None = None
    """The unit of time, for plots and printing."""
    _quantity = "time"

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""

    @abstractmethod
    def _cdf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _pdf(self, t: Floats) -> Floats: ...

    @property
    def mass(self) -> float:
        """The probability of a finite value: below 1 if the event may never come."""
        return 1.0

    @property
    def atoms(self) -> Atoms:
        """The steps of `cdf`, as `(times, masses)`."""
        return NO_ATOMS

    def cdf(self, t: ArrayLike) -> Any:
        """P(T ≤ t)."""
        return self._on_domain(self._cdf, t, 0.0, self.mass)

    def sf(self, t: ArrayLike) -> Any:
        """P(T > t), which includes the chance that the event never comes."""
        return self._on_domain(self._sf, t, 1.0, self._defect())

    def pdf(self, t: ArrayLike) -> Any:
        """The density of what is left when `atoms` are taken out."""
        return self._on_domain(self._pdf, t, 0.0, 0.0)

    def hazard(self, t: ArrayLike) -> Any:
        """`pdf / sf`: the failure rate of a survivor. NaN where none survive.

        An `AccuracyWarning` tells where `sf` is too small beside its own error to divide by.
        """
        points = checks.floats(t, "t")
        density, survival, floor = self._far_tail(points)
        if (lost := (survival <= floor) & (points < self.support()[1])).any():
            warn(
                f"hazard has no reliable digits from t={points[lost].min():g} on, where sf is "
                f"below {floor:.1g}; give a tighter tol, or an earlier t",
                AccuracyWarning,
            )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.divide(density, survival)

    def ppf(self, q: ArrayLike) -> Any:
        """The least t with `cdf(t) >= q`; infinite above `mass`. `ppf(0.1)` is the B10 life."""
        return self._on_levels(self._ppf, q, *self.support())

    def isf(self, q: ArrayLike) -> Any:
        """The least t with `sf(t) <= q`."""
        return self._on_levels(self._isf, q, *reversed(self.support()))

    def median(self) -> float:
        """`ppf(0.5)`."""
        return float(self.ppf(0.5))

    def interval(self, p: ArrayLike) -> tuple[Any, Any]:
        """The central interval that holds probability `p`."""
        tail = (1 - _levels(p, "p")) / 2
        return self.ppf(tail), self.isf(tail)

    def moment(self, n: int) -> float:
        """E[Tⁿ]."""
        order = checks.whole_number(n, "n", most=MAX_MOMENT_ORDER)
        return float(self._moment(order)) if order else 1.0

    def mean(self) -> float:
        """E[T]."""
        return self.moment(1)

    def var(self) -> float:
        """The variance."""
        mean = self.mean()
        return float(self._variance(mean)) if math.isfinite(mean) else math.inf

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def lst(self, s: ArrayLike) -> Any:
        """The Laplace-Stieltjes transform E[exp(-sT)], real for real `s`."""
        is_complex = checks.is_complex(s)
        points = (np.asarray(s) if is_complex else checks.floats(s, "s")).astype(np.complex128)
        values = np.full(points.shape, np.nan, np.complex128)
        values[points == np.inf] = self.cdf(0.0)
        finite = np.isfinite(points)
        if finite.any():
            values[finite] = self._lst(points[finite])
        return (values if is_complex else values.real.copy())[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random values. `random_state` is a seed or a NumPy generator."""
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(checks.whole_number(length, "size") for length in lengths)
        checks.within_limit(math.prod(shape), checks.MAX_VALUES, "size", "draw in batches")
        if not isinstance(random_state, np.random.RandomState):
            try:
                random_state = np.random.default_rng(random_state)
            except (TypeError, ValueError) as cause:
                raise InputError(f"random_state must be a seed or a generator: {cause}") from None
        return self.ppf(random_state.random(shape))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the CDF, with its steps, and return the axes."""
        ax = plotting.axes(ax)
        first, last = self._span(1e-4)
        margin = 0.05 * ((last - first) or last or 1.0)
        points = np.linspace(max(first - margin, 0.0), last + margin, 600)
        steps = self.atoms.times
        steps = steps[(steps >= points[0]) & (steps <= points[-1])]
        points = np.sort(np.concatenate([points, steps, np.nextafter(steps, -np.inf)]))
        ax.plot(points, self.cdf(points), label=self.method)
        ax.set_xlabel(plotting.with_unit(self._quantity, self.time_unit))
        ax.set_ylabel("cumulative probability")
        ax.grid(alpha=0.3)
        return ax

    def __repr__(self) -> str:
        unit = f" {self.time_unit}" if self.time_unit else ""
        mass = f", mass {self.mass:.6g}" if self.mass < 1 else ""
        return (
            f"<{type(self).__name__}: mean {self.mean():.6g}{unit}{mass}, "
            f'method "{self.method}", error {self.error:.2g}>'
        )

    def _domain(self) -> tuple[float, float]:
        """Outside this half-open range, `cdf` is 0 or `mass` without any computation."""
        return self.support()

    def _defect(self) -> float:
        return 1.0 - self.mass

    def _far_tail(self, t: Floats) -> tuple[Floats, Floats, float]:
        """`pdf` and `sf` at their best, and the `sf` below which both have lost their digits."""
        return self.pdf(t), self.sf(t), max(_TAIL_MARGIN * self.error, 1e-300)

    def _kinks(self) -> Floats:
        """Points other than atoms at which the density is known to jump."""
        return NO_ATOMS.times

    def _marks(self) -> Floats | None:
        """Rising quantiles out to tails of 1e-16, if they come cheaply."""
        return None

    def _sf(self, t: Floats) -> Floats:
        return 1.0 - self._cdf(t)

    def _ppf(self, q: Floats) -> Floats:
        return quantiles.first_reach(self.cdf, q, self._landmarks())

    def _isf(self, q: Floats) -> Floats:
        return quantiles.first_reach(lambda t: -self.sf(t), -q, self._landmarks())

    def _moment(self, order: int) -> float:
        return math.inf if self._defect() > 0 else quadrature.moment_about(self, 0.0, order)

    def _variance(self, mean: float) -> float:
        return quadrature.moment_about(self, mean, 2)

    def _lst(self, s: Any) -> Any:
        return quadrature.transform(self, s)

    def _scale(self) -> float:
        """A rough typical value, where the search of an unbounded support starts."""
        return self.support()[0] or 1.0

    def _landmarks(self) -> quantiles.Landmarks:
        return quantiles.Landmarks(*self.support(), self._scale(), self.atoms.times)

    def _span(self, tail: float) -> tuple[float, float]:
        """Finite ends that leave out the share `tail` of the mass on each side."""
        first, last = self.ppf([tail * self.mass, (1 - tail) * self.mass])
        if not (self.mass > 0 and math.isfinite(last)):
            return 0.0, self._scale()
        return float(first), float(last)

    def _on_domain(
        self, hook: Callable[[Floats], Floats], t: ArrayLike, before: float, after: float
    ) -> Any:
        points = checks.floats(t, "t")
        first, last = self._domain()
        inside = (points >= first) & (points < last)
        if inside.size and inside.all():
            return hook(points.ravel()).reshape(points.shape)[()]
        values = np.where(points < first, before, np.where(points >= last, after, np.nan))
        if inside.any():
            values[inside] = hook(points[inside])
        return values[()]

    def _on_levels(
        self, hook: Callable[[Floats], Floats], q: ArrayLike, at_zero: float, at_one: float
    ) -> Any:
        levels = _levels(q, "q")
        values = np.where(levels == 0, at_zero, np.where(levels == 1, at_one, np.nan))
        inside = (levels > 0) & (levels < 1)
        if inside.any():
            values[inside] = hook(levels[inside])
        return values[()]


def _levels(value: ArrayLike, name: str) -> Floats:
    levels = checks.floats(value, name)
    outside = (levels < 0) | (levels > 1)
    if outside.any():
        raise InputError(f"{name} has {levels[outside][0]:g}; give probabilities from 0 to 1")
    return levels
