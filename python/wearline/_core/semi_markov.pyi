from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats

_Stay: TypeAlias = tuple[
    tuple[float, float], Floats, Floats, Floats, list[tuple[float, bool, float, float, float]]
]
_Complex: TypeAlias = NDArray[np.complex128]

def laplace(edges: Floats, coefficients: Floats, points: _Complex) -> _Complex: ...

@final
class Transform:
    def __new__(
        cls,
        stays: list[_Stay],
        rows: list[list[tuple[int, int | None, float]]],
        hints: tuple[float, int, bool, list[float]],
    ) -> Self: ...
    @property
    def sharp(self) -> Floats: ...
    @property
    def unlisted(self) -> float: ...
    @property
    def work(self) -> float: ...
    def at(self, frequencies: Floats, span: float) -> tuple[_Complex, Floats]: ...
