from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats

_Paths: TypeAlias = tuple[NDArray[np.uintp], Floats, Floats, Floats, Floats, Floats]

def smooth(
    paths: _Paths, population: Sequence[float], shifts: bool, positive: bool
) -> tuple[float, Floats, Floats, Floats]: ...
def score(
    paths: _Paths, populations: Sequence[Sequence[float]], shifts: bool
) -> tuple[Floats, Floats]: ...
