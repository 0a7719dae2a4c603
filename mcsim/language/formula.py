"""Columns such as LD.y, formulas, and linear combinations of terms."""

import math
import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from mcsim.errors import InputError, limits, quoted, unknown
from mcsim.language.arithmetic import evaluate
from mcsim.language.expression import Node, parse

CONSTANT, TREND = "const", "trend"


class Column(NamedTuple):
    """A variable, lagged and differenced with Stata's operators, and raised to a whole power."""

    variable: str
    lag: int = 0
    differences: int = 0
    power: int = 1

    @property
    def name(self) -> str:
        operators = (("L", self.lag), ("D", self.differences))
        prefix = "".join(letter + (str(count) if count > 1 else "") for letter, count in operators if count)
        return (f"{prefix}." if prefix else "") + self.variable + (f"^{self.power}" if self.power > 1 else "")

    @property
    def reach(self) -> int:
        """How many observations it loses at the start."""
        return self.lag + self.differences

    def shifted(self, lag: int = 0, differences: int = 0) -> "Column":
        if self.power > 1 and differences:
            raise InputError(f"{self.name} cannot be differenced. Define it as a variable of its own.")
        return self._replace(lag=self.lag + lag, differences=self.differences + differences)

    def check(self, variables: Collection[str]) -> "Column":
        if (
            self.variable not in variables
            and self.name not in (CONSTANT, TREND)
            and self[:3] != (TREND, 0, 0)
        ):
            raise unknown("variable", self.variable, variables)
        return self


def named_column(name: str) -> Column:
    *operators, variable = name.split(".")
    letters = "".join(operators).upper()
    if not re.fullmatch(r"([LD][0-9]{0,6})*", letters):
        raise InputError(f"cannot read {quoted(name)}: before the dot write L, L2, D, LD or the like.")
    counts = {"L": 0, "D": 0}
    for letter, count in re.findall(r"([LD])([0-9]*)", letters):
        counts[letter] += int(count or 1)
    if counts["L"] > limits.LAG or counts["D"] > 10:
        raise InputError(f"{name} is past the limit of {limits.LAG:,} lags and 10 differences.")
    return Column(variable, counts["L"], counts["D"])


def _column(node: Node) -> Column | None:
    if node.kind == "name":
        return named_column(node.name)
    if node.kind == "^" and node.args[0].kind == "name" and node.args[1].value in range(1, 10):
        return named_column(node.args[0].name)._replace(power=int(node.args[1].value))
    return None


def column(text: str) -> Column:
    if (found := _column(parse(text))) is None:
        raise InputError(f"{quoted(text)} is not a variable such as y, D.y or y^2.")
    return found


def term_name(text: str) -> str:
    """The one spelling of a term, so that L1.y and L.y agree. Other text is left alone."""
    try:
        return column(text).name
    except InputError:
        return text.strip()


class Formula(NamedTuple):
    response: Column
    regressors: tuple[Column, ...]  # the constant, if there is one, comes first

    @property
    def names(self) -> list[str]:
        return [regressor.name for regressor in self.regressors]

    @property
    def reach(self) -> int:
        return max(column.reach for column in (self.response, *self.regressors))

    def __str__(self) -> str:
        slopes = " + ".join(name for name in self.names if name != CONSTANT) or "1"
        return f"{self.response.name} ~ {slopes}" + ("" if CONSTANT in self.names else " - 1")


def _summands(node: Node, sign: int = 1) -> list[tuple[int, Node]]:
    if node.kind in ("+", "-"):
        return _summands(node.args[0], sign) + _summands(node.args[1], sign if node.kind == "+" else -sign)
    return _summands(node.args[0], -sign) if node.kind == "negative" else [(sign, node)]


@lru_cache(maxsize=1024)
def formula(text: str) -> Formula:
    tree = parse(text)
    response = _column(tree.args[0]) if tree.kind == "~" else None
    if response is None:
        raise InputError(f'{quoted(text)} is not a formula. Write it as "y ~ x1 + x2".')
    constant, slopes = True, []
    for sign, node in _summands(tree.args[1]):
        found = _column(node)
        if (node.kind == "number" and node.value in (0, 1)) or found == Column(CONSTANT):
            constant = sign > 0 and (found is not None or node.value == 1)
        elif found is None or sign < 0:
            raise InputError(
                f"cannot read {quoted(text)}: the right side is a sum of variables such as x1, x1^2, L.y "
                'or trend, with "- 1" to drop the constant.'
            )
        elif found in slopes or found == response:
            raise InputError(f"{found.name} appears twice in {quoted(text)}.")
        else:
            slopes.append(found)
    if len(slopes) > limits.REGRESSORS:
        raise InputError(f"the formula has more regressors than the limit of {limits.REGRESSORS}.")
    if not constant and not slopes:
        raise InputError(f"{quoted(text)} has no regressor.")
    return Formula(response, (Column(CONSTANT),) * constant + tuple(slopes))


def _weights(node: Node, terms: Collection[str]) -> dict[str, float]:
    """The weight of each term, with the constant part under the empty name."""
    if not set(node.names()) - {"pi"}:
        return {"": evaluate(node)}
    if (found := _column(node)) is not None:
        if found.name not in terms:
            raise unknown("term", found.name, terms)
        return {found.name: 1.0}
    parts = [_weights(argument, terms) for argument in node.args]
    if node.kind in ("+", "-", "negative"):
        total = {} if node.kind == "negative" else parts[0]
        for name, weight in parts[-1].items():
            total[name] = total.get(name, 0.0) + (weight if node.kind == "+" else -weight)
        return total
    if node.kind == "*" and set(parts[0]) == {""}:
        parts.reverse()
    if node.kind in ("*", "/") and set(parts[1]) == {""} and (node.kind == "*" or parts[1][""]):
        factor = parts[1][""] if node.kind == "*" else 1 / parts[1][""]
        return {name: weight * factor for name, weight in parts[0].items()}
    raise InputError("only sums of terms, each times a number, are allowed here.")


def combination(node: Node, terms: list[str]) -> tuple[list[float], float]:
    """The weights w and the number c with which an expression reads w'b + c."""
    weights = _weights(node, terms)
    if not all(map(math.isfinite, weights.values())):
        raise InputError("a weight is not a finite number.")
    if not any(weights.get(name) for name in terms):
        raise InputError("no term is left in it.")
    return [weights.get(name, 0.0) for name in terms], weights.get("", 0.0)


def relation(text: str, terms: list[str], signs: Collection[str] = ("=",)) -> tuple[list[float], str, float]:
    """Text such as "x1 = 2 * x2" as weights w, a sign and a number c, meaning w'b sign c."""
    tree = parse(text)
    sign = {"==": "=", ">=": ">", "<=": "<"}.get(tree.kind, tree.kind)
    if sign not in signs:
        raise InputError(f'{quoted(text)} needs two sides joined by {" or ".join(signs)}, as in "x1 = 0".')
    weights, offset = combination(Node("-", tree.args), terms)
    return weights, sign, 0.0 - offset
