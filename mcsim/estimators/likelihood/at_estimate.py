"""The sandwich and the average effects of an index model, at the estimate that Newton's method found."""

import numpy as np

from mcsim.estimators.likelihood.newton import LOGIT, POISSON, logit_parts, probit_parts
from mcsim.kernels.elementary import exp, exp_nonpositive
from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lanes import Array, LaneArray, Lanes, where, zeros_like
from mcsim.kernels.least_squares import net
from mcsim.kernels.special import normal_pdf


@kernel
def add_sandwich(
    centred: bool,
    q: LaneArray,
    scores: LaneArray,
    present: LaneArray,
    bread: LaneArray,
    order: Array,
    bounds: Array,
    sign: float,
    corrected: bool,
    q_covariance: LaneArray,
    groups: LaneArray,
) -> None:
    """Add the sum of squares of each group's influence, times G / (G - 1) if `corrected`, and write G.

    Group g has the rows order[bounds[g]:bounds[g + 1]].
    """
    k = bread.shape[1]
    total, influence, own = np.empty(k, q.dtype), np.empty(k, q.dtype), np.empty((k, k), q.dtype)
    for tile in range(len(bread)):
        count = zero = zeros_like(scores[tile, 0])
        for i in range(k):
            for j in range(k):
                own[i, j] = zero
        for g in range(len(bounds) - 1):
            members = zero
            for j in range(k):
                total[j] = zero
            for at in range(bounds[g], bounds[g + 1]):
                t = order[at]
                members += present[tile, t]
                for j in range(k):
                    total[j] += scores[tile, t] if centred and j == 0 else scores[tile, t] * q[j, tile, t]
            count += where(members > 0.0, 1.0, 0.0)
            for j in range(k):
                value = zero
                for i in range(k):
                    value += bread[tile, j, i] * total[i]
                influence[j] = value
                for i in range(j + 1):
                    own[i, j] += influence[i] * value
        groups[tile] = count
        factor = sign * count / (count - 1.0 if corrected else count)
        for j in range(k):
            for i in range(j + 1):
                q_covariance[tile, i, j] = net(q_covariance[tile, i, j], factor * own[i, j])


@inner
def _mean(model: int, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The outcome's mean at an index, and its first two derivatives."""
    if model == POISSON:
        mean = exp(z)
        return mean, mean, mean
    if model == LOGIT:
        mean, density, _, _ = logit_parts(-z, exp_nonpositive(-abs(z)))
        return mean, density, density * (1.0 - 2.0 * mean)
    _, _, part, factor = probit_parts(z, exp_nonpositive(-0.5 * z * z))
    return exp(part) * factor, normal_pdf(z), -z * normal_pdf(z)


@kernel
def average_effect(
    model: int,
    discrete: bool,
    x: LaneArray,
    other: LaneArray,
    weights: LaneArray,
    beta: LaneArray,
    effect: LaneArray,
    gradient: LaneArray,
) -> None:
    """The mean effect, and its (tile, k) gradient in the coefficients.

    `other` holds the derivatives of the (column, tile, time) regressors x, or if `discrete` their new values.
    A column beyond the coefficients is the offset. The weights are 0 outside a subset.
    """
    tiles, k = beta.shape
    for tile in range(tiles):
        total = count = zeros_like(beta[tile, 0])
        for j in range(k):
            gradient[tile, j] = 0.0
        for t in range(x.shape[2]):
            index = second = zeros_like(total)
            for j in range(k):
                index += x[j, tile, t] * beta[tile, j]
                second += other[j, tile, t] * beta[tile, j]
            if len(x) > k:
                index, second = index + x[k, tile, t], second + other[k, tile, t]
            mean, slope, bend = _mean(model, index)
            if discrete:
                after, of_other, _ = _mean(model, second)
                own, of_x = after - mean, -slope
            else:
                own, of_x, of_other = slope * second, bend * second, slope
            total, count = total + weights[tile, t] * own, count + weights[tile, t]
            for j in range(k):
                gradient[tile, j] += weights[tile, t] * (of_x * x[j, tile, t] + of_other * other[j, tile, t])
        effect[tile] = total / count
        for j in range(k):
            gradient[tile, j] /= count
