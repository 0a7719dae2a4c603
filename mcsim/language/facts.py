"""What a DGP tells the estimators about its samples: their shape, and the truth."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from mcsim.language.errors import InputError
from mcsim.language.formula import CONSTANT, Column, Formula, column

NAN = math.nan

# A number (NaN if unknown), or a function from a Sample to one value for each (tile, lane).
Truth: TypeAlias = float | Callable[[Any], Any]


def drawn(name: str) -> Truth:
    """A truth that the DGP draws afresh in each replication."""
    return lambda sample: sample.drawn[name]


def weighted(weights: Sequence[float], truths: Sequence[Truth]) -> Truth:
    pairs: list[tuple[float, Any]] = [(w, truth) for w, truth in zip(weights, truths, strict=True) if w]
    if any(callable(truth) for _, truth in pairs):
        return lambda sample: sum(w * (truth(sample) if callable(truth) else truth) for w, truth in pairs)
    return math.fsum(w * truth for w, truth in pairs)


def square_root(truth: Truth) -> Truth:
    if callable(truth):
        return lambda sample: truth(sample) ** 0.5
    return math.sqrt(truth) if truth >= 0 else NAN


@dataclass(frozen=True)
class Equation:
    """A regression that the DGP satisfies."""

    response: str
    coefficients: Mapping[str, Truth]  # the default formula has these terms, and a constant
    error_variance: float = NAN
    others: Callable[[str], Truth] = lambda name: 0.0  # the coefficient of a term that is not listed

    def formula(self) -> Formula:
        slopes = tuple(column(name) for name in self.coefficients if name != CONSTANT)
        return Formula(Column(self.response), (Column(CONSTANT), *slopes))

    def coefficient(self, name: str) -> Truth:
        return self.coefficients[name] if name in self.coefficients else self.others(name)


@dataclass(frozen=True)
class Facts:
    n: int
    variables: tuple[str, ...]
    equation: Equation | None = None
    means: Mapping[str, float] = field(default_factory=dict)
    medians: Mapping[str, float] = field(default_factory=dict)
    orders: Mapping[str, int] = field(default_factory=dict)  # of integration, by column name
    autocovariances: Mapping[str, Callable[[int], float]] = field(default_factory=dict)
    cointegrating: Mapping[str, float] = field(default_factory=dict)  # the vector, if there is just one
    known: Mapping[str, Truth] = field(default_factory=dict)  # about y or the system, by term
    stated: Mapping[str, Truth] = field(default_factory=dict)  # the user's `truth`, which outranks the rest

    def stating(self, truth: Mapping[str, Truth]) -> "Facts":
        """These facts with a DGP's `truth`. Its terms that are regressors join the equation."""
        if not truth:
            return self
        terms = {name: value for name, value in truth.items() if self._is_regressor(name)}
        equation = self.equation
        if equation is not None:
            equation = replace(equation, coefficients={**equation.coefficients, **terms})
        elif terms and "y" in self.variables:
            equation = Equation("y", terms, others=lambda name: NAN)
        return replace(self, equation=equation, stated={k: v for k, v in truth.items() if k not in terms})

    def _is_regressor(self, name: str) -> bool:
        try:
            return column(name).check(self.variables) != Column("y")
        except InputError:
            return False

    def about_y(self, term: str, otherwise: Truth = NAN) -> Truth:
        return self.stated.get(term, self.known.get(term, otherwise))

    def location(self, term: str, of: Column) -> Truth:
        """The "mean" or the "median" of a column."""
        value = (self.means if term == "mean" else self.medians).get(of._replace(lag=0).name, NAN)
        return self.stated.get(term, value) if of.name == "y" else value

    def order(self, of: Column) -> float:
        if of.power > 1 or of.variable not in self.orders:
            return NAN
        return max(self.orders[of.variable] - of.differences, 0)

    def equation_of(self, response: Column) -> Equation | None:
        return self.equation if self.equation and response == Column(self.equation.response) else None

    def term(self, name: str) -> Truth:
        """The truth of a term that is known only by its name, as a plug-in's is."""
        if name in ("mean", "median"):
            return self.location(name, Column("y"))
        if self.equation and self._is_regressor(name):
            return self.equation.coefficient(column(name).name)
        if name == "s2":
            return self.about_y(name, self.equation.error_variance if self.equation else NAN)
        return self.about_y(name, square_root(self.term("s2")) if name == "s" else NAN)
