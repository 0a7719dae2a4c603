"""The functions that need a whole series. Each skips the observations that its argument lacks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcsim.compiler.program import fetched, stored
from mcsim.compiler.values import ONE, ZERO, Rows, Value, elementwise
from mcsim.kernels import series
from mcsim.kernels.lanes import Array, LaneArray
from mcsim.kernels.sample import Sample

# Each function with its arguments, as a message shows them.
USAGE = {
    **{
        name: ["x"] for name in ("sum", "mean", "var", "sd", "median", "min", "max", "count", "first", "last")
    },
    **{"quantile": ["x", "p"], "lrv": ["x", "lags"], "cumsum": ["x"], "rank": ["x"]},
}
BY_GROUP = ("sum", "mean")


def _reduced(op: str, x: Value) -> Value:
    return Value(op, [x, x.mask or ONE])


def total(x: Value) -> Value:
    return _reduced("sum", x)


def count(x: Value) -> Value:
    assert x.rows
    if x.mask is None:
        return Value("constant", tag=("count", x.key), number=float(x.rows.count))
    return total(x.mask.narrowed(x.rows, None))


def mean(x: Value) -> Value:
    return elementwise("/", total(x), count(x))


def variance(x: Value) -> Value:
    deviation = elementwise("-", x, mean(x))
    return elementwise("/", total(elementwise("*", deviation, deviation)), elementwise("-", count(x), ONE))


def first(x: Value) -> Value:
    assert x.rows
    time = Value("trend", rows=x.rows, mask=x.mask)
    at_first = elementwise("==", Value("trend", rows=x.rows), _reduced("least", time))
    return Value("last", [x, at_first])


def _by_kernel(kernel: Callable[..., None], x: Value, rows: Rows | None, *settings: Any) -> Value:
    """`rows` are those of the answer, or None if that is a number."""
    x, width = stored(x), rows.n if rows else 1
    assert x.rows
    spans, mask = x.rows.spans, x.mask and stored(x.mask)

    def fetch(sample: Sample) -> LaneArray:
        has, out = fetched(mask, sample) if mask else sample.take(0), sample.take(width)
        kernel(fetched(x, sample), has, spans, *settings, out)
        return out

    tag = kernel.__name__, x.key, [np.asarray(setting).tobytes() for setting in settings]
    scratch = x.scratch | (mask.scratch if mask else {}) | {repr(tag): width}
    kept = mask if rows is x.rows else None
    return Value("array", tag=tag, rows=rows, mask=kept, fixed=x.fixed, fetch=fetch, scratch=scratch)


def quantile(x: Value, p: float) -> Value:
    return _by_kernel(series.quantile, x, None, p)


def long_run_variance(x: Value, units: Array, lags: int, centre: float = np.nan) -> Value:
    return _by_kernel(series.long_run_variance, x, None, units, lags, centre)


def cumsum(x: Value, units: Array) -> Value:
    return _by_kernel(series.cumsum, x, x.rows, units)


def by_group(x: Value, groups: Array, is_mean: bool) -> Value:
    """Every observation of a group gets it, if any observation of the group has x."""
    assert x.rows
    rows = Rows.where(np.isin(groups, groups[x.rows.present()]))
    found = _by_kernel(series.by_group, x, rows, groups, is_mean)
    if x.mask is None:
        return found
    return found.narrowed(
        rows, elementwise(">", by_group(x.mask.narrowed(x.rows, None), groups, False), ZERO)
    )


OF_ONE_SERIES: dict[str, Callable[[Value], Value]] = {
    "sum": total,
    "mean": mean,
    "count": count,
    "var": variance,
    "sd": lambda x: elementwise("sqrt", variance(x)),
    "min": lambda x: _reduced("least", x),
    "max": lambda x: _reduced("greatest", x),
    "first": first,
    "last": lambda x: _reduced("last", x),
    "median": lambda x: quantile(x, 0.5),
    "rank": lambda x: _by_kernel(series.rank, x, x.rows),
}
