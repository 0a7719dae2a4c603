"""Small matrices inside a kernel, with one matrix in each lane."""

import numpy as np

from mcsim.kernels.jit import inner
from mcsim.kernels.lanes import LaneArray, Lanes, any_lane, sqrt, where, zeros_like


@inner
def orthogonalise(g: LaneArray) -> None:
    """One-sided Jacobi rotations of the rows. A lane that has converged is turned by exactly nothing."""
    for _ in range(30):
        turned = False
        for i in range(len(g)):
            for j in range(i):
                a = b = c = zeros_like(g[0, 0])
                for k in range(g.shape[1]):
                    a, b, c = a + g[j, k] * g[j, k], b + g[i, k] * g[i, k], c + g[i, k] * g[j, k]
                oblique = c * c > 1e-28 * a * b
                if any_lane(oblique):
                    turned, zeta = True, (b - a) / (2.0 * c)
                    tangent = where(
                        oblique, where(zeta < 0.0, -1.0, 1.0) / (abs(zeta) + sqrt(1.0 + zeta * zeta)), 0.0
                    )
                    cosine = 1.0 / sqrt(1.0 + tangent * tangent)
                    for k in range(g.shape[1]):
                        g[j, k], g[i, k] = (
                            cosine * (g[j, k] - tangent * g[i, k]),
                            cosine * (g[i, k] + tangent * g[j, k]),
                        )
        if not turned:
            break


@inner
def eliminate(system: LaneArray, diagonal: LaneArray) -> Lanes:
    """Turn the B of [A B] into inv(A) B, for a positive definite A. Give 0, or NaN where A is singular.

    `diagonal` is scratch, at least as long as A.
    """
    size, width = system.shape
    fault = zeros_like(system[0, 0])
    for i in range(size):
        diagonal[i] = system[i, i]
    for i in range(size):
        pivot = where(system[i, i] > 1e-13 * abs(diagonal[i]), system[i, i], np.nan)
        fault += 0.0 * pivot
        for j in range(i + 1, width):
            system[i, j] /= pivot
        for row in range(size):
            if row != i:
                for j in range(i + 1, width):
                    system[row, j] -= system[row, i] * system[i, j]
    return fault
