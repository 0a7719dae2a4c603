"""The terms of a bootstrap, and how its draws fill their rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcsim.estimators.base import Method, Term, written_by_method
from mcsim.estimators.bootstrap import verdict
from mcsim.estimators.bootstrap.least_squares import Fast
from mcsim.estimators.bootstrap.scheme import Draws, Question, Scheme, has_own_statistic
from mcsim.estimators.inference import blank
from mcsim.estimators.references import NORMAL
from mcsim.kernels import rows
from mcsim.kernels.lanes import Array, LaneArray, numbers
from mcsim.kernels.rows import ESTIMATE, FAILURE, PVALUE, SE, STATISTIC, TRUTH
from mcsim.kernels.sample import Sample
from mcsim.truth.facts import is_unknown


def _lanes(sample: Sample, values: Array) -> LaneArray:
    numbers(out := sample.take())[...] = values
    return out


class Plan:
    def __init__(
        self,
        inner: Method,
        positions: Sequence[int],
        scheme: Scheme | Fast,
        imposes: bool,
        interval: str,
        tails: str,
        is_exhaustive: bool,
        levels: Sequence[float],
    ) -> None:
        self.inner, self.positions, self.scheme, self.imposes = inner, positions, scheme, imposes
        self.interval, self.tails, self.is_exhaustive, self.levels = (
            interval,
            tails,
            is_exhaustive,
            np.array(levels),
        )
        self.terms = list(map(self._term, positions))

    def _term(self, position: int) -> Term:
        inner = self.inner.terms[position]
        bare = replace(inner, reference=None, interval=None, critical=(), offset=0.0)
        if has_own_statistic(self.inner, position):
            return replace(bare, gives=tuple(dict.fromkeys([*inner.gives, "pvalue"])), marks=(rows.DISCRETE,))
        if self.interval == "normal":
            return replace(bare, gives=("estimate", "se"), reference=NORMAL, interval=NORMAL, marks=())
        gives = (
            "estimate",
            "se",
            *["statistic"] * (self.interval == "t"),
            "pvalue",
            *rows.BY_LEVEL * (not self.imposes),
        )
        inverted = [rows.INVERTED] * (self.imposes and not is_unknown(inner.truth))
        return replace(bare, gives=gives, marks=(rows.DISCRETE, rows.FOLLOWS_NULL, *inverted))

    def tail(self, term: Term) -> str:
        return self.tails if term.tail == "two-sided" else term.tail

    def _draws(self, sample: Sample, question: Question, found: Array) -> Draws:
        if isinstance(self.scheme, Fast):
            return self.scheme.draws(sample, question, found)
        return self.scheme.draws(sample, question)

    def _judge(
        self, sample: Sample, term: Term, observed: Array, draws: LaneArray, own: Array, lost: Array
    ) -> Array:
        """The p-value. It is NaN, with the reason in the term's (tile, row, lane) numbers, if most draws failed."""
        counted, extra = sample.take(2), float(not self.is_exhaustive)
        verdict.count_extremes(
            verdict.TAILS.index(self.tail(term)), extra, _lanes(sample, observed), draws, counted
        )
        pvalue, usable = numbers(counted).swapaxes(0, 1)
        spoilt = (2 * usable < self.scheme.count) & np.isfinite(observed)
        own[:, FAILURE][spoilt] = rows.DRAWS_FAILED
        np.maximum(lost, np.where(np.isfinite(observed), self.scheme.count - usable, 0), out=lost)
        return np.where(spoilt, np.nan, pvalue)

    def _test(self, sample: Sample, i: int, found: Array, centre: Array, own: Array, lost: Array) -> Array:
        """The p-value of one term, from draws that impose `centre` on it."""
        position = self.positions[i]
        with sample.borrowed():
            gaps, spreads = (
                array[0] for array in self._draws(sample, Question([position], [centre], True), found)
            )
            if has_own_statistic(self.inner, position):
                observed = own[:, STATISTIC]
            else:
                observed = (own[:, ESTIMATE] - centre) / own[:, SE]
                verdict.studentise(_lanes(sample, own[:, SE]), spreads, gaps)
            return self._judge(sample, self.terms[i], observed, gaps, own, lost).copy()

    def _impose(self, sample: Sample, i: int, found: Array, null: Array, own: Array, lost: Array) -> None:
        term = self.terms[i]
        own[:, PVALUE] = self._test(sample, i, found, null, own, lost)
        if rows.INVERTED in term.marks:
            same = term.h0 is None or term.h0 == term.truth
            own[:, rows.AT_TRUTH] = (
                own[:, PVALUE] if same else self._test(sample, i, found, own[:, TRUTH], own, lost)
            )

    def _surround(
        self,
        sample: Sample,
        i: int,
        gaps: LaneArray,
        spreads: LaneArray,
        null: Array,
        own: Array,
        lost: Array,
    ) -> None:
        """An interval about the estimate, and the test that goes with it."""
        scale = own[:, SE].copy() if self.interval == "t" else np.ones_like(null)
        if self.interval == "t":
            verdict.studentise(_lanes(sample, scale), spreads, gaps)
        else:
            verdict.deviation(gaps, spread := sample.take())
            own[:, SE] = numbers(spread)
        if self.interval == "percentile":  # the basic interval of draws that are mirrored in the estimate
            np.negative(numbers(gaps), out=numbers(gaps))
        pvalue = self._judge(sample, self.terms[i], (own[:, ESTIMATE] - null) / scale, gaps, own, lost)
        if self.interval != "t":
            own[:, SE] += 0 * pvalue
        if self.interval == "normal":
            return
        own[:, PVALUE], ends = pvalue, sample.take(len(self.levels), 2)
        verdict.critical_draws(
            self.tails == "symmetric", float(not self.is_exhaustive), self.levels, gaps, ends
        )
        for row, end in ((rows.LOWER, 1), (rows.UPPER, 0)):
            reach = (scale + 0 * pvalue)[:, None] * numbers(ends)[:, :, end]
            own[:, row :: rows.PER_LEVEL] = own[:, ESTIMATE, None] - reach
        own[:, FAILURE][np.isnan(own[:, rows.LOWER]) & np.isfinite(pvalue)] = rows.DRAWS_FAILED

    def _start(self, sample: Sample, term: Term, inner: Array, own: Array) -> Array:
        """Take over what the method found in the sample itself. Give the value that is tested."""
        for row in (ESTIMATE, SE, STATISTIC, FAILURE):
            own[:, row] = inner[:, row]
        truth = term.truth
        own[:, TRUTH] = (
            inner[:, TRUTH] if truth is written_by_method else truth(sample) if callable(truth) else truth
        )
        null = (
            np.nan_to_num(own[:, TRUTH], posinf=0, neginf=0)
            if term.h0 is None
            else np.full_like(own[:, TRUTH], term.h0)
        )
        if rows.FOLLOWS_NULL in term.marks:
            own[:, STATISTIC] = (own[:, ESTIMATE] - null) / own[:, SE] if self.interval == "t" else np.nan
        return null

    def compute(self, sample: Sample, out: LaneArray) -> None:
        blank(original := sample.take(len(self.inner.terms), out.shape[2]))
        self.inner.compute(sample, original)
        found, own = numbers(original), numbers(out).swapaxes(0, 1)
        nulls = [
            self._start(sample, term, found[:, at], own[i])
            for i, (term, at) in enumerate(zip(self.terms, self.positions, strict=True))
        ]
        lost = np.zeros_like(nulls[0])
        if self.imposes:
            for i, null in enumerate(nulls):
                with sample.space.stage(i / len(nulls), (i + 1) / len(nulls)):
                    self._impose(sample, i, found, null, own[i], lost)
        else:
            with sample.borrowed():
                question = Question(self.positions, [found[:, at, ESTIMATE] for at in self.positions], False)
                draws = self._draws(sample, question, found)
                for i, null in enumerate(nulls):
                    self._surround(sample, i, draws.gaps[i], draws.spreads[i], null, own[i], lost)
        sample.lost_draws = sample.lost_draws + lost
