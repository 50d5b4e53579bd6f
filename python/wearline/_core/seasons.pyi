import numpy as np
from numpy.typing import NDArray

from ..checks import Floats

def transform(
    seasons: tuple[Floats, Floats],
    points: tuple[Floats, Floats, Floats, Floats],
    nodes: NDArray[np.complex128],
    diagonals: NDArray[np.complex128],
    endings: NDArray[np.complex128],
    output: str,
) -> NDArray[np.complex128]: ...
