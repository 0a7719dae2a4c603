"""How often Python searches for garbage. A search takes time, and waiting for one takes memory."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

# Each is the number of new objects after which a search begins.
_OFTEN, _SELDOM, _FIRST = 700, 100_000, 1_000_000


@contextmanager
def _collected_after(count: int) -> Iterator[None]:
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and count)  # 0 means that searches are turned off
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def seldom_collected() -> AbstractContextManager[None]:
    """For work that makes many lasting objects, which would be searched again and again."""
    return _collected_after(max(gc.get_threshold()[0], _SELDOM))


def often_collected() -> AbstractContextManager[None]:
    """For users' code. A fit of statsmodels, for one, refers to itself, and keeps its arrays until a search."""
    return _collected_after(min(gc.get_threshold()[0], _OFTEN))


def collect_as_a_command() -> None:
    """For a process that is mcsim's own. A short run, with its imports and compiling, ends before the first search."""

    def after_the_first(phase: str, details: Any) -> None:
        if gc.get_threshold()[0] == _FIRST:
            gc.set_threshold(_SELDOM)

    gc.set_threshold(_FIRST, 100)
    gc.callbacks.append(after_the_first)
    atexit.register(gc.freeze)
