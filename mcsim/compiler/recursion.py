"""Turns parsed equations into the source of a lane kernel.

The source holds only names and whole numbers that are made here. Every number and parameter of the user's
becomes an argument, so no text of theirs is compiled, and new values need no new kernel.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from mcsim.errors import InputError, choose, quoted, unknown
from mcsim.language.arithmetic import FUNCTIONS, check_arguments
from mcsim.language.expression import COMPARISONS, Node
from mcsim.language.formula import TREND, Column, named_column
from mcsim.rng.laws import FAMILIES, USAGE

_FUNCTIONS = {name: name for name in ("abs", "sqrt", "exp", "log", "sign", "sin", "cos", "normal_cdf")}
_FUNCTIONS |= {"min": "minimum", "max": "maximum"}
# Laws whose argument may vary: the law to draw instead, and how that draw and the argument give theirs.
_VARYING = {
    "bernoulli": ("uniform", "where(({1} >= 0.0) & ({1} <= 1.0), where({0} < {1}, 1.0, 0.0), nan)"),
    "lognormal": ("normal", "where({1} >= 0.0, exp({1} * {0}), nan)"),
    "pareto": ("exponential", "where({1} > 0.0, exp((1.0 / {1}) * {0}), nan)"),
}
_SOURCE = """\
from math import nan
from mcsim.kernels.elementary import cos, exp, fixed_power, log, maximum, minimum, normal_cdf, power, sign, sin
from mcsim.kernels.lanes import sqrt, where, zeros_like

def run(constants, once, past, shocks, time, data):
    end = past.shape[2]
    for tile in range(data.shape[1]):
        zero = zeros_like(data[0, tile, 0])
        {before}
        for t in range(data.shape[2]):
            {body}
