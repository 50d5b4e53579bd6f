"""Any law as a sampler of the Rust core.

Common families are drawn exactly. Any other law is drawn from a table of its survival function,
linear between knots, that is within 1e-8 of it and keeps four digits far into both tails.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import checks
from .._core.simulation import Law
from ..checks import Floats
from ..errors import InputError
from .base import Distribution
from .laws import Fixed, ScipyLaw

_FAMILIES = {
    "erlang": "gamma",
    "expon": "exponential",
    "gamma": "gamma",
    "lognorm": "lognormal",
    "uniform": "uniform",
    "weibull_min": "weibull",
}
# A walk through more phases than this is slower than the table.
_MOST_PHASES_VISITED = 30
_MOST_KNOTS = 200_000
_TAILS = 10.0 ** -np.arange(2, 16)
_LEVELS = np.concatenate([_TAILS, np.linspace(0.02, 0.98, 49), 1 - _TAILS[:11]])


def seed_of(seed: Any) -> int:
    """64 bits from an integer, a NumPy generator or seed sequence, or None for fresh ones."""
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**64, dtype=np.uint64))
    try:
        return int(np.random.default_rng(seed).integers(2**64, dtype=np.uint64))
    except (TypeError, ValueError):
        raise InputError(
            f"seed is {checks.brief(seed)}; give a whole number from 0 up, a generator or None"
        ) from None


def fixed_sampler(value: float) -> Law:
    return Law.standard("fixed", 0.0, value, 0.0)


def sampler(law: Distribution) -> Law:
    """Draws from `law`, and infinity for the mass that it lacks."""
    if isinstance(law, Fixed):
        return fixed_sampler(law.value)
    return _family(law) or _phase_walk(law) or remainder_sampler(law, 0.0)


def remainder_sampler(law: Distribution, age: float) -> Law:
    """Draws what is left of `law` after `age`, given that it lasts longer. 0 asks nothing."""
    times, survival = _table(law, age)
    return Law.table(np.r_[times - age, np.inf], -np.diff(survival, append=0.0))


def equilibrium_sampler(law: Distribution) -> Law:
    """Draws what is left at a random instant, whose density is `sf / mean`."""
    times, survival = _table(law, 0.0)
    areas = np.diff(times, prepend=0.0) * (survival + np.r_[1.0, survival[:-1]]) / 2
    # A heavy tail holds a share of the mean beyond the table.
    beyond = law.mean() - areas.sum()
    beyond = beyond if beyond > 1e-5 * areas.sum() else 0.0
    return Law.table(np.r_[0.0, times, times[-1]], np.r_[areas, beyond])


def _family(law: Distribution) -> Law | None:
    member = law.member if isinstance(law, ScipyLaw) else None
    if member is None or member.family.name not in _FAMILIES:
        return None
    shape = member.shapes[0] if member.shapes else 0.0
    return Law.standard(_FAMILIES[member.family.name], shape, member.loc, member.scale)


def _phase_walk(law: Any) -> Law | None:
    if not (hasattr(law, "generator") and hasattr(law, "initial")):
        return None
    try:
        visits = law.initial @ np.linalg.solve(law.generator, np.diag(law.generator))
    except np.linalg.LinAlgError:
        return None
    if not (law.mass == 1 and 0 < visits <= _MOST_PHASES_VISITED):
        return None
    return Law.phase_type(law.initial, law.generator)


def _table(law: Distribution, age: float) -> tuple[Floats, Floats]:
    """Rising times from `age` on, with each atom twice, and the falling survival at them."""
    alive, never = float(law.sf(age)) if age else 1.0, float(law.sf(math.inf))
    steps, masses = law.atoms
    if masses.size and masses.sum() > law.mass - 1e-12 and (later := steps > age).any():
        # Such a law may count a point just short of an atom as on it, which would smear the atom.
        steps, masses = (steps[later], masses[later]) if age else (steps, masses)
        before = (np.cumsum(masses[::-1])[::-1] + never) / (masses.sum() + never)
        after = np.append(before[1:], never / (masses.sum() + never))
        return np.repeat(steps, 2), np.column_stack([before, after]).ravel()
    first, last = law.support()
    marks = np.r_[age, first, last, law.isf(never + (alive - never) * _LEVELS), law.atoms.times]
    marks = np.unique(marks[np.isfinite(marks) & (marks >= max(age, min(first, 1e308)))])
    if not marks.size:
        return np.array([age]), np.ones(1)
    # Even steps between the quantiles also keep the table's integral accurate.
    places = np.arange(0, marks.size, 1 / 32 if marks.size < 1000 else 1)
    times = np.union1d(marks, np.interp(places, np.arange(marks.size), marks))
    before = np.nextafter(law.atoms.times, -np.inf)
    times = np.union1d(times, before[before > times[0]])
    times, survival = _refine(law, times, alive, never)
    survival = np.minimum.accumulate(np.clip(survival / alive, 0.0, 1.0))
    # The cell just before an atom shrinks onto it, so that the atom is drawn exactly.
    times = np.where(np.isin(times, before), np.nextafter(times, np.inf), times)
    return np.r_[times[0], times, times[-1]], np.r_[1.0, survival, min(never / alive, survival[-1])]


def _refine(law: Distribution, times: Floats, alive: float, never: float) -> tuple[Floats, Floats]:
    """Halve the cells in whose middle a straight line misses the survival function."""
    survival = law.sf(times)
    found = [(times, survival)]
    left, right, high, low = times[:-1], times[1:], survival[:-1], survival[1:]
    noise = max(1e-15 * alive, law.error / 100)
    while left.size and sum(part[0].size for part in found) < _MOST_KNOTS:
        floor = np.maximum(left, right * 1e-6)
        middle = np.where(right > 4 * left, np.sqrt(floor) * np.sqrt(right), left / 2 + right / 2)
        cut = (middle > left) & (middle < right) & (high - low > noise)
        left, middle, right, high, low = (a[cut] for a in (left, middle, right, high, low))
        value = law.sf(middle)
        line = high + (low - high) * ((middle - left) / (right - left))
        allowed = np.minimum(3e-8 * alive, 1e-4 * np.minimum(value - never, alive - value))
        rough = np.abs(value - line) > np.maximum(allowed, noise)
        found.append((middle, value))
        left, right = np.r_[left[rough], middle[rough]], np.r_[middle[rough], right[rough]]
        high, low = np.r_[high[rough], value[rough]], np.r_[value[rough], low[rough]]
    times, survival = np.concatenate(found, axis=1)
    order = times.argsort()
    return times[order], survival[order]
