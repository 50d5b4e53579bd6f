from collections.abc import Sequence
from typing import Self, final

from ..checks import Floats
from .curves import Curve, _Found
from .repairs import Law

@final
class Threshold:
    def __new__(cls, law: Law, support: tuple[float, float], error: float) -> Self: ...
    @property
    def range(self) -> tuple[float, float]: ...
    @property
    def median(self) -> float: ...

@final
class WearLaw:
    def __new__(
        cls,
        seasons: tuple[Floats, Floats, float],
        initial: Floats,
        rates: Floats,
        shocks: Sequence[tuple[float, int]],
        sizes: Sequence[tuple[Law, float]],
        noise: float,
        threshold: Threshold | None,
    ) -> Self: ...
    def curve(self, lifetime: bool, horizon: float, tolerance: tuple[float, float]) -> Curve: ...
    def fill_grid(
        self, thresholds: Floats, times: Floats, tolerance: tuple[float, float], out: Floats
    ) -> _Found: ...
