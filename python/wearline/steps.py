"""Wear that grows in whole steps, after Lefebvre."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import checks
from ._core import steps as core
from .distributions.counted import ExponentialWaits, FixedWaits
from .errors import InputError

MAX_STEPS = 10_000_000
"""The greatest threshold, in multiples of `size`."""

WAITS = ("fixed", "exponential")


class StepWear:
    """Wear that grows by a random multiple of `size` once every `period`.

    `steps` is `{multiple: probability}`, such as `{1: 0.7, 2: 0.3}`. With `waits="exponential"`
    each step follows an exponential wait whose mean is `period`.
    """

    def __init__(
        self,
        steps: Mapping[int, float],
        *,
        size: float = 1.0,
        period: float = 1.0,
        waits: str = "fixed",
    ) -> None:
        self._steps = _validated(steps)
        self._size, self._period = checks.positive(size, "size"), checks.positive(period, "period")
        self._waits = checks.choice(waits, WAITS, "waits")

    @classmethod
    def from_brownian(cls, size: float, period: float, *, waits: str = "fixed") -> StepWear:
        """A standard Brownian motion, given that it rises by 1 or 2 times `size` in each period."""
        size, period = checks.positive(size, "size"), checks.positive(period, "period")
        odds = math.exp(-1.5 * size / period * size)
        return cls({1: 1 / (1 + odds), 2: odds / (1 + odds)}, size=size, period=period, waits=waits)

    @property
    def steps(self) -> dict[int, float]:
        """The probability of each multiple of `size`."""
        return dict(self._steps)

    @property
    def size(self) -> float:
        """The wear of a step of 1."""
        return self._size

    @property
    def period(self) -> float:
        """The time between steps, or its mean."""
        return self._period

    @property
    def waits(self) -> str:
        """Whether the time between steps is "fixed" or "exponential"."""
        return self._waits

    def lifetime(self, threshold: float, wear: float = 0.0) -> Any:
        """The distribution of the time until the wear, starting from `wear`, reaches `threshold`.

        With fixed waits it is discrete, and has a `pmf`.
        """
        threshold, wear = checks.positive(threshold, "threshold"), checks.non_negative(wear, "wear")
        # 0.07 / 0.01 is a little over 7 in floats, and the subtraction adds its own rounding.
        rounding = 1e-12 * threshold / self._size
        distance = (threshold - wear) / self._size
        if distance < -rounding:
            raise InputError(f"wear is {wear:g}, past the threshold of {threshold:g}; give less")
        checks.within_limit(distance, MAX_STEPS, "the threshold in steps", "give a larger size")
        if distance <= min(rounding, 0.5):
            return FixedWaits(0, np.ones(1), self._period, "exact", 0.0)
        needed = math.ceil(distance - min(rounding, 0.5))
        chances: dict[int, float] = {}
        for multiple, chance in self._steps.items():
            if chance > 0:
                chances[min(multiple, needed)] = chances.get(min(multiple, needed), 0.0) + chance
        first, masses = core.passage(list(chances.items()), needed)
        if not math.isfinite((first + masses.size) * self._period):
            raise InputError(f"period is {self._period:g}, so the life overflows; change the unit")
        kind = FixedWaits if self._waits == "fixed" else ExponentialWaits
        return kind(first, masses, self._period, "exact", 2e-15 * math.sqrt(first + masses.size))

    def __repr__(self) -> str:
        steps = ", ".join(f"{multiple}: {chance:g}" for multiple, chance in self._steps.items())
        waits = "" if self._waits == "fixed" else f", waits={self._waits!r}"
        return f"StepWear({{{steps}}}, size={self._size:g}, period={self._period:g}{waits})"


def _validated(steps: Any) -> dict[int, float]:
    if not (hasattr(steps, "items") and len(steps)):
        raise InputError(
            f"steps is {checks.brief(steps)}; give multiples of size with their probabilities, "
            "such as {1: 0.7, 2: 0.3}"
        )
    chances: dict[int, Any] = {}
    for key, chance in steps.items():
        multiple = checks.whole_number(key, "a key of steps", least=1)
        checks.non_negative(chance, f"steps[{multiple}]")
        chances[multiple] = chances.get(multiple, 0) + chance
    multiples = sorted(chances)
    given = np.array([chances[multiple] for multiple in multiples])
    return dict(
        zip(multiples, checks.probabilities(given, given.size, "steps").tolist(), strict=True)
    )
