"""From what a method's kernel wrote to its statistics, intervals, decisions and failures."""

from collections.abc import Sequence

import numpy as np

from mcsim.estimators.base import Method, Term, written_by_method
from mcsim.estimators.references import acceptance
from mcsim.kernels import rows
from mcsim.kernels.elementary import finite
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import Array, LaneArray, by_replication, numbers, where
from mcsim.kernels.rows import (
    ESTIMATE,
    FAILURE,
    LOWER,
    PER_LEVEL,
    PVALUE,
    REJECTED,
    SE,
    STATISTIC,
    TRUTH,
    UPPER,
)
from mcsim.kernels.sample import Sample

_NAN = np.nan
# Columns of the settings. The first four say which of the first four rows the kernel was to write.
_GIVES_BOUNDS, _IS_RATIO, _TRUTH_VARIES, _TRUTH, _H0 = range(4, 9)


@kernel
def blank(out: LaneArray) -> None:
    for tile in range(len(out)):
        for term in range(out.shape[1]):
            for row in range(out.shape[2]):
                out[tile, term, row] = 0.0 if row == FAILURE else _NAN


@kernel
def _conclude(settings: Array, by_level: Array, unexplained: float, out: LaneArray) -> None:
    """`by_level` is (term, level, 5): the level, the bounds of acceptance, and the interval in standard errors."""
    for tile in range(len(out)):
        for term in range(out.shape[1]):
            failure = out[tile, term, FAILURE]
            lacking = failure != failure
            for row in range(PVALUE + 1):
                if settings[term, row]:
                    value = out[tile, term, row]
                    out[tile, term, row] = where(finite(value), value, _NAN)
                    lacking |= ~finite(value)
            if not settings[term, _TRUTH_VARIES]:
                out[tile, term, TRUTH] = settings[term, _TRUTH]
            estimate, se, truth = out[tile, term, ESTIMATE], out[tile, term, SE], out[tile, term, TRUTH]
            statistic, pvalue, h0 = out[tile, term, STATISTIC], out[tile, term, PVALUE], settings[term, _H0]
            null = where(finite(truth), truth, 0.0) if np.isnan(h0) else h0
            if settings[term, _IS_RATIO]:
                ratio = (estimate - null) / se
                statistic = out[tile, term, STATISTIC] = where(finite(ratio), ratio, _NAN)
                lacking |= ~finite(ratio)
            for level in range(by_level.shape[1]):
                at = PER_LEVEL * level
                if settings[term, _GIVES_BOUNDS]:
                    lower, upper = out[tile, term, LOWER + at], out[tile, term, UPPER + at]
                    absent = (lower != lower) | (upper != upper)
                    lacking |= absent
                    # This is the test, if there is no other.
                    outside = where((null < lower) | (null > upper), 1.0, 0.0)
                    out[tile, term, REJECTED + at] = where(absent, _NAN, outside)
                else:
                    out[tile, term, LOWER + at] = estimate + by_level[term, level, 3] * se
                    out[tile, term, UPPER + at] = estimate + by_level[term, level, 4] * se
                low, high = by_level[term, level, 1], by_level[term, level, 2]
                if settings[term, PVALUE]:
                    rejected = where(pvalue < by_level[term, level, 0], 1.0, 0.0)
                    out[tile, term, REJECTED + at] = where(pvalue == pvalue, rejected, _NAN)
                elif not np.isnan(low):
                    rejected = where((statistic < low) | (statistic > high), 1.0, 0.0)
                    out[tile, term, REJECTED + at] = where(statistic == statistic, rejected, _NAN)
            reason = where(se == 0.0, rows.ZERO_VARIANCE, unexplained)
            out[tile, term, FAILURE] = where(lacking, where(failure == 0.0, reason, failure), 0.0)


def _settings(term: Term) -> list[float]:
    varies = callable(term.truth)
    gives = [name in term.gives for name in ("estimate", "se", "statistic", "pvalue", "lower")]
    return [
        *gives,
        term.is_ratio,
        varies,
        _NAN if callable(term.truth) else term.truth,
        _NAN if term.h0 is None else term.h0,
    ]


def _at_level(term: Term, level: float) -> list[float]:
    test = acceptance(term.reference, level, term.tail) if term.reference else (_NAN, _NAN)
    interval = acceptance(term.interval, level, "two-sided") if term.interval else (_NAN, _NAN)
    return [level, *test, interval[0] - term.offset, interval[1] - term.offset]


class Inference:
    """A method together with its critical values."""

    def __init__(self, method: Method, levels: Sequence[float]) -> None:
        self.method, self.terms = method, method.terms
        self.shape = len(method.terms), rows.row_count(len(levels))
        self._settings = np.array([_settings(term) for term in self.terms], float)
        self._by_level = np.array([[_at_level(term, level) for level in levels] for term in self.terms])
        self._varying = [(i, term.truth) for i, term in enumerate(self.terms) if callable(term.truth)]

    @property
    def critical(self) -> Array:
        """By term and level, the bounds of acceptance and the interval in standard errors."""
        return self._by_level[..., 1:5]

    def apply(self, sample: Sample, out: LaneArray) -> None:
        """Fill every row of (tile, term, row) lanes, except for p-values that nothing needs."""
        blank(out)
        self.compute(sample, out)
        self.conclude(out)

    def compute(self, sample: Sample, out: LaneArray) -> None:
        """The one step of `apply` that needs the sample. The others can cover many samples in one call."""
        self.method.compute(sample, out)
        for i, truth in self._varying:
            if truth is not written_by_method:
                numbers(out)[:, i, TRUTH] = truth(sample)
        for replication in sample.broken:
            tile, lane = divmod(replication, out.itemsize // 8)
            numbers(out)[tile, :, :, lane] = _NAN
            numbers(out)[tile, :, FAILURE, lane] = rows.EXCEPTION

    def conclude(self, out: LaneArray) -> None:
        unexplained = rows.MISSING if self.method.runs_python else rows.OVERFLOW
        _conclude(self._settings, self._by_level, unexplained, out)

    def rows_of(self, sample: Sample) -> Array:
        """(replication, term, row) floats, with p-values."""
        out = sample.take(*self.shape)
        with np.errstate(all="ignore"):
            self.apply(sample, out)
            self.add_pvalues(out)
        return by_replication(out)[: sample.count].copy()

    def add_pvalues(self, out: LaneArray) -> None:
        """They cost as much as half a replication, so tests compare with critical values instead."""
        for i, term in enumerate(self.terms):
            if term.reference and "pvalue" not in term.gives:
                numbers(out)[:, i, PVALUE] = term.reference.pvalue(numbers(out)[:, i, STATISTIC], term.tail)
