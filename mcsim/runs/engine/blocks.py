"""A block: consecutive replications of one cell. It is a pure function of the experiment and its own fields."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mcsim.estimators.core.inference import Inference
from mcsim.experiment.experiment import Experiment
from mcsim.kernels import rows
from mcsim.kernels.lanes import LANES, WIDE, Array, LaneArray, numbers
from mcsim.measures.common import keep_common
from mcsim.measures.moments import LEAF
from mcsim.measures.tally import Measuring, Tally, join, tally
from mcsim.measures.terms import TermInfo
from mcsim.runs.engine import clock
from mcsim.runs.engine.chunks import Chunks

_PIECE_BYTES = 2_000_000  # of results that wait to be tallied
CHECK_SAMPLE_SIZE = LANES  # every row of a series' first replications is stored, to be checked later


class Block(NamedTuple):
    cell: int
    first: int  # a multiple of LEAF
    count: int  # type: ignore[assignment]
    methods: tuple[int, ...]


class Record(NamedTuple):
    """What one method gave in consecutive replications."""

    identity: str
    tally: Tally
    draws: dict[str, Array]  # (term, rep), or (term, level, rep) for the ends of intervals
    traceback: tuple[int, str] | None = None  # the first, with its replication
    check_sample: dict[str, Array] | None = None  # of a record that starts at replication 0


class Done(NamedTuple):
    block: Block
    records: list[Record]
    seconds: float


class Cancelled(Exception):
    pass


class Overdue(Cancelled):
    """The time limit has passed."""


class Watch:
    """Follows blocks from the inside, so that a slow one shows its progress and can be stopped."""

    def __init__(
        self, show: Callable[[Block, float], None] = lambda block, done: None, deadline: float = math.inf
    ) -> None:
        self.show, self.deadline, self.stopped = show, deadline, False

    def report_progress(self, block: Block, before: float, count: float, share: float) -> None:
        """A share of `count` replications from number `before` on is done."""
        if self.stopped:
            raise Cancelled
        if share < 1 and clock.is_overdue(self.deadline):
            raise Overdue
        self.show(block, before + count * share - block.first)


def kept(out: LaneArray, count: int, keep: Sequence[str]) -> dict[str, Array]:
    """Rows of (tile, term, row) lanes as arrays whose last axis is the replication."""
    if not keep:
        return {}
    draws, by_row = {}, numbers(out).transpose(1, 2, 0, 3)  # (term, row, tile, lane)
    for name in (*keep, "failure"):
        row = rows.FIELDS.get(name, rows.FAILURE)
        values = by_row[:, row :: rows.PER_LEVEL] if name in rows.BY_LEVEL else by_row[:, row]
        if name == "failure":  # the reason alone, without its step
            values = (values.astype(np.int32, order="C") & (rows.STEP - 1)).astype(np.int8)
        else:
            values = values.astype(float, order="C")
        draws[name] = values.reshape(*values.shape[:-2], -1)[..., :count]
    return draws


def _check_sample(method: Inference, out: LaneArray, count: int) -> dict[str, Array]:
    """The (term, row, rep) numbers of the first replications, and the critical values that judge all of them."""
    return {
        "rows": rows.as_stored(numbers(out)[0, ..., : min(count, CHECK_SAMPLE_SIZE)]),
        "critical": method.critical,
    }


def padded(out: LaneArray, count: int) -> LaneArray:
    """The rows as wide lanes, with NaN after the last replication. Their length is a whole number of leaves."""
    if out.dtype != WIDE:
        narrow, out = out, np.empty((len(out) // LANES, *out.shape[1:]), WIDE)
        numbers(out)[...] = np.moveaxis(numbers(narrow).reshape(len(out), LANES, *out.shape[1:]), 1, -1)
    if count % LEAF:
        tile, lane = divmod(count, LANES)
        numbers(out)[tile, ..., lane:] = numbers(out)[tile + 1 :] = np.nan
    return out


def join_records(records: Sequence[Record], terms: Sequence[TermInfo], measuring: Measuring) -> Record:
    """Records of consecutive replications, as one."""
    if len(records) == 1:
        return records[0]
    total = join([record.tally for record in records], terms, measuring)
    draws = {
        name: np.concatenate([record.draws[name] for record in records], -1) for name in records[0].draws
    }
    traceback = next((r.traceback for r in records if r.traceback), None)
    return Record(records[0].identity, total, draws, traceback, records[0].check_sample)


def run_block(experiment: Experiment, block: Block, watch: Watch | None = None) -> Done:
    """A block that is overdue gives the leaves that it has finished, which may be none."""
    began = time.perf_counter()
    cell, settings, measuring = experiment.cell(block.cell), experiment.settings, experiment.measuring
    baseline = None if settings.baseline is None else list(settings.estimators).index(settings.baseline)
    needed = sorted({*block.methods, *([] if baseline is None else [baseline])})
    if settings.common_sample:
        needed = list(range(len(cell.methods)))
    row_bytes = sum(8 * cell.methods[m].shape[0] * cell.methods[m].shape[1] for m in needed)
    piece = LEAF * max(8, _PIECE_BYTES // (LEAF * row_bytes))
    pieces: dict[int, list[Record]] = {m: [] for m in block.methods}
    with np.errstate(all="ignore"):
        for first in range(block.first, block.first + block.count, piece):
            count = min(piece, block.first + block.count - first)
            chunks = Chunks(cell, needed, first, count, reuses_memory=True)
            try:
                chunks.fill(settings.replications, partial((watch or Watch()).report_progress, block))
            except Overdue:
                chunks.keep_whole_leaves()
                if not (count := chunks.count):
                    break
            for m, out in chunks.outs.items():
                cell.methods[m].conclude(out)
            outs, lost = {m: padded(out, count) for m, out in chunks.outs.items()}, chunks.lost_draws()
            # A check sample shows what the method itself gave, whichever others stand beside it.
            checks = {m: None if first else _check_sample(cell.methods[m], outs[m], count) for m in pieces}
            if settings.common_sample:
                keep_common([(out, cell.terms[m]) for m, out in outs.items()])
            against = None if baseline is None else (outs[baseline], cell.terms[baseline])
            for m, records in pieces.items():
                if "pvalue" in settings.keep:
                    cell.methods[m].add_pvalues(outs[m])
                counted = tally(outs[m], first, count, cell.terms[m], measuring, against)
                if lost[m]:
                    counted = counted._replace(causes=((0, rows.LOST_DRAW, lost[m]), *counted.causes))
                records.append(
                    Record(
                        cell.identities[m],
                        counted,
                        kept(outs[m], count, settings.keep),
                        chunks.tracebacks.get(m),
                        checks[m],
                    )
                )
            if count < piece:  # the last piece, or one that was cut short
                break
    joined = [join_records(records, cell.terms[m], measuring) for m, records in pieces.items() if records]
    return Done(block, joined, time.perf_counter() - began)


def run_blocks(experiment: Experiment, blocks: Sequence[Block], watch: Watch | None = None) -> list[Done]:
    return [run_block(experiment, block, watch) for block in blocks]
