"""Distribution functions and quantiles on lanes, from IEEE arithmetic alone.

Every argument is lanes. A NaN or an impossible argument gives NaN. The relative error is about 1e-12 or less,
also in the far tails. Generated kernels also find here the functions of `densities` and `log_tails`.
"""

import math

import numpy as np

from mcsim.kernels.densities import chi2_pdf, digamma, t_pdf, trigamma  # noqa: F401
from mcsim.kernels.elementary import (
    exp,
    exp_nonpositive,
    expm1,
    floor,
    log,
    maximum,
    minimum,
    polynomial,
    small_sin_cos,
)
from mcsim.kernels.incomplete import incomplete_beta, incomplete_gamma, stirling_remainder
from mcsim.kernels.jit import inner, rare
from mcsim.kernels.lanes import Lanes, any_lane, sqrt, where, zeros_like
from mcsim.kernels.log_tails import (  # noqa: F401
    inverse_mills,
    inverse_mills_slope,
    log_logistic_cdf,
    log_normal_cdf,
    log_one_plus,
    quick_normal_cdf,
)

_ENDLESS = 1e25  # degrees of freedom that no float tells from infinitely many
_FAR = 1e100  # past this, the tail of a t distribution is a power
_SEARCHED = 100.0  # a Poisson mean up to which counting from 0 is the quicker way


def _zeta_less_one(k: int) -> float:
    """By the Euler-Maclaurin formula from 100 on."""
    rest = [1 / ((k - 1) * 100 ** (k - 1)), 1 / (2 * 100**k), k / (12 * 100 ** (k + 1))]
    return math.fsum(
        [*(1 / n**k for n in range(2, 100)), *rest, -math.perm(k + 2, 3) / (720 * 100 ** (k + 3))]
    )


# log Gamma(2 + z) / z and log Gamma(1 + z) / z, in powers of z.
_NEAR_TWO = (1 - np.euler_gamma, *((-1) ** k * _zeta_less_one(k) / k for k in range(2, 13)))
_NEAR_ONE = tuple(c - (-1) ** k / (k + 1) for k, c in enumerate(_NEAR_TWO))

# The numerators and denominators of Wichura's (1988) algorithm AS 241.
# fmt: off
_CENTRE = (
    (3.387132872796366608, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
     45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727),
    (1.0, 42.313330701600911252, 687.1870074920579083, 5394.1960214247511077,
     21213.794301586595867, 39307.89580009271061, 28729.085735721942674, 5226.495278852854561),
)
_SHOULDER = (
    (1.42343711074968357734, 4.6303378461565452959, 5.7694972214606914055, 3.64784832476320460504,
     1.27045825245236838258, 0.24178072517745061177, 0.0227238449892691845833, 7.7454501427834140764e-4),
    (1.0, 2.05319162663775882187, 1.6763848301838038494, 0.68976733498510000455,
     0.14810397642748007459, 0.0151986665636164571966, 5.475938084995344946e-4, 1.05075007164441684324e-9),
)
_TAIL = (
    (6.6579046435011037772, 5.4637849111641143699, 1.7848265399172913358, 0.29656057182850489123,
     0.026532189526576123093, 0.0012426609473880784386, 2.71155556874348757815e-5, 2.01033439929228813265e-7),
    (1.0, 0.59983220655588793769, 0.13692988092273580531, 0.0148753612908506148525,
     7.868691311456132591e-4, 1.8463183175100546818e-5, 1.4215117583164458887e-7, 2.04426310338993978564e-15),
)
# fmt: on


@rare
def log_gamma(x: Lanes) -> Lanes:
    """log |Gamma(x)|, which is NaN at the poles."""
    a = where(x < 0.0, 1.0 - x, x)
    value = (a - 0.5) * (log(a) - 1.0) + (0.4189385332046727 + stirling_remainder(a))
    value = where(abs(a - 1.0) < 0.05, (a - 1.0) * polynomial(a - 1.0, _NEAR_ONE), value)
    value = where(abs(a - 2.0) < 0.05, (a - 2.0) * polynomial(a - 2.0, _NEAR_TWO), value)
    if any_lane(x < 0.0):
        sine, cosine = small_sin_cos(0.5 * np.pi * abs(x - floor(x + 0.5)))
        value = where(x < 0.0, log(0.5 * np.pi / (sine * cosine)) - value, value)
    return where((x <= 0.0) & (x == floor(x)), np.nan, value)


@inner
def normal_pdf(x: Lanes) -> Lanes:
    return 0.3989422804014327 * exp_nonpositive(-0.5 * x * x)


@inner
def _ratio(x: Lanes, coefficients: tuple) -> Lanes:
    return polynomial(x, coefficients[0]) / polynomial(x, coefficients[1])


@rare
def normal_quantile(p: Lanes) -> Lanes:
    q = p - 0.5
    r = sqrt(-log(where(q < 0.0, p, 1.0 - p)))
    size = where(r <= 5.0, _ratio(r - 1.6, _SHOULDER), where(r == np.inf, r, _ratio(r - 5.0, _TAIL)))
    return where(abs(q) <= 0.425, q * _ratio(0.180625 - q * q, _CENTRE), where(q < 0.0, -size, size))


@inner
def logistic_cdf(x: Lanes) -> Lanes:
    small = exp_nonpositive(-abs(x))
    return where(x < 0.0, small, 1.0) / (1.0 + small)


