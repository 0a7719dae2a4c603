"""Writes down the kernels that a thread calls, so that they can be called again with no Python between them."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mcsim.kernels.memory import aligned

_SCRATCH_BYTES = 16_000_000  # that one recording may take
# A bootstrap draw numbers its streams this far from the last draw's. With the most draws, that stays below 2^60.
DRAW_STRIDE = 2**43


class Unrepeatable(Exception):
    """The calls alone would not do what the Python did."""


class Call(NamedTuple):
    """A call of a kernel. One with no kernel is a jump: it holds lanes, and how many calls to skip if all are 0.

    A jump that holds None for its lanes is taken on every turn but the first.
    """

    kernel: Any
    arguments: tuple[Any, ...]


class Recording:
    def __init__(self, pool: list[np.ndarray], most: float) -> None:
        """It may take `most` scratch arrays. They lie in the `pool` that a thread's recordings share."""
        self._pool, self._most, self._bytes = pool, most, 0
        self.scratch: list[np.ndarray] = []
        self.calls: list[Call] = []
        self.peeks: list[str] = []  # where Python touched lanes, which the calls alone would not repeat

    def take(self, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        i, size = len(self.scratch), math.prod(shape) * dtype.itemsize
        self._bytes += size
        if i >= self._most or self._bytes > _SCRATCH_BYTES:
            raise Unrepeatable("recording would cost more than it saves")
        if i == len(self._pool) or len(self._pool[i]) < size:
            self._pool[i : i + 1] = [aligned((1 << (size - 1).bit_length(),), np.uint8)]
        self.scratch.append(self._pool[i][:size])
        return np.ndarray(shape, dtype, self._pool[i])


class _Local(threading.local):
    recording: Recording | None = None
    is_thorough = False  # whether to do even the work that this chunk's data do not need


current = _Local()


@contextmanager
def thorough() -> Iterator[None]:
    current.is_thorough = True
    try:
        yield
    finally:
        current.is_thorough = False


@contextmanager
def recording(pool: list[np.ndarray], most: float = math.inf) -> Iterator[Recording]:
    current.recording = Recording(pool, most)
    try:
        with thorough():
            yield current.recording
    finally:
        current.recording = None


@contextmanager
def first_turn_only(is_lasting: bool) -> Iterator[None]:
    """For calls that write the same in every chunk. If nothing writes over it, recorded calls need not do it again."""
    calls = current.recording.calls if current.recording and is_lasting else []
    begin = len(calls)
    yield
    calls.insert(begin, Call(None, (None, len(calls) - begin)))


def peek() -> None:
    """Says that the caller's caller reads or writes lanes itself."""
    if current.recording:
        frame = sys._getframe(2)
        current.recording.peeks.append(f"{frame.f_code.co_filename}:{frame.f_lineno}")


def refuse() -> NoReturn:
    """Ends a recording, and names the nearest caller outside the kernels and NumPy."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals["__name__"].startswith(("mcsim.kernels.", "numpy.")):
        frame = frame.f_back
    raise Unrepeatable(f"Python touches lanes at {frame.f_code.co_filename}:{frame.f_lineno}")
