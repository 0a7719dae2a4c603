"""Kernels that fill (tile, time) lanes with draws. A longer sample starts with the shorter one."""

import numpy as np

from mcsim.kernels.elementary import exp, expm1, log_positive, small_sin_cos
from mcsim.kernels.jit import inner, kernel
from mcsim.kernels.lanes import Array, LaneArray, Lanes, any_lane, as_bits, as_real, sqrt, where, zeros_like
from mcsim.rng.streams import State, advance, hold, start, uniform

_STRETCH = 64  # observations that the passes of fill_normal share in the L1 cache


@inner
def _open(key: Array, first: int, out: LaneArray, tile: int) -> State:
    return start(key, first + tile * (out.itemsize // 8), out[tile, 0])


@inner
def _exponential(bits: Lanes) -> Lanes:
    return -log_positive(uniform(bits))


@inner
def _circle(bits: Lanes) -> tuple[Lanes, Lanes]:
    """A uniform point on the unit circle: an angle within pi/4 of 0, then a flip and a swap by spare bits."""
    sine, cosine = small_sin_cos((uniform(bits) - 0.5) * (np.pi / 2))
    cosine = as_real(as_bits(cosine) ^ (bits << 63))
    keep = (bits & 2) == 0
    return where(keep, cosine, sine), where(keep, sine, cosine)


@kernel
def fill_normal(key: Array, first: int, out: LaneArray) -> None:
    """Box-Muller. Short passes let the CPU overlap iterations, which one long loop body would not."""
    tiles, n = out.shape
    spare = np.empty((2, _STRETCH // 2), out.dtype)
    for tile in range(tiles):
        state = _open(key, first, out, tile)
        for begin in range(0, n, _STRETCH):
            count = min(_STRETCH, n - begin)
            pairs = (count + 1) // 2
            for i in range(pairs):
                state, radius = advance(state)
                state, angle = advance(state)
                spare[0, i], spare[1, i] = uniform(radius), as_real(angle)
            for i in range(pairs):
                spare[0, i] = -2.0 * log_positive(spare[0, i])
            for i in range(pairs):
                x, y = _circle(as_bits(spare[1, i]))
                length = sqrt(spare[0, i])
                out[tile, begin + 2 * i] = length * x
                if 2 * i + 1 < count:
                    out[tile, begin + 2 * i + 1] = length * y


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
            draw = _exponential(bits)
            out[tile, t] = as_real(as_bits(draw) ^ (bits << 63)) if signed else draw


@kernel
def fill_t(key: Array, first: int, df: float, out: LaneArray) -> None:
    """Bailey's (1994) polar form, cos(angle) sqrt(df (U^(-2/df) - 1)), which rejects nothing."""
    for tile in range(len(out)):
        state = _open(key, first, out, tile)
        for t in range(out.shape[1]):
            state, radius = advance(state)
            state, angle = advance(state)
            out[tile, t] = _circle(angle)[0] * sqrt(df * expm1(_exponential(radius) * (2.0 / df)))


@kernel
def fill_gamma(key: Array, first: int, shape: float, scale: float, out: LaneArray) -> None:
    """Marsaglia and Tsang (2000). A lane that has accepted holds its state while the others try again."""
    d = (shape + 1.0 if shape < 1.0 else shape) - 1.0 / 3.0
    c = 1.0 / np.sqrt(9.0 * d)
    for tile in range(len(out)):
        state = _open(key, first, out, tile)
        for t in range(out.shape[1]):
            draw = zeros_like(out[tile, t])
            while any_lane(draw == 0.0):
                moved, radius = advance(state)
                moved, angle = advance(moved)
                moved, height = advance(moved)
                z = sqrt(2.0 * _exponential(radius)) * _circle(angle)[0]
                root = 1.0 + c * z
                v = root * root * root
                accept = (v > 0.0) & (-_exponential(height) < 0.5 * z * z + d * (1.0 - v + log_positive(v)))
                done = draw > 0.0
                state = hold(done, state, moved)
                draw = where(~done & accept, d * v, draw)
            if shape < 1.0:
                state, bits = advance(state)
                draw *= exp(-_exponential(bits) / shape)
            out[tile, t] = scale * draw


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
