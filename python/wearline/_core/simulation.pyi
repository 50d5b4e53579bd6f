from typing import Self, TypeAlias, final

from ..checks import Floats

_Stays: TypeAlias = list[tuple[float, int, int, Law]]
_Switching: TypeAlias = (
    tuple[Floats, Floats] | tuple[Floats, Floats, list[float], float] | tuple[_Stays, _Stays]
)

@final
class Law:
    @staticmethod
    def standard(family: str, shape: float, shift: float, scale: float) -> Law: ...
    @staticmethod
    def phase_type(initial: Floats, generator: Floats) -> Law: ...
    @staticmethod
    def table(edges: Floats, masses: Floats) -> Law: ...

@final
class Simulator:
    def __new__(
        cls,
        switching: _Switching,
        rates: list[float],
        shocks: list[tuple[float, Law]],
        growth: tuple[list[float], list[float]] | None,
        variation: tuple[list[Law], Law | None, Law | None, float] | None = None,
    ) -> Self: ...
    def events_per_path(self, threshold: float, horizon: float) -> float: ...
    def sample(
        self, threshold: float, horizon: float, seed: int, replication: int, out: Floats
    ) -> None: ...
    def count(
        self,
        thresholds: Floats,
        times: Floats,
        paths: int,
        seed: int,
        replication: int,
        counts: Floats,
    ) -> None: ...
