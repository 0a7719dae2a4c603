"""What an expression becomes: a graph of values, each a number or a series in every replication."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from mcsim.kernels.lanes import Array


class Rows:
    """The observations that a series has in every replication, as (span, 2) begins and ends."""

    def __init__(self, spans: Any, n: int) -> None:
        self.spans, self.n = np.array(spans, np.int64).reshape(-1, 2), n
        self.count = int(np.diff(self.spans).sum())

    @staticmethod
    @lru_cache(maxsize=256)
    def since(first: int, n: int) -> "Rows":
        return Rows([first, n], n)

    @staticmethod
    def all(n: int) -> "Rows":
        return Rows.since(0, n)

    @staticmethod
    def where(present: Array) -> "Rows":
        return Rows(np.flatnonzero(np.diff(present, prepend=False, append=False)), len(present))

    def present(self) -> Array:
        edges = np.zeros(self.n + 1, bool)
        edges[self.spans.ravel()] = True
        return np.logical_xor.accumulate(edges)[:-1]

    def __and__(self, other: "Rows") -> "Rows":
        if other is self or other.count == self.n:
            return self
        return other if self.count == self.n else Rows.where(self.present() & other.present())

    def __or__(self, other: "Rows") -> "Rows":
        return Rows.where(self.present() | other.present())

    def lagged(self, lag: int, runs: Array) -> "Rows":
        """Those of the series `lag` observations back. `runs` holds the bounds that a lag does not cross."""
        inside = np.column_stack([runs[:-1] + max(lag, 0), runs[1:] + min(lag, 0)])
        reached = Rows(inside[inside[:, 0] < inside[:, 1]], self.n)
        return Rows.where(reached.present() & np.roll(self.present(), lag))

    @cached_property
    def key(self) -> bytes:
        return hashlib.blake2b(self.spans.tobytes(), digest_size=16).digest()


class Value:
    """An operation on other values. Two that compute the same thing have the same `key`.

    `op` is one of `operations.FORMS` or `operations.REDUCTIONS`, or else:

    constant  `number`, which reaches the kernel as an argument. `tag` keeps apart two that merely happen to be equal.
    literal   0 or 1, written into the source
    trend     the position of an observation, from 1
    array     what `fetch(sample)` gives, as (tile, n) lanes or (tile, 1). `tag` says what that is.
    shift     an array, `number` observations back
    """

    def __init__(
        self,
        op: str,
        args: Sequence["Value"] = (),
        tag: Any = None,
        *,
        number: float = 0.0,
        rows: Rows | None = None,
        mask: "Value | None" = None,
        fixed: bool = True,
        fetch: Callable[[Any], Any] | None = None,
        scratch: dict[Any, int] | None = None,
    ) -> None:
        self.op, self.args, self.tag, self.number, self.fetch = op, tuple(args), tag, number, fetch
        self.rows = rows  # None for a number
        self.mask = mask  # where the observations vary by replication, a series that is 1 at those it has
        self.fixed: bool = fixed and all(
            part.fixed for part in (*args, mask) if part
        )  # the same in every replication
        self.scratch = scratch or {}  # the numbers that `fetch` holds for a replication, by what shares them
        parts = op, tag, number, [part.key for part in args], rows and rows.key, mask and mask.key
        self.key: bytes = hashlib.blake2b(repr(parts).encode(), digest_size=16).digest()

    @property
    def is_series(self) -> bool:
        return self.rows is not None

    def narrowed(self, rows: Rows, mask: "Value | None") -> "Value":
        """The same series on these observations."""
        return Value("same", [self], rows=rows, mask=mask)


ZERO, ONE = (Value("literal", number=number) for number in (0.0, 1.0))


def common_rows(values: Sequence[Value]) -> Rows | None:
    rows = [value.rows for value in values if value.rows is not None]
    return reduce(Rows.__and__, rows) if rows else None


def common_mask(masks: Sequence[Value | None]) -> Value | None:
    distinct = list({mask.key: mask for mask in masks if mask is not None}.values())
    return reduce(lambda a, b: elementwise("*", a, b), distinct) if distinct else None


def elementwise(op: str, *args: Value) -> Value:
    """It has the observations that all its arguments have."""
    return Value(op, args, rows=common_rows(args), mask=common_mask([part.mask for part in args]))


def bare(value: Value) -> Value:
    """Without its mask. What it holds at the observations that it lacked is then arbitrary."""
    return value.narrowed(value.rows, None) if value.mask and value.rows else value


def in_order(targets: Sequence[Value], is_leaf: Callable[[Value], bool]) -> Iterator[Value]:
    """Each value once, after its arguments. It does not look inside a leaf."""
    seen, pending = set[bytes](), [(value, False) for value in reversed(targets)]
    while pending:
        value, ready = pending.pop()
        if ready:
            yield value
        elif value.key not in seen:
            seen.add(value.key)
            pending.append((value, True))
            pending += [] if is_leaf(value) else [(part, False) for part in reversed(value.args)]
