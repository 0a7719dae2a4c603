"""The random part of a bootstrap draw: which units it picks, or by what it multiplies each.

A word is SplitMix64 of the replication's base, the draw and a position. With no state to carry, lanes can hold
eight replications of one draw or eight draws of one replication, and get the same numbers. A scheme of equations draws
from ordinary streams instead, so that it has every distribution.
"""

import math

import numpy as np

from mcsim.kernels.elementary import ONE
from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lanes import Array, LaneArray, Lanes, as_bits, as_real, lane_numbers, sqrt, where
from mcsim.kernels.random.draws import cosine_of, exponential_of
from mcsim.kernels.random.streams import GOLDEN, Streams, mix, uniform
from mcsim.kernels.recording.recorder import DRAW_STRIDE
from mcsim.kernels.sample import Sample

MULTIPLIERS = ("rademacher", "webb", "mammen", "normal", "every sign")
RADEMACHER, _WEBB, _MAMMEN, _NORMAL, EVERY_SIGN = range(5)
_ROOT_5 = math.sqrt(5)
_STREAM = 2**32  # a number that no DGP gives to a stream


@kernel
def _start(key: Array, first: int, out: LaneArray) -> None:
    for tile in range(len(out)):
        replication = lane_numbers(out[tile]) + (first + tile * (out.itemsize // 8))
        out[tile] = as_real(mix(mix(mix(replication + GOLDEN) ^ key[0]) + key[1]))


def bases(sample: Sample) -> LaneArray:
    """64 bits for each replication, from the seed, the cell and its number alone."""
    streams, out = Streams(*sample.origin)[_STREAM], sample.take()
    _start(streams.key, streams.first, out)
    return out


@inner
def _word(base: Lanes, draw: Lanes, position: int) -> Lanes:
    return mix(base + (draw << 32) * GOLDEN + np.uint64(position) * GOLDEN)


@inner
def fill_picks(base: Lanes, draw: Lanes, choices: int, out: LaneArray) -> None:
    """Whole numbers below `choices`, as bits: the digits of a word in that base, while 24 bits are to spare."""
    width = 1
    while 1 << width < choices:
        width += 1
    point, digits = 64 - width, max(1, (40 - width) // width)
    fraction = (np.uint64(1) << np.uint64(point)) - np.uint64(1)
    radix = np.uint32(choices)  # AVX2 multiplies only 32 bits at a time
    for position in range((len(out) + digits - 1) // digits):
        out[np.uintp(position * digits)] = as_real(_word(base, draw, position))
    # A pass takes one digit of every word, so that no product waits for another. The rest waits in the next place.
    for digit in range(digits):
        for at in range(digit, len(out), digits):
            word = (as_bits(out[np.uintp(at)]) & fraction) * radix
            out[np.uintp(at)] = as_real(word >> point)
            if digit + 1 < digits and at + 1 < len(out):
                out[np.uintp(at + 1)] = as_real(word)


@inner
def sign_word(kind: int, base: Lanes, draw: Lanes, position: int) -> Lanes:
    """The signs of 64 units, from the lowest bit. 1 is minus."""
    return draw if kind == EVERY_SIGN else _word(base, draw, position)


@inner
def fill_multipliers(kind: int, base: Lanes, draw: Lanes, out: LaneArray) -> None:
    """Each distribution has mean 0 and variance 1."""
    if kind in (RADEMACHER, EVERY_SIGN):
        for begin in range(0, len(out), 64):
            word = sign_word(kind, base, draw, begin // 64)
            for g in range(begin, min(begin + 64, len(out))):
                out[np.uintp(g)], word = as_real((word << 63) | ONE), word >> 1
        return
    for g in range(len(out)):
        word = _word(base, draw, 2 * g)
        u = uniform(word)
        if kind == _WEBB:
            size = where(u < 1 / 3, math.sqrt(0.5), where(u < 2 / 3, 1.0, math.sqrt(1.5)))
            out[g] = as_real(as_bits(size) | (word << 63))
        elif kind == _MAMMEN:
            out[g] = where(u < (_ROOT_5 + 1) / (2 * _ROOT_5), (1 - _ROOT_5) / 2, (1 + _ROOT_5) / 2)
        else:
            out[g] = sqrt(2.0 * exponential_of(word)) * cosine_of(_word(base, draw, 2 * g + 1))


def streams_of_draw(sample: Sample, draw: int, path: tuple[int, ...]) -> Streams:
    """The streams of one draw of a scheme of equations. Each pair of a draw and a replication has its own."""
    cell, first = sample.origin
    return Streams(cell, first + draw * DRAW_STRIDE, (_STREAM, *path))


@kernel
def shuffle(has: Array, order: Array, bounds: Array, x: Array, mask: Array, u: Array, out: Array) -> None:
    """Fisher and Yates's shuffle in each group, among the observations that x has, from the uniform numbers u.

    `order` lists the observations by group, and `bounds` cuts it into the groups. The other arrays are (tile, time,
    lane) floats, since each lane moves observations of its own. A mask with no times has them all.
    """
    places = np.empty(len(order), np.int64)
    for tile in range(len(out)):
        for lane in range(out.shape[2]):
            for group in range(len(bounds) - 1):
                count = 0
                for t in order[bounds[group] : bounds[group + 1]]:
                    out[tile, t, lane] = 0.0
                    if has[t] and (not mask.shape[1] or mask[tile, t, lane] != 0.0):
                        places[count] = t
                        other = places[min(int(u[tile, t, lane] * (count + 1)), count)]
                        out[tile, t, lane] = out[tile, other, lane]
                        out[tile, other, lane] = x[tile, t, lane]
                        count += 1


@kernel
def resample(has: Array, order: Array, bounds: Array, x: Array, mask: Array, u: Array, out: Array) -> None:
    """Every observation gets one of those that x has in its group, or NaN. The arguments are those of `shuffle`."""
    pool = np.empty(len(order))
    for tile in range(len(out)):
        for lane in range(out.shape[2]):
            for group in range(len(bounds) - 1):
                members, count, pool[0] = order[bounds[group] : bounds[group + 1]], 0, np.nan
                for t in members:
                    if has[t] and (not mask.shape[1] or mask[tile, t, lane] != 0.0):
                        pool[count] = x[tile, t, lane]
                        count += 1
                for t in members:
                    out[tile, t, lane] = pool[min(int(u[tile, t, lane] * count), max(count - 1, 0))]


@kernel
def copy_tiles(source: LaneArray, out: LaneArray) -> None:
    """Fill (tile, time) lanes with the source, once for each draw."""
    for tile in range(len(out)):
        own = source[tile % len(source)]
        for t in range(out.shape[1]):
            out[tile, t] = own[t]


@kernel
def copy_spans(source: LaneArray, spans: Array, out: LaneArray) -> None:
    """Copy the observations in `spans`, a (span, 2) array of begins and ends, and leave the others."""
    for tile in range(len(out)):
        for span in range(len(spans)):
            for t in range(spans[span, 0], spans[span, 1]):
                out[tile, t] = source[tile, t]


@kernel
def gather(source: LaneArray, times: Array, out: LaneArray) -> None:
    for tile in range(len(out)):
        for i in range(len(times)):
            out[tile, i] = source[tile, times[i]]
