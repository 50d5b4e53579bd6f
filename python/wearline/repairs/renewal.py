"""Expected failures and repairs, their intensities and the unavailability, at any times."""

import math
from typing import NamedTuple

import numpy as np

from .. import checks
from .._core import repairs
from ..checks import Floats
from ..distributions.base import Distribution
from ..distributions.lattice import lattice_masses
from ..distributions.tabulation import tabulate
from ..errors import AccuracyWarning, InputError, warn, warn_if_missed

DEFAULT_TOL = 1e-8
MAX_KNOTS = 2**20 + 1
MAX_TIME = 1e290
MOST_INHERITED = 1e-6
"""The error that a law may pass on with no warning by default: that of a seasonal lifetime."""

# Earlier times count as 0: the grids would underflow.
_EARLIEST = 1e-270
# One table of a law keeps its relative accuracy over times within this factor.
_SPAN_OF_A_TABLE = 1000
_REMEDY = (
    "some times lie on steps or kinks too sharp to resolve; move them a little or give a looser tol"
)


class Quantity(NamedTuple):
    name: str
    """One of "failures", "repairs", "unavailability" and its integral, "downtime"."""
    is_rate: bool = False


def solve(
    up: Distribution, down: Distribution, quantity: Quantity, times: Floats, tol: float | None
) -> Floats:
    """The quantity at finite times from 0 on, refined until it meets `tol`."""
    earliest, horizon = checks.extremes(times)
    if horizon > MAX_TIME:
        raise InputError(f"t has {horizon:g}; give times up to {MAX_TIME:g}, or inf for the limit")
    if down.support()[1] == 0:
        if quantity.name in ("unavailability", "downtime"):
            return np.zeros_like(times)
        quantity = Quantity("failures", quantity.is_rate)
    inherited = up.error + down.error
    # There is no use in resolving the laws' own errors.
    goal = max(tol or DEFAULT_TOL, min(inherited / 100, 1e-6))
    rate = 1 / (up.mean() + down.mean()) if quantity.is_rate else None

    def by_one_table(times: Floats, horizon: float) -> tuple[Floats, float]:
        limit = repairs.REACH * horizon
        laws = tabulate(up, limit, "up"), tabulate(down, limit, "down")
        values, reached = repairs.renewals(laws, quantity.name, rate, times, goal)
        return values, max(reached, laws[0].shortfall + laws[1].shortfall)

    if earliest >= max(_EARLIEST, horizon / _SPAN_OF_A_TABLE):
        values, error = by_one_table(times, horizon)
    else:
        values, error, pending = np.zeros_like(times), 0.0, times >= _EARLIEST
        while pending.any():
            horizon = times[pending].max()
            served = pending & (times >= horizon / _SPAN_OF_A_TABLE)
            values[served], reached = by_one_table(times[served], horizon)
            error, pending = max(error, reached), pending & ~served
    if tol is None:
        warn_if_missed("renewal", error, max(DEFAULT_TOL, inherited), _REMEDY)
        warn_of_inherited(up, down, tol)
    else:
        remedy = "compute up and down more closely" if inherited > error else _REMEDY
        warn_if_missed("renewal", error + inherited, tol, remedy)

    # Where the truth is 0, rounding has either sign.
    least, most = checks.extremes(values)
    if least < 0:
        values[(values < 0) & (values > -100 * max(error, goal) * max(rate or 0, most, 1))] = 0
    if quantity.name == "failures":
        values += up.pdf(times) if quantity.is_rate else up.cdf(times)
    if earliest < _EARLIEST:
        values[times < _EARLIEST] = _at_start(up, down, quantity)
    return values


def warn_of_inherited(up: Distribution, down: Distribution, tol: float | None) -> None:
    """Warn if a law's own error is past `tol`, since no solver can take it out again."""
    name, law = ("up", up) if up.error >= down.error else ("down", down)
    if law.error > (tol or MOST_INHERITED):
        warn(
            f'{name} has an error of {law.error:.2g} from the method "{law.method}", which the '
            "result inherits; compute up and down more closely, or give a tol that accepts it",
            AccuracyWarning,
        )


def _at_start(up: Distribution, down: Distribution, quantity: Quantity) -> float:
    """At time 0, where stays of zero length may already have made any number of cycles."""
    if quantity.name == "downtime":
        return 0.0
    fails, mends = float(up.cdf(0.0)), float(down.cdf(0.0))
    cycles = 1 / (1 - fails * mends)
    if not quantity.is_rate:
        share = {"failures": 1.0, "repairs": mends, "unavailability": 1 - mends}[quantity.name]
        return fails * share * cycles
    weights = (1.0, fails**2) if quantity.name == "failures" else (mends, fails)
    terms = [w * float(law.pdf(0.0)) for w, law in zip(weights, (up, down), strict=True) if w]
    return sum(terms) * cycles**2


def in_the_long_run(up: Distribution, down: Distribution, quantity: Quantity) -> float:
    """The limit at infinite times; where the quantity keeps swinging, that of its average."""
    if quantity.name == "downtime":
        spent = down.mean() if up.mass > 0 else 0.0
        return spent and (spent * up.mass / (1 - up.mass) if up.mass < 1 else math.inf)
    if (again := up.mass * down.mass) < 1:
        share = {"failures": 1.0, "repairs": down.mass, "unavailability": 1 - down.mass}
        return 0.0 if quantity.is_rate else up.mass * share[quantity.name] / (1 - again)
    if quantity.is_rate:
        is_discrete = up.atoms.masses.sum() * down.atoms.masses.sum() > 1 - 1e-12
        return 0.0 if is_discrete else 1 / (up.mean() + down.mean())
    if quantity.name != "unavailability":
        return math.inf
    return 1 / (1 + up.mean() / down.mean()) if down.mean() else 0.0


def solve_on_knots(
    up: Distribution, down: Distribution, quantity: Quantity, times: Floats, knots: int
) -> Floats:
    """The piecewise-linear scheme of Inagaki and Ikebe, on knots from 0 to the last time."""
    count = checks.whole_number(knots, "knots", least=2, most=MAX_KNOTS)
    if times.max() < _EARLIEST:
        return np.full_like(times, _at_start(up, down, quantity))
    points, step = np.linspace(0, times.max(), count, retstep=True)
    source = up.pdf(points) if quantity.is_rate else up.cdf(points)
    if quantity.is_rate and (up.atoms.times.size or not np.isfinite(source).all()):
        raise InputError(
            "intensities on knots need an up law with a finite density, no atoms; leave out knots"
        )
    laws = [(law.cdf(points), lattice_masses(law, float(step), count)) for law in (up, down)]
    if laws[0][1][0] * laws[1][1][0] > 1 - 1e-12:
        raise InputError(f"{count} knots are over 1e12 cycles apart; give more, or leave out knots")
    failures, mended = repairs.on_knots(source, laws)
    curves = {"failures": failures, "repairs": mended, "unavailability": failures - mended}
    return np.interp(times, points, curves[quantity.name])
