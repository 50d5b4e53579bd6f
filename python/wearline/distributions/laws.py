"""The one adapter from anything that users give as a law to a `Distribution`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .. import checks
from ..checks import Floats
from ..errors import InputError
from . import quadrature
from .base import NO_ATOMS, Atoms, Distribution
from .logarithms import UNDERFLOW, Logs
from .probabilities import Ask
from .scipy_discrete import MovedLattice
from .scipy_families import Member, member_of

Law: TypeAlias = Any
"""A frozen `scipy.stats` distribution, a SciPy random variable, a `Distribution` or a number."""

MAX_ATOMS = 1_000_000


def as_law(value: Law, name: str, signed: bool = False) -> Distribution:
    """`value` as a distribution on [0, ∞], unless `signed`. Errors blame the argument `name`."""
    if isinstance(value, Distribution):
        return value
    if isinstance(value, numbers.Real | np.ndarray):
        return Fixed((checks.number if signed else checks.non_negative)(value, name))
    if hasattr(value, "freeze"):
        if getattr(value, "numargs", 1):
            raise InputError(f"{name} has no parameters yet; call it, as in gamma(2, scale=5)")
        value = value()
    if hasattr(value, "cdf") and hasattr(value, "support"):
        return ScipyLaw(value, name, signed)
    raise InputError(
        f"{name} is {checks.brief(value)}; give a scipy.stats distribution, a PhaseType, "
        "a wearline distribution or a number"
    )


class Fixed(Distribution):
    """The law of a value that never varies."""

    method, error = "exact", 0.0

    def __init__(self, value: float) -> None:
        self.value = value

    def support(self) -> tuple[float, float]:
        return self.value, self.value

    @property
    def atoms(self) -> Atoms:
        return Atoms(np.array([self.value]), np.ones(1))

    def _cdf(self, t: Floats) -> Floats:
        return np.ones_like(t)

    def _pdf(self, t: Floats) -> Floats:
        return np.zeros_like(t)

    def _ppf(self, q: Floats) -> Floats:
        return np.full_like(q, self.value)

    _isf = _ppf

    def _moment(self, order: int) -> float:
        with np.errstate(over="ignore"):
            return float(np.float64(self.value) ** order)

    def _variance(self, mean: float) -> float:
        return 0.0

    def _lst(self, s: Any) -> Any:
        return np.exp(-s * self.value)

    def __repr__(self) -> str:
        return f"{self.value:g}"


class ScipyLaw(Distribution):
    """A SciPy law, frozen or a random variable, continuous or discrete. `source` is the law."""

    method, error = "exact", 0.0
    _moved: MovedLattice | None = None
    _plain: Member | None = None

    def __init__(self, source: Any, name: str, signed: bool = False) -> None:
        self.source = source
        self._frozen = hasattr(source, "ppf")
        self.member = member_of(source)
        self._plain = self.member if self.member and self.member.is_plain() else None
        first, last = (self._plain.loc, math.inf) if self._plain else source.support()
        if not self._plain and (np.ndim(first) or np.ndim(last)):
            raise InputError(f"{name} has arrays for parameters; give one law")
        if not first <= last:
            raise InputError(f"{name} has parameters that SciPy rejects; check shape and scale")
        if first < 0 and not signed:
            raise InputError(
                f"{name} can be negative (its support starts at {first:g}); truncate it at 0 "
                "or choose a law such as lognorm, gamma or weibull_min"
            )
        self._support = float(first), float(last)
        self._name = name
        self._discrete = (
            not hasattr(source, "pdf")
            if self._frozen
            else any(kind.__name__ == "DiscreteDistribution" for kind in type(source).__mro__)
        )
        if self._discrete and hasattr(source, "dist"):
            self._moved = MovedLattice(source)
            first, last = self._moved.moved(self._moved.base.support()).tolist()
            self._support = first, last

    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def atoms(self) -> Atoms:
        return self._lattice if self._discrete else NO_ATOMS

    @cached_property
    def _lattice(self) -> Atoms:
        moved = MovedLattice(self.source) if hasattr(self.source, "dist") else None
        if moved and hasattr(family := self.source.dist, "xk"):
            values, masses = family.xk, family.pk
        else:
            base = self if moved is None else moved.base
            with np.errstate(all="ignore"):
                first, last = base.ppf(1e-16), base.isf(1e-16)
            what = f"the number of values of {self._name}"
            checks.within_limit(last - first, MAX_ATOMS, what, "use a continuous law")
            values = first + np.arange(last - first + 1)
            masses = (moved.base if moved else self.source).pmf(values)
        times = moved.moved(values) if moved else values
        return Atoms(times[masses > 0], masses[masses > 0])

    def _marks(self) -> Floats | None:
        return self.member.marks() if self.member else None

    def _at(self, ask: Ask, points: Floats) -> Any:
        if self._plain and ask != "pdf":
            return self._plain.plain_formula(ask, points)
        return super()._at(ask, points)

    def _call(self, frozen_name: str, variable_name: str, points: Floats) -> Floats:
        function: Callable[[Floats], Floats]
        function = getattr(
            self._moved or self.source, frozen_name if self._frozen else variable_name
        )
        # Far tails overflow harmlessly inside SciPy's formulas.
        with np.errstate(all="ignore"):
            values = self.member.formula(frozen_name, points) if self.member else None
            return np.asarray(function(points), np.float64) if values is None else values

    def _cdf(self, t: Floats) -> Floats:
        return self._call("cdf", "cdf", t)

    def _sf(self, t: Floats) -> Floats:
        return self._call("sf", "ccdf", t)

    def _pdf(self, t: Floats) -> Floats:
        return np.zeros_like(t) if self._discrete else self._call("pdf", "pdf", t)

    def _logs(self, ask: Ask, t: Floats) -> Logs:
        if self._discrete:
            return Logs.of(self._at(ask, t), 0.0 if ask == "pdf" else UNDERFLOW)
        logs = self._call(f"log{ask}", "logccdf" if ask == "sf" else f"log{ask}", t)
        # Where SciPy has no formula of its own, it takes the logarithm of sf, or of 1 - cdf.
        is_direct = self.member is None or {"_sf", "_logsf"} & vars(type(self.member.family)).keys()
        error = UNDERFLOW * 1e-20 if is_direct or ask != "sf" else self._least_error()
        is_own = (np.isfinite(logs) & (logs < -746)) | (t == self._support[0])
        return Logs(logs, np.where(is_own, -np.inf, math.log(error)))

    def _ppf(self, q: Floats) -> Floats:
        return self._call("ppf", "icdf", q)

    def _isf(self, q: Floats) -> Floats:
        return self._call("isf", "iccdf", q)

    def _moment(self, order: int) -> float:
        if order > 1 and order >= self._tail_index():
            return math.inf
        if order > 4 and self._lacks_moments():
            return quadrature.heavy_moment(self, order)
        with np.errstate(over="ignore"):
            moment = float(self.source.mean() if order == 1 else self.source.moment(order))
        # SciPy reports some infinite moments as NaN or as negative.
        return moment if moment >= 0 or self._support[0] < 0 else math.inf

    def _lacks_moments(self) -> bool:
        """Whether SciPy would integrate for a high moment, which fails in a long tail."""
        from scipy.stats import rv_continuous

        if self.member is None or self._support[0] < 0 or self._support[1] < math.inf:
            return False
        family = type(self.member.family)
        return family._munp is rv_continuous._munp and family._isf is not rv_continuous._isf

    def _tail_index(self) -> float:
        """The order at which a power-law tail's moments end; SciPy integrates past it."""
        if self._support[1] < math.inf or self._discrete:
            return math.inf
        return quadrature.tail_index(self._isf)

    def _is_discrete(self) -> bool:
        return self._discrete

    def _variance(self, mean: float) -> float:
        with np.errstate(over="ignore"):
            variance = float(self.source.var() if self._frozen else self.source.variance())
        return variance if variance >= 0 else math.inf

    def __repr__(self) -> str:
        if not hasattr(self.source, "dist"):
            return str(self.source)
        arguments = [f"{value:g}" for value in self.source.args]
        arguments += [f"{key}={value:g}" for key, value in self.source.kwds.items()]
        return f"{self.source.dist.name}({', '.join(arguments)})"
