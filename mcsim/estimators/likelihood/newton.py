"""Newton's method for an index model.

It works on the orthogonal columns Q of a least-squares fit, so the regressors' units and collinearity do not
reach the Hessian. An observation outside a random subset is a row of zeros, and adds nothing to any sum.
The (tile, time) `weights` and `offset` have no times where the model has none.
"""

import numpy as np

from mcsim.kernels.elementary import exp, exp_nonpositive, finite, log, polynomial
from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lane_matrices import eliminate
from mcsim.kernels.lanes import Array, LaneArray, Lanes, any_lane, round_down, sqrt, where, zeros_like
from mcsim.kernels.rows import IMPOSSIBLE, NEGATIVE_WEIGHT, NO_CONVERGENCE, OVERFLOW, SEPARATION, SINGULAR
from mcsim.kernels.special import normal_pdf, normal_quantile

LOGIT, PROBIT, POISSON = range(3)
MOST_PASSES = 200
_TOLERANCE = 1e-9  # of a step's change in the index, as a root mean square, relative to 1 + the index's
_PATIENCE = 6  # passes before separation is looked for. Most fits have ended by then.
_OVERLAP = 1e-10  # a direction separates if what it gets wrong is at most this share of what it gets right
_RUN = 32  # observations that are handled together. Their factors of the likelihood share one log.
_BUSY = -1.0
DROPPED, KEPT, ANCHOR = 0.0, 1.0, 2.0  # the roles of an observation, which `pure_groups` explains

# (z + 4) exp(z^2 / 2) Phi(-z) in powers of (z - 4) / (z + 4): a Chebyshev fit to SciPy's erfcx for all z >= 0.
# fmt: off
_MILLS = (
    0.7552851304157504, -0.60789664197189, 0.38713740074244546, -0.18652185795976606,
    0.06039657488158902, -0.0075401889651267335, -0.0034796922219953175, 0.0016308184515129167,
    0.00013334315107176484, -0.00023109496981833718, -1.902820490698393e-06, 3.5145099659096984e-05,
    7.006871713499018e-07, -5.921942102357235e-06, -5.993007658432544e-07, 1.025836446941955e-06,
    2.3430316272621858e-07, -1.6137688480060856e-07, -5.634061191285645e-08, 1.9211233371081767e-08,
    6.703389889907115e-09, -1.2125474583112723e-09,
)
# fmt: on


