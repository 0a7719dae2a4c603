"""From a term's draws to its p-value, its bootstrap standard error and the ends of its interval."""

import numpy as np

from mcsim.kernels.elementary import finite, floor
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import Array, LaneArray, sqrt, where, zeros_like
from mcsim.kernels.rows import DRAWS_FAILED, ESTIMATE, FAILURE, SE, STATISTIC, TRUTH
from mcsim.kernels.series import sort

TAILS = ("symmetric", "equal", "less", "greater")
_SYMMETRIC, _EQUAL, _LESS, _GREATER = range(4)
_TIE = 1e-10


@kernel
def take_over(found: LaneArray, at: int, h0: float, term: int, out: LaneArray, null: LaneArray) -> None:
    """Copy what the method found in the sample itself, and give the value to test: h0, else the truth, else 0."""
    for tile in range(len(out)):
        for row in (ESTIMATE, SE, STATISTIC, FAILURE):
            out[tile, term, row] = found[tile, at, row]
        truth = out[tile, term, TRUTH]
        null[tile] = zeros_like(truth) + h0 if h0 == h0 else where(finite(truth), truth, 0.0)


@kernel
def ratio(centre: LaneArray, scale: LaneArray, term: int, rows: LaneArray, out: LaneArray) -> None:
    for tile in range(len(out)):
        out[tile] = (rows[tile, term, ESTIMATE] - centre[tile]) / scale[tile]


@kernel
def studentise(se: LaneArray, spreads: LaneArray, gaps: LaneArray) -> None:
    """A standard error that is only the rounding error of 0 fails its draw."""
    for tile in range(len(gaps)):
        for draw in range(gaps.shape[1]):
            spread = spreads[tile, draw]
            gaps[tile, draw] = where(spread > 1e-6 * se[tile], gaps[tile, draw] / spread, np.nan)


@kernel
def count_extremes(
    tail: int,
    extra: float,
    observed: LaneArray,
    draws: LaneArray,
    term: int,
    rows: LaneArray,
    lost: LaneArray,
    out: LaneArray,
) -> None:
    """The p-value. It is NaN, with the reason in the term's rows, if most draws failed.

    `extra` is 1, or 0 if the draws are all that there can be. `lost` keeps the most that failed for any term.
    """
    for tile in range(len(draws)):
        value = abs(observed[tile]) if tail == _SYMMETRIC else observed[tile]
        low, high = value - _TIE * abs(value), value + _TIE * abs(value)
        usable = above = below = zeros_like(value)
        for draw in range(draws.shape[1]):
            x = abs(draws[tile, draw]) if tail == _SYMMETRIC else draws[tile, draw]
            usable += where(finite(x), 1.0, 0.0)
            if tail != _LESS:
                above += where(finite(x) & (x >= low), 1.0, 0.0)
            if tail in (_LESS, _EQUAL):
                below += where(finite(x) & (x <= high), 1.0, 0.0)
        p = (extra + (below if tail == _LESS else above)) / (extra + usable)
        if tail == _EQUAL:
            p = 2.0 * (extra + where(below < above, below, above)) / (extra + usable)
        failed = where(finite(value), draws.shape[1] - usable, 0.0)
        lost[tile] = where(failed > lost[tile], failed, lost[tile])
        most_failed = 2.0 * failed > draws.shape[1]
        rows[tile, term, FAILURE] = where(most_failed, DRAWS_FAILED, rows[tile, term, FAILURE])
        out[tile] = where((value == value) & ~most_failed, where(p > 1.0, 1.0, p), np.nan)


@kernel
def accumulate(more: LaneArray, total: LaneArray) -> None:
    for tile in range(len(total)):
        total[tile] += more[tile]


@kernel
def deviation(draws: LaneArray, out: LaneArray) -> None:
    """The standard deviation of the draws that did not fail."""
    for tile in range(len(draws)):
        count = total = squares = zeros_like(draws[tile, 0])
        for x in draws[tile]:
            count, total = count + where(finite(x), 1.0, 0.0), total + where(finite(x), x, 0.0)
        for x in draws[tile]:
            squares += where(finite(x), (x - total / count) * (x - total / count), 0.0)
        out[tile] = sqrt(squares / (count - 1.0))


@kernel
def critical_draws(symmetric: bool, extra: float, levels: Array, draws: LaneArray, out: LaneArray) -> None:
    """(tile, level, 2): the draws beyond which the two-sided p-value is at most the level. It sorts `draws`."""
    size = draws.shape[1]
    for tile in range(len(draws)):
        own, count = draws[tile], zeros_like(draws[tile, 0])
        for draw in range(size):
            x = abs(own[draw]) if symmetric else own[draw]
            own[draw], count = where(finite(x), x, np.inf), count + where(finite(x), 1.0, 0.0)
        sort(own, own[:0], size)
        for i in range(len(levels)):
            rank = floor(levels[i] * (1.0 if symmetric else 0.5) * (count + extra) + 1e-9) - extra  # from 0
            low = high = zeros_like(count) + np.nan
            for draw in range(size):
                low, high = (
                    where(rank == draw, own[draw], low),
                    where(count - 1.0 - rank == draw, own[draw], high),
                )
            out[tile, i, 0], out[tile, i, 1] = -high if symmetric else low, where(rank >= 0.0, high, np.nan)
