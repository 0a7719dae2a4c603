"""Five studies against the expert's loops, with both sides compiled for AVX2, the widest vectors of most laptops.

Numba chooses its CPU when it is imported, so a process of its own takes the times.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from llvmlite.binding import get_host_cpu_features
from threadpoolctl import threadpool_limits

from benchmarks import expert_loops
from benchmarks.studies import LOGIT, PAIRS, WILD
from benchmarks.timing import ROBUST, WALK, Row, against, best, job

_FEATURES = ("avx2", "fma", "bmi2")
_SETTINGS = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in _FEATURES)}
# name: (experiment, replications, the expert's loop, target)
_STUDIES = {
    "Dickey-Fuller": (WALK, 1_000_000, expert_loops.dickey_fuller, 2.25),
    "OLS with HC3": (ROBUST, 300_000, expert_loops.hc3, 1.6),
    "Wild cluster bootstrap": (WILD, 50_000, expert_loops.wild_cluster, 1.1),
    "Pairs bootstrap-t": (PAIRS, 10_000, expert_loops.pairs, 1.1),
    "Logit": (LOGIT, 100_000, expert_loops.logit, 1.5),
}


def _seconds() -> dict[str, list[float]]:
    """The time of one replication of each study, in mcsim and in the expert's loop."""
    seconds = {}
    with threadpool_limits(1):
        for name, (experiment, count, expert, _) in _STUDIES.items():
            times = best(job(experiment, count), partial(expert, count), rounds=12)
            seconds[name] = [time / count for time in times]
    return seconds


def _has_avx2() -> bool:
    try:
        features = get_host_cpu_features()
    except RuntimeError:  # LLVM cannot list the features of every CPU
        return False
    return all(features.get(name) for name in _FEATURES)


def rows() -> Iterator[Row]:
    if not _has_avx2():
        print('The group "narrow" is skipped, since this CPU has no AVX2.', file=sys.stderr)
        return
    printed = subprocess.check_output(
        [sys.executable, "-m", "benchmarks.narrow"], cwd=Path(__file__).parents[1], env=os.environ | _SETTINGS
    )
    for name, (ours, theirs) in json.loads(printed).items():
        target = _STUDIES[name][3]
        yield Row(
            f"{name}, for AVX2: speed over the expert's loop", theirs / ours, against(ours, theirs), target
        )


if __name__ == "__main__":
    print(json.dumps(_seconds()))
