"""What a researcher would write without mcsim. Each function runs `count` replications of a test at 5%."""

import numpy as np
import statsmodels.api as sm
from numpy.random import Generator
from statsmodels.tsa.stattools import adfuller, coint
from statsmodels.tsa.vector_ar.vecm import coint_johansen

N = 200
TAU = -2.8763  # MacKinnon (2010), with a constant and 199 observations
T = 1.9721  # Student's t with 197 degrees of freedom


def batched_walk(rng: Generator, count: int, batch: int = 250) -> float:
    rejected = 0
    for _ in range(count // batch):
        e = rng.standard_normal((batch, N))
        y, e = e.cumsum(1)[:, :-1], e[:, 1:]
        y, e = y - y.mean(1, keepdims=True), e - e.mean(1, keepdims=True)
        yy, ye, ee = (np.einsum("rt,rt->r", *pair) for pair in ((y, y), (y, e), (e, e)))
        rejected += np.sum(ye < TAU * np.sqrt(yy * (ee - ye * ye / yy) / (N - 3)))
    return rejected / count


def batched_robust(rng: Generator, count: int, batch: int = 250) -> float:
    rejected, beta, x = 0, np.array([1, 0.5, 0.5]), np.ones((batch, 3, N))
    for _ in range(count // batch):
        x[:, 1:] = rng.standard_normal((batch, 2, N))
        y = beta @ x + abs(x[:, 1]) * rng.standard_normal((batch, N))
        weights = np.linalg.inv(x @ x.mT) @ x
        b = np.einsum("rkt,rt->rk", weights, y)
        u = (y - np.einsum("rk,rkt->rt", b, x)) / (1 - np.einsum("rkt,rkt->rt", weights, x))
        rejected += np.sum((b - beta) ** 2 > T * T * np.einsum("rkt,rt->rk", weights**2, u**2))
    return rejected / (3 * count)


def statsmodels_walk(rng: Generator, count: int, lags: int = 0) -> float:
    walks = (rng.standard_normal(N).cumsum() for _ in range(count))
    return sum(adfuller(y, lags, autolag=None)[0] < TAU for y in walks) / count


def statsmodels_robust(rng: Generator, count: int) -> float:
    rejected, beta, x = 0, np.array([1, 0.5, 0.5]), np.ones((N, 3))
    for _ in range(count):
        x[:, 1:] = rng.standard_normal((N, 2))
        fit = sm.OLS(x @ beta + abs(x[:, 1]) * rng.standard_normal(N), x).fit(cov_type="HC3")
        rejected += np.sum(abs(fit.params - beta) > T * fit.bse)
    return rejected / (3 * count)


def statsmodels_engle_granger(rng: Generator, count: int) -> float:
    walks = (rng.standard_normal((N, 3)).cumsum(0) for _ in range(count))
    return sum(coint(y[:, 0], y[:, 1:], maxlag=1, autolag=None)[1] < 0.05 for y in walks) / count


def statsmodels_johansen(rng: Generator, count: int) -> float:
    tests = (coint_johansen((1 + rng.standard_normal((N, 3))).cumsum(0), 0, 1) for _ in range(count))
    return sum(test.lr1[0] > test.cvt[0, 1] for test in tests) / count
