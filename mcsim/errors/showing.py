"""Shows the notices that mcsim logs."""

import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mcsim.errors import Note

log = logging.getLogger("mcsim")


def on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


class _Plain(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)  # looked up now, since a live bar replaces it


@contextmanager
def messages_shown(wanted: bool | None) -> Iterator[None]:
    """Print notices as well as warnings, unless the program has set up logging for itself."""
    if log.handlers or not (on_terminal() and not log.hasHandlers() if wanted is None else wanted):
        yield
        return
    handler, level, propagate = _Plain(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


def warn(notes: Iterable[object]) -> None:
    """Give notes to the caller of a public function."""
    for text in dict.fromkeys(map(str, notes)):
        warnings.warn(Note(text), stacklevel=3)
