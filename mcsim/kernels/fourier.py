"""The fast Fourier transform on lanes. A library's would give other bits on another machine."""

from functools import lru_cache

import numpy as np

from mcsim.kernels.elementary import cos, sin
from mcsim.kernels.jit import kernel, rare
from mcsim.kernels.lanes import NARROW, Array, LaneArray, numbers, zeros_like


def length(least: int) -> int:
    """The shortest length of a transform that holds this many values."""
    return max(2, 1 << (least - 1).bit_length())


@kernel
def _turns(out: LaneArray) -> None:
    for i in range(len(out)):
        angle = zeros_like(out[i, 0]) - np.pi * (i / len(out))
        out[i, 0], out[i, 1] = cos(angle), sin(angle)


@lru_cache(maxsize=16)
def turns(size: int) -> Array:
    """The real and imaginary parts of exp(-2 pi i j / size), for j below size / 2."""
    out = np.empty((size // 2, 2), NARROW)
    _turns(out)
    return numbers(out)[..., 0].copy()


@rare
def transform(x: LaneArray, turns: Array) -> None:
    """Transform (time, 2) real and imaginary parts in place. Frequency f lands at f with its bits reversed."""
    size = len(x)
    half, stride = size // 2, 1
    while half:
        for begin in range(0, size, 2 * half):
            for j in range(half):
                a, b, turn = np.uintp(begin + j), np.uintp(begin + j + half), np.uintp(j * stride)
                real, imaginary = x[a, 0] - x[b, 0], x[a, 1] - x[b, 1]
                x[a, 0], x[a, 1] = x[a, 0] + x[b, 0], x[a, 1] + x[b, 1]
                c, s = turns[turn, 0], turns[turn, 1]
                x[b, 0], x[b, 1] = real * c - imaginary * s, real * s + imaginary * c
        half, stride = half // 2, 2 * stride
