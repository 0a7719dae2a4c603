"""The coverage and the rejection rate of a bootstrap at warp speed, from sketches of all of a cell's replications.

Each replication has a statistic S and one draw D. The rate is the share of S beyond a quantile q of D. To first
order it is the mean of 1{S > q} - r 1{D > q}, where r is the ratio of their densities at q. Its error so needs
the share of replications in which both are beyond q, which is the share in which the lesser of them is.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.kernels import rows
from mcsim.kernels.lanes import Array
from mcsim.measures.sketch import Sketch, neighbours
from mcsim.measures.terms import TermInfo

_TIE = 1e-10  # as for a bootstrap's p-value
_OF_ONE_TAIL = ("statistic", "draw", "lesser")
_OF_TWO_TAILS = (*_OF_ONE_TAIL, "greater", "opposed")


def _tails(term: TermInfo) -> dict[str, str]:
    """The tail that each rate is judged in. Coverage is left out if it is unknown, or just 1 - rejection."""
    both = "equal" if rows.EQUAL_TAILS in term.fields else "symmetric"
    tails = {"rejection": both if term.tail == "two-sided" else term.tail}
    tail = both if rows.WARP_INTERVAL in term.fields else tails["rejection"]
    tests_truth = term.h0 is None or term.h0 == term.truth
    if has_coverage(term) and not (tests_truth and tail == tails["rejection"]):
        tails["coverage"] = tail
    return tails


def has_coverage(term: TermInfo) -> bool:
    known = term.varies or not math.isnan(term.truth)
    return rows.INVERTED in term.fields or (known and rows.WARP_INTERVAL in term.fields)


def sketched(term: TermInfo) -> list[str]:
    """The names of the sketches that a term needs for warp speed."""
    if rows.WARP not in term.fields:
        return []
    return [
        f"warp {rate} {part}"
        for rate, tail in _tails(term).items()
        for part in (_OF_TWO_TAILS if tail == "equal" else _OF_ONE_TAIL)
    ]


def _pair(own: Array, term: TermInfo, rate: str) -> tuple[Array, Array]:
    """The statistics and their draws, with NaN for those that failed."""
    if rate == "coverage":
        statistic, draw = own[:, rows.AT_TRUTH], own[:, rows.DRAW_AT_TRUTH]
    elif "statistic" in term.fields:
        statistic, draw = own[:, rows.STATISTIC], own[:, rows.DRAW]
    else:
        truth = own[:, rows.TRUTH]
        null = np.where(np.isfinite(truth), truth, 0.0) if term.h0 is None else term.h0
        statistic, draw = own[:, rows.ESTIMATE] - null, own[:, rows.DRAW]
    usable = np.isfinite(statistic) & (own[:, rows.FAILURE] == 0)
    return np.where(usable, statistic, np.nan), np.where(usable & np.isfinite(draw), draw, np.nan)


def values(own: Array, term: TermInfo, what: str) -> Array:
    """What one sketch holds of a term's (tile, row, lane) numbers. With one tail, large values reject."""
    _, rate, part = what.split()
    statistic, draw = _pair(own, term, rate)
    tail = _tails(term)[rate]
    if tail == "symmetric":
        statistic, draw = abs(statistic), abs(draw)
    elif tail == "less":
        statistic, draw = -statistic, -draw
    if part == "lesser":
        return np.minimum(statistic, draw)
    if part == "greater":
        return np.maximum(statistic, draw)
    if part == "opposed":  # large where the two lie far out on opposite sides
        return np.maximum(np.minimum(statistic, -draw), np.minimum(-statistic, draw))
    return statistic if part == "statistic" else draw


class _Tail(NamedTuple):
    """One tail, by level."""

    critical: Array
    rate: Array  # the share of statistics beyond the critical value
    slope: Array  # of that share in the share of draws beyond it
    both: Array  # the share of replications whose statistic and draw are both beyond it


def _tail(statistic: Sketch, draw: Sketch, both: Sketch, share: Array, is_upper: bool) -> _Tail:
    """The critical value is the draw beyond which the p-value is at most `share`. A tie does not reject."""
    rank = np.floor(share * (draw.count + 1) + 1e-9) - 1  # from 0, and from the far end
    place = np.maximum(rank, 0) / (draw.count - 1)
    far, near, _ = neighbours(share, draw.count)
    places = np.array([far, place, near])
    points = draw.quantiles(1 - places if is_upper else places)
    tie = _TIE * abs(points).max(0)
    points = points + tie if is_upper else points - tie
    above, both_above = statistic.share_above(points), both.share_above(points[1])
    least, rate, most = above if is_upper else 1 - above
    rate = np.where(rank < 0, np.nan, rate)
    return _Tail(points[1], rate, (most - least) / (near - far), both_above if is_upper else 1 - both_above)


def _opposed(sketches: Mapping[str, Sketch], upper: _Tail, lower: _Tail, share: Array) -> tuple[Array, Array]:
    """The shares with a statistic beyond the upper critical value and a draw beyond the lower, and the other way.

    A sketch knows only both together, and for critical values that are equally far from 0. So it says by what factor
    they exceed what independence would give, at the mean distance, and that factor serves for the true values.
    """
    distance = (upper.critical - lower.critical) / 2
    (high, low), (draw_high, draw_low) = (
        (sketches[what].share_above(distance), 1 - sketches[what].share_above(-distance))
        for what in ("statistic", "draw")
    )
    expected = high * draw_low + low * draw_high
    factor = sketches["opposed"].share_above(distance) / np.where(expected > 0, expected, np.inf)
    return (
        np.minimum(factor * upper.rate * share, np.maximum(share - lower.both, 0)),
        np.minimum(factor * lower.rate * share, np.maximum(share - upper.both, 0)),
    )


def _rejection(sketches: Mapping[str, Sketch], levels: Array) -> tuple[Array, Array]:
    statistic, draw = sketches["statistic"], sketches["draw"]
    if draw.count < max(2, statistic.count / 2):  # as when most of one replication's draws fail
        return np.full(len(levels), np.nan), np.full(len(levels), np.nan)
    is_equal = "greater" in sketches
    share = levels / 2 if is_equal else levels
    upper = _tail(statistic, draw, sketches["lesser"], share, True)
    # These are the means of A, of B = r 1{D > q}, of B^2 and of A B, where A is the decision.
    rate, mean, square = upper.rate, upper.slope * share, upper.slope * upper.slope * share
    product = upper.slope * upper.both
    if is_equal:
        lower = _tail(statistic, draw, sketches["greater"], share, False)
        high_low, low_high = _opposed(sketches, upper, lower, share)
        rate, mean = rate + lower.rate, mean + lower.slope * share
        square = square + lower.slope * lower.slope * share
        product = product + lower.slope * lower.both + lower.slope * high_low + upper.slope * low_high
    variance = (rate * (1 - rate) - 2 * (product - rate * mean)) / statistic.count
    return rate, np.sqrt(np.maximum(variance + (square - mean * mean) / draw.count, 0))


def rates(
    sketches: Mapping[str, Sketch], term: TermInfo, levels: Sequence[float]
) -> dict[str, tuple[Array, Array]]:
    """A term's rejection rate and any coverage, by level, from its sketches by name."""
    found = {}
    for rate in _tails(term):
        prefix = f"warp {rate} "
        own = {what.removeprefix(prefix): one for what, one in sketches.items() if what.startswith(prefix)}
        found[rate] = _rejection(own, np.array(levels))
    if has_coverage(term):
        missed, error = found.get("coverage", found["rejection"])
        found["coverage"] = 1 - missed, error
    return found
