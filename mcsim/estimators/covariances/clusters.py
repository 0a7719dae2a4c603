"""Cluster-robust covariances. hc2 and hc3 beside absorbed effects are the case of one row to a cluster."""

from typing import Any

import numpy as np

from mcsim.estimators.fitting.fit import Fit
from mcsim.estimators.fitting.groups import Grouped
from mcsim.estimators.fitting.leverage import adjusted
from mcsim.kernels import moving
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import Array, LaneArray, where, zeros_like
from mcsim.kernels.least_squares import net
from mcsim.kernels.recording.arithmetic import floats
from mcsim.kernels.rows import TOO_FEW

_NOISE = 1e-24  # scores whose squares are this small beside the data's are 0 but for rounding


@kernel
def add_sandwich(
    columns: LaneArray,
    centred: bool,
    e: LaneArray,
    r_factor: LaneArray,
    rss: LaneArray,
    segments: Array,
    size: int,
    factor: LaneArray,
    q_covariance: LaneArray,
) -> None:
    """Add the sandwich of the scores, summed in each of `size` clusters, times a factor."""
    k = q_covariance.shape[1]
    scores, scale = np.empty((k, size), e.dtype), np.empty(k, e.dtype)
    for tile in range(len(q_covariance)):
        zero = zeros_like(rss[tile])
        for j in range(k):
            for g in range(size):
                scores[j, g] = zero
        for segment in range(len(segments)):  # its residuals stay in the L1 cache for all the columns
            rows = range(np.uintp(segments[segment, 0]), np.uintp(segments[segment, 1]))
            for j in range(k):
                total = zero
                if centred and j == 0:
                    for t in rows:
                        total += e[tile, t]
                else:
                    for t in rows:
                        total += columns[j, tile, t] * e[tile, t]
                scores[j, np.uintp(segments[segment, 2])] += total
        for j in range(k):
            for i in range(j, -1, -1):
                total = 0.0 * rss[tile]  # NaN where the residuals are unusable
                for g in range(size):
                    total += scores[i, g] * scores[j, g]
                if i == j:
                    length = r_factor[tile, j, j]
                    scale[j] = where(total / length < _NOISE * rss[tile], 0.0, 1.0 / length)
                more = (total * scale[i]) * (factor[tile] * scale[j])
                q_covariance[tile, i, j] = net(q_covariance[tile, i, j], more)


def small_sample_factor(fit: Fit, vcov: str, way: int = 0) -> Any:
    """The correction for one of the ways of clustering: a number, or (tile, lane) numbers."""
    assert isinstance(fit.sample, Grouped)
    if vcov not in ("cr1", "cr3"):
        return 1.0
    clusters = fit.sample.cluster_counts[way]
    if vcov == "cr3":
        return (clusters - 1) / clusters
    return clusters / (clusters - 1) * ((fit.count - 1) / (fit.count - fit.k - fit.sample.unnested))


def fill(fit: Fit, vcov: str, q_covariance: LaneArray) -> LaneArray:
    """Gives the failure codes."""
    sample = fit.sample
    assert isinstance(sample, Grouped)
    factor, failure = sample.take(), sample.take()
    moving.fill(q_covariance, 0.0)
    moving.copy(failure, fit.failure)
    for way, (sign, clusters) in enumerate(sample.groups.signed or [(1.0, sample.groups.singles)]):
        moving.fill(factor, sign * small_sample_factor(fit, vcov, way))
        columns, centred = fit.q, fit.centred
        if vcov not in ("cr0", "cr1"):
            (columns, own), centred = adjusted(fit, clusters, vcov), False
            codes = floats(failure)
            np.copyto(codes, floats(own), where=codes == 0)
            np.copyto(floats(factor), np.nan, where=codes != 0)
        if sample.groups.clusters and sample.counts is not None:
            np.copyto(floats(factor), np.nan, where=(lone := sample.fewest < 2))
            np.copyto(floats(failure), TOO_FEW, where=lone)
        add_sandwich(
            columns,
            centred,
            fit.q[-1],
            fit.r_factor,
            fit.rss,
            clusters.segments,
            clusters.size,
            factor,
            q_covariance,
        )
    return failure
