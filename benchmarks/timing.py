"""Timing on a machine that others share, and the rows of the table."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import mcsim

WALK = {"dgp": {"kind": "random_walk", "n": 200}, "estimators": {"m": "dickey_fuller"}}
ROBUST = {
    "dgp": {"kind": "heteroskedastic", "n": 200, "beta": [1, 0.5, 0.5]},
    "estimators": {"m": {"kind": "ols", "vcov": "hc3"}},
}


class Row(NamedTuple):
    what: str
    value: float
    source: str
    least: float | None = None
    most: float | None = None

    def __str__(self) -> str:
        target = f"at least {self.least:g}" if self.least else f"under {self.most:g}" if self.most else ""
        missed = self.value < (self.least or 0) or self.value >= (self.most or float("inf"))
        return (
            f"| {self.what} | {rounded(self.value)} | {target}{' (missed)' * bool(missed)} | {self.source} |"
        )


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def against(*seconds: float) -> str:
    scale, unit = next(
        pair
        for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
        if min(seconds) >= pair[0] / 10 or pair[1] == "ns"
    )
    return " against ".join(rounded(value / scale) for value in seconds) + f" {unit}"


def best(*calls: Callable[[], Any], rounds: int = 7, warm: bool = True) -> list[float]:
    """The shortest time of each call. They take turns, so that a busy spell strikes all alike."""
    times = [float("inf")] * len(calls)
    for call in calls * warm:
        call()
    for _ in range(rounds):
        for i, call in enumerate(calls):
            began = time.perf_counter()
            call()
            times[i] = min(times[i], time.perf_counter() - began)
    return times


def job(experiment: dict[str, Any], replications: int, workers: int = 1, **options: Any) -> Callable[[], Any]:
    """A whole call of mcsim.run."""
    whole = {"keep": [], "figures": [], "replications": replications} | experiment
    return lambda: mcsim.run(whole, workers=workers, progress=False, **options)
