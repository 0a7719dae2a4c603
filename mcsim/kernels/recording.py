"""Writes down the kernels that a thread calls, so that they can be called again with no Python between them."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn

import numpy as np


class Unrepeatable(Exception):
    """The calls alone would not do what the Python did."""


class Call(NamedTuple):
    """With no kernel it is a jump. Its arguments are lanes, and how many calls to skip if those are all 0."""

    kernel: Any
    arguments: tuple[Any, ...]


class Recording:
    def __init__(self, made: list[np.ndarray]) -> None:
        """`made` is the scratch memory of an earlier recording, which this one uses again."""
        self.made, self._taken = made, 0
        self.calls: list[Call] = []
        self.peeks: list[str] = []  # where Python touched lanes, which the calls alone would not repeat

    def take(self, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        if self._taken == len(self.made):
            self.made.append(np.empty(shape, dtype))
        found, self._taken = self.made[self._taken], self._taken + 1
        if (found.shape, found.dtype) != (shape, dtype):
            raise Unrepeatable("the calls differ")
        return found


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
def recording(made: list[np.ndarray]) -> Iterator[Recording]:
    current.recording = Recording(made)
    try:
        with thorough():
            yield current.recording
    finally:
        current.recording = None


def peek() -> None:
    """Says that the caller's caller reads or writes lanes itself."""
    if current.recording:
        frame = sys._getframe(2)
        current.recording.peeks.append(f"{frame.f_code.co_filename}:{frame.f_lineno}")


def refuse() -> NoReturn:
    """Ends a recording, and names the nearest caller outside this package and NumPy."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals["__name__"].startswith((f"{__package__}.", "numpy.")):
        frame = frame.f_back
    raise Unrepeatable(f"Python touches lanes at {frame.f_code.co_filename}:{frame.f_lineno}")
