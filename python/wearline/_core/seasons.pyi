from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats

def transform(
    seasons: tuple[Floats, Floats],
    points: tuple[Floats, Floats, Floats, Floats],
    nodes: NDArray[np.complexfloating[Any, Any]],
    diagonals: NDArray[np.complexfloating[Any, Any]],
    endings: NDArray[np.complexfloating[Any, Any]],
    output: str,
) -> NDArray[np.complexfloating[Any, Any]]: ...
