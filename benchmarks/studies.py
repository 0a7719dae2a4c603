"""Coverage studies on one core: the bootstrap and logit against other code, and large panels against small ones."""

import importlib
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np
import statsmodels.api as sm
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from benchmarks import expert_loops
from benchmarks.timing import Row, against, best, job

DRAWS = 399


def _grouped(panel: dict[str, int], estimator: dict[str, Any]) -> dict[str, Any]:
    dgp = {
        "kind": "equations",
        "panel": panel,
        "per": {"g": ["a = normal()", "c = normal()"]},
        "equations": ["x = c + normal()", "y = x + a + normal()"],
        "truth": {"x": 1},
    }
    return {"dgp": dgp, "estimators": {"m": estimator}}


CLUSTERED = {"kind": "ols", "cluster": "g", "terms": "x"}
WILD = _grouped({"g": 30, "i": 30}, {"kind": "bootstrap", "scheme": "wild", "of": CLUSTERED})
PAIRS = {
    "dgp": {"kind": "linear", "n": 100, "beta": [0, 1]},
    "estimators": {"m": {"kind": "bootstrap", "of": {"kind": "ols", "vcov": "hc1", "terms": "x1"}}},
}
LOGIT = {
    "dgp": {
        "kind": "equations",
        "n": 200,
        "equations": [
            "x1 = normal()",
            "x2 = normal()",
            "y = bernoulli(logistic_cdf(0.25 + 0.5*x1 - 0.5*x2))",
        ],
        "truth": {"const": 0.25, "x1": 0.5, "x2": -0.5},
    },
    "estimators": {"m": {"kind": "logit", "terms": "x1"}},
}
_compiled: dict[Any, Any] = {}


def _compiled_once(**options: Any) -> Callable[[Any], Any]:
    """wildboottest compiles its kernel in every call, which no simulation would put up with."""
    return lambda function: _compiled.setdefault(function.__code__, numba.njit(**options)(function))


def wildboottest_loop(rng: Generator, count: int) -> None:
    module: Any = importlib.import_module("wildboottest.wildboottest")
    module.njit, g = _compiled_once, np.repeat(np.arange(30), 30)
    for _ in range(count):
        x, y = rng.standard_normal((2, 30))[:, g] + rng.standard_normal((2, 900))
        design, tested = sm.add_constant(x), np.array([0.0, 1.0])
        test = module.WildboottestCL(X=design, Y=y, cluster=g, R=tested, B=DRAWS, seed=1, parallel=False)
        test.get_scores(bootstrap_type="11", impose_null=True)
        test.get_weights(weights_type="rademacher")
        for stage in ("numer", "denom", "tboot", "vcov", "tstat", "pvalue"):
            getattr(test, f"get_{stage}")()


def statsmodels_pairs(rng: Generator, count: int) -> None:
    for _ in range(count):
        x = sm.add_constant(rng.standard_normal(100))
        y = x[:, 1] + rng.standard_normal(100)
        for rows in (np.arange(100), *rng.integers(100, size=(DRAWS, 100))):
            _ = sm.OLS(y[rows], x[rows]).fit(cov_type="HC1").bse


def statsmodels_logit(rng: Generator, count: int) -> None:
    for _ in range(count):
        x = sm.add_constant(rng.standard_normal((200, 2)))
        _ = sm.Logit(rng.logistic(size=200) < x @ [0.25, 0.5, -0.5], x).fit(disp=False).bse


# name: (experiment, replications, the expert's loop and its target, the library's name, loop, count and target)
_STUDIES: dict[str, tuple] = {
    "Wild cluster bootstrap": (
        WILD,
        50_000,
        expert_loops.wild_cluster,
        1,
        "wildboottest",
        wildboottest_loop,
        50,
        400,
    ),
    "Pairs bootstrap-t": (PAIRS, 10_000, expert_loops.pairs, 0.5, "statsmodels", statsmodels_pairs, 3, 300),
    "Logit": (LOGIT, 100_000, expert_loops.logit, 1, "statsmodels", statsmodels_logit, 300, 100),
}
_TWO_WAY = {"kind": "ols", "absorb": ["g", "i"], "cluster": "g", "vcov": "cr2"}
_TENFOLD = {
    "5,000 firms by 10 years, both effects and CR2": [
        _grouped({"g": g, "i": 10}, _TWO_WAY) for g in (5000, 500)
    ],
    "30 clusters of 3,000, CR2": [
        _grouped({"g": 30, "i": i}, CLUSTERED | {"vcov": "cr2"}) for i in (3000, 300)
    ],
}


def _peak_bytes(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, (experiment, count, expert, target, library, loop, size, least) in _STUDIES.items():
            rate = job(experiment, count)().summary["rejection"].item()
            if abs(rate - expert(count)) > 4 * np.sqrt(
                2 * 0.05 * 0.95 / count
            ):  # a wrong answer could be fast
                raise SystemExit(f"{name} rejects {rate:.4f} of the time, unlike the expert's loop.")
            seconds = best(job(experiment, count), partial(expert, count), partial(loop, rng, size))
            ours, expert_s, library_s = np.divide(seconds, (count, count, size))
            yield Row(
                f"{name}: speed over the expert's loop", expert_s / ours, against(ours, expert_s), target
            )
            yield Row(f"{name}: speed over {library}", library_s / ours, against(ours, library_s), least)
    for name, experiments in _TENFOLD.items():
        calls = [job(experiment, 512) for experiment in experiments]
        large, small = best(*calls, rounds=3)
        yield Row(f"{name}: time over a tenth of the size", large / small, against(large, small), most=15)
        large, small = map(_peak_bytes, calls)
        yield Row(
            "The same: memory",
            large / small,
            f"{large / 1e6:.0f} against {small / 1e6:.0f} MB of arrays",
            most=15,
        )
