"""log, exp, sin and their relatives, from IEEE arithmetic alone: libm's differ between platforms."""

import math
from typing import Any

import numpy as np
from numba.extending import intrinsic

from mcsim.kernels.jit import inner
from mcsim.kernels.lanes import (
    Lanes,
    any_lane,
    as_bits,
    as_real,
    exact_product_plus,
    remainder,
    round_down,
    sqrt,
    where,
    zeros_like,
)

ONE = 0x3FF0000000000000  # the bits of 1.0
_ROOT_HALF = 0x3FE6A09E667F3BCD
_FRACTION = 0x000FFFFFFFFFFFFF
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the low bits

# Constants split so that a whole number times the leading parts is exact (Cody and Waite's reduction).
_LN2 = (float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33"))
_HALF_PI = (
    float.fromhex("0x1.921fb544p+0"),
    float.fromhex("0x1.0b4611a6p-34"),
    float.fromhex("0x1.3198a2e037073p-69"),
)

# Taylor coefficients, taken far enough for an error near one unit in the last place.
_ATANH = tuple(2 / (2 * i + 3) for i in range(9))
_EXP = tuple(1 / math.factorial(i + 2) for i in range(12))
_SIN = tuple((-1) ** (i + 1) / math.factorial(2 * i + 3) for i in range(7))


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """c0 + c1 x + ..., by Estrin's pairing, whose chain of dependent steps is short."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step, values = arguments
        terms = [
            context.cast(builder, builder.extract_value(values, i), coefficients.dtype, x)
            for i in range(coefficients.count)
        ]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [builder.fadd(a, builder.fmul(step, b)) for a, b in pairs] + odd_one
            step = builder.fmul(step, step)
        return terms[0]

    return x(x, coefficients), emit


@inner
def finite(x: Lanes) -> Lanes:
    return abs(x) < np.inf


@inner
def minimum(x: Lanes, y: Lanes) -> Lanes:
    return where((x < y) | (x != x), x, y)


@inner
def maximum(x: Lanes, y: Lanes) -> Lanes:
    return where((x > y) | (x != x), x, y)


@inner
def sign(x: Lanes) -> Lanes:
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, x))


@inner
def floor(x: Lanes) -> Lanes:
    return round_down(x) + 0.0  # the sum turns -0 into 0


@inner
def ceil(x: Lanes) -> Lanes:
    return 0.0 - round_down(-x)


@inner
def round_half_up(x: Lanes) -> Lanes:
    return round_down(x + 0.5)


@inner
def mod(a: Lanes, b: Lanes) -> Lanes:
    """The remainder with the sign of b, as R's %% and Python's %. It is NaN where b is 0."""
    whole = (a == round_down(a)) & (b == round_down(b)) & (abs(a) + abs(b) < 2.0**52)
    if not any_lane(~whole):  # exact too, and much quicker
        return a - round_down(a / b) * b + 0.0
    rest = remainder(a, b)
    return rest + where((rest != 0.0) & ((rest < 0.0) ^ (b < 0.0)), b, 0.0)


@inner
def log_positive(x: Lanes) -> Lanes:
    """ln x for a positive normal float: split off the exponent, then the atanh series."""
    shifted = as_bits(x) + (ONE - _ROOT_HALF)
    exponent = as_real((shifted >> 52) | 0x4330000000000000) - (2.0**52 + 1023.0)
    m = as_real((shifted & _FRACTION) + _ROOT_HALF)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    return exponent * 0.6931471805599453 + s * (2.0 + z * polynomial(z, _ATANH))


@inner
def log(x: Lanes) -> Lanes:
    tiny = x < 2.0**-1022
    value = log_positive(where(tiny, x * 2.0**54, x)) - where(tiny, 54 * 0.6931471805599453, 0.0)
    return where(x > 0.0, where(x < np.inf, value, x), where(x == 0.0, -np.inf, np.nan))


@inner
def _two_to(k: Lanes) -> Lanes:
    """2^k, for a whole number in the low bits."""
    return as_real((k + 1023) << 52)


@inner
def _reduced_exp(x: Lanes, rounder: float) -> tuple[Lanes, Lanes]:
    """k and f such that exp x = 2^k (1 + f). The rounder, which must be even, is still added to k."""
    rounded = x * 1.4426950408889634 + rounder
    k = rounded - rounder
    r = exact_product_plus(k, -_LN2[0], x) - k * _LN2[1]
    return rounded, r + r * r * polynomial(r, _EXP)


@inner
def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """exp x, and the parts of `_reduced_exp`."""
    x = where(x < -746.0, -746.0, x)
    rounded, f = _reduced_exp(where(x > 710.0, 710.0, x), _ROUNDER)
    half = as_bits(rounded) >> 1  # two steps reach overflow and the subnormals
    return (1.0 + f) * _two_to(half) * _two_to(as_bits(rounded) - half), rounded, f


@inner
def exp(x: Lanes) -> Lanes:
    return _exp_parts(x)[0]


@inner
def exp_nonpositive(x: Lanes) -> Lanes:
    """The bits of `exp` in fewer steps, for an x that is not positive.

    2^k may be subnormal, so it is made as 2^(k + 65) times 2^-65. The rounder adds 65 and a float's exponent bias.
    """
    rounded, f = _reduced_exp(where(x < -746.0, -746.0, x), _ROUNDER + (1023 + 65))
    return (1.0 + f) * as_real(as_bits(rounded) << 52) * 2.0**-65


@inner
def expm1(x: Lanes) -> Lanes:
    value, rounded, f = _exp_parts(x)
    return where(rounded == _ROUNDER, f, value - 1.0)


@inner
def power(x: Lanes, p: Lanes) -> Lanes:
    """x^p for any p, with the signs and special cases of C's pow."""
    half = 0.5 * p
    whole, even = (p + _ROUNDER) - _ROUNDER == p, (half + _ROUNDER) - _ROUNDER == half
    size = exp(p * log(abs(x)))
    value = where(x < 0.0, where(whole, where(even, size, -size), np.nan), size)
    return where((p == 0.0) | (x == 1.0), 1.0, value)


@inner
def whole_power(x: Lanes, p: int) -> Lanes:
    """x^p for a small p that is not negative."""
    product = zeros_like(x) + 1.0
    for _ in range(p):
        product *= x
    return product


@inner
def fixed_power(x: Lanes, p: float) -> Lanes:
    """x^p where p is the same in every lane. Common powers are quick and exact."""
    if p == 0.5:
        return sqrt(x)
    if abs(p) <= 16.0 and p == np.int64(p):
        product = whole_power(x, np.int64(abs(p)))
        return product if p >= 0.0 else 1.0 / product
    return power(x, zeros_like(x) + p)


@inner
def small_sin_cos(x: Lanes) -> tuple[Lanes, Lanes]:
    """sin x and cos x for |x| up to pi/4."""
    z = x * x
    sine = x + x * z * polynomial(z, _SIN)
    return sine, sqrt(1.0 - sine * sine)


@inner
def _sin_turned(x: Lanes, quarters: int) -> Lanes:
    """sin(x + quarters pi/2). Past 2^40 a float no longer fixes the angle well, and the answer is NaN."""
    rounded = x * 0.6366197723675814 + _ROUNDER
    k = rounded - _ROUNDER
    high = (k + _ROUNDER * 2.0**20) - _ROUNDER * 2.0**20
    low = k - high
    r = (((x - high * _HALF_PI[0]) - low * _HALF_PI[0]) - high * _HALF_PI[1]) - low * _HALF_PI[1]
    sine, cosine = small_sin_cos(r - k * _HALF_PI[2])
    quadrant = as_bits(rounded) + quarters
    value = where((quadrant & 1) == 0, sine, cosine)
    return where(abs(x) < 2.0**40, where((quadrant & 2) == 0, value, -value), np.nan)


@inner
def sin(x: Lanes) -> Lanes:
    return _sin_turned(x, 0)


@inner
def cos(x: Lanes) -> Lanes:
    return _sin_turned(x, 1)


@inner
def normal_cdf(x: Lanes) -> Lanes:
    """Phi(x): a power series in the middle, and Laplace's continued fraction in the tails."""
    z = abs(x)
    density = 0.3989422804014327 * exp_nonpositive(-0.5 * z * z)
    series = zeros_like(x)
    for j in range(30, 0, -1):
        series = (1.0 + series) * z * z * (1.0 / (2 * j + 1))
    fraction = z
    if any_lane(z >= 2.5):
        for j in range(70, 0, -1):
            fraction = z + j / fraction
    tail = where(z < 2.5, 0.5 - density * z * (1.0 + series), density / fraction)
    return where(x < 0.0, tail, 1.0 - tail)
