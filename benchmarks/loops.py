"""What a researcher would write without mcsim. Each function runs `count` replications of a test at 5%."""

import numpy as np
import statsmodels.api as sm
from numba import njit
from numpy.random import Generator
from statsmodels.tsa.stattools import adfuller, coint
from statsmodels.tsa.vector_ar.vecm import coint_johansen

N = 200
TAU = -2.8763  # MacKinnon (2010), with a constant and 199 observations
T = 1.9721  # Student's t with 197 degrees of freedom


@njit(fastmath=True, error_model="numpy", nogil=True)
def fused_walk(rng: Generator, count: int) -> float:
    """One pass, with nothing stored."""
    rejected, m = 0, N - 1
    for _ in range(count):
        y = rng.standard_normal()
        sy = se = syy = sye = see = 0.0
        for _t in range(m):
            e = rng.standard_normal()
            sy, se, syy, sye, see = sy + y, se + e, syy + y * y, sye + y * e, see + e * e
            y += e
        syy, sye, see = syy - sy * sy / m, sye - sy * se / m, see - se * se / m
        rejected += sye < TAU * np.sqrt(syy * (see - sye * sye / syy) / (m - 2))
    return rejected / count


@njit(fastmath=True, error_model="numpy")
def fused_robust(rng: Generator, count: int) -> float:
    """One pass draws and sums. A second, which LLVM vectorises, gives the three HC3 variances."""
    x, z, y = np.empty(N), np.empty(N), np.empty(N)
    rejected = 0
    for _ in range(count):
        sx = sz = sy = xx = xz = zz = xy = zy = 0.0
        for t in range(N):
            a, b = rng.standard_normal(), rng.standard_normal()
            c = 1.0 + 0.5 * a + 0.5 * b + abs(a) * rng.standard_normal()
            x[t], z[t], y[t] = a, b, c
            sx, sz, sy = sx + a, sz + b, sy + c
            xx, xz, zz, xy, zy = xx + a * a, xz + a * b, zz + b * b, xy + a * c, zy + b * c
        mx, mz, my = sx / N, sz / N, sy / N
        xx, xz, zz, xy, zy = xx - sx * mx, xz - sx * mz, zz - sz * mz, xy - sx * my, zy - sz * my
        d = xx * zz - xz * xz
        p, q, r = zz / d, -xz / d, xx / d
        b1, b2 = p * xy + q * zy, q * xy + r * zy
        v0 = v1 = v2 = 0.0
        for t in range(N):
            a, b = x[t] - mx, z[t] - mz
            w1, w2 = p * a + q * b, q * a + r * b
            u = (y[t] - my - b1 * a - b2 * b) / (1.0 - 1.0 / N - a * w1 - b * w2)
            v0, v1, v2 = v0 + ((1.0 / N - mx * w1 - mz * w2) * u) ** 2, v1 + (w1 * u) ** 2, v2 + (w2 * u) ** 2
        for error, variance in ((my - b1 * mx - b2 * mz - 1.0, v0), (b1 - 0.5, v1), (b2 - 0.5, v2)):
            rejected += error * error > T * T * variance
    return rejected / (3 * count)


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
