from typing import Protocol, type_check_only

from ..checks import Floats
from .simulation import Law, Simulator

@type_check_only
class _Fleet(Protocol):
    simulator: Simulator
    cohorts: Floats
    laws: list[Law]
    new_life: Law | None
    noise: float
    origin: float
    identical: bool
    today: float
    state: tuple[int, int] | None

def mixture(
    first: Floats,
    sizes: list[int],
    weights: Floats,
    lattice: tuple[Floats, Floats, Floats, Floats] | None,
) -> tuple[Floats, Floats]: ...
def at_least(first: Floats, sizes: list[int], count: int) -> Floats: ...
def failures(
    fleet: _Fleet, times: list[float], replace: bool, paths: int
) -> tuple[Floats, int]: ...
def cohorts(fleet: _Fleet, times: list[float], paths: int) -> tuple[Floats, int]: ...
def passages(fleet: _Fleet, count: int, span: float, paths: int) -> tuple[Floats, int]: ...
