"""Lane functions run by Python on NumPy's numbers, with the bits that they give in a kernel.

Nothing is compiled, which suits a few values, such as critical values. The function's own source is run, with NumPy
in place of the primitives of lanes. Each of those is one IEEE operation, and so rounds alike on every machine.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from mcsim.kernels import elementary, lanes

_PIECE = 8192  # values at a time, so that the intermediate arrays stay in the CPU's cache


class _Values(np.ndarray):
    """Lanes are values, so `x += y` must not change another name for x."""

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __iand__ = __ior__ = __ixor__ = _not_in_place


def _where(mask: Any, x: Any, y: Any) -> Any:
    if isinstance(mask, np.ndarray):
        return np.where(mask, x, y).view(_Values)
    chosen = x if mask else y
    return np.float64(chosen) if type(chosen) is float else chosen


def _polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """In the order of `elementary.polynomial`."""
    terms = list(coefficients)
    while len(terms) > 1:
        odd_one = terms[-1:] if len(terms) % 2 else []
        terms = [a + x * b for a, b in zip(terms[::2], terms[1::2], strict=False)] + odd_one
        x = x * x
    return terms[0]


_PRIMITIVES: dict[int, Callable[..., Any]] = {
    id(lanes.where): _where,
    id(lanes.any_lane): lambda mask: mask.any() if isinstance(mask, np.ndarray) else mask,
    id(lanes.zeros_like): lambda x: np.float64(0),
    id(lanes.exact_product_plus): lambda a, b, c: a * b + c,
    id(lanes.sqrt): np.sqrt,
    id(lanes.round_down): np.floor,
    id(lanes.as_bits): lambda x: x.view(np.int64),
    id(lanes.as_real): lambda x: x.view(np.float64),
    id(elementary.polynomial): _polynomial,
}


@cache
def _uncompiled(function: Any) -> Callable[..., Any]:
    source = function.py_func
    names = {
        name: source.__globals__[name] for name in source.__code__.co_names if name in source.__globals__
    }
    for name, value in names.items():
        names[name] = _uncompiled(value) if hasattr(value, "py_func") else _PRIMITIVES.get(id(value), value)
    return FunctionType(source.__code__, names)


def evaluate(function: Callable[..., Any], *arguments: Any) -> Any:
    """The value of a lane function at numbers, or at arrays that broadcast together."""
    run, arrays = _uncompiled(function), [np.asarray(argument, float) for argument in arguments]
    with np.errstate(all="ignore"):
        if not any(array.ndim for array in arrays):
            return run(*(array[()] for array in arrays))
        out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
        flat = [np.broadcast_to(a, out.shape).ravel().view(_Values) if a.ndim else a[()] for a in arrays]
        for first in range(0, out.size, _PIECE):
            piece = slice(first, first + _PIECE)
            out.reshape(-1)[piece] = run(*(array[piece] if array.ndim else array for array in flat))
    return out
