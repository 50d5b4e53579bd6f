"""A frozen SciPy law as a member of one of SciPy's own families."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..checks import Floats

_LIMITS = {"cdf": (0.0, 1.0), "sf": (1.0, 0.0)}
_TAILS = np.array([1e-16, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 0.25])
# On these, `cdf` and `sf` are one formula from 0 to infinity, for any positive parameters.
_PLAIN = frozenset({"expon", "gamma", "lognorm", "weibull_min"})


class Member(NamedTuple):
    family: Any
    shapes: list[float]
    loc: float
    scale: float

    def is_plain(self) -> bool:
        """Whether it is a valid law of a usual family for lives, which `plain_formula` serves."""
        sizes = self.scale, *self.shapes
        is_valid = math.isfinite(self.loc) and all(0 < size < math.inf for size in sizes)
        return is_valid and self.family.name in _PLAIN

    def plain_formula(self, name: str, points: Floats) -> Any:
        """`cdf` or `sf` at any points, with no need to set those outside the support apart."""
        hook = self.family._cdf if name == "cdf" else self.family._sf
        with np.errstate(all="ignore"):
            x = np.maximum(points - self.loc if self.loc else points, 0.0)
            return hook(x / self.scale, *self.shapes)

    def formula(self, name: str, points: Floats) -> Floats | None:
        """`cdf` or `sf` of a continuous family, or None for anything else.

        It calls the hooks that SciPy documents for subclasses. The public method spends
        ten times as long on checks, which would be most of the time of a renewal equation.
        """
        family = self.family
        if not (name in _LIMITS and hasattr(family, "pdf") and name not in vars(type(family))):
            return None
        x = (points - self.loc) / self.scale
        first, last = family._get_support(*self.shapes)
        inside, hook = (x > first) & (x < last), getattr(family, f"_{name}")
        count = np.count_nonzero(inside)
        shapes = [np.full(count, shape) for shape in self.shapes]
        if count == x.size > 0 and x.ndim == 1:
            return np.asarray(hook(x, *shapes), np.float64)
        values = np.where(x <= first, *_LIMITS[name])
        if count:
            values[inside] = hook(x[inside], *shapes)
        return values

    def marks(self) -> Floats | None:
        """Rising quantiles into both tails, if the family has formulas for them."""
        family = self.family
        if not (hasattr(family, "pdf") and {"_ppf", "_isf"} <= vars(type(family)).keys()):
            return None
        shapes = [np.full(_TAILS.size, shape) for shape in self.shapes]
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            x = np.concatenate([family._ppf(_TAILS, *shapes), family._isf(_TAILS, *shapes)[::-1]])
        return self.loc + self.scale * x if (x[1:] >= x[:-1]).all() else None


def shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def member_of(source: Any) -> Member | None:
    """None for a random variable, a family of the user's own, or one with arrays for parameters."""
    family = getattr(source, "dist", None)
    if family is None:
        return None
    from scipy import stats

    known: Any = getattr(stats, family.name, None)
    if type(known) is not type(family) or (known.a, known.b) != (family.a, family.b):
        return None
    names = shape_names(family)
    given = dict(zip([*names, "loc", "scale"], source.args, strict=False)) | source.kwds
    if any(not isinstance(value, int | float) and np.ndim(value) for value in given.values()):
        return None
    shapes = [float(given[name]) for name in names]
    return Member(family, shapes, float(given.get("loc", 0)), float(given.get("scale", 1)))