@inner
def logit_parts(z: Lanes, small: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The slope of log F(z), its curvature without the sign, and a and b such that it is a + log b.

    `small` is exp(-abs(z)).
    """
    large = 1.0 / (1.0 + small)
    return where(z < 0.0, large, small * large), small * large * large, where(z < 0.0, z, 0.0), large


@inner
def probit_parts(z: Lanes, bell: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `logit_parts`. `bell` is exp(-z^2 / 2), which cancels in the lower tail, so nothing there underflows."""
    share = 1.0 / (abs(z) + 4.0)
    tail = share * polynomial((abs(z) - 4.0) * share, _MILLS)
    factor = where(z < 0.0, tail, 1.0 - bell * tail)
    slope = 0.3989422804014327 * where(z < 0.0, 1.0, bell) / factor
    return slope, slope * (slope + z), where(z < 0.0, -0.5 * z * z, 0.0), factor


@inner
def _index(x: LaneArray, b: LaneArray, t: int) -> Lanes:
    total = x[t, 0] * b[0]
    if len(b) > 1:  # the commonest columns are spared the cost of a loop
        total += x[t, 1] * b[1]
    for j in range(2, len(b)):
        total += x[t, j] * b[j]
    return total


@inner
def _add_counts(
    total: Lanes, y: LaneArray, weights: LaneArray, score: LaneArray, curvature: LaneArray
) -> Lanes:
    """Add the log likelihood of a run of counts. `score` holds their indices, and gets the slopes in them."""
    for t in range(len(y)):
        mean = curvature[t] = exp(score[t])
        own, score[t] = y[t] * score[t] - mean, y[t] - mean
        total += weights[t] * own if len(weights) else own
    return total


@inner
def _derive(model: int, y: LaneArray, score: LaneArray, curvature: LaneArray, t: int) -> tuple[Lanes, Lanes]:
    """Turn a signed index and its exponential into the derivatives, and give the last two of `logit_parts`."""
    z, power = score[t], curvature[t]
    slope, curvature[t], part, factor = logit_parts(z, power) if model == LOGIT else probit_parts(z, power)
    score[t] = (2.0 * y[t] - 1.0) * slope
    return part, factor


@inner
def _add_choices(
    total: Lanes, model: int, y: LaneArray, weights: LaneArray, score: LaneArray, curvature: LaneArray
) -> Lanes:
    """The same for binary outcomes, where `score` holds the indices with the sign of their outcomes."""
    for t in range(len(y)):  # a pass of their own lets the CPU work on several exponentials at once
        z = score[t]
        curvature[t] = exp_nonpositive(-abs(z) if model == LOGIT else -0.5 * z * z)
    if len(weights):
        for t in range(len(y)):
            part, factor = _derive(model, y, score, curvature, t)
            total += weights[t] * (part + log(factor))
        return total
    product = zeros_like(total) + 1.0
    for t in range(len(y)):
        part, factor = _derive(model, y, score, curvature, t)
        total, product = total + part, product * factor
    return total + log(product)


@inner
def _add_normal_equations(x: LaneArray, score: LaneArray, curvature: LaneArray, system: LaneArray) -> None:
    """Add to the lower half of [information, gradient]. Four sums at a time keep the adders busy."""
    k = x.shape[1]
    if k > 1:  # the first two rows are short, and share a pass
        f, g, a, b, c = system[0, k], system[1, k], system[0, 0], system[1, 0], system[1, 1]
        for t in range(len(score)):
            one, other = x[t, 0], x[t, 1]
            f, g, own = f + score[t] * one, g + score[t] * other, curvature[t] * other
            a, b, c = a + curvature[t] * one * one, b + own * one, c + own * other
        system[0, k], system[1, k], system[0, 0], system[1, 0], system[1, 1] = f, g, a, b, c
    for j in range(2 if k > 1 else 0, k):
        slope = system[j, k]
        for first in range(0, j + 1, 3):
            second, third = min(first + 1, j), min(first + 2, j)
            g, a, b, c = slope, system[j, first], system[j, second], system[j, third]
            for t in range(len(score)):
                own = curvature[t] * x[t, j]
                g += score[t] * x[t, j]
                a += own * x[t, np.uintp(first)]
                b += own * x[t, np.uintp(second)]
                c += own * x[t, np.uintp(third)]
            system[j, k], system[j, first], system[j, second], system[j, third] = g, a, b, c


@inner
def _evaluate(
    model: int,
    x: LaneArray,
    y: LaneArray,
    weights: LaneArray,
    offset: LaneArray,
    b: LaneArray,
    scores: LaneArray,
    curvature: LaneArray,
    system: LaneArray,
) -> Lanes:
    """Give the log likelihood, and write the scores of the index and [information, gradient, identity].

    Each run of observations goes through all the passes while it is in the L1 cache.
    """
    k, total = len(b), zeros_like(b[0])
    for i in range(k):
        for j in range(2 * k + 1):
            system[i, j] = 1.0 if j == k + 1 + i else 0.0
    for begin in range(0, len(y), _RUN):
        run = slice(begin, begin + _RUN)
        own, outcome, weight, score, shift = x[run], y[run], weights[run], scores[run], offset[run]
        for t in range(len(score)):
            index = _index(own, b, t)
            if len(shift):
                index += shift[t]
            score[t] = index if model == POISSON else (2.0 * outcome[t] - 1.0) * index
        if model == POISSON:
            total = _add_counts(total, outcome, weight, score, curvature)
        elif model == LOGIT:  # each model gets loops of its own, which then fit in the registers
            total = _add_choices(total, LOGIT, outcome, weight, score, curvature)
        else:
            total = _add_choices(total, PROBIT, outcome, weight, score, curvature)
        for t in range(len(weight)):
            score[t], curvature[t] = weight[t] * score[t], weight[t] * curvature[t]
        _add_normal_equations(own, score, curvature, system)
    for i in range(k):
        for j in range(i):
            system[j, i] = system[i, j]
    return total


@inner
def _separates(model: int, x: LaneArray, y: LaneArray, direction: LaneArray) -> Lanes:
    """Whether no observation's likelihood ever falls along a direction, and some observation's rises."""
    best = worst = zeros_like(direction[0])
    for t in range(len(y)):
        change = _index(x, direction, t)
        gain = where(y[t] > 0.0, -abs(change) if model == POISSON else change, -change)
        best, worst = where(gain > best, gain, best), where(gain < worst, gain, worst)
    return (best > 0.0) & finite(best) & (worst >= -_OVERLAP * best)


@inner
def _data_fault(model: int, whole: bool, y: LaneArray, weights: LaneArray, offset: LaneArray) -> Lanes:
    fault = nonfinite = zeros_like(y[0])
    for t in range(len(y)):
        if model == POISSON:
            possible = (y[t] >= 0.0) & (y[t] == (round_down(y[t]) if whole else y[t]))
        else:
            possible = (y[t] == 0.0) | (y[t] == 1.0)
        fault, nonfinite = where(possible, fault, IMPOSSIBLE), nonfinite + 0.0 * y[t]
    for t in range(len(weights)):
        fault, nonfinite = where(weights[t] < 0.0, NEGATIVE_WEIGHT, fault), nonfinite + 0.0 * weights[t]
    for t in range(len(offset)):
        nonfinite += 0.0 * offset[t]
    return where(nonfinite == 0.0, fault, OVERFLOW)


@inner
def _start(model: int, r_factor: LaneArray, m: int, base: LaneArray, step: LaneArray) -> Lanes:
    """Fit the constant alone, and give that likelihood. The first step rescales the slopes of least squares."""
    k = len(base)
    count, mean = r_factor[0, 0], r_factor[0, k]
    if model == POISSON:
        base[0], stretch = log(mean), 1.0 / mean
        height = count * mean * (log(mean) - 1.0) - (m - count)
    else:  # as discriminant analysis does
        spread, least = r_factor[k, k] / count, 0.25 * mean * (1.0 - mean)
        base[0] = log(mean / (1.0 - mean)) if model == LOGIT else normal_quantile(mean)
        stretch = 1.0 / where(spread > least, spread, least)
        if model == PROBIT:
            stretch *= normal_pdf(base[0])
        height = count * (mean * log(mean) + (1.0 - mean) * log(1.0 - mean))
        height -= (m - count) * 0.6931471805599453
    for j in range(1, k):
        step[j] = stretch * r_factor[j, k]
    return height


@inner
def _cancel_offset(x: LaneArray, offset: LaneArray, base: LaneArray) -> None:
    """Take the offset's own least-squares fit off the start, so that the index begins near the constant."""
    for j in range(len(base)):
        product = squares = zeros_like(base[0])
        for t in range(len(offset)):
            product, squares = product + x[t, j] * offset[t], squares + x[t, j] * x[t, j]
        base[j] -= where(squares > 0.0, product / squares, 0.0)


@inner
def _set_aside(model: int, roles: LaneArray, x: LaneArray, y: LaneArray, offset: LaneArray) -> Lanes:
    """Make dropped rows 0, and give anchors an outcome that a finite index fits. Tell whether there are any."""
    count = zeros_like(y[0])
    for t in range(len(roles)):
        y[t] = where(roles[t] == ANCHOR, 1.0 if model == POISSON else 0.5, y[t])
        count += where(roles[t] == ANCHOR, 1.0, 0.0)
        for j in range(x.shape[1]):
            x[t, j] = where(roles[t] == DROPPED, 0.0, x[t, j])
        if len(offset):
            offset[t] = where(roles[t] == DROPPED, 0.0, offset[t])
    return count > 0.0


@kernel
def maximise(
    model: int,
    whole: bool,
    has_constant: bool,
    centred: bool,
    q: LaneArray,
    outcome: LaneArray,
    weights: LaneArray,
    offsets: LaneArray,
    r_factor: LaneArray,
    rank_status: LaneArray,
    inverse: LaneArray,
    is_dummy: Array,
    roles: LaneArray,
    beta: LaneArray,
    bread: LaneArray,
    scores: LaneArray,
    unsettled: LaneArray,
    failure: LaneArray,
) -> None:
    """Write `beta`, the inverse of the information on Q, and the (tile, time) scores of the index.

    A step that lowers the likelihood is halved. A lane that has ended stays at its point, so further passes
    give it the same numbers again. `unsettled` is the sum of squares by which the last step moves the index.
    A dummy that depends on earlier columns is left out. `roles` is (tile, time), or has no times if all are kept.
    """
    (tiles, k), m = beta.shape, outcome.shape[1]
    x, y, curvature = np.empty((m, k), q.dtype), np.empty(m, q.dtype), np.empty(_RUN, q.dtype)
    left_out, offset = np.empty(k, q.dtype), np.empty(offsets.shape[1], q.dtype)
    base, step, point = np.empty(k, q.dtype), np.empty(k, q.dtype), np.empty(k, q.dtype)
    system, diagonal = np.empty((k, 2 * k + 1), q.dtype), np.empty(k, q.dtype)
    for tile in range(tiles):
        score, zero = scores[tile], zeros_like(outcome[tile, 0])
        for t in range(m):
            y[t] = outcome[tile, t]
        for t in range(len(offset)):
            offset[t] = offsets[tile, t]
        state, height = _data_fault(model, whole, y, weights[tile], offset), zero - np.inf
        for j in range(k):
            base[j] = step[j] = point[j] = zero
            left_out[j] = where(rank_status[tile, j] == SINGULAR, is_dummy[j], 0.0)
            state = where((state == 0.0) & (left_out[j] == 0.0), rank_status[tile, j], state)
            for t in range(m):
                x[t, j] = zero + 1.0 if centred and j == 0 else where(left_out[j] == 0.0, q[j, tile, t], 0.0)
        if has_constant:
            height = _start(model, r_factor[tile], m, base, step)
            state = where((state == 0.0) & ~finite(base[0]), SEPARATION, state)  # the outcome never varies
        if len(offset) or weights.shape[1]:  # least squares knows neither, so the first pass takes no step
            _cancel_offset(x, offset, base)
            height = zero - np.inf
            for j in range(k):
                step[j] = zero
        height = where(_set_aside(model, roles[tile], x, y, offset), -np.inf, height)
        state = where(state == 0.0, _BUSY, state)
        mass = abs(r_factor[tile, 0, k] * r_factor[tile, 0, 0]) if model == POISSON else zero
        if model == POISSON and weights.shape[1]:
            mass = zero
            for t in range(m):
                mass += weights[tile, t] * y[t]
        for turn in range(MOST_PASSES):
            busy = state == _BUSY
            for j in range(k):
                point[j] = where(busy, base[j] + step[j], point[j])
            reached = _evaluate(model, x, y, weights[tile], offset, point, score, curvature, system)
            for i in range(k):
                system[i, i] += left_out[i]
            solved = eliminate(system, diagonal) == 0.0
            rose = busy & (reached >= height - 1e-11 * (abs(height) + mass))
            # Where a long step has left the Hessian singular, a shorter one may not.
            taken = rose & solved
            height, moved, size, tried = where(taken, reached, height), zero, zero, zero
            for j in range(k):
                base[j] = where(taken, point[j], base[j])
                step[j] = where(taken, system[j, k], where(busy, 0.5 * step[j], step[j]))
                moved += step[j] * step[j] * r_factor[tile, j, j]
                size += base[j] * base[j] * r_factor[tile, j, j]
                tried += abs(step[j])
            still = sqrt(moved / m) <= _TOLERANCE * (1.0 + sqrt(size / m))
            state = where(busy & (still | ~finite(tried)), where(taken & still, 0.0, NO_CONVERGENCE), state)
            if turn >= _PATIENCE and any_lane(state == _BUSY):
                apart = _separates(model, x, y, step) | _separates(model, x, y, point)
                state = where((state == _BUSY) & apart, SEPARATION, state)
            if not any_lane(state == _BUSY):
                break
        failure[tile] = where(state == _BUSY, NO_CONVERGENCE, state)
        for t in range(roles.shape[1]):
            score[t] = where(roles[tile, t] == KEPT, score[t], 0.0)
        unsettled[tile] = zero
        for i in range(k):
            unsettled[tile] += step[i] * step[i] * r_factor[tile, i, i]
            total = zero
            for j in range(k):
                total += inverse[tile, i, j] * (base[j] + step[j])
                bread[tile, i, j] = where(state == 0.0, system[i, k + 1 + j], np.nan)
            beta[tile, i] = where(state == 0.0, total, np.nan)
