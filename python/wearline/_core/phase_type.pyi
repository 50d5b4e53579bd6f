from typing import TypeAlias

from ..checks import Floats

_Law: TypeAlias = tuple[Floats, Floats, Floats]

def evaluate(law: _Law, ask: str, times: Floats) -> Floats: ...
def phases_after(law: _Law, age: float) -> Floats: ...
def fit_coxian(
    sample: tuple[Floats, Floats, Floats],
    start: tuple[list[float], list[float]],
    tolerance: float,
    most_iterations: int,
    fastest: float,
) -> tuple[list[float], list[float], float]: ...
