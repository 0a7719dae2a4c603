"""Runs a schedule on this machine: kernels on joblib's threads, and plug-ins on its processes."""

import math
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

from mcsim.errors import RunError
from mcsim.experiment.experiment import Experiment
from mcsim.garbage import often_collected
from mcsim.runs.engine.blocks import Block, Done, Watch, run_blocks
from mcsim.runs.engine.chunks import release_workspace
from mcsim.runs.engine.schedule import Schedule

_THREAD_TASK, _PROCESS_TASK, _LONGEST_TASK = 0.025, 0.1, 0.1  # seconds
_PROCESS_START = 3.0  # seconds of work below which starting processes costs more than it saves
_THREAD_START = 0.1  # likewise for importing joblib
_RETRIES = 3
_LONG_SAMPLES_BYTES = 2_500_000_000  # beyond this, long samples get fewer workers

Tick = Callable[[], None]


def all_cores() -> int:
    import joblib

    return joblib.cpu_count()


def working_bytes(experiment: Experiment) -> int:
    """The memory of one worker."""
    cells = map(experiment.cell, experiment.included)
    return max(8 * (cell.numbers + 2 * cell.facts.n) * cell.lanes[1] for cell in cells)


def affordable(experiment: Experiment, workers: int) -> int:
    return max(1, min(workers, _LONG_SAMPLES_BYTES // working_bytes(experiment)))


def unsendable(error: Exception) -> RunError:
    return RunError(
        f"A plug-in cannot be sent to other processes: {error}\nPut it in a plugins file, or use one worker."
    )


def pack(experiment: Experiment) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps((uuid.uuid4(), experiment))
    except Exception as error:
        raise unsendable(error) from None


class _SingleThreaded:
    """Keeps BLAS and OpenMP to one thread while any task runs in this process, and then restores them.

    The process may be the user's own, or one that joblib or Dask also lends to the user's other work.
    """

    def __init__(self) -> None:
        self._lock, self._limits = threading.Lock(), ExitStack()
        self._tasks = 0
        self._limited: set[int] = set()  # the ids of the experiments whose libraries are limited

    @contextmanager
    def running(self, experiment: Experiment) -> Iterator[None]:
        import threadpoolctl

        _ = experiment.resources.estimators  # plug-in files load their libraries, which the limit must find
        with self._lock:
            if id(experiment) not in self._limited:
                self._limits.enter_context(threadpoolctl.threadpool_limits(1))
                self._limited.add(id(experiment))
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._limits.close()
                    self._limited.clear()


_single_threaded = _SingleThreaded()


def run_received(experiment: Experiment, blocks: list[Block], deadline: float = math.inf) -> list[Done]:
    """Run a task of an experiment that was sent to this worker."""
    with _single_threaded.running(experiment):
        return run_blocks(experiment, blocks, Watch(deadline=deadline))


@lru_cache(maxsize=2)
def unpacked(packed: bytes) -> Experiment:
    return pickle.loads(packed)[1]


def _end_with(parent: int) -> None:
    """Ends this worker when the run is killed, which would otherwise leave it waiting."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


@lru_cache(maxsize=1)
def watch(parent: int) -> None:
    if parent != os.getpid():  # joblib runs in the caller's own process where it may not start others
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


class Surroundings(NamedTuple):
    """What a plug-in can see of the process that runs it. joblib reuses workers, which would keep their first."""

    folder: str
    environment: dict[str, str]
    path: list[str]

    @classmethod
    def here(cls) -> "Surroundings":
        return cls(os.getcwd(), dict(os.environ), list(sys.path))

    def adopt(self) -> None:
        os.chdir(self.folder)
        for name in os.environ.keys() - self.environment.keys():
            del os.environ[name]
        os.environ.update(self.environment)
        sys.path[:] = self.path

    @contextmanager
    def lent(self) -> Iterator[None]:
        """The worker gets its own back afterwards, since joblib also lends it to the user's other work."""
        try:
            own = self.here()
        except FileNotFoundError:  # its folder has been deleted
            os.chdir(self.folder)
            own = self.here()
        self.adopt()
        try:
            yield
        finally:
            own.adopt()


def _in_process(
    parent: int, surroundings: Surroundings, packed: bytes, deadline: float, blocks: list[Block]
) -> list[Done]:
    """The processes of one machine share the clock on which the deadline lies."""
    watch(parent)
    with surroundings.lent():
        return run_received(unpacked(packed), blocks, deadline)


def _alone(schedule: Schedule, tick: Tick, watch: Watch, until: Callable[[], bool] = lambda: False) -> None:
    while not until() and (task := schedule.take(_THREAD_TASK)):
        schedule.deliver(run_blocks(schedule.experiment, task, watch))
        tick()


def _pooled(schedule: Schedule, tick: Tick, workers: int, backend: str, seconds: float, call: Any) -> None:
    from joblib import Parallel, delayed

    out: dict[Block, list[Block]] = {}  # tasks in flight, by first block

    ledger, began, before = schedule.ledger, time.monotonic(), schedule.ledger.merged

    def length() -> float:
        """Long tasks hold the interpreter lock for less of their time. Short ones let the workers end together."""
        done, to_do = ledger.merged - before, len(ledger.accounts) * ledger.ceiling - ledger.merged
        left = (
            min((time.monotonic() - began) * to_do / done, schedule.deadline - time.monotonic())
            if done
            else 0
        )
        return max(seconds, min(left / 12, _LONGEST_TASK))

    def tasks(lost: list[list[Block]]) -> Iterator[Any]:
        # joblib does not wait for a slow consumer, so the supply ends when too many results are unread.
        while len(out) < 8 * workers and (task := lost.pop() if lost else schedule.take(length())):
            out[task[0]] = task
            yield delayed(call)(task)

    lost: list[list[Block]] = []
    deaths = 0
    while not schedule.over:
        try:
            pool = Parallel(workers, backend=backend, return_as="generator_unordered", batch_size=1)
            for done in pool(tasks(lost)):
                del out[done[0].block]
                schedule.deliver(done)
                tick()
        except BrokenExecutor:
            lost += out.values()
            out.clear()
            if (deaths := deaths + 1) > _RETRIES:
                raise RunError(
                    f"A worker process died {deaths} times. A plug-in may be crashing it, or memory may be short."
                ) from None


def run_here(schedule: Schedule, tick: Tick, workers: int | None, show: Tick = lambda: None) -> None:
    """Returns when the schedule is over. `tick` is called between tasks, and `show` also inside them, on any thread."""

    def follow(block: Block, done: float) -> None:
        schedule.ledger.under_way[block] = done * len(block.methods)
        show()

    experiment, inside = schedule.experiment, Watch(follow, schedule.deadline)
    has_plugins = any(experiment.cell(index).runs_python for index in experiment.included)
    least = _THREAD_TASK if "joblib" in sys.modules else _THREAD_START
    is_alone = workers == 1 or (not has_plugins and schedule.seconds_left() < least)
    workers = 1 if is_alone else affordable(experiment, workers or all_cores())
    release_workspace()  # a plug-in may have started this run, and the run round it is still using the thread's memory
    try:
        if has_plugins:
            _with_plugins(schedule, tick, inside, workers)
        elif workers == 1:
            _alone(schedule, tick, inside)
        else:
            _pooled(
                schedule,
                tick,
                workers,
                "threading",
                _THREAD_TASK,
                lambda t: run_blocks(experiment, t, inside),
            )
    finally:
        inside.stopped = True
        release_workspace()


def _with_plugins(schedule: Schedule, tick: Tick, inside: Watch, workers: int) -> None:
    """The first blocks run here. That compiles what they need, and shows whether processes are worth starting."""
    import threadpoolctl

    began, before, total = (
        time.monotonic(),
        schedule.ledger.merged,
        len(schedule.ledger.accounts) * schedule.ledger.ceiling,
    )

    def worth_starting() -> bool:
        spent, done = time.monotonic() - began, schedule.ledger.merged - before
        return (
            workers > 1
            and done > 0
            and spent > 0.3
            and spent / done * (total - before - done) > _PROCESS_START
        )

    with threadpoolctl.threadpool_limits(1), often_collected():
        _alone(schedule, tick, inside, worth_starting)
    if not schedule.over:
        call = partial(
            _in_process, os.getpid(), Surroundings.here(), pack(schedule.experiment), schedule.deadline
        )
        _pooled(schedule, tick, workers, "loky", _PROCESS_TASK, call)
