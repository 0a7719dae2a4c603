"""Kernels that fill (tile, time) lanes with draws. A longer sample starts with the shorter one."""

from functools import cache

import numpy as np

from mcsim.kernels.elementary import exp, expm1, log_positive, small_sin_cos
from mcsim.kernels.jit import inner, kernel, rare
from mcsim.kernels.lanes import (
    WIDE,
    Array,
    LaneArray,
    Lanes,
    any_lane,
    as_bits,
    as_real,
    look_up_pair,
    numbers,
    sqrt,
    where,
    zeros_like,
)
from mcsim.kernels.special import poisson_quantile
from mcsim.kernels.tracing import scratch
from mcsim.rng.streams import State, advance, hold, start, uniform

# The ziggurat of Marsaglia and Tsang (2000): layers of equal area that cover exp(-x^2 / 2). The edge of
# the tail and the area solve their two equations for this many layers, worked out to 40 digits.
_LAYERS, _EDGE, _AREA = 2048, 4.216370409511897, 0.0006126065176240461
_SECOND_STREAM = 2**62  # added to a replication's number
_PART = 2**60  # likewise, once or twice, for the further parts of a beta draw
_STRETCH = 64  # observations that two passes share in the L1 cache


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
    height = exp(-0.5 * width * width)
    widths[0], widths[_LAYERS] = _AREA / height, 0.0
    for i in range(1, _LAYERS):
        widths[i] = width
        height += _AREA / width
        width = sqrt(-2.0 * log_positive(height))


@cache
def _widths() -> Array:
    """The half-width of each layer from the base up, and 0."""
    widths = np.empty(_LAYERS + 1, WIDE)
    _stack_layers(widths)
    return numbers(widths)[:, 0].copy()


@inner
def _two_draws(state: State, wanted: Lanes) -> tuple[State, Lanes, Lanes]:
    """Only the lanes that want them move on, so that a lane's stream ignores its neighbours."""
    moved, one = advance(state)
    moved, other = advance(moved)
    return hold(~wanted, state, moved), one, other


@inner
def _point(row: LaneArray, t: int, widths: Array) -> tuple[Lanes, Lanes]:
    """A point in a layer, from the bits in row[t], and whether it may lie outside the curve (1 in 400 do)."""
    own, above = look_up_pair(widths, row, t, _LAYERS - 1)
    x = (as_real((as_bits(row[t]) >> 12) | 0x4000000000000000) - 3.0) * own
    return x, abs(x) >= above


@rare
def _settle(
    x: Lanes, doubtful: Lanes, row: LaneArray, t: int, widths: Array, key: Array, first: int, spare: LaneArray
) -> Lanes:
    """Decide the doubtful points with a second stream, whose state waits in `spare`. A counter of 0 starts it."""
    state = (as_bits(spare[0]), as_bits(spare[1]), as_bits(spare[2]), as_bits(spare[3]))
    if any_lane(state[3] == 0):
        state = start(key, first + _SECOND_STREAM, x)
    own = look_up_pair(widths, row, t, _LAYERS - 1)[0]
    state, height, _unused = _two_draws(state, doubtful)
    in_tail = doubtful & (own > _EDGE)
    missed = doubtful & ~in_tail & (exp(-0.5 * own * own) + uniform(height) * _AREA / own > exp(-0.5 * x * x))
    if any_lane(missed):  # any fresh normal will do, and Box-Muller's needs no loop
        state, radius, angle = _two_draws(state, missed)
        x = where(missed, sqrt(2.0 * exponential_of(radius)) * cosine_of(angle), x)
    while any_lane(in_tail):
        state, one, other = _two_draws(state, in_tail)
        beyond = exponential_of(one) / _EDGE
        x = where(in_tail, where(x < 0.0, -_EDGE - beyond, _EDGE + beyond), x)
        in_tail &= 2.0 * exponential_of(other) <= beyond * beyond
    for i in range(4):
        spare[i] = as_real(state[i])
    return x


@kernel
def _fill_normal(key: Array, first: int, widths: Array, out: LaneArray) -> None:
    """Two short passes, since the second looks up its layers faster from memory than from registers."""
    n, spare = out.shape[1], np.empty(4, out.dtype)
    for tile in range(len(out)):
        state, row, spare[3] = _open(key, first, out, tile), out[tile], 0.0
        for begin in range(0, n, _STRETCH):
            stretch = range(np.uintp(begin), np.uintp(min(n, begin + _STRETCH)))
            for t in stretch:
                state, bits = advance(state)
                row[t] = as_real(bits)
            for t in stretch:
                x, doubtful = _point(row, t, widths)
                if any_lane(doubtful):
                    x = _settle(x, doubtful, row, t, widths, key, first + tile * (out.itemsize // 8), spare)
                row[t] = x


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
    """With a random sign it is the Laplace law."""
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
    spare = np.empty(4, out.dtype)
    for tile in range(len(out)):
        state, row, spare[3] = _open(key, first, out, tile), out[tile], 0.0
        for t in range(out.shape[1]):
            draw = zeros_like(out[tile, t])
            while any_lane(draw == 0.0):
                moved, bits = advance(state)
                row[t], done = as_real(bits), draw > 0.0
                z, doubtful = _point(row, np.uintp(t), widths)
                if any_lane(doubtful & ~done):
                    own_first = first + tile * (out.itemsize // 8)
                    z = _settle(z, doubtful & ~done, row, np.uintp(t), widths, key, own_first, spare)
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
