import numpy as np
from numpy.typing import NDArray

MAX_SIZE: int

def exponentiate(matrices: NDArray[np.float64] | NDArray[np.complex128]) -> bool: ...
def multiply_adds(rounds: int) -> float: ...
