from typing import final

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats

@final
class Rule:
    @staticmethod
    def euler(a: float, n: int, m: int, in_wear: bool) -> Rule: ...
    @staticmethod
    def nested_euler(a: float, n: int, m: int, l: int, inner: int) -> Rule: ...
    @staticmethod
    def moorthy(a: float, n: int, m: int, l: int, period: float, shared_period: bool) -> Rule: ...
    @property
    def terms(self) -> int: ...
    def operations(self, states: int) -> float: ...
    def nodes(
        self, x: Floats, t: Floats
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]: ...
    def sums(
        self, x: Floats, t: Floats, values: NDArray[np.complex128]
    ) -> tuple[Floats, Floats]: ...
    def fill(
        self,
        model: tuple[Floats, Floats, Floats],
        per: str | None,
        thresholds: Floats,
        times: Floats,
        out: Floats,
    ) -> None: ...
