"""Whole runs on one core, against loops written by hand."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import expert_loops, loops
from benchmarks.timing import ROBUST, WALK, Row, against, best, job

_SYSTEM = {"kind": "vecm", "series": 3, "n": 200}
# name: (experiment, replications, {peer: (loop, replications, target)})
_JOBS = {
    "Dickey-Fuller": (
        WALK,
        1_000_000,
        {
            "the expert's loop": (lambda _, count: expert_loops.dickey_fuller(count), 400_000, 2.25),
            "batched NumPy": (loops.batched_walk, 50_000, None),
            "statsmodels": (loops.statsmodels_walk, 1000, 1000),
        },
    ),
    "OLS with HC3": (
        ROBUST,
        300_000,
        {
            "the expert's loop": (lambda _, count: expert_loops.hc3(count), 200_000, 1.6),
            "batched NumPy": (loops.batched_robust, 25_000, None),
            "statsmodels": (loops.statsmodels_robust, 1000, 100),
        },
    ),
    "ADF(4)": (
        WALK | {"estimators": {"m": {"kind": "dickey_fuller", "lags": 4}}},
        200_000,
        {"statsmodels": (partial(loops.statsmodels_walk, lags=4), 1000, 100)},
    ),
    "Engle-Granger": (
        {"dgp": _SYSTEM, "estimators": {"m": {"kind": "engle_granger", "lags": 1}}},
        200_000,
        {"statsmodels": (loops.statsmodels_engle_granger, 500, 100)},
    ),
    "Johansen": (
        {"dgp": _SYSTEM | {"drift": 1}, "estimators": {"m": {"kind": "johansen", "lags": 1}}},
        100_000,
        {"statsmodels": (loops.statsmodels_johansen, 500, 100)},
    ),
}


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, (experiment, count, peers) in _JOBS.items():
            calls = {peer: partial(loop, rng, size) for peer, (loop, size, _) in peers.items()}
            for peer, call in calls.items():  # a peer that is wrong could be fast
                if abs((size := call()) - 0.05) > 0.005 + 4 * np.sqrt(0.05 * 0.95 / peers[peer][1]):
                    raise SystemExit(f"{name} in {peer} rejects {size:.3f} of the time, not 0.05.")
            own, *others = best(job(experiment, count), *calls.values())
            for (peer, (_, size, target)), seconds in zip(peers.items(), others, strict=True):
                ours, theirs = own / count, seconds / size
                yield Row(f"{name}: speed over {peer}", theirs / ours, against(ours, theirs), target)

    normals = {"dgp": {"kind": "iid", "n": 1000}, "estimators": {"m": {"kind": "observation", "at": 1}}}
    out = np.empty(50_000)
    own, other = best(job(normals, 300_000), lambda: [rng.standard_normal(out=out) for _ in range(1000)])
    ours, theirs = own / 3e8, other / 5e7
    yield Row("Normals: speed over NumPy's generator", theirs / ours, against(ours, theirs), 5)
