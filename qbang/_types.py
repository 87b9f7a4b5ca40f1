"""Array types, and the one way arrays are made read-only."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.integer[Any]]


def frozen[A: NDArray[Any]](array: A) -> A:
    """Make `array`, which the caller must own, read-only and return it."""
    array.flags.writeable = False
    return array
