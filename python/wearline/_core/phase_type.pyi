from typing import TypeAlias

from ..checks import Floats

_Law: TypeAlias = tuple[Floats, Floats, Floats]

def evaluate(law: _Law, ask: str, times: Floats) -> Floats: ...
def phases_after(law: _Law, age: float) -> Floats: ...
