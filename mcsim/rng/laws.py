"""The laws that users name: how each is drawn, and its moments. All have SciPy's location 0 and scale 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from mcsim.errors import InputError, quoted, unknown
from mcsim.kernels.lanes import Array, LaneArray
from mcsim.language.arithmetic import check_arguments, exp, log, number, power
from mcsim.language.expression import parse
from mcsim.language.values import as_text, rounded
from mcsim.rng import draws
from mcsim.rng.streams import Streams

NAN = math.nan


class Moments(NamedTuple):
    """NaN where one does not exist or is not known."""

    mean: float = NAN
    variance: float = NAN
    median: float = NAN
    symmetric: bool = False

    def moved(self, shift: float, scale: float) -> "Moments":
        return Moments(
            shift + scale * self.mean,
            scale * scale * self.variance,
            shift + scale * self.median,
            self.symmetric,
        )


class Family(NamedTuple):
    argument: str  # its name, or "" if the law takes none
    fill: Callable[[Array, int, float, LaneArray], Any]
    moments: Callable[[float], Moments]
    absolute_moment: Callable[[float, float], float]  # (argument, p) to E|x|^p


def _gamma_ratio(above: float, below: float) -> float:
    return math.exp(math.lgamma(above) - math.lgamma(below))


def _gamma_moments(shape: float) -> Moments:
    from scipy.special import gammaincinv

    return Moments(shape, shape, rounded(gammaincinv(shape, 0.5)))


def _t_absolute_moment(df: float, p: float) -> float:
    if p >= df:
        return NAN
    return df ** (p / 2) * _gamma_ratio((p + 1) / 2, 0.5) * _gamma_ratio((df - p) / 2, df / 2)


def _fill_chi2(key: Array, first: int, df: float, out: LaneArray) -> None:
    if df == 1:
        draws.fill_normal(key, first, out)
        draws.square(out)
    else:
        draws.fill_gamma(key, first, df / 2, 2.0, out)


def _fill_lognormal(key: Array, first: int, s: float, out: LaneArray) -> None:
    draws.fill_normal(key, first, out)
    draws.exponentiate(s, out)


def _fill_bernoulli(key: Array, first: int, p: float, out: LaneArray) -> None:
    draws.fill_uniform(key, first, out)
    draws.indicate_below(p, out)


def _fill_pareto(key: Array, first: int, a: float, out: LaneArray) -> None:
    draws.fill_exponential(key, first, False, out)
    draws.exponentiate(1 / a, out)


FAMILIES = {
    "normal": Family(
        "",
        lambda key, first, _, out: draws.fill_normal(key, first, out),
        lambda _: Moments(0.0, 1.0, 0.0, True),
        lambda _, p: 2 ** (p / 2) * _gamma_ratio((p + 1) / 2, 0.5),
    ),
    "uniform": Family(
        "",
        lambda key, first, _, out: draws.fill_uniform(key, first, out),
        lambda _: Moments(0.5, 1 / 12, 0.5, True),
        lambda _, p: 1 / (p + 1),
    ),
    "t": Family(
        "df",
        draws.fill_t,
        lambda df: Moments(0.0 if df > 1 else NAN, df / (df - 2) if df > 2 else NAN, 0.0, True),
        _t_absolute_moment,
    ),
    "chi2": Family(
        "df",
        _fill_chi2,
        lambda df: _gamma_moments(df / 2).moved(0, 2),
        lambda df, p: 2**p * _gamma_ratio(df / 2 + p, df / 2),
    ),
    "exponential": Family(
        "",
        lambda key, first, _, out: draws.fill_exponential(key, first, False, out),
        lambda _: Moments(1.0, 1.0, log(2)),
        lambda _, p: math.gamma(p + 1),
    ),
    "lognormal": Family(
        "s",
        _fill_lognormal,
        lambda s: Moments(exp(s * s / 2), (exp(s * s) - 1) * exp(s * s), 1.0),
        lambda s, p: exp(s * s * p * p / 2),
    ),
    "gamma": Family(
        "shape",
        lambda key, first, shape, out: draws.fill_gamma(key, first, shape, 1.0, out),
        _gamma_moments,
        lambda shape, p: _gamma_ratio(shape + p, shape),
    ),
    "laplace": Family(
        "",
        lambda key, first, _, out: draws.fill_exponential(key, first, True, out),
        lambda _: Moments(0.0, 2.0, 0.0, True),
        lambda _, p: math.gamma(p + 1),
    ),
    "bernoulli": Family(
        "p",
        _fill_bernoulli,
        lambda p: Moments(p, p * (1 - p), 0.5 if p == 0.5 else float(p > 0.5), p == 0.5),
        lambda p, _: p,
    ),
    "pareto": Family(
        "a",
        _fill_pareto,
        lambda a: Moments(
            a / (a - 1) if a > 1 else NAN,
            a / ((a - 1) * (a - 1) * (a - 2)) if a > 2 else NAN,
            power(2, 1 / a),
        ),
        lambda a, p: a / (a - p) if p < a else NAN,
    ),
    "cauchy": Family(
        "",
        lambda key, first, _, out: draws.fill_t(key, first, 1.0, out),
        lambda _: Moments(NAN, NAN, 0.0, True),
        lambda _, p: _t_absolute_moment(1, p),
    ),
}

USAGE = [f"{name}({family.argument})" if family.argument else name for name, family in FAMILIES.items()]


@dataclass(frozen=True)
class Law:
    name: str
    argument: float = 0.0

    def __post_init__(self) -> None:
        called = FAMILIES[self.name].argument
        low, high = {"p": (0, 1), "s": (1e-4, 18)}.get(called, (1e-3, 1e12))
        if called and not low <= self.argument <= high:
            raise InputError(f"{self} is impossible: {called} must lie between {low:g} and {high:g}.")

    def __str__(self) -> str:
        return f"{self.name}({as_text(self.argument)})" if FAMILIES[self.name].argument else self.name

    def fill(self, streams: Streams, out: LaneArray) -> None:
        FAMILIES[self.name].fill(streams.key, streams.first, self.argument, out)

    def moments(self) -> Moments:
        return FAMILIES[self.name].moments(self.argument)

    def absolute_moment(self, p: float) -> float:
        """E|x|^p, where p is positive."""
        try:
            return rounded(FAMILIES[self.name].absolute_moment(self.argument, p))
        except OverflowError:
            return NAN


NORMAL = Law("normal")


@lru_cache(maxsize=256)
def _named_law(text: str) -> Law:
    node = parse(text)
    name = node.name.lower()
    if name not in FAMILIES:
        raise unknown("law", node.name or text, USAGE)
    called = FAMILIES[name].argument
    if called and not node.args:
        raise InputError(f"{name} needs its {called}, as in {name}({0.5 if called in 'ps' else 5}).")
    check_arguments(node, 1 if called else 0)
    return Law(name, number(text[text.index("(") + 1 : text.rindex(")")]) if called else 0.0)


def law(value: Any) -> Law:
    if not isinstance(value, str):
        raise InputError(f" is {quoted(as_text(value))}, but must be a law: {', '.join(USAGE)}.")
    return _named_law(value)
