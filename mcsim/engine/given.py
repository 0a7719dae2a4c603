"""Replications that were made elsewhere, put through the same inference and tallies as simulated ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcsim.engine.blocks import Record, kept, padded
from mcsim.estimators.base import Method, written_by_method
from mcsim.estimators.inference import Inference
from mcsim.estimators.references import Reference
from mcsim.experiment.cells import term_info
from mcsim.experiment.settings import Settings
from mcsim.kernels import rows
from mcsim.kernels.lanes import LANES, WIDE, Array, LaneArray, put_replications
from mcsim.kernels.sample import Sample, Workspace
from mcsim.measures.moments import LEAF
from mcsim.measures.tally import TermInfo, tally
from mcsim.plugins.estimator import given_term

Rows = tuple[LaneArray, list[TermInfo]]


def given_rows(name: str, columns: Mapping[str, Array], h0: float | None, levels: Sequence[float]) -> Rows:
    """`columns` holds estimate, and any of se, lower, upper, truth and df."""
    count, truth = len(columns["estimate"]), columns.get("truth", np.array([np.nan]))
    values = np.full((count, 1, rows.row_count(len(levels))), np.nan)
    values[:, 0, rows.FAILURE], values[:, 0, rows.TRUTH] = 0.0, truth
    gives = [field for field in rows.FIELDS if field in columns]
    for field in gives:
        values[:, 0, rows.FIELDS[field]] = columns[field]
    if "df" in columns:
        law, gives = Reference("t", (columns["df"],)), [*gives, "pvalue", "lower", "upper"]  # type: ignore[arg-type]
        estimate, se = columns["estimate"], columns["se"]
        with np.errstate(all="ignore"):
            null = np.nan_to_num(truth) if h0 is None else h0
            values[:, 0, rows.PVALUE] = law.pvalue((estimate - null) / se, "two-sided")
        for i, level in enumerate(levels):
            reach = se * law.quantile(level / 2, upper=True)
            for row, sign in ((rows.LOWER, -1), (rows.UPPER, 1)):
                values[:, 0, row + rows.PER_LEVEL * i] = estimate + sign * reach
    known: Any = np.unique(truth[np.isfinite(truth)]).tolist() or [np.nan]
    term = given_term(name, gives, known[0] if len(known) == 1 else written_by_method, h0)
    term = replace(term, marks=(rows.FOLLOWS_NULL,) * ("df" in columns))
    method = Inference(Method([term], lambda _, out: put_replications(out, values), runs_python=True), levels)
    out = np.empty((-(-count // LEAF) * LEAF // LANES, *method.shape), WIDE)
    sample = Sample((), 0, count, Workspace())
    method.apply(sample, out[: sample.tiles])
    return padded(out, count), [term_info(term)]


def given_record(identity: str, count: int, own: Rows, baseline: Rows | None, settings: Settings) -> Record:
    counted = tally(own[0], 0, count, own[1], settings.measuring(), baseline)
    with np.errstate(invalid="ignore"):  # the padding is NaN
        return Record(identity, counted, kept(own[0], count, settings.keep))
