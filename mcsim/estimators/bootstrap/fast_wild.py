"""Wild draws of least squares, each from signed sums over the clusters. The symbols are those of least_squares.py."""

import numpy as np

from mcsim.kernels.elementary import ONE
from mcsim.kernels.jit import inner, kernel, rare
from mcsim.kernels.lanes import (
    Array,
    LaneArray,
    Lanes,
    as_bits,
    as_real,
    exact_product_plus,
    sqrt,
    zeros_like,
)
from mcsim.kernels.random.resampling import EVERY_SIGN, RADEMACHER, fill_multipliers, sign_word

_BLOCK = 32  # draws that go through each stage together, so that the CPU never waits for the stage before


@inner
def _cluster_products(
    q: LaneArray,
    centred: bool,
    tile: int,
    shares: LaneArray,
    segments: Array,
    f: LaneArray,
    s: LaneArray,
    h: LaneArray,
) -> None:
    """Q'e and Q'f as (column, cluster), where f is Q times the shares. `segments` holds (begin, end, cluster).

    A segment goes through all the passes while it is in the L1 cache, and `f` holds only its part.
    """
    k, zero = len(shares), zeros_like(shares[0])
    for j in range(k):
        for g in range(s.shape[1]):
            s[j, g] = h[j, g] = zero
    begin = 1 if centred else 0  # a leading constant has no column in Q
    level = zero + shares[0] if centred else zero
    for segment in range(len(segments)):
        at, g = np.uintp(segments[segment, 0]), segments[segment, 2]
        rows, left, right = range(at, np.uintp(segments[segment, 1])), zero, zero
        for j in range(begin, k):
            share = shares[j]
            for t in rows:
                f[t - at] = (f[t - at] if j > begin else level) + share * q[j, tile, t]
        if centred:
            for t in rows:
                left, right = left + q[k, tile, t], right + (f[t - at] if k > 1 else level)
            s[0, g], h[0, g] = s[0, g] + left, h[0, g] + right
        for j in range(begin, k):
            left = right = zero
            for t in rows:
                left, right = left + q[j, tile, t] * q[k, tile, t], right + q[j, tile, t] * f[t - at]
            s[j, g], h[j, g] = s[j, g] + left, h[j, g] + right


