"""The user's own model, as equations that compile to a lane kernel."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from mcsim.compiler.recursion import Translation
from mcsim.dgp.base import NEVER_FROM_GRID, Burn, Dgp, Outcome
from mcsim.dgp.system import System, system
from mcsim.errors import InputError, limits, unknown, within
from mcsim.kernels.jit import generated, kernel
from mcsim.kernels.lanes import Array, LaneArray, numbers
from mcsim.kernels.sample import Sample
from mcsim.language.arithmetic import evaluate
from mcsim.language.expression import Node
from mcsim.language.fields import Many, Number, Text, listed, parsed_by
from mcsim.rng.laws import Law
from mcsim.rng.streams import Streams
from mcsim.truth.facts import NAN, Equation, Facts, Truth, drawn

_SAMPLE, _BURN, _ONCE, _ROWS = range(4)  # stream numbers


@kernel
def _repeat_rows(columns: Array, out: LaneArray) -> None:
    for j in range(len(out)):
        for tile in range(out.shape[1]):
            for t in range(out.shape[2]):
                out[j, tile, t] = columns[j, t]


@kernel
def _pick_rows(columns: Array, uniforms: Array, out: Array) -> None:
    """Lanes are plain floats here, since each looks up a row of its own."""
    rows = columns.shape[1]
    for j in range(len(out)):
        for i in range(len(uniforms)):
            out[j, i] = columns[j, min(int(uniforms[i] * rows), rows - 1)]


class _Stage(NamedTuple):
    """A translation, with the values that its kernel is handed."""

    translation: Translation
    source: str
    constants: Array
    laws: list[Law]

    def run(
        self, streams: Streams, sample: Sample, once: LaneArray, past: LaneArray, time: int, data: LaneArray
    ) -> None:
        shocks = sample.space.take(self.translation.spares, *data.shape[1:])
        for shock, law in zip(self.translation.shocks, self.laws, strict=True):
            row, position = shock.stream
            law.fill(streams[row][position], data[row] if shock.spare is None else shocks[shock.spare])
        generated(self.source)(self.constants, once, past, shocks, time, data)


class Equations(Dgp):
    """Your own model. Each equation defines a variable, in order, for each observation."""

    kind = "equations"
    equations: Many[Text] = Field(
        min_length=1,
        max_length=limits.EQUATIONS,
        description="Such as y = b * L.y + normal(), one to a line.",
    )
    parameters: dict[str, Number] = Field({}, description="Named numbers. A grid key can set any of them.")
    once: Many[Text] = Field(
        [],
        max_length=limits.EQUATIONS,
        description="Equations for values that are drawn once in each replication.",
    )
    start: dict[str, Text] = Field({}, description="Each variable's value before the sample. By default 0.")
    truth: dict[str, Text] = Field(  # type: ignore[assignment]
        {}, description="True values by term. The default formula regresses the outcome on these terms."
    )
    outcome: Outcome = None
    burn: Burn = 0
    data: Annotated[Any, parsed_by(lambda table: table, "string")] = Field(
        None, description="A CSV file. Its columns become fixed variables, and it sets n."
    )
    resample: bool = Field(False, description="Draw the rows of `data` with replacement in each replication.")

    @classmethod
    def _is_parameter(cls, block: Mapping[str, Any], key: str) -> bool:
        """A parameter need not be listed if the grid gives its values."""
        parameters = block.get("parameters") or {}
        if not isinstance(parameters, Mapping):
            return False
        if key in parameters:
            return "$" not in str(parameters[key])
        lines = [*listed(block.get("equations")), *listed(block.get("once"))]
        for given in (block.get("start"), block.get("truth")):
            lines += given.values() if isinstance(given, Mapping) else ()
        text = "\n".join(map(str, lines))
        is_read = re.search(rf"(?<![\w$.]){key}\b(?!\s*[(.])", text)
        is_free = key not in cls.options() or key in NEVER_FROM_GRID
        return is_free and bool(is_read) and not re.search(rf"(?m)^\s*{key}\s*=[^=]", text)

    @classmethod
    def takes(cls, block: Mapping[str, Any], key: str) -> bool:
        return cls._is_parameter(block, key) or super().takes(block, key)

    @classmethod
    def with_grid(cls, block: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
        own = {k: v for k, v in values.items() if k not in cls.options() or cls._is_parameter(block, k)}
        block = block | {key: value for key, value in values.items() if key not in own}
        return block | {"parameters": {**(block.get("parameters") or {}), **own}} if own else block

    @cached_property
    def size(self) -> int:
        return self.n or (len(self.data.lines) if self.data else 0)

    @cached_property
    def system(self) -> System:
        table = self.data
        named = set(re.findall(r"\w+", " ".join(self.equations)))
        columns = [name for name in table.cells if name in named and name.isidentifier()] if table else []
        columns += (
            [name for name in table.columns if name not in columns and table.is_numeric(name)]
            if table
            else []
        )
        texts = tuple(self.equations), tuple(self.once), tuple(self.start.items()), tuple(self.truth.items())
        try:
            return system(*texts, tuple(self.parameters), tuple(columns))
        except InputError as error:
            if table and error.cause.startswith("there is no variable"):
                error.cause += f"\nThe columns of {table.file} are: {', '.join(list(table.cells)[:40])}."
            raise

    @cached_property
    def columns(self) -> Array:
        return np.array([self.data.numbers(name) for name in self.system.columns])

    @cached_property
    def values(self) -> dict[str, float]:
        values = {"n": float(self.size), **self.parameters}
        for name, node, i in self.system.derived:
            with within("once", i):
                values[name] = evaluate(node, values)
        return values

    def _number(self, node: Node, *path: str | int, guarded: bool = False) -> float:
        with within(*path):
            if not math.isfinite(value := evaluate(node, self.values)) and not guarded:
                raise InputError("part of it is undefined with these parameters, as 1/0 or sqrt(-1) is.")
        return value

    def _stage(self, translation: Translation) -> _Stage:
        laws = []
        for shock in translation.shocks:
            argument = self._number(shock.argument, *shock.path) if shock.argument else 0.0
            with within(*shock.path):
                laws.append(Law(shock.law, argument))
        constants = [
            self._number(node, *path, guarded=guarded) for node, path, guarded in translation.constants
        ]
        return _Stage(translation, translation.source(), np.array(constants, float), laws)

    @cached_property
    def stages(self) -> tuple[_Stage, _Stage]:
        return self._stage(self.system.once), self._stage(self.system.main)

    @cached_property
    def starts(self) -> dict[str, float]:
        return {k: self._number(v, "start", k) for k, v in self.system.start.items() if isinstance(v, Node)}

    def check(self) -> None:
        if self.resample and not self.data:
            raise InputError(" needs data, whose rows it draws.", "resample")
        if self.data and self.burn:
            raise InputError(" cannot go with data, which has no rows before its first.", "burn")
        if self.data and not self.resample and self.size != len(self.data.lines):
            cause = f" is {self.n}, but {self.data.file} has {len(self.data.lines)} rows."
            raise InputError(f'{cause}\nLeave n out, or set "resample: true" to draw n rows.', "n")
        if self.outcome is not None and self.outcome not in self.system.variables:
            raise unknown("variable", self.outcome, self.system.variables, "outcome")
        if self.system and self.size:
            _ = self.columns, self.stages, self.starts, self.stated_truth()

    def idle(self) -> dict[str, str]:
        system, mentioned = self.system, self.system.mentioned()
        found = {
            f"parameters.{name}": "no equation reads it" for name in self.parameters if name not in mentioned
        }
        found |= {f"start.{k}": f"no equation reads a lag of {k}" for k in self.start if not mentioned.get(k)}
        return found | ({} if system.main.reach else {"burn": "no equation reads a lag"})

    def described(self) -> Any:
        described = Dgp.described(self.model_copy(update={"data": None}))
        return described | (
            {"data": self.data.stamp(self.system.read & set(self.system.columns))} if self.data else {}
        )

    def stated_truth(self) -> Mapping[str, Truth]:
        return {
            term: self._number(value, "truth", term) if isinstance(value, Node) else drawn(term)
            for term, value in self.system.truth.items()
            if self.size
        }

    def facts(self) -> Facts:
        system = self.system
        outcome = self.outcome or ("y" if "y" in system.variables else list(system.equations)[-1])
        facts = Facts(self.size, tuple(system.variables), outcome=outcome)
        if facts.stating(self.stated_truth()).equation is None:
            return facts
        equation = Equation(
            outcome,
            {},
            others=lambda term: NAN if system.may_enter(outcome, term) else 0.0,
            error=system.error_makeup(outcome),
            makeups=system.makeups,
        )
        return replace(facts, equation=equation)

    def scratch(self) -> int:
        main, count = self.system.main, len(self.system.variables)
        return (main.spares + self.resample) * (self.size + self.burn) + count * (self.burn + main.reach + 1)

    def _lay_data(self, streams: Streams, sample: Sample) -> None:
        out = sample.data[len(self.system.equations) :]
        if self.resample:
            Law("uniform").fill(streams, uniforms := sample.take(sample.n))
            _pick_rows(self.columns, uniforms.view(float).ravel(), out.view(float).reshape(len(out), -1))
        else:
            _repeat_rows(self.columns, out)

    def generate(self, streams: Streams, sample: Sample) -> None:
        (early, main), names, take = self.stages, self.system.variables, sample.space.take
        once = take(len(self.system.once.variables), sample.tiles, 1)
        past = take(len(names), sample.tiles, self.system.main.reach)
        if len(once):
            early.run(streams[_ONCE], sample, once, past, 0, once)
        for name, row in zip(names, numbers(past), strict=True):
            start = self.system.start.get(name)
            row[...] = numbers(once)[start] if isinstance(start, int) else self.starts.get(name, 0.0)
        for term, value in self.system.truth.items():
            if isinstance(value, int):
                sample.drawn[term] = numbers(once)[value, :, 0].copy()
        if self.system.columns:
            self._lay_data(streams[_ROWS], sample)
        if self.burn:
            main.run(
                streams[_BURN],
                sample,
                once,
                past,
                1 - self.burn,
                early_data := take(*past.shape[:2], self.burn),
            )
            if kept := min(self.burn, past.shape[2]):
                numbers(past)[:, :, -kept:] = numbers(early_data)[:, :, -kept:]
        main.run(streams[_SAMPLE], sample, once, past, 1, sample.data)
