"""Kernels that fill (tile, time) lanes with draws. A longer sample starts with the shorter one."""

from functools import cache

import numpy as np

from mcsim.kernels.elementary import exp, exp_nonpositive, expm1, log_positive, small_sin_cos
from mcsim.kernels.jit import inner, kernel, rare
from mcsim.kernels.lanes import (
    LANES,
    NARROW,
    Array,
    LaneArray,
    Lanes,
    any_lane,
    as_bits,
    as_real,
    first_flagged,
    get_lane,
    lane_flags,
    look_up_pair,
    numbers,
    seldom_any,
    set_lane,
    sqrt,
    where,
    zeros_like,
)
from mcsim.kernels.random.streams import State, advance, hold, start, uniform
from mcsim.kernels.recording.arithmetic import scratch
from mcsim.kernels.special import poisson_quantile

# The ziggurat of Marsaglia and Tsang (2000): layers of equal area that cover exp(-x^2 / 2). The edge of
# the tail and the area solve their two equations for this many layers, worked out to 40 digits.
_LAYERS, _EDGE, _AREA = 2048, 4.216370409511897, 0.0006126065176240461
_SECOND_STREAM = 2**62  # added to a replication's number
_PART = 2**60  # likewise, once or twice, for the further parts of a beta draw
_STRETCH = 128  # observations whose bits are kept, in the L1 cache, for the points that prove doubtful
_AHEAD = 6  # steps from drawing bits to using them, by when the CPU has stored them


