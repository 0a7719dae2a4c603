"""Logarithms of distribution functions and their derivatives, accurate far in both tails.

The functions of the normal distribution have no branches and begin with the same steps. So a kernel that calls all
three at one argument takes those steps once.
"""

from mcsim.kernels.elementary import exp_nonpositive, log, log_positive, polynomial
from mcsim.kernels.jit import inner
from mcsim.kernels.lanes import Lanes, where

_FAR = 1e25  # past this the polynomials could overflow, and the hazard is a + 1 / a to the last bit
_PEAK = 0.3989422804014327  # the normal density at 0

# The normal hazard at a >= 0 is a + P(a) / Q(a). These are P and Q, from tools/fit_normal_tail.py.
# fmt: off
_EXCESS = (
    (705484.5928789303, 943106.722555427, 636530.030796875, 278124.3144597848, 85738.43269259307,
     19241.821369945217, 3142.2598815008914, 361.4658050806435, 26.83434103143332, 1.0),
    (884193.8139134343, 1584697.0026015497, 1398691.6136371533, 790279.3417039518, 314481.2027925342,
     91861.94530116598, 19958.753000106502, 3195.9285633489894, 363.46580508179954, 26.834341031431176, 1.0),
)
# fmt: on


@inner
def _hazard(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """P, Q and aQ + P at a = |x|, and the density."""
    a = where(abs(x) > _FAR, _FAR, abs(x))
    p, q = polynomial(a, _EXCESS[0]), polynomial(a, _EXCESS[1])
    return p, q, a * q + p, _PEAK * exp_nonpositive(-0.5 * x * x)


@inner
def _mills_excess(x: Lanes) -> Lanes:
    """The inverse Mills ratio less its asymptote, which is max(-x, 0)."""
    p, q, whole, density = _hazard(x)
    return where(x < 0.0, p, density * whole) / where(x < 0.0, q, whole - density * q)


@inner
def log_normal_cdf(x: Lanes) -> Lanes:
    _, q, whole, density = _hazard(x)
    share = where(x < 0.0, _PEAK, density) * (q / whole)
    rest = 1.0 - share
    # On the right, the second term restores what was rounded off in 1 - share.
    return log_positive(where(x < 0.0, share, rest)) - where(x < 0.0, 0.5 * x * x, (rest - 1.0) + share)


@inner
def inverse_mills(x: Lanes) -> Lanes:
    """phi(x) / Phi(x), which is the derivative of log Phi(x)."""
    return _mills_excess(x) - where(x < 0.0, x, 0.0)


@inner
def inverse_mills_slope(x: Lanes) -> Lanes:
    """-m (m + x), where m is the inverse Mills ratio. No large terms cancel."""
    excess = _mills_excess(x)
    return -excess * (excess + where(abs(x) > _FAR, _FAR, abs(x)))


@inner
def quick_normal_cdf(x: Lanes) -> Lanes:
    """Phi(x), with other last bits than `elementary.normal_cdf`, whose bits the results of a seed rest on."""
    _, q, whole, density = _hazard(x)
    tail = density * (q / whole)
    return where(x < 0.0, tail, 1.0 - tail)


@inner
def log_one_plus(x: Lanes) -> Lanes:
    whole = 1.0 + x
    return log(whole) - where(abs(x) < 0.5, ((whole - 1.0) - x) / whole, 0.0)


@inner
def log_logistic_cdf(x: Lanes) -> Lanes:
    small = exp_nonpositive(-abs(x))
    whole = 1.0 + small
    return where(x < 0.0, x, 0.0) - (log_positive(whole) - ((whole - 1.0) - small))
