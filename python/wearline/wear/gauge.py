"""The scale on which users read wear: a crack's length rises, a battery's capacity falls."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

from .. import checks
from ..distributions.base import Distribution
from ..errors import InputError

Level: TypeAlias = float | Distribution
"""A threshold or a wear, known or random."""


class Gauge(NamedTuple):
    """A reading is `baseline` plus the wear, or minus the wear if it is `falling`."""

    baseline: float = 0.0
    falling: bool = False

    @classmethod
    def of(cls, baseline: float, falling: bool) -> Gauge:
        if falling not in (True, False):
            raise InputError(f"falling is {checks.brief(falling)}; give True or False")
        return cls(checks.number(baseline, "baseline"), bool(falling))

    def wear(self, readings: Any) -> Any:
        """The wear at a reading, or at an array of them."""
        return self.baseline - readings if self.falling else readings - self.baseline

    def reading(self, wear: Any) -> Any:
        """The inverse of `wear`."""
        return self.baseline - wear if self.falling else self.baseline + wear
