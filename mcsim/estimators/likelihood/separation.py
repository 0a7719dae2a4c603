"""Of the fits that did not converge, those that have no maximum. They are few, since Newton's kernel sees most."""

import threading

import numba
import numpy as np

from mcsim.estimators.likelihood.newton import POISSON
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import Array, LaneArray, numbers
from mcsim.kernels.recording import current
from mcsim.kernels.rows import NO_CONVERGENCE, SEPARATION


def _is_separated(model: int, x: Array, y: Array) -> bool:
    """By a linear programme: is there a direction that some observation gains from, and none loses by?"""
    from scipy.optimize import linprog

    x = x / np.sqrt(np.square(x).mean(axis=0))
    level = (y > 0) & (model == POISSON)  # whose index must stay as it is
    gains = np.where(y[:, None] > 0, x, -x)[~level]
    found = linprog(-gains.sum(axis=0), -gains, np.zeros(len(gains)), x[level], 0 * y[level], bounds=(-1, 1))
    return bool(found.success and found.fun < -1e-6)


def _relabel(model: int, centred: bool, q: Array, y: Array, failure: Array) -> None:
    for tile, lane in np.argwhere(failure == NO_CONVERGENCE):
        x = q[:, tile, :, lane].T.copy()
        x[:, : int(centred)] = 1.0
        if _is_separated(model, x, y[tile, :, lane]):
            failure[tile, lane] = SEPARATION


@numba.njit  # and no kernel, since it takes the interpreter lock
def _call_python(model: int, centred: bool, q: Array, y: Array, failure: Array) -> None:
    with numba.objmode():
        _relabel(model, centred, q, y, failure)


@kernel
def _relabel_if_any(model: int, centred: bool, q: Array, y: Array, failure: Array) -> None:
    for code in failure.flat:
        if code == NO_CONVERGENCE:
            _call_python(model, centred, q, y, failure)
            break


def find_separation(model: int, centred: bool, q: LaneArray, y: LaneArray, failure: LaneArray) -> None:
    """A tape calls back for the chunks that need it. The main thread gets none, since Ctrl-C could not pass it."""
    if current.recording and threading.current_thread() is not threading.main_thread():
        _relabel_if_any(model, centred, q["lanes"], y["lanes"], failure["lanes"])
    else:
        _relabel(model, centred, numbers(q), numbers(y), numbers(failure))
