from typing import Self, TypeAlias, final

from ..checks import Floats
from .simulation import Law, Simulator

_Prices: TypeAlias = tuple[float, float, float, float | None]
_Outcome: TypeAlias = tuple[float, float, list[float]]

@final
class Lattice:
    def __new__(
        cls,
        generator: Floats,
        rates: list[float],
        shocks: list[tuple[float, Floats, Floats] | None],
        cells: int,
    ) -> Self: ...
    def mean_lives(self) -> list[float]: ...
    def solve(
        self, every: float, limits: list[float], improve: bool, prices: _Prices
    ) -> _Outcome: ...

@final
class Site:
    def __new__(
        cls,
        simulator: Simulator,
        draws: list[Law],
        noise: float,
        states: list[int],
        loads: list[float],
    ) -> Self: ...
    def price(
        self, every: float, limits: list[float], prices: _Prices, windows: Floats, seed: int
    ) -> list[list[float]]: ...
    def survey(
        self,
        intervals: list[float],
        limits: list[float] | None,
        prices: _Prices,
        histories: tuple[Floats, list[float], int],
        scales: tuple[list[int], float, float],
    ) -> list[_Outcome]: ...
