"""Values as a lane kernel: for each tile, one pass over the observations for each reduction, then one that writes.

Every number, lag and range of observations is an argument, so new ones need no new kernel.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mcsim.compiler.operations import IMPORTS, REDUCTIONS, source_of
from mcsim.compiler.values import Rows, Value, in_order
from mcsim.kernels.jit import generated
from mcsim.kernels.lanes import Array, LaneArray
from mcsim.kernels.sample import Sample


class _Source:
    """The text of a kernel, and the arguments that it takes."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.constants: list[float] = []
        self.lags: list[int] = []
        self.arrays: dict[bytes, Value] = {}
        self.spans: list[Array] = []
        self._numbers: dict[bytes, str] = {}

    def _add(self, text: str, depth: int) -> str:
        name = f"v{len(self.lines)}"
        self.lines.append("    " * depth + f"{name} = {text}")
        return name

    def _array(self, value: Value) -> str:
        self.arrays.setdefault(value.key, value)
        return f"a{list(self.arrays).index(value.key)}"

    def numbers(self, targets: Sequence[Value]) -> list[str]:
        """Compute each number that the targets need. Give the names of those that are numbers themselves."""
        known = self._numbers
        for value in in_order(targets, lambda value: value.op in ("array", "shift") or value.key in known):
            if value.key not in known and not value.is_series:
                known[value.key] = self._number(value)
        return [known.get(value.key, "") for value in targets]

    def _number(self, value: Value) -> str:
        if value.op == "constant":
            self.lines.append(f"        v{len(self.lines) + 1}_plain = constants[{len(self.constants)}]")
            self.constants.append(value.number)
            return self._add(f"zero + v{len(self.lines)}_plain", 2)
        if value.op == "literal":
            return self._add(f"zero + {int(value.number)}", 2)
        if value.op == "array":
            return self._add(f"{self._array(value)}[tile, 0]", 2)
        if value.op in REDUCTIONS:
            start, update = REDUCTIONS[value.op]
            total = self._add(f"zero + {start}", 2)
            names = self.loop(value.args, value.args[0].rows)
            self.lines.append(f"                {total} = {update.format(*names, total=total)}")
            return total
        return self._add(source_of(value.op, [self._numbers[part.key] for part in value.args]), 2)

    def loop(self, targets: Sequence[Value], rows: Any) -> list[str]:
        """Open a loop over the rows, and compute the targets in it."""
        order = list(in_order(targets, lambda value: value.op in ("array", "shift") or not value.is_series))
        names, spans = dict(self._numbers), f"s{len(self.spans)}"
        self.spans.append(rows.spans)
        for value in order:
            if value.op == "shift":
                names[value.key] = self._add(f"lags[{len(self.lags)}]", 2)
                self.lags.append(int(value.number))
        self.lines.append(f"        for span in range(len({spans})):")
        self.lines.append(f"            for t in range({spans}[span, 0], {spans}[span, 1]):")
        for value in order:
            if value.op == "shift":
                text = f"{self._array(value.args[0])}[tile, uintp(t - {names[value.key]})]"
            elif not value.is_series:
                continue
            elif value.op in ("array", "trend"):
                text = "zero + (t + 1)" if value.op == "trend" else f"{self._array(value)}[tile, uintp(t)]"
            else:
                text = source_of(value.op, [names[part.key] for part in value.args])
            names[value.key] = self._add(text, 4)
        return [names[value.key] for value in targets]

    def text(self) -> str:
        inputs = [*(f"a{i}" for i in range(len(self.arrays))), *(f"s{i}" for i in range(len(self.spans)))]
        head = [
            f"def run(out, constants, lags, {', '.join(inputs)}):",
            "    for tile in range(out.shape[1]):",
            "        zero, at = zeros_like(out[0, tile, 0]), 0",
        ]
        return "\n".join([IMPORTS, *head, *self.lines, ""])


class Program:
    """Computes numbers, or series on some `rows`. Packed series close up the observations that are left out."""

    def __init__(self, targets: Sequence[Value], rows: Rows | None = None, packed: bool = False) -> None:
        self.targets, self.rows, source = targets, rows, _Source()
        self.width = 1 if rows is None else rows.count if packed else rows.n
        names = source.numbers(targets)
        if rows is None:
            source.lines += [f"        out[{j}, tile, 0] = {name}" for j, name in enumerate(names)]
        else:
            for j, name in enumerate(source.loop(targets, rows)):
                source.lines.append(
                    f"                out[{j}, tile, uintp({'at' if packed else 't'})] = {name}"
                )
            source.lines += ["                at += 1"] * packed
        self._source, self._arrays, self._spans = source.text(), list(source.arrays.values()), source.spans
        self._constants, self._lags = np.array(source.constants, float), np.array(source.lags, np.int64)
        self.key = (*(value.key for value in targets), rows and rows.key, packed)

    @cached_property
    def scratch(self) -> dict[Hashable, int]:
        inputs = {key: size for value in self._arrays for key, size in value.scratch.items()}
        return inputs | {self.key: len(self.targets) * self.width}

    def __call__(self, sample: Sample) -> LaneArray:
        """(target, tile, time) lanes, which all who ask for the same share. Numbers have one time."""
        return sample.shared(self.key, lambda: self._run(sample))

    def _run(self, sample: Sample) -> LaneArray:
        arrays = [fetched(value, sample) for value in self._arrays]
        out = sample.space.take(len(self.targets), sample.tiles, self.width)
        generated(self._source)(out, self._constants, self._lags, *arrays, *self._spans)
        return out


def fetched(array: Value, sample: Sample) -> LaneArray:
    return sample.shared(array.key, lambda: array.fetch(sample))  # type: ignore[misc]


def stored(value: Value) -> Value:
    """The same value as an array, computed once however many expressions read it."""
    if value.op in ("array", "constant"):
        return value
    program, mask = Program([value], value.rows), value.mask and stored(value.mask)
    return Value(
        "array",
        tag=value.key,
        rows=value.rows,
        mask=mask,
        fixed=value.fixed,
        fetch=lambda sample: program(sample)[0],
        scratch=program.scratch,
    )
