"""The fast paths for least squares. They give what the general path does, from sums over each cluster.

All is on the orthogonal columns Q of the fit, whose squared lengths are D. A term is a'c in the coefficients c on
Q, and so moves by f'e when the outcome moves by e, where f = Q (a / D). Without clusters, each row is one.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from mcsim.estimators.bootstrap.scheme import Draws, Question
from mcsim.estimators.combinations import Combinations
from mcsim.estimators.design import Design
from mcsim.estimators.fit import Fit, fit
from mcsim.kernels import moving
from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lanes import (
    LANES,
    WIDE,
    Array,
    LaneArray,
    Lanes,
    as_bits,
    as_real,
    lane_numbers,
    numbers,
    sqrt,
    where,
    zeros_like,
)
from mcsim.kernels.rows import ESTIMATE, SE
from mcsim.kernels.sample import Sample
from mcsim.language.formula import Formula
from mcsim.rng.resampling import EVERY_SIGN, RADEMACHER, bases, fill_multipliers, fill_picks, sign_word

_WORK = 20_000_000  # about how many products one call of a kernel computes, so that a run can be stopped


@inner
def _cluster_products(
    q: LaneArray,
    centred: bool,
    j: int,
    tile: int,
    one: LaneArray,
    other: LaneArray,
    runs: Array,
    with_one: LaneArray,
    with_other: LaneArray,
) -> None:
    """Column j of Q times two series, summed in each cluster. `runs` holds (begin, end, cluster)."""
    zero = zeros_like(one[0])
    for g in range(len(with_one)):
        with_one[g] = with_other[g] = zero
    for run in range(len(runs)):
        left = right = zero
        for t in range(np.uintp(runs[run, 0]), np.uintp(runs[run, 1])):
            x = zero + 1.0 if centred and j == 0 else q[j, tile, t]
            left, right = left + x * one[t], right + x * other[t]
        with_one[runs[run, 2]] += left
        with_other[runs[run, 2]] += right


@inner
def _signed_sums(kind: int, base: Lanes, draw: Lanes, table: LaneArray, row: int) -> tuple:
    """Four rows of the table, each summed over the clusters with their signs, which flip a bit."""
    s0 = s1 = s2 = s3 = zeros_like(table[0, 0])
    for begin in range(0, len(table), 64):
        word = sign_word(kind, base, draw, begin // 64)
        for g in range(np.uintp(begin), np.uintp(min(begin + 64, len(table)))):
            sign, word = word << 63, word >> 1
            s0 += as_real(as_bits(table[g, np.uintp(row)]) ^ sign)
            s1 += as_real(as_bits(table[g, np.uintp(row + 1)]) ^ sign)
            s2 += as_real(as_bits(table[g, np.uintp(row + 2)]) ^ sign)
            s3 += as_real(as_bits(table[g, np.uintp(row + 3)]) ^ sign)
    return s0, s1, s2, s3


@inner
def _weighted_sums(v: LaneArray, table: LaneArray, row: int) -> tuple:
    s0 = s1 = s2 = s3 = zeros_like(v[0])
    for g in range(len(v)):
        s0, s1 = s0 + v[g] * table[g, np.uintp(row)], s1 + v[g] * table[g, np.uintp(row + 1)]
        s2, s3 = s2 + v[g] * table[g, np.uintp(row + 2)], s3 + v[g] * table[g, np.uintp(row + 3)]
    return s0, s1, s2, s3


@kernel
def _wild(
    q: LaneArray,
    centred: bool,
    triangle: LaneArray,
    inverse: LaneArray,
    weights: Array,
    known: LaneArray,
    runs: Array,
    exponent: int,
    kind: int,
    base: LaneArray,
    begin: int,
    end: int,
    gaps: LaneArray,
    spreads: LaneArray,
) -> None:
    """`known` holds the estimate, its centre and its standard error, for each tile.

    With multipliers v, the coefficients move by d = sum v s / D, where s is a cluster's Q'e. Its score is then
    v c - h'd, where c = f'e and h = Q'f. So a draw needs only the sums of v s and of v c h.
    """
    k, m, size = len(weights), q.shape[2], runs[:, 2].max() + 1
    a, f, room = np.empty(k, q.dtype), np.empty(m, q.dtype), np.empty(m, q.dtype)
    s, h, c = np.empty((k, size), q.dtype), np.empty((k, size), q.dtype), np.empty(size, q.dtype)
    table, square = np.empty((size, (2 * k + 3) // 4 * 4), q.dtype), np.empty((k, k), q.dtype)
    v, sums = np.empty(size, q.dtype), np.empty(table.shape[1], q.dtype)
    for tile in range(begin, end):
        zero = length = zeros_like(known[0, tile])
        for j in range(k):
            a[j] = zero
            for i in range(j + 1):
                a[j] += weights[i] * inverse[tile, i, j]
            share = a[j] / triangle[tile, j, j]
            length += a[j] * share
            for t in range(m):
                f[t] = (f[t] if j else zero) + (share if centred and j == 0 else share * q[j, tile, t])
            for t in range(m if exponent else 0):
                x = zero + 1.0 if centred and j == 0 else q[j, tile, t]
                room[t] = (room[t] if j else zero + 1.0) - x * x / triangle[tile, j, j]
        for j in range(k):
            _cluster_products(q, centred, j, tile, q[k, tile], f, runs, s[j], h[j])
            for i in range(j + 1):
                square[i, j] = zero
        # The null adds pull * f to the residuals.
        pull, observed, fixed = (known[0, tile] - known[1, tile]) / length, zero, zero
        for g in range(size):
            stretch = zero + 1.0 if not exponent else 1.0 / (sqrt(room[g]) if exponent == 1 else room[g])
            free = c[g] = zero
            for j in range(k):
                table[g, j] = (s[j, g] + pull * h[j, g]) / triangle[tile, j, j]
                free += stretch * a[j] * s[j, g] / triangle[tile, j, j]
                c[g] += stretch * a[j] * table[g, j]
            observed, fixed = observed + free * free, fixed + c[g] * c[g]
            for j in range(k):
                h[j, g] *= stretch
                table[g, k + j] = 2.0 * c[g] * h[j, g]
                for i in range(j + 1):
                    square[i, j] += (2.0 if i < j else 1.0) * h[i, g] * h[j, g]
            for j in range(2 * k, table.shape[1]):
                table[g, j] = zero
        factor, bits = known[2, tile] * known[2, tile] / observed, as_bits(base[tile])
        for draw in range(gaps.shape[1]):
            gap, variance = zero, fixed
            if kind in (RADEMACHER, EVERY_SIGN):
                for j in range(0, len(sums), 4):
                    sums[j], sums[j + 1], sums[j + 2], sums[j + 3] = _signed_sums(
                        kind, bits, (bits & 0) + draw, table, j
                    )
            else:
                fill_multipliers(kind, bits, (bits & 0) + draw, v)
                for j in range(0, len(sums), 4):
                    sums[j], sums[j + 1], sums[j + 2], sums[j + 3] = _weighted_sums(v, table, j)
                variance = zero
                for g in range(size):
                    variance += (v[g] * c[g]) * (v[g] * c[g])
            for j in range(k):
                total = -sums[k + j]
                for i in range(j + 1):
                    total += square[i, j] * sums[i]
                gap, variance = gap + a[j] * sums[j], variance + total * sums[j]
            gaps[tile, draw], spreads[tile, draw] = gap, sqrt(factor * variance)


@kernel
def _tabulate(
    q: LaneArray, centred: bool, triangle: LaneArray, runs: Array, tile: int, table: LaneArray
) -> None:
    """For each cluster: the upper triangle of Q'Q, Q'e, and its size, with Q's columns scaled to length 1."""
    k, zero, row = len(q) - 1, zeros_like(triangle[tile, 0, 0]), 0
    for p in range(len(table)):
        for g in range(table.shape[1]):
            table[p, g] = zero
    for j in range(k + 1):
        for i in range(min(j + 1, k)):
            scale = 1.0 / sqrt(triangle[tile, i, i] * (triangle[tile, j, j] if j < k else 1.0))
            for run in range(len(runs)):
                total = zero
                for t in range(runs[run, 0], runs[run, 1]):
                    left = zero + 1.0 if centred and i == 0 else q[i, tile, t]
                    total += left if centred and j == 0 else left * q[j, tile, t]
                table[row, runs[run, 2]] += scale * total
            row += 1
    for run in range(len(runs)):
        table[row, runs[run, 2]] += runs[run, 1] - runs[run, 0]


