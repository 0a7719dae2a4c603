"""The one regression core: modified Gram-Schmidt, lane by lane.

Columns X become Q U, where Q has orthogonal columns and U is unit upper triangular. The `r_factor` array
holds U above its diagonal, and on it the squared lengths D of Q's columns. With y as the last column, the
last column of Q is the residual and the last entry of D is its sum of squares. No cross-product of raw
data is formed, so the error grows with the condition number rather than with its square.
"""

import numpy as np

from mcsim.kernels.elementary import finite, whole_power
from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lanes import Array, LaneArray, Lanes, sqrt, where, zeros_like
from mcsim.kernels.rows import ESTIMATE, FAILURE, OVERFLOW, SE, SINGULAR, ZERO_VARIANCE

ONES, TIME = -1, -2  # stand for a variable's index in a recipe

# A column is dependent if less than 1e-11 of its length is new: under five digits of that part are real.
DEPENDENT = 1e-22
# A sum of squares and products is 0 if it is this small beside the terms that cancelled in it.
CANCELLED = 1e-13
# Scores whose squares are this small beside the sum of squared residuals are rounding error.
NOISE = 1e-26
_DIFFERENCES = 32  # room for the last value of each order of difference, of which `recent` keeps track


@inner
def _read(
    data: LaneArray,
    recipe: Array,
    j: int,
    first: int,
    tile: int,
    shift: bool,
    out: LaneArray,
    recent: LaneArray,
) -> tuple:
    """Write column j from observation `first` on, less its first value if `shift`. Give that and the sum."""
    variable, begin, differences, power = recipe[j, 0], first - recipe[j, 1], recipe[j, 2], recipe[j, 3]
    m = out.shape[2]
    origin = total = zeros_like(out[j, tile, 0])
    if variable >= 0 and power == 1 and differences == 0:
        if shift:
            origin = data[variable, tile, begin]
        for t in range(m):
            value = out[j, tile, t] = data[variable, tile, np.uintp(begin + t)] - origin
            total += value
    elif variable >= 0 and power == 1 and differences == 1:
        last = data[variable, tile, begin - 1]
        if shift:
            origin = data[variable, tile, begin] - last
        for t in range(m):
            now = data[variable, tile, np.uintp(begin + t)]
            value = out[j, tile, t] = (now - last) - origin
            total, last = total + value, now
    else:
        for t in range(-differences, m):
            if variable >= 0:
                value = data[variable, tile, begin + t]
            else:
                value = zeros_like(total) + (1 if variable == ONES else begin + t + 1)
            for d in range(differences):
                recent[d], value = value, value - recent[d]
            if power != 1:
                value = whole_power(value, power)
            if shift and t == 0:
                origin = value
            if t >= 0:
                out[j, tile, t] = value - origin
                total += value - origin
    return origin, total


@kernel
def gather(data: LaneArray, recipe: Array, first: int, out: LaneArray) -> None:
    """Columns as they are. A recipe's rows are (variable, lag, differences, power)."""
    recent = np.empty(_DIFFERENCES, out.dtype)
    for tile in range(data.shape[1]):
        for j in range(len(recipe)):
            _read(data, recipe, j, first, tile, False, out, recent)


@inner
def dot(columns: LaneArray, i: int, j: int, tile: int) -> Lanes:
    total = zeros_like(columns[i, tile, 0])
    for t in range(columns.shape[2]):
        total += columns[i, tile, t] * columns[j, tile, t]
    return total


@kernel
def decompose(
    data: LaneArray, recipe: Array, first: int, q: LaneArray, r_factor: LaneArray, rank_status: LaneArray
) -> None:
    """Fill Q (column, tile, time), the R factor, and each column's failure code (tile, column).

    A leading constant centres the other columns, and its own column of Q is left unwritten.
    """
    size, tiles, m = q.shape
    centred = recipe[0, 0] == ONES
    begin = 1 if centred else 0
    recent = np.empty(_DIFFERENCES, q.dtype)
    weight = np.empty(size, q.dtype)  # 1 / D, or 0 for a dependent column
    for tile in range(tiles):
        if centred:
            r_factor[tile, 0, 0], rank_status[tile, 0] = m, 0.0
        for j in range(begin, size):
            origin, total = _read(data, recipe, j, first, tile, centred, q, recent)
            raw = zeros_like(total)  # the squared length that the column had
            if centred:
                mean, product = total / m, raw
                r_factor[tile, 0, j] = origin + mean
                raw = (origin + mean) * (origin + mean) * m
                for t in range(m):
                    value = q[j, tile, t] = q[j, tile, t] - mean
                    product += value * (value if j == 1 else q[1, tile, t])
            else:
                product = dot(q, 0, j, tile)
            for i in range(begin, j):  # each pass takes out one column and meets the next
                share = r_factor[tile, i, j] = product * weight[i]
                raw += share * product
                product = zeros_like(share)
                for t in range(m):
                    value = q[j, tile, t] = q[j, tile, t] - share * q[i, tile, t]
                    product += value * (value if i + 1 == j else q[i + 1, tile, t])
            r_factor[tile, j, j] = product
            raw += product
            new = product > DEPENDENT * raw
            weight[j] = where(new, 1.0 / product, 0.0)
            rank_status[tile, j] = where(finite(raw), where(new, 0.0, SINGULAR), OVERFLOW)


