"""The two sides of a mission: up times against the work, and down times against the downtime."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import checks
from .._core.repairs import SLACK
from ..distributions.base import Distribution
from ..distributions.lattice import cell_integrals
from ..errors import InputError

POLICIES = ("resume", "repeat")


class Side(NamedTuple):
    name: str
    law: Distribution
    limit: float
    """Infinite if there is none."""
    resumes: bool
    """Whether there is a limit, and the stays add up toward it."""

    def ends_at_once(self) -> float:
        """The chance that one stay reaches the limit, or never ends."""
        return float(self.law.sf(self.limit / (1 + 2 * SLACK)))

    def stays(self) -> float:
        """About how many stays it takes until one ends the mission."""
        chance = self.ends_at_once()
        stays = 1 / chance if chance > 0 else math.inf
        if self.resumes:
            mean = float(cell_integrals(self.law, np.array([0.0, self.limit]))[0])
            stays = min(stays, self.limit / mean if mean > 0 else math.inf)
        return stays


Sides: TypeAlias = tuple[Side, Side]


def sides_of(
    up: Distribution,
    down: Distribution,
    work: Any,
    downtime: Any,
    work_policy: str,
    downtime_policy: str,
) -> Sides:
    sides = (
        _side("up", up, "work", work, work_policy),
        _side("down", down, "downtime", downtime, downtime_policy),
    )
    if all(side.limit == math.inf for side in sides):
        raise InputError("a mission needs a limit; give work, downtime or both")
    return sides


def expected_cycles(sides: Sides) -> float:
    """About how many failures a mission sees: infinite if it never ends."""
    return min(side.stays() for side in sides)


def _side(name: str, law: Distribution, limit_name: str, limit: Any, policy: str) -> Side:
    resumes = checks.choice(policy, POLICIES, f"{limit_name}_policy") == "resume"
    if limit is None or (isinstance(limit, float) and limit == math.inf):
        return Side(name, law, math.inf, False)
    if (value := checks.number(limit, limit_name)) <= 0:
        raise InputError(f"{limit_name} is {value:g}; give a time above 0, or None for no limit")
    return Side(name, law, value, resumes)
