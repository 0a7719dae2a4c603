"""What a run says as it goes: a bar on a terminal, and plain lines in a log."""

import logging
import sys
import time
from typing import Any

from mcsim.errors.showing import on_terminal
from mcsim.runs.engine.clock import working_time
from mcsim.runs.engine.ledger import Ledger

log = logging.getLogger("mcsim")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s" if seconds >= 9.5 else f"{max(seconds, 0.1):.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


class Progress:
    def __init__(self, ledger: Ledger, wanted: bool | None, quietly: bool = False) -> None:
        self._quietly = quietly
        self.ledger, self.wanted = ledger, on_terminal() if wanted is None else wanted
        self._bar: Any = None
        self._began = self._shown = time.monotonic()
        self._first: tuple[float, float] | None = None  # the working time and the share, once work has begun

    def _share(self) -> float:
        """A cell that has reached its precision counts as whole."""
        ledger = self.ledger
        spared = sum(ledger.ceiling - a.done for cell in ledger.finished for a in ledger.cells[cell])
        return (ledger.merged + spared + sum(list(ledger.under_way.values()))) / (
            len(ledger.accounts) * ledger.ceiling
        )

    def _left(self, share: float) -> str:
        """Compiling is left out of the pace, which shows only after two seconds, since the first blocks are slow."""
        if not self._first or share <= self._first[1] or (spent := working_time() - self._first[0]) < 2:
            return ""
        seconds = spent * (1 - share) / (share - self._first[1])
        return f"{'at most' if self.ledger.layout.settings.precision else 'about'} {duration(seconds)} left"

    def __enter__(self) -> "Progress":
        if self.wanted and (on_terminal() or "ipykernel" in sys.modules):
            from rich import progress
            from rich.console import Console

            columns = (
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.description}"),
            )
            self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
            self._task = self._bar.add_task("", total=1, completed=self._share())
            self._bar.start()
        return self

    def update(self) -> None:
        now = time.monotonic()
        if (
            self.wanted
            and not self._first
            and (self.ledger.merged or any(list(self.ledger.under_way.values())))
        ):
            self._first = working_time(), self._share()
        pause = 0.1 if self._bar else min(300, max(2, (now - self._began) / 4))
        if self.wanted and now - self._shown > pause:
            self._shown, share = now, self._share()
            if self._bar:
                self._bar.update(self._task, completed=share, description=self._left(share))
            elif left := self._left(share):
                log.info("%.0f%% done, %s.", 100 * share, left)

    def __exit__(self, error: Any, *details: Any) -> None:
        if self._bar:
            self._bar.stop()
        if self.wanted and not error and not self._quietly:
            log.info("%.0f%% done in %s.", 100 * self._share(), duration(time.monotonic() - self._began))