@inner
def _open(key: Array, first: int, out: LaneArray, tile: int) -> State:
    return start(key, first + tile * (out.itemsize // 8), out[tile, 0])


@inner
def exponential_of(bits: Lanes) -> Lanes:
    return -log_positive(uniform(bits))


@inner
def cosine_of(bits: Lanes) -> Lanes:
    """That of a uniform angle: one within pi/4 of an axis, which two spare bits choose."""
    sine, cosine = small_sin_cos((uniform(bits) - 0.5) * (np.pi / 2))
    return where((bits & 2) == 0, as_real(as_bits(cosine) ^ (bits << 63)), sine)


@kernel
def _stack_layers(widths: LaneArray) -> None:
    width = zeros_like(widths[0]) + _EDGE
    height = exp_nonpositive(-0.5 * width * width)
    widths[0], widths[_LAYERS] = _AREA / height, 0.0
    for i in range(1, _LAYERS):
        widths[i] = width
        height += _AREA / width
        width = sqrt(-2.0 * log_positive(height))


@cache
def _widths() -> Array:
    """The half-width of each layer from the base up, and 0."""
    widths = np.empty(_LAYERS + 1, NARROW)
    _stack_layers(widths)
    return numbers(widths)[:, 0].copy()


@inner
def _two_draws(state: State) -> tuple[State, Lanes, Lanes]:
    state, one = advance(state)
    state, other = advance(state)
    return state, one, other


@inner
def _point(row: LaneArray, t: int, widths: Array) -> tuple[Lanes, Lanes]:
    """A point in a layer, from the bits in row[t], and whether it may lie outside the curve (1 in 400 do)."""
    own, above = look_up_pair(widths, row, t, _LAYERS - 1)
    x = (as_real((as_bits(row[t]) >> 12) | 0x4000000000000000) - 3.0) * own
    return x, abs(x) >= above


@inner
def _decided(x: Lanes, own: Lanes, state: State) -> tuple[State, Lanes]:
    """For one lane, whose doubtful point x is in a layer of half-width `own`."""
    state, height, _unused = _two_draws(state)
    if any_lane(own > _EDGE):  # in the tail
        while True:
            state, one, other = _two_draws(state)
            beyond = exponential_of(one) / _EDGE
            if any_lane(2.0 * exponential_of(other) > beyond * beyond):
                return state, where(x < 0.0, -_EDGE - beyond, _EDGE + beyond)
    if any_lane(
        exp_nonpositive(-0.5 * own * own) + uniform(height) * _AREA / own > exp_nonpositive(-0.5 * x * x)
    ):
        state, radius, angle = _two_draws(state)  # any fresh normal will do, and Box-Muller's needs no loop
        x = sqrt(2.0 * exponential_of(radius)) * cosine_of(angle)
    return state, x


@rare
def _settled(x: Lanes, own: Lanes, key: Array, replication: int, spare: LaneArray, lane: int) -> Lanes:
    """A lane decides with a second stream, whose state waits in `spare`. A counter of 0 starts it."""
    a, b, c = get_lane(spare, 0, lane), get_lane(spare, 1, lane), get_lane(spare, 2, lane)
    state = as_bits(a), as_bits(b), as_bits(c), as_bits(get_lane(spare, 3, lane))
    if any_lane(state[3] == 0):
        state = start(key, replication + _SECOND_STREAM, x)
    state, x = _decided(x, own, state)
    for i in range(4):
        set_lane(spare, i, lane, as_real(state[i]))
    return x


@inner
def _settle(
    flags: int,
    bits: LaneArray,
    at: int,
    row: LaneArray,
    t: int,
    widths: Array,
    key: Array,
    first: int,
    spare: LaneArray,
) -> None:
    """The flagged lanes of row[t], which came from bits[at]. They go one by one, since there is seldom a second."""
    # The first four entries of `spare` are the state of the second stream, and the fifth is the layers' widths.
    spare[4] = look_up_pair(widths, bits, at, _LAYERS - 1)[0]
    while flags:
        lane, flags = first_flagged(flags), flags & (flags - 1)
        x, own = get_lane(row, t, lane), get_lane(spare, 4, lane)
        set_lane(row, t, lane, _settled(x, own, key, first + lane, spare, lane))


@kernel
def _fill_normal(key: Array, first: int, widths: Array, out: LaneArray) -> None:
    """Bits are drawn some steps ahead, since layers are looked up faster from memory than from registers.

    Doubtful points wait for the end of a stretch, since a call inside the loop would spill those registers.
    """
    n, spare, bits = out.shape[1], np.empty(5, out.dtype), np.empty(_STRETCH + _AHEAD, out.dtype)
    doubts = np.empty(_STRETCH, np.int64)  # a place in the stretch, above the flags of its lanes
    for tile in range(len(out)):
        state, row, spare[3] = _open(key, first, out, tile), out[tile], 0.0
        for t in range(_AHEAD):
            state, drawn = advance(state)
            bits[t] = as_real(drawn)
        for begin in range(0, n, _STRETCH):
            count = 0
            for t in range(_AHEAD if begin else 0):
                bits[t] = bits[_STRETCH + t]
            for t in range(np.uintp(_STRETCH if begin + _STRETCH < n else n - begin)):
                state, drawn = advance(state)
                bits[t + np.uintp(_AHEAD)] = as_real(drawn)
                row[np.uintp(begin) + t], doubtful = _point(bits, t, widths)
                if seldom_any(doubtful):
                    doubts[np.uintp(count)] = np.int64(t) << LANES | lane_flags(doubtful)
                    count += 1
            for i in range(count):
                (at, flags), own = divmod(doubts[i], 1 << LANES), first + tile * (out.itemsize // 8)
                _settle(flags, bits, at, row, begin + at, widths, key, own, spare)


def fill_normal(key: Array, first: int, out: LaneArray) -> None:
    _fill_normal(key, first, _widths(), out)


@kernel
def fill_uniform(key: Array, first: int, out: LaneArray) -> None:
    for tile in range(len(out)):
        state = _open(key, first, out, tile)
        for t in range(out.shape[1]):
            state, bits = advance(state)
            out[tile, t] = uniform(bits)


@kernel
def fill_exponential(key: Array, first: int, signed: bool, out: LaneArray) -> None:
    """With a random sign it is the Laplace distribution."""
    for tile in range(len(out)):
        state = _open(key, first, out, tile)
        for t in range(out.shape[1]):
            state, bits = advance(state)
            draw = exponential_of(bits)
            out[tile, t] = as_real(as_bits(draw) ^ (bits << 63)) if signed else draw


@kernel
def fill_t(key: Array, first: int, df: float, out: LaneArray) -> None:
    """Bailey's (1994) polar form, cos(angle) sqrt(df (U^(-2/df) - 1)), which rejects nothing."""
    for tile in range(len(out)):
        state = _open(key, first, out, tile)
        for t in range(out.shape[1]):
            state, radius = advance(state)
            state, angle = advance(state)
            out[tile, t] = cosine_of(angle) * sqrt(df * expm1(exponential_of(radius) * (2.0 / df)))


@kernel
def _fill_gamma(key: Array, first: int, widths: Array, shape: float, scale: float, out: LaneArray) -> None:
    """Marsaglia and Tsang (2000). A lane that has accepted holds its state while the others try again."""
    d = (shape + 1.0 if shape < 1.0 else shape) - 1.0 / 3.0
    c = 1.0 / np.sqrt(9.0 * d)
    spare, drawn, point = np.empty(5, out.dtype), np.empty(1, out.dtype), np.empty(1, out.dtype)
    for tile in range(len(out)):
        state, spare[3] = _open(key, first, out, tile), 0.0
        for t in range(out.shape[1]):
            draw = zeros_like(out[tile, t])
            while any_lane(draw == 0.0):
                moved, bits = advance(state)
                drawn[0], done = as_real(bits), draw > 0.0
                z, doubtful = _point(drawn, np.uintp(0), widths)
                if any_lane(doubtful & ~done):
                    point[0], own_first = z, first + tile * (out.itemsize // 8)
                    _settle(lane_flags(doubtful & ~done), drawn, 0, point, 0, widths, key, own_first, spare)
                    z = point[0]
                moved, height = advance(moved)
                root = 1.0 + c * z
                v = root * root * root
                accept = (v > 0.0) & (-exponential_of(height) < 0.5 * z * z + d * (1.0 - v + log_positive(v)))
                state = hold(done, state, moved)
                draw = where(~done & accept, d * v, draw)
            if shape < 1.0:
                state, bits = advance(state)
                draw *= exp(-exponential_of(bits) / shape)
            out[tile, t] = scale * draw


def fill_gamma(key: Array, first: int, shape: float, scale: float, out: LaneArray) -> None:
    _fill_gamma(key, first, _widths(), shape, scale, out)


@kernel
def _share_of_gammas(key: Array, first: int, a: float, b: float, other: LaneArray, out: LaneArray) -> None:
    for tile in range(len(out)):
        state = _open(key, first, out, tile)
        for t in range(out.shape[1]):
            state, for_a = advance(state)
            state, for_b = advance(state)
            lowering = exp(exponential_of(for_a) / a - exponential_of(for_b) / b)
            out[tile, t] = out[tile, t] / (out[tile, t] + other[tile, t] * lowering)


def fill_beta(key: Array, first: int, a: float, b: float, out: LaneArray) -> None:
    """G(a) / (G(a) + G(b)), where G(a) is G(a + 1) U^(1/a). The powers meet in logs, or both could underflow."""
    other = scratch(out.shape, out.dtype)
    fill_gamma(key, first, a + 1.0, 1.0, out)
    fill_gamma(key, first + _PART, b + 1.0, 1.0, other)
    _share_of_gammas(key, first + 2 * _PART, a, b, other, out)


@kernel
def invert_logistic(out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] = log_positive(out[tile, t] / (1.0 - out[tile, t]))


@kernel
def invert_poisson(mean: float, out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] = poisson_quantile(out[tile, t], zeros_like(out[tile, t]) + mean)


@kernel
def exponentiate(rate: float, out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] = exp(rate * out[tile, t])


@kernel
def indicate_below(p: float, out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] = where(out[tile, t] < p, 1.0, 0.0)


@kernel
def square(out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] *= out[tile, t]


@kernel
def relocate(shift: float, scale: float, out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] = shift + scale * out[tile, t]