@inner
def half_df(df: Lanes) -> Lanes:
    return where(df > 0.0, 0.5 * minimum(df, zeros_like(df) + _ENDLESS), np.nan)


@rare
def _t_shares(size: Lanes, a: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """`incomplete_beta` for |t| with 2a degrees of freedom. Its upper share is that of the smaller |t|."""
    near = where(size > _FAR, _FAR, size)
    front, factor, is_inside = incomplete_beta(a, zeros_like(a) + 0.5, 0.5 * near * near / a)
    if any_lane(size > _FAR):
        front = where(size > _FAR, front - 2.0 * a * log(size / _FAR), front)
    return front, factor, is_inside


@rare
def t_cdf(x: Lanes, df: Lanes) -> Lanes:
    front, factor, is_inside = _t_shares(abs(x), half_df(df))
    share = 0.5 * exp(front) * factor
    tail = where(is_inside, 0.5 - share, share)
    return where(x < 0.0, tail, 1.0 - tail)


@rare
def t_quantile(p: Lanes, df: Lanes) -> Lanes:
    """Newton's method on the log of the smaller share against log |t|. That is concave, so it converges."""
    a, z, outside = half_df(df), normal_quantile(p), 2.0 * where(p < 0.5, p, 1.0 - p)
    by_inside = outside > 0.5
    goal = log(where(by_inside, 1.0 - outside, outside))
    size = sqrt(2.0 * a * expm1(z * z * (a + 0.25) / (2.0 * a * a)))
    busy = (outside > 0.0) & (outside < 1.0) & (a == a)
    for _ in range(60):
        if not any_lane(busy):
            break
        at = where(size > 1e308, 1e308, where(size < 1e-100, 1e-100, size))
        front, factor, is_inside = _t_shares(at, a)
        share = where(is_inside ^ by_inside, log(1.0 - exp(front) * factor), front + log(factor))
        step = (goal - share) * where(by_inside, 0.5, -0.5) * exp(share - front)
        size = where(busy, at * exp(step), size)
        busy &= (abs(step) > 1e-8) & ((at < 1e308) | (step < 0.0))
    return where(busy, np.nan, where(p < 0.5, -size, size))


@rare
def _chi2_shares(x: Lanes, df: Lanes) -> tuple[Lanes, Lanes]:
    half = where(x <= 0.0, 0.0, where(x > 1e300, 1e300, 0.5 * x))
    below, above, _density = incomplete_gamma(where(df < np.inf, half_df(df), np.nan), half)
    return below, above


@inner
def chi2_cdf(x: Lanes, df: Lanes) -> Lanes:
    return _chi2_shares(x, df)[0]


@inner
def chi2_tail(x: Lanes, df: Lanes) -> Lanes:
    """The probability above x."""
    return _chi2_shares(x, df)[1]


@rare
def f_tail(x: Lanes, m: Lanes, df: Lanes) -> Lanes:
    """The probability above x, with m degrees of freedom in the numerator."""
    a, b = half_df(df), half_df(m)
    odds = where(x <= 0.0, 0.0, x) * (b / a)
    front, factor, is_below = incomplete_beta(a, b, where(odds > 1e300, 1e300, odds))
    share = exp(front) * factor
    return where(odds == np.inf, 0.0, where(is_below, 1.0 - share, share))


@rare
def _large_poisson_quantile(u: Lanes, mean: Lanes, busy: Lanes) -> Lanes:
    """The Cornish-Fisher expansion is nearly always right, and the distribution function then confirms it."""
    z, root = normal_quantile(u), sqrt(mean)
    k = maximum(
        floor(mean + root * z + (2.0 + z * z) / 6.0 - z * (2.0 + z * z) / (72.0 * root)), zeros_like(u)
    )
    rose = busy & ~busy
    while any_lane(busy):
        above, below, next_mass = incomplete_gamma(where(busy, k + 1.0, np.nan), mean)
        excess = where(u < 0.5, below - u, (1.0 - u) - above)
        rises = busy & (excess < 0.0)
        falls = busy & ~rose & (k > 0.0) & (excess >= next_mass * (k + 1.0) / mean)
        k += where(rises, 1.0, where(falls, -1.0, 0.0))
        rose, busy = rose | rises, rises | falls
    return k


@rare
def poisson_quantile(u: Lanes, mean: Lanes) -> Lanes:
    """The least count whose distribution function reaches u. Past a mean of 1e15, floats cannot count."""
    possible = (u >= 0.0) & (u <= 1.0) & (mean >= 0.0) & (mean <= 1e15)
    inside = possible & (u > 0.0) & (u < 1.0)
    # The sum below is good to about 1e-14, which is too little for the very end of the upper tail.
    searched = (mean <= _SEARCHED) & ((u < 1.0 - 1e-10) | (mean < 1.0))
    count, mass = zeros_like(u), exp(-mean)
    left, k = u - mass, 0.0
    busy = inside & searched & (left > 0.0)
    while any_lane(busy):
        k += 1.0
        mass *= mean * (1.0 / k)
        left -= mass
        count = where(busy, k, count)
        busy &= (left > 0.0) & ((mass > 1e-17) | (k < mean))
    if any_lane(inside & ~searched):
        count = where(inside & ~searched, _large_poisson_quantile(u, mean, inside & ~searched), count)
    return where(possible, where((u == 1.0) & (mean > 0.0), np.inf, count), np.nan)
