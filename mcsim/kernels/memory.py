"""Arrays that start on a cache line. NumPy's do not, and a vector that straddles two lines is slow to move."""

import math

import numpy as np

_LINE = 64


def aligned(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """As `numpy.empty`."""
    memory = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + _LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _LINE)