@inner
def _solve(sums: LaneArray, at: int, x: LaneArray) -> None:
    """x from L L' x = x, where `sums` holds the rows of L, packed, with the inverse of each diagonal entry."""
    for j in range(at):
        for i in range(j):
            x[j] -= sums[j * (j + 1) // 2 + i] * x[i]
        x[j] *= sums[j * (j + 3) // 2]
    for j in range(at - 1, -1, -1):
        x[j] *= sums[j * (j + 3) // 2]
        for i in range(j):
            x[i] -= sums[j * (j + 1) // 2 + i] * x[j]


@inner
def _factorise(sums: LaneArray, k: int) -> None:
    """Cholesky's, in place, in the form that `_solve` reads. It is NaN where the draw is singular."""
    for j in range(k):
        row = j * (j + 1) // 2
        for i in range(j + 1):
            rest = sums[row + i]
            for l in range(i):
                rest -= sums[row + l] * sums[i * (i + 1) // 2 + l]
            if i < j:
                sums[row + i] = rest * sums[i * (i + 3) // 2]
            else:
                sums[row + j] = where(rest > 1e-11 * sums[row + j], 1.0 / sqrt(rest), np.nan)


@kernel
def _pairs(
    tables: Array,
    directions: Array,
    errors: Array,
    base: Array,
    adjusted: bool,
    picks: LaneArray,
    counts: LaneArray,
    picked: Array,
    counted: Array,
    gaps: Array,
    spreads: Array,
    found: LaneArray,
    of_found: Array,
) -> None:
    """For one tile of replications, one at a time: lanes hold eight draws, each a count for every cluster.

    `tables` is (row, cluster, replication), `directions` is each term's a, and `errors` its standard error.
    `picked`, `counted` and `of_found` are the memory of `picks`, `counts` and `found`, as plain numbers.
    """
    terms, k, size = directions.shape[0], directions.shape[1], len(counts)
    rows, at_e = len(tables), k * (k + 1) // 2
    table, sums, slope = np.empty((rows, size)), np.empty(rows, counts.dtype), np.empty(rows, counts.dtype)
    d, w, score = np.empty(k, counts.dtype), np.empty(k, counts.dtype), np.empty(size, counts.dtype)
    zero, factor = zeros_like(counts[0]), np.empty(terms)
    for lane in range(len(base)):
        for p in range(rows):
            for g in range(size):
                table[p, g] = tables[p, g, lane]
        n, bits = table[at_e + k].sum(), (lane_numbers(zero) & 0) + base[lane]
        for term in range(terms):
            observed = 0.0
            for g in range(size):
                free = 0.0
                for j in range(k):
                    free += directions[term, j, lane] * table[at_e + j, g]
                observed += free * free
            factor[term] = errors[term, lane] ** 2 / observed * ((n - k) / (n - 1) if adjusted else 1.0)
        for first in range(0, gaps.shape[1], LANES):
            fill_picks(bits, lane_numbers(zero) + first, size, picks)
            for g in range(size):
                counts[g] = zero
            for g in range(size):
                for l in range(LANES):
                    counted[picked[np.uintp(g * LANES + l)] * np.uint64(LANES) + np.uint64(l)] += 1.0
            for p in range(0, rows, 3):
                s0 = s1 = s2 = zero
                t0, t1, t2 = table[p], table[p + 1], table[p + 2]
                for g in range(size):
                    s0, s1, s2 = s0 + counts[g] * t0[g], s1 + counts[g] * t1[g], s2 + counts[g] * t2[g]
                sums[p], sums[p + 1], sums[p + 2], slope[p], slope[p + 1], slope[p + 2] = (
                    s0,
                    s1,
                    s2,
                    zero,
                    zero,
                    zero,
                )
            _factorise(sums, k)
            for j in range(k):
                d[j] = sums[at_e + j]
            _solve(sums, k, d)
            for term in range(terms):
                gap = variance = zero
                for j in range(k):
                    w[j] = directions[term, j, lane]
                    gap += w[j] * d[j]
                _solve(sums, k, w)
                for j in range(k):  # a cluster's score is w'(Q'e - Q'Q d)
                    slope[at_e + j] = w[j]
                    for i in range(j + 1):
                        slope[j * (j + 1) // 2 + i] = -w[i] * d[j] - (w[j] * d[i] if i < j else zero)
                for p in range(0, rows, 3):
                    s0, s1, s2 = slope[p], slope[p + 1], slope[p + 2]
                    t0, t1, t2 = table[p], table[p + 1], table[p + 2]
                    for g in range(size):
                        total = s0 * t0[g] + s1 * t1[g] + s2 * t2[g] + (score[g] if p else zero)
                        if p + 3 < rows:
                            score[g] = total
                        else:
                            variance += counts[g] * total * total
                drawn = sums[at_e + k]
                found[0] = gap
                found[1] = sqrt(
                    factor[term] * variance * ((drawn - 1.0) / (drawn - k) if adjusted else zero + 1.0)
                )
                for l in range(min(LANES, gaps.shape[1] - first)):
                    gaps[term, first + l, lane], spreads[term, first + l, lane] = (
                        of_found[l],
                        of_found[LANES + l],
                    )


def runs_of(groups: Array) -> Array:
    """(begin, end, cluster) for each run of rows in one cluster."""
    begins = np.flatnonzero(np.diff(groups, prepend=-1))
    return np.column_stack([begins, [*begins[1:], len(groups)], groups[begins]]).astype(np.int64)


@dataclass
class Fast:
    count: int
    design: Design
    formula: Formula  # in the designed sample
    tested: Combinations
    runs: Array
    vcov: str
    multipliers: int | None  # None draws pairs

    def scratch(self) -> Mapping[Hashable, int]:
        return {}

    def draws(self, sample: Sample, question: Question, found: LaneArray) -> Draws:
        """`found` holds the (tile, term, row) lanes of the fit itself."""
        fitted = fit(self.design.sample(sample), self.formula)
        out = Draws(*(sample.space.take(len(question.terms), sample.tiles, self.count) for _ in range(2)))
        (self._pairs if self.multipliers is None else self._wild)(fitted, question, found, out)
        return out

    def _wild(self, fitted: Fit, question: Question, found: LaneArray, out: Draws) -> None:
        sample, exponent = fitted.sample, {"hc2": 1, "hc3": 2}.get(self.vcov, 0)
        known, base = sample.space.take(3, sample.tiles), bases(sample)
        step = max(1, _WORK // (self.count * len(self.runs) * fitted.k))
        for j, (i, centre) in enumerate(zip(question.terms, question.centres, strict=True)):
            for own, source in zip(known, (found[:, i, ESTIMATE], centre, found[:, i, SE]), strict=True):
                moving.copy(own, source)
            for begin in range(0, sample.tiles, step):
                end = min(begin + step, sample.tiles)
                _wild(
                    fitted.q,
                    fitted.centred,
                    fitted.triangle,
                    fitted.inverse,
                    self.tested.matrix[0, i],
                    known,
                    self.runs,
                    exponent,
                    self.multipliers,
                    base,
                    begin,
                    end,
                    out.gaps[j],
                    out.spreads[j],
                )
                sample.space.pulse(end / sample.tiles)

    def _pairs(self, fitted: Fit, question: Question, found: LaneArray, out: Draws) -> None:
        sample, k, size, terms = fitted.sample, fitted.k, self.runs[:, 2].max() + 1, list(question.terms)
        tables = sample.space.take((k * (k + 3) // 2 + 3) // 3 * 3, size)
        picks, counts, spare = np.empty(size, WIDE), np.empty(size, WIDE), np.empty(2, WIDE)
        lengths = np.sqrt(np.moveaxis(numbers(fitted.triangle).diagonal(0, 1, 2), -1, 1)[:, :k])
        directions = np.zeros((sample.tiles, len(terms), *lengths.shape[1:]))
        for i in range(k):
            directions += (
                self.tested.matrix[0, terms, i, None, None]
                * (numbers(fitted.inverse)[:, i] / lengths)[:, None]
            )
        base, (gaps, spreads) = numbers(bases(sample)).view(np.uint64), map(numbers, out)
        for tile in range(sample.tiles):
            _tabulate(fitted.q, fitted.centred, fitted.triangle, self.runs, tile, tables)
            own = np.empty((2, *gaps[:, tile].shape))
            _pairs(
                numbers(tables),
                np.ascontiguousarray(directions[tile]),
                np.ascontiguousarray(numbers(found)[tile, terms, SE]),
                base[tile],
                self.vcov == "cr1",
                picks,
                counts,
                picks.view(np.uint64),
                counts.view(float),
                *own,
                spare,
                spare.view(float),
            )
            gaps[:, tile], spreads[:, tile] = own
            sample.space.pulse((tile + 1) / sample.tiles)
