"""Pairs draws of least squares, each from counts of the clusters. The symbols are those of least_squares.py."""

import numpy as np

from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lanes import (
    LANES,
    Array,
    LaneArray,
    Lanes,
    lane_numbers,
    sqrt,
    where,
    zeros_like,
)
from mcsim.kernels.random.resampling import fill_picks

_UNIT_STEPS = 2.0**52  # from here on, adding 1 to a float's bits adds 1 to the float


@inner
def _tabulate(
    q: LaneArray, centred: bool, r_factor: LaneArray, segments: Array, tile: int, table: LaneArray
) -> None:
    """For each cluster: the upper triangle of Q'Q, Q'e, and its size, with Q's columns scaled to length 1."""
    k, zero, row = len(q) - 1, zeros_like(r_factor[tile, 0, 0]), 0
    for p in range(len(table)):
        for g in range(table.shape[1]):
            table[p, g] = zero
    for j in range(k + 1):
        for i in range(min(j + 1, k)):
            scale = 1.0 / sqrt(r_factor[tile, i, i] * (r_factor[tile, j, j] if j < k else 1.0))
            for segment in range(len(segments)):
                total = zero
                for t in range(segments[segment, 0], segments[segment, 1]):
                    left = zero + 1.0 if centred and i == 0 else q[i, tile, t]
                    total += left if centred and j == 0 else left * q[j, tile, t]
                table[row, segments[segment, 2]] += scale * total
            row += 1
    for segment in range(len(segments)):
        table[row, segments[segment, 2]] += segments[segment, 1] - segments[segment, 0]


@kernel
def tabulate(q: LaneArray, centred: bool, r_factor: LaneArray, segments: Array, tables: LaneArray) -> None:
    for tile in range(len(tables)):
        _tabulate(q, centred, r_factor, segments, tile, tables[tile])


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


@inner
def _count_pair(picked: Array, g: int, lane: int, counted: Array) -> None:
    counted[picked[np.uintp(g * LANES + lane)] * np.uint64(LANES) + np.uint64(lane)] += np.uint64(1)
    counted[picked[np.uintp(g * LANES + lane + 1)] * np.uint64(LANES) + np.uint64(lane + 1)] += np.uint64(1)


@inner
def _count(picked: Array, counts: LaneArray, counted: Array) -> None:
    """How often each lane picked each cluster, plus `_UNIT_STEPS`. Counting in the bits is quicker than in floats."""
    for g in range(len(counts)):
        counts[g] = _UNIT_STEPS
    for g in range(len(counts)):  # a loop over the lanes would cost more than the counting
        _count_pair(picked, g, 0, counted)
        _count_pair(picked, g, 2, counted)
        _count_pair(picked, g, 4, counted)
        _count_pair(picked, g, 6, counted)


@inner
def _sum_rows(table: Array, used: int, counts: LaneArray, sums: LaneArray) -> None:
    """The first `used` rows of the table, each summed over the drawn clusters. Five at a time fill the registers."""
    for p in range(0, used, 5):
        q, r, s, t = min(p + 1, used - 1), min(p + 2, used - 1), min(p + 3, used - 1), min(p + 4, used - 1)
        t0, t1, t2, t3, t4 = table[p], table[q], table[r], table[s], table[t]
        s0 = s1 = s2 = s3 = s4 = zeros_like(counts[0])
        for g in range(len(counts)):
            count = counts[g] - _UNIT_STEPS
            s0, s1, s2 = s0 + count * t0[g], s1 + count * t1[g], s2 + count * t2[g]
            s3, s4 = s3 + count * t3[g], s4 + count * t4[g]
        sums[p], sums[q], sums[r], sums[s], sums[t] = s0, s1, s2, s3, s4