@rare
def _signed_sums(
    kind: int, base: Lanes, first: int, count: int, table: LaneArray, words: LaneArray, sums: LaneArray
) -> None:
    """(column, draw): the table's columns summed over the clusters with their signs, for the draws from `first` on.

    It is not inlined, so that its loop has all the registers.
    """
    for position in range(len(words)):
        for draw in range(count):
            words[position, draw] = as_real(sign_word(kind, base, (base & 0) + (first + draw), position))
    for group in range(len(sums) // 4):
        j = 4 * group
        for draw in range(count):
            s0 = s1 = s2 = s3 = zeros_like(table[0, 0])
            for position in range(len(words)):
                word = as_bits(words[position, draw])
                for g in range(np.uintp(64 * position), np.uintp(min(64 * position + 64, len(table)))):
                    sign, word = as_real((word << 63) | ONE), word >> 1
                    s0 = exact_product_plus(sign, table[g, np.uintp(j)], s0)
                    s1 = exact_product_plus(sign, table[g, np.uintp(j + 1)], s1)
                    s2 = exact_product_plus(sign, table[g, np.uintp(j + 2)], s2)
                    s3 = exact_product_plus(sign, table[g, np.uintp(j + 3)], s3)
            sums[np.uintp(j), draw], sums[np.uintp(j + 1), draw] = s0, s1
            sums[np.uintp(j + 2), draw], sums[np.uintp(j + 3), draw] = s2, s3


@inner
def _weighted_sums(v: LaneArray, table: LaneArray, draw: int, sums: LaneArray) -> None:
    """The same for one draw, with the multipliers v."""
    for j in range(0, len(sums), 4):
        s0 = s1 = s2 = s3 = zeros_like(v[0])
        for g in range(len(v)):
            s0, s1 = s0 + v[g] * table[g, np.uintp(j)], s1 + v[g] * table[g, np.uintp(j + 1)]
            s2, s3 = s2 + v[g] * table[g, np.uintp(j + 2)], s3 + v[g] * table[g, np.uintp(j + 3)]
        sums[j, draw], sums[j + 1, draw], sums[j + 2, draw], sums[j + 3, draw] = s0, s1, s2, s3


@inner
def _finish(
    a: LaneArray, square: LaneArray, factor: Lanes, sums: LaneArray, gaps: LaneArray, spreads: LaneArray
) -> None:
    """A block's gaps and standard errors. `spreads` comes with the sums of squares of v c, and `gaps` with 0."""
    k = len(a)
    for j in range(k):
        own, total, weight = sums[j], sums[k + j], a[j]
        for i in range(j):
            other, entry = sums[i], square[i, j]
            for draw in range(len(gaps)):
                total[draw] -= entry * other[draw]
        entry = square[j, j]
        for draw in range(len(gaps)):
            gaps[draw] += weight * own[draw]
            variance = spreads[draw] + (entry * own[draw] - total[draw]) * own[draw]
            spreads[draw] = variance if j < k - 1 else sqrt(factor * variance)


def memory_shapes(k: int, observations: int, clusters: int) -> list[tuple[int, ...]]:
    """Those of the arrays that `wild_draws` works in."""
    columns = (2 * k + 3) // 4 * 4
    kept = [(k,), (clusters,), (clusters, columns), (k, k), (2,)]
    of_sample = [(k,), (observations,), (observations,), (k, clusters), (k, clusters)]
    return [*kept, *of_sample, (clusters,), (columns, _BLOCK), ((clusters + 63) // 64, _BLOCK)]


@kernel
def wild_draws(
    q: LaneArray,
    centred: bool,
    r_factor: LaneArray,
    inverse: LaneArray,
    weights: Array,
    known: LaneArray,
    segments: Array,
    exponent: int,
    kind: int,
    base: LaneArray,
    begin: int,
    end: int,
    first: int,
    last: int,
    memory: tuple,
    gaps: LaneArray,
    spreads: LaneArray,
) -> None:
    """`known` holds the estimate, its centre and its standard error, for each tile.

    With multipliers v, the coefficients move by d = sum v s / D, where s is a cluster's Q'e. Its score is then
    v c - h'd, where c = f'e and h = Q'f. So a draw needs only the sums of v s and of v c h.

    It makes the draws from `first` to `last`. A call from 0 leaves in `memory` what later calls on that tile need.
    """
    a, c, table, square, totals, shares, f, room, s, h, v, sums, words = memory
    k, m, size = len(weights), q.shape[2], len(c)
    for tile in range(begin, end):
        zero = zeros_like(known[0, tile])
        if first == 0:
            length = zero
            for j in range(k):
                a[j] = zero
                for i in range(j + 1):
                    a[j] += weights[i] * inverse[tile, i, j]
                shares[j] = a[j] / r_factor[tile, j, j]
                length += a[j] * shares[j]
                for t in range(m if exponent else 0):
                    x = zero + 1.0 if centred and j == 0 else q[j, tile, t]
                    room[t] = (room[t] if j else zero + 1.0) - x * x / r_factor[tile, j, j]
            _cluster_products(q, centred, tile, shares, segments, f, s, h)
            for j in range(k):
                for i in range(j + 1):
                    square[i, j] = zero
            # The null adds pull * f to the residuals.
            pull, observed, fixed = (known[0, tile] - known[1, tile]) / length, zero, zero
            for g in range(size):
                stretch = zero + 1.0 if not exponent else 1.0 / (sqrt(room[g]) if exponent == 1 else room[g])
                free = c[g] = zero
                for j in range(k):
                    table[g, j] = (s[j, g] + pull * h[j, g]) / r_factor[tile, j, j]
                    free += stretch * a[j] * s[j, g] / r_factor[tile, j, j]
                    c[g] += stretch * a[j] * table[g, j]
                observed, fixed = observed + free * free, fixed + c[g] * c[g]
                for j in range(k):
                    h[j, g] *= stretch
                    table[g, k + j] = 2.0 * c[g] * h[j, g]
                    for i in range(j + 1):
                        square[i, j] += (2.0 if i < j else 1.0) * h[i, g] * h[j, g]
                for j in range(2 * k, table.shape[1]):
                    table[g, j] = zero
            totals[0], totals[1] = observed, fixed
        observed, fixed = totals[0], totals[1]
        factor, bits = known[2, tile] * known[2, tile] / observed, as_bits(base[tile])
        for start in range(first, last, _BLOCK):
            block = slice(start, min(start + _BLOCK, last))
            gap, spread = gaps[tile][block], spreads[tile][block]
            for draw in range(len(gap)):
                gap[draw], spread[draw] = zero, fixed
            if kind in (RADEMACHER, EVERY_SIGN):
                _signed_sums(kind, bits, start, len(gap), table, words, sums)
            else:
                for draw in range(len(gap)):
                    fill_multipliers(kind, bits, (bits & 0) + (start + draw), v)
                    _weighted_sums(v, table, draw, sums)
                    squares = zero
                    for g in range(size):
                        squares += (v[g] * c[g]) * (v[g] * c[g])
                    spread[draw] = squares
            _finish(a, square, factor, sums, gap, spread)