"""


class Constant(NamedTuple):
    node: Node
    path: tuple[str | int, ...]
    guarded: bool  # inside a where(), which may never take it


class Shock(NamedTuple):
    """One call of a law."""

    law: str
    argument: Node | None
    path: tuple[str | int, ...]
    stream: tuple[int, int]  # the position of its variable, and its own in that equation
    # Its row of `shocks`. The first of an equation waits in the variable's own row instead.
    spare: int | None


class Translation:
    """A kernel that computes `variables` in order, after any that are `given`."""

    def __init__(
        self, variables: Sequence[str], given: Collection[str], fixed: Collection[str], once: Sequence[str]
    ) -> None:
        self.variables, self.given, self.fixed, self.once = list(variables), given, fixed, list(once)
        self.constants: list[Constant] = []
        self.shocks: list[Shock] = []
        self.reach = self.spares = 0  # the longest lag, and the rows of `shocks`
        self._before: list[str] = []
        self._body: list[str] = []
        self._carried: list[int] = []  # variables whose first lag stays in a register
        self._columns: dict[Column, str] = {}
        self._defined: list[str] = []
        self._path: tuple[str | int, ...] = ()

    def is_fixed(self, node: Node) -> bool:
        if node.kind == "name":
            return node.name in self.fixed
        is_draw = node.kind == "call" and node.name.lower() in FAMILIES
        return not is_draw and all(map(self.is_fixed, node.args))

    def _step(self, text: str, lines: list[str] | None = None) -> str:
        name = f"v{len(self._before) + len(self._body)}"
        (self._body if lines is None else lines).append(f"{name} = {text}")
        return name

    def _constant(self, node: Node, guarded: bool) -> str:
        self.constants.append(Constant(node, self._path, guarded))
        return self._step(f"constants[{len(self.constants) - 1}]", self._before)

    def _unknown(self, name: str) -> InputError:
        if name.lower() in FAMILIES and name != "t":
            return InputError(f"write {name}(...) with brackets, to draw from that law.")
        names = [*(v for v in self.variables if v.isidentifier()), *self.once, *self.fixed, TREND]
        return InputError(f"there is no variable or parameter {quoted(name)}.{choose(name, names)}")

    def _read(self, column: Column) -> str:
        name, lag = column.variable, column.lag
        if column.differences:
            earlier = column._replace(differences=column.differences - 1)
            return self._step(f"{self._column(earlier)} - {self._column(earlier.shifted(lag=1))}")
        if name == TREND:
            return self._step(f"zero + (time + t - {lag})")
        if name in self.once and not lag:
            return self._step(f"once[{self.once.index(name)}, tile, 0]", self._before)
        if name in self.once or name in self.fixed:
            raise InputError(f"{name} does not change over time, so it has no lag or difference.")
        if name not in self.variables:
            raise self._unknown(name)
        row, self.reach = self.variables.index(name), max(self.reach, lag)
        if not lag and name not in self.given:
            raise InputError(
                f"{name} is used before it is defined.\nMove its equation up, or write L.{name}."
            )
        if lag == 1:
            self._carried.append(row)
            self._before.append(f"last{row} = past[{row}, tile, end - 1]")
            return f"last{row}"
        earlier_value = f" if t >= {lag} else past[{row}, tile, end + t - {lag}]" if lag else ""
        return self._step(f"data[{row}, tile, t - {lag}]{earlier_value}")

    def _column(self, column: Column) -> str:
        if column not in self._columns:
            self._columns[column] = self._read(column)
        return self._columns[column]

    def _draw(self, node: Node, guarded: bool) -> str:
        law = node.name.lower()
        check_arguments(node, 1 if FAMILIES[law].argument else 0)
        argument, form, parameter = node.args[0] if node.args else None, "{0}", ""
        if argument and not self.is_fixed(argument):
            if law not in _VARYING:
                raise InputError(f"the {FAMILIES[law].argument} of {law} must be a number or a parameter.")
            (law, form), parameter, argument = _VARYING[law], self._value(argument, guarded), None
        row = self.variables.index(self._defined[-1])
        position = sum(shock.stream[0] == row for shock in self.shocks)
        self.shocks.append(
            Shock(law, argument, self._path, (row, position), self.spares if position else None)
        )
        draw = self._step(f"shocks[{self.spares}, tile, t]" if position else f"data[{row}, tile, t]")
        self.spares += bool(position)
        return self._step(form.format(draw, parameter))

    def _call(self, node: Node, guarded: bool) -> str:
        if node.name.lower() in FAMILIES:
            return self._draw(node, guarded)
        if node.name not in (*_FUNCTIONS, "where"):
            if node.name in FUNCTIONS:
                raise InputError(f"{node.name} takes only numbers and parameters here, not variables.")
            raise unknown("function or law", node.name, [*_FUNCTIONS, "where", *USAGE])
        check_arguments(node, FUNCTIONS[node.name][0])
        values = [self._value(argument, guarded or node.name == "where") for argument in node.args]
        if node.name == "where":
            return self._step("where({} != 0.0, {}, {})".format(*values))
        return self._step(f"{_FUNCTIONS[node.name]}({', '.join(values)})")

    def _value(self, node: Node, guarded: bool = False) -> str:
        kind = node.kind
        if kind in ("=", "~"):
            raise InputError('an equation has one "=" and no "~". To compare, write "==".')
        if self.is_fixed(node):
            return self._step(f"zero + {self._constant(node, guarded)}", self._before)
        if kind == "name":
            return self._column(named_column(node.name))
        if kind == "call":
            return self._call(node, guarded)
        left = self._value(node.args[0], guarded)
        if kind == "negative":
            return self._step(f"-{left}")
        if kind == "^" and self.is_fixed(node.args[1]):
            return self._step(f"fixed_power({left}, {self._constant(node.args[1], guarded)})")
        right = self._value(node.args[1], guarded)
        if kind in ("and", "or"):
            return self._step(
                f"where(({left} != 0.0) {'&' if kind == 'and' else '|'} ({right} != 0.0), 1.0, 0.0)"
            )
        if kind in COMPARISONS:
            return self._step(f"where({left} {kind} {right}, 1.0, 0.0)")
        return self._step(f"power({left}, {right})" if kind == "^" else f"{left} {kind} {right}")

    def define(self, name: str, node: Node, *path: str | int) -> None:
        self._defined.append(name)
        self._path = path
        value = self._columns[Column(name)] = self._value(node)
        self._body.append(f"data[{self.variables.index(name)}, tile, t] = {value}")

    def source(self) -> str:
        carry = [f"last{row} = data[{row}, tile, t]" for row in self._carried]
        return _SOURCE.format(
            before="\n        ".join(self._before), body="\n            ".join(self._body + carry)
        )