@inner
def _squared_scores(table: Array, used: int, slope: LaneArray, counts: LaneArray, score: LaneArray) -> Lanes:
    """The sum over the drawn clusters. A score is the first `used` rows of the table, weighted by `slope`."""
    variance = zero = zeros_like(counts[0])
    if used == 5:  # two coefficients, whose weights all fit in the registers
        s0, s1, s2, s3, s4 = slope[0], slope[1], slope[2], slope[3], slope[4]
        for g in range(len(counts)):
            total = (s3 * table[3, g] + s4 * table[4, g]) + (
                s0 * table[0, g] + s1 * table[1, g] + s2 * table[2, g]
            )
            variance += (counts[g] - _UNIT_STEPS) * total * total
        return variance
    for p in range(0, len(table), 3):
        s0, s1, s2 = slope[p], slope[p + 1], slope[p + 2]
        t0, t1, t2 = table[p], table[p + 1], table[p + 2]
        for g in range(len(counts)):
            total = s0 * t0[g] + s1 * t1[g] + s2 * t2[g] + (score[g] if p else zero)
            if p + 3 < len(table):
                score[g] = total
            else:
                variance += (counts[g] - _UNIT_STEPS) * total * total
    return variance


@kernel
def pairs_draws(
    tables: Array,
    directions: Array,
    errors: Array,
    base: Array,
    part: tuple[int, int, int, int],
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
    """For one replication at a time: lanes hold eight draws, each a count for every cluster.

    `tables` is (tile, row, cluster, lane), `directions` is each term's a, and `errors` its standard error.
    `picked`, `counted` and `of_found` are the memory of `picks`, `counts` and `found`, as plain numbers.
    `part` gives the range of the replications, and then that of the draws.
    """
    terms, k, size = directions.shape[1], directions.shape[2], len(counts)
    rows, at_e = tables.shape[1], k * (k + 1) // 2
    table, sums, slope = np.empty((rows, size)), np.empty(rows, counts.dtype), np.empty(rows, counts.dtype)
    d, w, score = np.empty(k, counts.dtype), np.empty(k, counts.dtype), np.empty(size, counts.dtype)
    zero, factor = zeros_like(counts[0]), np.empty(terms)
    for p in range(rows):
        slope[p] = zero  # the rows past those of a score stay so
    for replication in range(part[0], part[1]):
        tile, lane = divmod(replication, base.shape[1])
        for p in range(rows):
            for g in range(size):
                table[p, g] = tables[tile, p, g, lane]
        n, bits = table[at_e + k].sum(), (lane_numbers(zero) & 0) + base[tile, lane]
        for term in range(terms):
            observed = 0.0
            for g in range(size):
                free = 0.0
                for j in range(k):
                    free += directions[tile, term, j, lane] * table[at_e + j, g]
                observed += free * free
            factor[term] = errors[tile, term, lane] ** 2 / observed * ((n - k) / (n - 1) if adjusted else 1.0)
        for first in range(part[2], part[3], LANES):
            fill_picks(bits, lane_numbers(zero) + first, size, picks)
            _count(picked, counts, counted)
            _sum_rows(table, at_e + k, counts, sums)
            correction = zero + 1.0
            if adjusted:
                drawn = zero  # observations
                for g in range(size):
                    drawn += (counts[g] - _UNIT_STEPS) * table[at_e + k, g]
                correction = (drawn - 1.0) / (drawn - k)
            _factorise(sums, k)
            for j in range(k):
                d[j] = sums[at_e + j]
            _solve(sums, k, d)
            for term in range(terms):
                gap = zero
                for j in range(k):
                    w[j] = directions[tile, term, j, lane]
                    gap += w[j] * d[j]
                _solve(sums, k, w)
                for j in range(k):  # a cluster's score is w'(Q'e - Q'Q d)
                    slope[at_e + j] = w[j]
                    for i in range(j + 1):
                        slope[j * (j + 1) // 2 + i] = -w[i] * d[j] - (w[j] * d[i] if i < j else zero)
                variance = _squared_scores(table, at_e + k, slope, counts, score)
                found[0], found[1] = gap, sqrt(factor[term] * variance * correction)
                for l in range(min(LANES, gaps.shape[2] - first)):
                    gaps[term, tile, first + l, lane], spreads[term, tile, first + l, lane] = (
                        of_found[l],
                        of_found[LANES + l],
                    )
