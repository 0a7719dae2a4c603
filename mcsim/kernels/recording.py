"""Writes down the kernels that a thread calls, so that they can be called again with no Python between them."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple


class Call(NamedTuple):
    kernel: Any
    arguments: tuple[Any, ...]


class Recording:
    def __init__(self) -> None:
        self.calls: list[Call] = []
        self.peeks: list[str] = []  # where Python touched lanes, which the calls alone would not repeat


class _Local(threading.local):
    recording: Recording | None = None


current = _Local()


@contextmanager
def recording() -> Iterator[Recording]:
    current.recording = Recording()
    try:
        yield current.recording
    finally:
        current.recording = None


def peek() -> None:
    """Says that the caller's caller reads or writes lanes itself."""
    if current.recording:
        frame = sys._getframe(2)
        current.recording.peeks.append(f"{frame.f_code.co_filename}:{frame.f_lineno}")
