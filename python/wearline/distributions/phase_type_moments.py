"""Phase-type laws with given moments: Table 1 of Kharoufeh, Solo and Ulukus (2010).

With c² the variance over the squared mean, two moments are matched by a generalized Erlang law
below c² = 0.5 and by a two-phase Coxian up to c² = 1. Above that the Coxian matches three.
"""

from __future__ import annotations

import math

from .. import checks
from ..errors import AccuracyWarning, InputError, warn
from .phase_type import MAX_PHASES, PhaseType

# A c² this close to an edge of the table owes the difference to rounding.
_ROUNDING = 1e-12


def from_moments(m1: float, m2: float, m3: float | None, max_phases: int) -> PhaseType:
    """The matching law for a user's raw moments."""
    mean = checks.positive(m1, "m1")
    second = checks.positive(m2, "m2") / mean / mean
    if second < 1 - _ROUNDING:
        raise InputError(f"m2 is {m2:g}, below m1² = {mean * mean:g}; give E[Y²], not the variance")
    if second == math.inf:
        raise InputError(f"m2 is {m2:g}, too large beside m1 = {mean:g}; check their units")
    third = None
    if m3 is not None:
        infinite = isinstance(m3, float) and m3 == math.inf
        third = math.inf if infinite else checks.positive(m3, "m3") / mean / mean / mean
        if third < second * second * (1 - 1e-9):
            raise InputError(
                f"m3 is {m3:g}, below m2² / m1 = {second * m2 * mean:g}, which no law allows; "
                "give the raw moment E[Y³]"
            )
    law, shortfall = match(mean, max(second - 1, 0.0), third, max_phases, "the law")
    if shortfall:
        warn(shortfall, AccuracyWarning)
    return law


def match(
    mean: float, c2: float, third: float | None, max_phases: int, name: str
) -> tuple[PhaseType, str]:
    """The law of Table 1, and a message on what it fails to match. `third` is E[Y³] / mean³."""
    cap = checks.whole_number(max_phases, "max_phases", least=2, most=MAX_PHASES)
    if c2 * cap < 1 - _ROUNDING * cap:
        return PhaseType.erlang(cap, cap / mean), (
            f"{name} is nearly fixed (c² = {c2:.3g}), and max_phases={cap} gives c² = "
            f"{1 / cap:.3g} at the least, so only its mean is matched; raise max_phases, or give "
            "the law itself to a SemiMarkovEnvironment"
        )
    if c2 < 0.5 - _ROUNDING:
        return _generalized_erlang(mean, c2, min(math.ceil(1 / (c2 + _ROUNDING)), cap)), ""
    shortfall = ""
    if c2 > 1 + _ROUNDING and third is not None:
        least = 1.5 * (c2 + 1) * (c2 + 1)
        if least * (1 + _ROUNDING) < third < math.inf:
            return _three_moment_coxian(mean, c2, third), ""
        shortfall = (
            f"a two-phase Coxian needs a finite E[Y³] / mean³ above {least:.6g} at c² = {c2:.6g}, "
            f"and {name} has {third:.6g}, so only two moments are matched; fit by EM to follow "
            "its shape"
        )
    return PhaseType.coxian([2 / mean, 1 / (mean * c2)], min(1 / (2 * c2), 1.0)), shortfall


def _generalized_erlang(mean: float, c2: float, k: int) -> PhaseType:
    """Equations (13) and (14)."""
    skip = (2 * k * c2 + k - 2 - math.sqrt(k * k + 4 - 4 * k * c2)) / (2 * (c2 + 1) * (k - 1))
    proceed = 1.0 if skip < 1e-14 else 1 - skip
    return PhaseType.generalized_erlang(k, (1 + (k - 1) * proceed) / mean, proceed)


def _three_moment_coxian(mean: float, c2: float, third: float) -> PhaseType:
    """Equations (15) to (18), solved without cancellation.

    The law is a mixture of two exponentials, whose means form a two-point law with moments
    E[Yⁿ] / n!. In units of `mean`, these points are 1 - below and 1 + above.
    """
    variance = (c2 - 1) / 2
    half_skew = (third / 6 - 3 * variance - 1) / (2 * variance)
    far = abs(half_skew) + math.hypot(half_skew, math.sqrt(variance))
    above, below = (far, variance / far) if half_skew > 0 else (variance / far, far)
    short = 1 - below
    if short < 1e-3:
        short = (third / 6 - (1 + variance) ** 2) / variance / (1 + above)
    return PhaseType.coxian([1 / (short * mean), 1 / ((1 + above) * mean)], below / (1 + above))
