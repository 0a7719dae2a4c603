"""Correlated variables from independent ones, through a Cholesky factor."""

import math
from collections.abc import Sequence

import numpy as np

from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import Array, LaneArray


@kernel
def _mix(factor: Array, centre: float, x: LaneArray) -> None:
    for i in range(len(x) - 1, -1, -1):  # from the last, so that each row still finds its inputs unmixed
        for tile in range(x.shape[1]):
            for t in range(x.shape[2]):
                total = centre
                for j in range(i + 1):
                    total += factor[i, j] * (x[j, tile, t] - centre)
                x[i, tile, t] = total


def mix(factor: Array, mean: float, x: LaneArray) -> None:
    """Correlate (variable, tile, time) lanes in place. Each keeps its mean, if it has one."""
    _mix(factor, 0.0 if math.isnan(mean) else mean, x)


def equicorrelation(size: int, correlation: float) -> Sequence[Sequence[float]]:
    return np.where(np.eye(size), 1.0, correlation).tolist()


@kernel
def add_multiple(weight: float, x: LaneArray, out: LaneArray) -> None:
    for tile in range(len(out)):
        for t in range(out.shape[1]):
            out[tile, t] += weight * x[tile, t]
