"""The rows of a cell's methods, a chunk of replications at a time: by Python, or by recorded calls."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mcsim.estimators.core.inference import blank
from mcsim.experiment.cells import Cell
from mcsim.kernels.lanes import LANES, WIDE, Array, LaneArray, numbers
from mcsim.kernels.recording.calls import RecordedCalls, attempted, bits
from mcsim.kernels.recording.recorder import Unrepeatable, recording, thorough
from mcsim.kernels.sample import Workspace
from mcsim.measures.moments import LEAF

_RECORDED_BYTES = 450_000  # of a recorded chunk, which then stays in the second-level cache
_RECORDED_WORK = 2e6  # the most numbers that one tile may handle; beyond that Python's share is small
_WORTH_RECORDING = 5e7  # numbers that a cell handles in all: about 50 ms, of which recording would take one
_TRACED = 20  # operations of NumPy that may be recorded for each such amount, since they take long to record
_BETWEEN_REPORTS = 5e7  # numbers that are handled between two reports of progress
_FEWEST = 2000  # replications, since recording spends five chunks
_MOST_RECORDINGS = 256  # that a thread keeps

Progress = Callable[[float, float, float], None]


class _Local(threading.local):
    def __init__(self) -> None:
        self.space, self.recording_space, self.rows_space = Workspace(), Workspace(), Workspace()
        self.pool: list[Array] = []
        self.recordings: dict[tuple, tuple[Cell, RecordedCalls | None]] = {}


_local = _Local()


def workspace() -> Workspace:
    return _local.space


def release_workspace() -> None:
    _local.__init__()  # type: ignore[misc]


class Chunks:
    """Blank rows for `count` replications from `first` on, which it then fills.

    With `reuses_memory`, the rows are valid only until this thread next asks for such rows.
    """

    def __init__(
        self,
        cell: Cell,
        methods: Sequence[int],
        first: int,
        count: int,
        leaf: int = LEAF,
        *,
        reuses_memory: bool = False,
    ) -> None:
        self.cell, self.first, self.count = cell, first, count
        self.filled = 0  # replications, from the first on
        self.dtype, self.chunk = cell.lanes
        self.width = self.dtype.itemsize // 8
        tiles = -(-count // leaf) * leaf // self.width
        (space := _local.rows_space if reuses_memory else Workspace()).reset(self.dtype)
        self.outs = {m: space.take(tiles, *cell.methods[m].shape) for m in methods}
        self.lost = {m: np.zeros(tiles, self.dtype) for m in methods}  # bootstrap draws that failed
        self.tracebacks: dict[int, tuple[int, str]] = {}  # the first of each method
        for out in self.outs.values():
            blank(out)

    @property
    def results(self) -> list[LaneArray]:
        return [*self.outs.values(), *self.lost.values()]

    def keep_whole_leaves(self) -> None:
        """Drop all but the leaves that have been filled."""
        self.count = self.filled - self.filled % LEAF
        self.outs = {m: out[: self.count // self.width] for m, out in self.outs.items()}
        self.tracebacks = {m: one for m, one in self.tracebacks.items() if one[0] < self.first + self.count}

    def lost_draws(self) -> dict[int, int]:
        counts = {m: numbers(one).ravel()[: self.count] for m, one in self.lost.items()}
        return {m: int(one.sum()) if np.count_nonzero(one) else 0 for m, one in counts.items()}

    def by_python(self, space: Workspace, begin: int, end: int, progress: Progress) -> None:
        for at in range(begin, end, self.chunk):
            progress(first := self.first + at, 0, 0)
            space.reset(self.dtype)
            space.progress = partial(progress, first, 0)
            sample = self.cell.sample(first, min(self.chunk, end - at), space)
            tiles = slice(at // self.width, at // self.width + sample.tiles)
            for i, (m, out) in enumerate(self.outs.items()):
                sample.tracebacks, part = {}, sample.count / len(self.outs)
                sample.lost_draws, space.progress = (
                    self.lost[m][tiles],
                    partial(progress, first + i * part, part),
                )
                space.progress(0)
                self.cell.methods[m].compute(sample, out[tiles])
                if m not in self.tracebacks and (raised := sample.tracebacks | sample.broken):
                    self.tracebacks[m] = first + min(raised), raised[min(raised)]
            self.filled = at + sample.count

    def by_recorded_calls(self, recorded: RecordedCalls, progress: Progress) -> int:
        """Fill as many whole chunks as fit, and return the number of their replications."""
        done, whole = 0, self.count - self.count % recorded.count
        most = max(1, int(_BETWEEN_REPORTS / (self.cell.numbers * self.cell.effort * recorded.count)))
        while done < whole:
            progress(self.first + done, 0, 0)
            turns = min(most, (whole - done) // recorded.count)
            played = recorded.play(self.first + done, turns, [one[done // LANES :] for one in self.results])
            self.filled = done = done + played * recorded.count
            if played < turns:
                self._redo(done, done := done + recorded.count, progress)
        return whole

    def _redo(self, begin: int, end: int, progress: Progress) -> None:
        tiles = slice(begin // LANES, end // LANES)
        for m, out in self.outs.items():
            blank(out[tiles])
            numbers(self.lost[m])[tiles] = 0.0
        self.by_python(_local.space, begin, end, progress)

    def fill(self, replications: int, progress: Progress) -> None:
        """`replications` is how many the cell has in all."""
        cell, key, recorded = self.cell, (id(self.cell), *self.outs), None
        is_small = self.dtype == WIDE and LANES * cell.numbers * cell.effort < _RECORDED_WORK
        is_long = replications > _FEWEST and replications * cell.numbers > _WORTH_RECORDING
        if is_small and is_long and not cell.runs_python:
            if key not in _local.recordings:
                if len(_local.recordings) == _MOST_RECORDINGS:
                    _local.recordings.popitem()
                most = _TRACED * replications * cell.numbers * cell.effort / max(_WORTH_RECORDING, 1)
                _local.recordings[key] = (
                    cell,
                    record_calls(cell, list(self.outs), partial(progress, self.first, 0, 0), most),
                )
            recorded = _local.recordings[key][1]
        self.by_python(
            _local.space, self.by_recorded_calls(recorded, progress) if recorded else 0, self.count, progress
        )


def _recorded(cell: Cell, methods: Sequence[int], progress: Progress, most: float) -> RecordedCalls:
    tiles = next(
        tiles for tiles in (8, 4, 2, 1) if tiles == 1 or 8 * LANES * tiles * cell.numbers < _RECORDED_BYTES
    )
    count, space, both = LANES * tiles, _local.recording_space, []
    warm, *trials = (Chunks(cell, methods, turn * count, count, count) for turn in (0, 0, 1))
    with thorough():  # after which the memory has its size, and whatever is made once is there
        warm.by_python(space, 0, count, progress)
    for trial in trials:
        with recording(_local.pool, most) as calls:
            trial.by_python(space, 0, count, progress)
        both.append(calls)
        if calls.peeks:
            break
    recorded = RecordedCalls([both[0], both[-1]], count, space.memory, [trial.results for trial in trials])
    for memory in (space.memory, *calls.scratch):
        memory[:] = 255  # NaN, so that whatever the calls fail to write shows
    recorded.play(0, 2, again := Chunks(cell, methods, 0, 2 * count, count).results)
    expected = [np.concatenate(pair) for pair in zip(*(trial.results for trial in trials), strict=True)]
    if bits(again + warm.results) != bits(expected + trials[0].results):
        raise Unrepeatable("it gives other bits")
    return recorded


def record_calls(
    cell: Cell, methods: Sequence[int], progress: Callable[[], None] = lambda: None, most: float = np.inf
) -> RecordedCalls | None:
    return attempted(lambda: _recorded(cell, methods, lambda *_: progress(), most))
