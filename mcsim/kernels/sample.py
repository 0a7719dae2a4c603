"""A few tiles of samples, and the scratch memory that goes with them."""

import math
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import numpy as np

from mcsim.kernels.lanes import WIDE, Array, LaneArray, by_replication
from mcsim.kernels.memory import aligned

T = TypeVar("T")


class Workspace:
    """Memory that one worker reuses. Fresh pages from the system would cost more than the kernels."""

    def __init__(self) -> None:
        self.dtype: np.dtype = WIDE
        self.memory: Array = np.empty(0, np.uint8)
        self._used = self._peak = 0
        # A slow method calls this as it goes, with the share of the sample that is done. It raises to stop the run.
        self.progress: Callable[[float], None] = lambda share: None

    def reset(self, dtype: np.dtype) -> None:
        """Take back everything handed out, and grow to fit if it did not."""
        if (needed := max(self._used, self._peak)) > len(self.memory):
            self.memory = np.empty(0, np.uint8)
            self.memory = aligned((needed,), np.uint8)
        self.dtype, self._used = dtype, 0

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Take back, at the end, whatever is handed out inside."""
        before = self._used
        yield
        self._peak, self._used = max(self._peak, self._used), before

    @contextmanager
    def stage(self, begin: float, end: float) -> Iterator[None]:
        """Progress from inside counts for this part of the work."""
        outer = self.progress
        self.progress = lambda share: outer(begin + share * (end - begin))
        try:
            yield
        finally:
            self.progress = outer

    def take(self, *shape: int) -> LaneArray:
        begin = self._used
        self._used += math.prod(shape) * self.dtype.itemsize
        if self._used > len(self.memory):
            return np.empty(shape, self.dtype)
        return np.ndarray(shape, self.dtype, self.memory, begin)


class _Shared(dict[Hashable, Any]):
    """What has been computed on a sample, in the order of its making. A plain dict takes no weak reference."""


class Sample:
    """The variables of consecutive replications, as (variable, tile, time) lanes.

    A sample owns what is shared on it. A fit or any other result that needs the sample later keeps `unowned()`,
    so there is no reference cycle, and all their arrays are freed as soon as the sample is dropped.
    """

    def __init__(self, variables: tuple[str, ...], n: int, count: int, space: Workspace) -> None:
        self.variables, self.n, self.count, self.space = variables, n, count, space
        self.tiles = -(-count // (space.dtype.itemsize // 8))
        self.data = space.take(len(variables), self.tiles, n)
        self.drawn: dict[str, Array] = {}  # (tile, lane) values drawn once for each replication
        # Lanes that the DGP is to fill with what a truth needs and no variable shows, such as a shock.
        self.held: dict[Any, LaneArray] = {}
        self.broken: dict[int, str] = {}  # the traceback of each replication whose plug-in DGP raised
        self.tracebacks: dict[int, str] = {}  # the same, for the method now running
        self.origin = b"", 0  # the cell's key and the first replication, for a method that draws
        self.counts: Array | None = None  # (tile, lane) observations in use, under a random subset
        self.lost_draws: LaneArray = None  # where the method now running counts bootstrap draws that failed
        self._results: _Shared | weakref.ref[_Shared] = _Shared()

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    @property
    def _shared(self) -> _Shared:
        if isinstance(self._results, _Shared):
            return self._results
        if (found := self._results()) is None:  # a result has outlived its sample, and shares afresh
            found = self._results = _Shared()
        return found

    def __getitem__(self, name: str) -> LaneArray:
        return self.data[self.variables.index(name)]

    def take(self, *shape: int) -> LaneArray:
        """Scratch lanes shaped (tile, *shape), valid for as long as this sample is."""
        return self.space.take(self.tiles, *shape)

    def over(self, variables: tuple[str, ...], data: LaneArray) -> "Sample":
        """The same replications with other variables, such as residuals."""
        other = self.__copy__()
        other.variables, other.data, other.n, other._results = variables, data, data.shape[2], _Shared()
        return other

    def aside(self) -> "Sample":
        """The same sample, for work that leaves nothing behind. It has the arrays that are shared so far."""
        other = self.__copy__()
        other._results = _Shared(
            {key: one for key, one in self._shared.items() if isinstance(one, np.ndarray)}
        )
        return other

    def unowned(self) -> Self:
        """The same sample, for a result to keep. It reads and adds to what is shared, but does not keep it alive."""
        other = self.__copy__()
        other._results = weakref.ref(self._shared)
        return other

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once, such as a fit, for all the methods that need it."""
        if key not in (shared := self._shared):
            shared[key] = compute()
        return shared[key]

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Take back, at the end, the memory that is handed out inside, and forget what was shared in it."""
        before = len(shared := self._shared)
        with self.space.borrowed():
            yield
        while len(shared) > before:
            shared.popitem()

    def arrays(self) -> dict[str, Array]:
        """A copy of each variable as (replication, time) floats."""
        pairs = zip(self.variables, self.data, strict=True)
        return {name: by_replication(lanes)[: self.count].copy() for name, lanes in pairs}
