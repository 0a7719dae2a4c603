"""The limits of HAC statistics whose bandwidth is a share b of the sample (Kiefer and Vogelsang 2005).

A law is named fixed_b/STATISTIC/KERNEL/RESTRICTIONS, where the statistic is t, wald or f. The table is of wald:
the log of each quantile is a polynomial in b, whose constant is that of chi-square, the law at b = 0. Between
quantiles, the coefficients are linear in that constant. Below the first, the law is a multiple of chi-square.
"""

from functools import cache
from typing import Any

import numpy as np

from mcsim.estimators import surfaces
from mcsim.kernels.lanes import Array

NAME = "fixed_b"
MOST_RESTRICTIONS = 4


def name_of(statistic: str, kernel: str, restrictions: int = 1) -> str:
    return surfaces.table_name(NAME, statistic, kernel, restrictions)


@cache
def _table(name: str) -> tuple[str, int, Array]:
    """The statistic, the restrictions, and (power of b, quantile) coefficients."""
    from scipy.special import chdtri

    _, statistic, kernel, restrictions = name.split("/")
    probabilities, *powers = surfaces.read(NAME)[name_of("wald", kernel, count := int(restrictions))].T
    return statistic, count, np.array([np.log(chdtri(count, 1 - probabilities)), *powers])


def _at(coefficients: Array, b: Any) -> Array:
    return np.polynomial.polynomial.polyval(b, coefficients)


def tail(name: str, b: Any, x: Any, upper: bool) -> Array:
    """The probability below x, or above it. b is one number, or one for each x."""
    from scipy.special import chdtr, chdtrc

    statistic, count, table = _table(name)
    wald = np.square(x) if statistic == "t" else np.maximum(x, 0) * (count if statistic == "f" else 1)
    with np.errstate(divide="ignore"):
        size = np.log(wald)
    knot = _at(table[:, 0], b)
    plain = table[0, 0] + np.minimum(size - knot, 0)  # the log of the chi-square value with the same tail
    for i in range(1, table.shape[1]):
        last, knot = knot, _at(table[:, i], b)
        plain = plain + (table[0, i] - table[0, i - 1]) * np.clip((size - last) / (knot - last), 0, 1)
    if statistic != "t":
        return (chdtrc if upper else chdtr)(count, np.exp(plain))
    beyond = chdtrc(1, np.exp(plain)) / 2
    return np.where(np.greater(x, 0) == upper, beyond, 1 - beyond)


def curve(name: str, p: Any, upper: bool) -> tuple[Array, Array]:
    """The point with probability p below it, or above it, as a factor times exp of a polynomial in b."""
    from scipy.special import chdtri

    statistic, count, table = _table(name)
    above = np.asarray(p if upper else 1 - p)
    plain = chdtri(count, 2 * np.minimum(above, 1 - above) if statistic == "t" else above)
    with np.errstate(divide="ignore"):
        size = np.log(plain) - 1e-9  # so that the table's end lies inside it
    powers = np.array(
        [np.zeros_like(size), *(np.interp(size, table[0], row, right=np.nan) for row in table[1:])]
    )
    if statistic == "t":
        return np.sign(0.5 - above) * np.sqrt(plain), powers / 2
    return plain / (count if statistic == "f" else 1), powers


def quantile(name: str, b: float, p: Any, upper: bool) -> Array:
    factor, powers = curve(name, p, upper)
    return factor * np.exp(_at(powers, b))
