"""The fast paths for least squares. They give what the general path does, from sums over each cluster.

All is on the orthogonal columns Q of the fit, whose squared lengths are D. A term is a'c in the coefficients c on
Q, and so moves by f'e when the outcome moves by e, where f = Q (a / D). Without clusters, each row is one.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from mcsim.estimators.bootstrap.fast_pairs import pairs_draws, tabulate
from mcsim.estimators.bootstrap.fast_wild import memory_shapes, wild_draws
from mcsim.estimators.bootstrap.scheme import DrawRequest, Draws
from mcsim.estimators.fitting.combinations import Combinations
from mcsim.estimators.fitting.design import Design
from mcsim.estimators.fitting.fit import Fit, fit
from mcsim.kernels import moving
from mcsim.kernels.lanes import (
    LANES,
    WIDE,
    Array,
    LaneArray,
    numbers,
)
from mcsim.kernels.memory import aligned
from mcsim.kernels.random.resampling import bases
from mcsim.kernels.rows import ESTIMATE, SE
from mcsim.kernels.sample import Sample
from mcsim.language.formula import Formula

_WORK = 20_000_000  # about how many products one call of a kernel computes, so that a run can be stopped
_PAIRS_AT_ONCE = 512  # draws of a long sample. It is a multiple of the lanes, and hides the cost of starting.


def _parts(count: int, step: int) -> list[tuple[int, int]]:
    return [(first, min(first + step, count)) for first in range(0, count, step)]


def segments_of(groups: Array) -> Array:
    """(begin, end, cluster) for each run of rows in one cluster."""
    begins = np.flatnonzero(np.diff(groups, prepend=-1))
    return np.column_stack([begins, [*begins[1:], len(groups)], groups[begins]]).astype(np.int64)


@dataclass
class Fast:
    count: int
    design: Design
    formula: Formula  # in the designed sample
    tested: Combinations
    segments: Array
    vcov: str
    multipliers: int | None  # None draws pairs

    def scratch(self) -> Mapping[Hashable, int]:
        """The tables of sums by cluster, and the other arrays of the kernels."""
        k, clusters = len(self.formula.regressors), int(self.segments[:, 2].max()) + 1
        if self.multipliers is None:
            sums = k * (k + 3) // 2 + 3
            return {("fast pairs", k, clusters): (sums + sums // LANES + 4) * clusters}
        return {("fast wild", k, clusters): (4 * k + 5) * clusters + 2 * self.design.rows.count}

    def draws(self, sample: Sample, request: DrawRequest, found: LaneArray) -> Draws:
        """`found` holds the (tile, term, row) lanes of the fit itself."""
        fitted = fit(self.design.sample(sample), self.formula)
        out = Draws(*(sample.space.take(len(request.terms), sample.tiles, self.count) for _ in range(2)))
        (self._pairs if self.multipliers is None else self._wild)(fitted, request, found, out)
        return out

    def _wild(self, fitted: Fit, request: DrawRequest, found: LaneArray, out: Draws) -> None:
        sample, exponent = fitted.sample, {"hc2": 1, "hc3": 2}.get(self.vcov, 0)
        known, base = sample.space.take(3, sample.tiles), bases(sample)
        k, size, terms = fitted.k, int(self.segments[:, 2].max()) + 1, len(request.terms)
        at_once = max(1, _WORK // (len(self.segments) * k))  # draws
        step, parts = max(1, at_once // self.count), _parts(self.count, at_once)
        given = fitted.q, fitted.centred, fitted.r_factor, fitted.inverse
        drawing = known, self.segments, exponent, self.multipliers, base
        with sample.space.borrowed():
            memory = tuple(sample.space.take(*shape) for shape in memory_shapes(k, fitted.q.shape[2], size))
            for j, (i, centre) in enumerate(zip(request.terms, request.centres, strict=True)):
                for own, source in zip(known, (found[:, i, ESTIMATE], centre, found[:, i, SE]), strict=True):
                    moving.copy(own, source)
                weights, written = self.tested.matrix[0, i], (out.gaps[j], out.spreads[j])
                for (begin, end), (first, last) in product(_parts(sample.tiles, step), parts):
                    wild_draws(*given, weights, *drawing, begin, end, first, last, memory, *written)
                    sample.space.progress((j + (end - 1 + last / self.count) / sample.tiles) / terms)

    def _pairs(self, fitted: Fit, request: DrawRequest, found: LaneArray, out: Draws) -> None:
        sample, k, size, terms = (
            fitted.sample,
            fitted.k,
            int(self.segments[:, 2].max()) + 1,
            list(request.terms),
        )
        tables = sample.take((k * (k + 3) // 2 + 3) // 3 * 3, size)
        picks, counts, spare = (aligned((length,), WIDE) for length in (size, size, 2))
        lengths = np.sqrt(np.moveaxis(numbers(fitted.r_factor).diagonal(0, 1, 2), -1, 1)[:, :k])
        directions = np.zeros((sample.tiles, len(terms), *lengths.shape[1:]))
        for i in range(k):
            directions += (
                self.tested.matrix[0, terms, i, None, None]
                * (numbers(fitted.inverse)[:, i] / lengths)[:, None]
            )
        errors, base = numbers(found)[:, terms, SE].copy(), numbers(bases(sample)).view(np.uint64)
        given = numbers(tables), directions, errors, base
        counting = picks, counts, picks.view(np.uint64), counts.view(np.uint64)
        written = *map(numbers, out), spare, spare.view(float)
        at_once = _WORK // (self.count * size * k)  # replications
        parts = (
            _parts(base.size, max(1, at_once)),
            _parts(self.count, self.count if at_once else _PAIRS_AT_ONCE),
        )
        tabulate(fitted.q, fitted.centred, fitted.r_factor, self.segments, tables)
        for (begin, end), (first, last) in product(*parts):
            pairs_draws(*given, (begin, end, first, last), self.vcov == "cr1", *counting, *written)
            sample.space.progress((end - 1 + last / self.count) / base.size)
