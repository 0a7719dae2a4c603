"""What needs a process of its own: start-up time, the time of the classics, and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from benchmarks.timing import ROBUST, WALK, Row, against, best

MCSIM = (sys.executable, "-m", "mcsim")
_ROOT = Path(__file__).parents[1]
_RELEASE = "34cf4b5"


def _call(*command: Any, **options: Any) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)


def _small_run(*flags: str, fresh_cache: bool = False, source: str | Path = _ROOT) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"MCSIM_CACHE_DIR": f"{folder}/cache"} if fresh_cache else {}
        _call(
            *MCSIM,
            "run",
            "robust_coverage",
            "--replications",
            1000,
            *flags,
            cwd=folder,
            env=os.environ | cache | {"PYTHONPATH": str(source)},
        )


def startup_rows() -> Iterator[Row]:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    numpy, shown, small, bare = best(
        lambda: _call(sys.executable, "-c", "import numpy"),
        lambda: _call(*MCSIM, "--help"),
        _small_run,
        partial(_small_run, "--set", "figures=[]"),
    )
    yield Row("`mcsim --help`: time over importing NumPy", shown / numpy, against(shown, numpy), most=5)
    yield Row("A small run with figures: the same", small / numpy, against(small, numpy), most=25)
    yield Row("A small run without figures: the same", bare / numpy, against(bare, numpy), most=15)
    yield from _first_run_rows()


def _first_run_rows() -> Iterator[Row]:
    """The release is taken from git's history, where there is one."""
    with tempfile.TemporaryDirectory() as release:
        sources: list[str | Path] = [_ROOT]
        with suppress(OSError, subprocess.CalledProcessError):
            _call("git", "clone", "--no-checkout", _ROOT, release)
            _call("git", "checkout", _RELEASE, cwd=release)
            sources.append(release)
        first, *before = best(
            *(partial(_small_run, fresh_cache=True, source=one) for one in sources), rounds=7
        )
    yield Row("Seconds for that run when nothing is compiled", first, "an empty cache", most=21)
    for then in before:
        yield Row(f"That first run: speed over release {_RELEASE}", then / first, against(first, then), 1.6)


def classics_rows() -> Iterator[Row]:
    """The first run starts from an empty cache, and leaves it full for the second."""
    with tempfile.TemporaryDirectory() as folder:
        cache = os.environ | {"MCSIM_CACHE_DIR": f"{folder}/cache"}
        runs = [
            partial(_call, *MCSIM, "run", "classics", "--out", out, cwd=folder, env=cache) for out in "ab"
        ]
        cold, warm = best(*runs, rounds=1, warm=False)
    yield Row(
        "Seconds for `mcsim run classics`", warm, f"all cores; {cold:.0f} s with an empty cache", most=300
    )


def _peak(experiment: dict[str, Any], replications: int) -> float:
    """Resident megabytes, sampled every 10 ms, on all cores. A first short run does any compiling."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.yaml").write_text(json.dumps({"keep": [], "figures": []} | experiment))
        _call(*MCSIM, "run", "job.yaml", "--replications", 1, "--out", "warm", cwd=folder)
        command = [*MCSIM, "run", "job.yaml", "--replications", str(replications)]
        process, peak = (
            psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
            0,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
                process.wait(0.01)
        if not Path(folder, "results", "job", "summary.nc").exists():
            raise SystemExit(f"This run failed: {experiment}")
    return peak / 1e6


def memory_rows() -> Iterator[Row]:
    for name, experiment in (("Dickey-Fuller", WALK), ("OLS with HC3", ROBUST)):
        peak = _peak(experiment | {"dgp": experiment["dgp"] | {"n": 10**7}}, 16)
        yield Row(f"{name}: gigabytes at n = 10^7", peak / 1000, "peak, on all cores", most=4)
    more, fewer = (_peak(WALK | {"quantiles": 0.05}, count) for count in (10**8, 10**7))
    source = f"{more:.0f} against {fewer:.0f} MB"
    yield Row(
        "Memory for 10^8 replications over that for 10^7, with quantiles", more / fewer, source, most=1.2
    )
