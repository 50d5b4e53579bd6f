"""A law as the Rust core takes it: its atoms, and a table of the rest."""

import math

import numpy as np

from .._core.repairs import SLACK, Law, Table
from ..checks import Floats
from ..errors import InputError
from .base import Distribution

# With less than this share of the mass outside its atoms, a law is discrete.
_ROUNDING = 1e-12


def tabulate(
    law: Distribution, limit: float, name: str, floor: float = 1e-15, *, quick: bool = False
) -> Law:
    """The part of `law` before `limit`, which may be infinite. Tails above `floor` keep digits.

    A `quick` table has 11 digits instead of 13, and starts from the law's quantiles if it has them.
    """
    start, last = law.support()
    times, masses = law.atoms
    kept = int(times.searchsorted(limit / (1 + SLACK)))
    if start == last and kept == 1 and law.mass == 1:
        return Law(times, masses, None, 0.0)
    end = min(last, limit)
    marks = law._marks() if quick else None
    if end == math.inf and marks is not None and marks[-1] < 1e280:
        end, beyond = float(marks[-1]), law._defect()
    elif end == math.inf and law.mass > 0:
        end, beyond = _far_end(law, 1e-3 * floor), law._defect()
    else:
        beyond = float(law.sf(_past_atoms(np.array([end]), times)[0][0] if times.size else end))
    reached = int(times.searchsorted(end * (1 + 2 * SLACK), "right")) if limit < math.inf else kept
    atoms_above = np.zeros(reached + 1)
    if reached:
        atoms_above[:-1] = np.cumsum(masses[:reached][::-1])[::-1]
    # The chance of a rare event has its digits in the CDF, not in the survival function.
    is_rare = beyond > 0.5
    total = float(law.cdf(_past_atoms(np.array([end]), times)[0][0])) if is_rare else 1 - beyond

    def tail(points: Floats) -> Floats:
        points, passed = _past_atoms(points, times[:reached]) if reached else (points, None)
        above = total - law.cdf(points) if is_rare else law.sf(points) - beyond
        if np.count_nonzero(np.isfinite(above)) < above.size:
            at = points[~np.isfinite(above)][0]
            raise InputError(f"the CDF of {name} is not a number at {at:g}; check its parameters")
        return above if passed is None else above - atoms_above[passed]

    mass, table = total - atoms_above[0], None
    if math.isnan(mass):
        tail(np.array([end]))
    if end > start and mass > max(_ROUNDING * total, 1e-280):
        kinks = sorted({*times.tolist(), *law._kinks().tolist()})
        noise = max(law.error / 30 * total, 4e-16 * atoms_above[0])
        inner = [] if marks is None else sorted({x for x in marks.tolist() if start < x < end})
        accuracy = noise, floor, 1e-11 if quick else 1e-13
        table = Table.of(tail, mass, [start, *inner, end], kinks, accuracy)
    return Law(times[:kept], masses[:kept], table, beyond + atoms_above[min(kept, reached)])


def _past_atoms(points: Floats, times: Floats) -> tuple[Floats, np.ndarray]:
    """The points, moved off the atoms that they meet to rounding, and the atoms up to each."""
    if not times.size:
        return points, np.zeros(1, int)
    passed = times.searchsorted(points * (1 + 2 * SLACK), "right")
    latest = np.append(0.0, times)[passed]
    return np.maximum(points, latest * (1 + 1e-15)), passed


def _far_end(law: Distribution, negligible: float) -> float:
    """A time after which the law has no mass that matters."""
    start, reach = law.support()[0], law._scale()
    while reach < 1e280:
        points = start + reach * 2.0 ** np.arange(9)
        left = law.sf(points) - law._defect()
        # Some survival functions end in rounding noise instead of falling on.
        has_stalled = (left[1:] >= left[:-1]) & (left[1:] < max(1e-14, law.error))
        if (is_spent := (left[1:] < negligible) | has_stalled).any():
            return float(points[1:][is_spent][0])
        reach *= 256
    return start + reach