@inner
def first_rank_status(rank_status: LaneArray, tile: int, count: int) -> Lanes:
    code = zeros_like(rank_status[tile, 0])
    for j in range(count):
        code = where(code == 0.0, rank_status[tile, j], code)
    return code


@kernel
def solve(
    r_factor: LaneArray,
    rank_status: LaneArray,
    inverse: LaneArray,
    beta: LaneArray,
    rss: LaneArray,
    failure: LaneArray,
) -> None:
    """Regress the last column on the others. `inverse` becomes that of U."""
    tiles, k = beta.shape
    for tile in range(tiles):
        code = first_rank_status(rank_status, tile, k)
        for j in range(k):
            inverse[tile, j, j] = 1.0
            for i in range(j - 1, -1, -1):
                total = zeros_like(code)
                for l in range(i + 1, j + 1):
                    total -= r_factor[tile, i, l] * inverse[tile, l, j]
                inverse[tile, i, j], inverse[tile, j, i] = total, 0.0
        for i in range(k - 1, -1, -1):
            total = r_factor[tile, i, k]
            for l in range(i + 1, k):
                total -= r_factor[tile, i, l] * beta[tile, l]
            beta[tile, i] = where(code == 0.0, total, np.nan)
        # Residuals that are exactly zero are real. Ones that are nearly zero are rounding noise.
        noise = rank_status[tile, k] != 0.0
        usable = (code == 0.0) & (~noise | (r_factor[tile, k, k] == 0.0))
        rss[tile] = where(usable, r_factor[tile, k, k], np.nan)
        late = where(rank_status[tile, k] == SINGULAR, ZERO_VARIANCE, rank_status[tile, k])
        failure[tile] = where(code == 0.0, where(usable, 0.0, late), code)


@inner
def variance_noise(q_covariance: LaneArray, r_factor: LaneArray, floor: Lanes, tile: int, j: int) -> Lanes:
    """The variance that error alone can give the coefficient on column j of Q. `floor` is for a unit column."""
    length = r_factor[tile, j, j]
    return CANCELLED * abs(q_covariance[tile, j, j]) + where(length > 0.0, floor / length, 0.0)


@inner
def net(total: Lanes, more: Lanes) -> Lanes:
    """The sum of two covariances, which is 0 where they cancel but for rounding."""
    return where(abs(total + more) < CANCELLED * abs(more), 0.0, total + more)


@kernel
def combine(
    weights: LaneArray,
    beta: LaneArray,
    inverse: LaneArray,
    r_factor: LaneArray,
    squares: LaneArray,
    q_covariance: LaneArray,
    failure: LaneArray,
    term: int,
    out: LaneArray,
) -> None:
    """w'b and its standard error for each row of weights, into consecutive terms.

    `q_covariance` is the covariance of the coefficients on Q. `weights` is (1, row, k) floats or (tile, row, k) lanes.
    A variance that is only noise becomes 0. `squares` sets the size of that noise, as the residuals' squares do.
    """
    tiles, k = beta.shape
    a = np.empty(k, beta.dtype)
    for tile in range(tiles):
        own = tile if len(weights) > 1 else 0
        for row in range(weights.shape[1]):
            estimate = variance = noise = zeros_like(beta[tile, 0])
            for j in range(k):
                estimate += weights[own, row, j] * beta[tile, j]
                total = zeros_like(estimate)
                for i in range(j + 1):
                    total += weights[own, row, i] * inverse[tile, i, j]
                a[j] = total
                cross = zeros_like(estimate)
                for i in range(j):
                    cross += a[i] * q_covariance[tile, i, j]
                variance += total * (total * q_covariance[tile, j, j] + 2.0 * cross)
                noise += total * (
                    total * variance_noise(q_covariance, r_factor, NOISE * squares[tile], tile, j)
                )
            out[tile, term + row, ESTIMATE] = estimate
            out[tile, term + row, SE] = sqrt(where(abs(variance) < noise, 0.0, variance))
            out[tile, term + row, FAILURE] = failure[tile]
