"""From a formula, weights and a subset to the plain columns that the regression core reads.

Lags, differences and powers of variables need no help. Anything else is computed into a sample of its own, with
a variable for each term. Its rows are scaled by the root of their weight, and are 0 outside a random subset.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from mcsim.compiler import reductions
from mcsim.compiler.program import Program, stored
from mcsim.compiler.scope import Scope
from mcsim.compiler.values import ONE, ZERO, Rows, Value, bare, common_mask, common_rows, elementwise
from mcsim.errors import InputError, within
from mcsim.estimators.base import Method, Term
from mcsim.estimators.references import Reference
from mcsim.kernels.lanes import LaneArray, numbers
from mcsim.kernels.rows import DF, FAILURE, NEGATIVE_WEIGHT, NUMERATOR_DF, TOO_FEW
from mcsim.kernels.sample import Sample
from mcsim.language.expression import parse
from mcsim.language.formula import CONSTANT, TREND, Column, Formula
from mcsim.truth.facts import Facts


@dataclass(frozen=True)
class Designed(Facts):
    """The facts of the sample that a regression is handed, with its columns as they are named there."""

    formula: Formula = Formula(Column(""), ())
    lists: Mapping[str, Sequence[Column]] = field(default_factory=dict)  # such as instruments, by option


def _never_zero(value: Value) -> bool:
    if value.op in ("same", "sqrt", "abs", "negative", "/"):
        return _never_zero(value.args[0])
    if value.op == "fixed power":
        return value.args[1].number < 0 or _never_zero(value.args[0])
    if value.op == "*":
        return all(map(_never_zero, value.args))
    return value.op == "exp" or (value.op == "constant" and value.number != 0)


class Design:
    def __init__(self, facts: Facts, weights: str | None, subset: str | None) -> None:
        """Then give it its columns with `lay`. A fixed subset comes first, since it decides a factor's levels."""
        self.facts, self.scope = facts, Scope(facts)
        self.rows: Rows = self.scope.rows
        self.mask: Value | None = None  # 1 at the observations that a replication uses, if they vary
        self.weight: Value | None = None
        self.is_random_subset = False
        self._is_plain = weights is None and subset is None
        if subset is not None:
            with within("subset"):
                self._restrict(self.scope.series(self.scope.parsed(subset), "a subset"))
            self.is_random_subset = self.mask is not None
        if weights is not None:
            with within("weights"):
                self._weigh(self.scope.series(self.scope.parsed(weights), "a weight"))
        self.scope.used = self.rows

    def _restrict(self, condition: Value) -> None:
        assert condition.rows
        self.rows &= condition.rows
        if condition.fixed:
            self.rows &= Rows.where(self.scope.fixed_values(condition) != 0)
            if not self.rows.count:
                raise InputError("no observation is left.")
            return
        met = elementwise("strict !=", bare(condition), ZERO)
        met = elementwise("where", condition.mask, met, ZERO) if condition.mask else met
        self.mask = stored(elementwise("where", self.mask, met, ZERO) if self.mask else met)

    def _weigh(self, weight: Value) -> None:
        """An observation of weight 0 is left out, as in R, and so takes no degree of freedom."""
        assert weight.rows
        self.rows &= weight.rows
        self.weight = weight = weight if _never_zero(weight) else stored(weight)
        if weight.op != "exp" and self.facts.trial:
            trial = self.facts.trial()
            least = self._least_weight(trial).ravel()[: trial.count]
            if (least < 0).all():
                raise InputError(
                    f"a weight is negative ({least[0]:.3g}), but weights are inverse variances.\n"
                    "Write one that cannot be, such as 1 / x^2 or exp(-fitted(step))."
                )
        if not _never_zero(weight):
            self._restrict(weight)

    @cached_property
    def _least(self) -> Program:
        assert self.weight
        used = self.weight.narrowed(self.rows, common_mask([self.mask, self.weight.mask]))
        return Program([reductions.OF_ONE_SERIES["min"](used)])

    def _least_weight(self, sample: Sample) -> LaneArray:
        return numbers(self._least(sample))[0, :, 0]

    def value(self, column: Column) -> Value:
        if isinstance(self.facts, Designed):  # whose terms are already its variables
            return self.scope.variable(column.name)
        return self.scope.series(self.scope.value(parse(column.name)), f"the term {column.name}")

    def lay(self, formula: Formula, lists: Mapping[str, Sequence[Column]]) -> Designed:
        self.formula, self.lists = formula, lists
        by_key = {"formula": (formula.response, *formula.regressors), **lists}
        shared = {one.name: getattr(self.facts, one.name) for one in fields(Facts)}
        self._is_plain &= all(
            c.is_among(self.facts.variables) for columns in by_key.values() for c in columns
        )
        if self.facts.runs is not None or self.facts.shuffled:  # the core knows only one unbroken series
            self._is_plain &= not any(
                c.reach or c.variable == TREND for columns in by_key.values() for c in columns
            )
        if self._is_plain:
            reach = max(c.reach for columns in by_key.values() for c in columns)
            self.rows = Rows([min(reach, self.facts.n), self.facts.n], self.facts.n)
            return Designed(**shared, formula=formula, lists=lists)
        values: dict[str, Value] = {}
        for key, columns in by_key.items():
            with within(key):
                values |= {c.name: self.value(c) for c in columns if c.name not in values}
        every = [*values.values(), *filter(None, [self.weight])]
        self.rows &= common_rows(every) or self.rows
        self.is_random_subset |= any(value.mask for value in every)
        self.mask = common_mask([self.mask, *(value.mask for value in every)])
        if self.weight is None and self.mask is None:
            values.pop(CONSTANT, None)  # the core then centres the columns
        self._names = tuple(values)
        self._program = Program([self._scaled(value) for value in values.values()], self.rows, packed=True)
        self._count = self.mask and Program([reductions.total(self.mask.narrowed(self.rows, None))])
        shared |= {"n": self.rows.count, "variables": self._names}
        return Designed(
            **shared,
            formula=Formula(Column(formula.response.name), tuple(map(Column, formula.names))),
            lists={key: [Column(c.name) for c in columns] for key, columns in lists.items()},
        )

    def _scaled(self, value: Value) -> Value:
        if self.weight:
            value = elementwise("*", elementwise("sqrt", self.weight), value)
        if self.mask:  # the product passes on a NaN in the condition
            value = elementwise("where", self.mask, elementwise("*", self.mask, value), ZERO)
        return value

    def sample(self, sample: Sample) -> Sample:
        """The one that the regression runs on."""

        def derive() -> Sample:
            derived = sample.over(self._names, self._program(sample))
            derived.counts = numbers(self._count(sample))[0, :, 0] if self._count else None
            return derived

        return sample if self._is_plain else sample.shared((self._names, self._program.key), derive)

    def around(self, method: Method) -> Method:
        """A method that was bound to the designed sample, as one of the sample itself."""
        if self._is_plain:
            return replace(method, design=self)
        counted = [
            (i, term.reference.parameters)
            for i, term in enumerate(method.terms)
            if self.mask
            and term.reference
            and term.reference.name in ("t", "f")
            and term.reference.parameters
        ]

        def compute(sample: Sample, out: LaneArray) -> None:
            method.compute(derived := self.sample(sample), out)
            rows = numbers(out)
            for i, (*numerator, df) in counted:
                rows[:, i, DF] = derived.counts + (df - derived.n)  # type: ignore[operator]
                rows[:, i, NUMERATOR_DF] = numerator[0] if numerator else np.nan
            if derived.counts is not None:
                too_few = derived.counts[:, None] <= len(self.formula.regressors)
                np.copyto(rows[:, :, FAILURE], TOO_FEW, where=too_few & (rows[:, :, FAILURE] != 0))
            if self.weight and (rows[:, :, FAILURE] != 0).any():
                np.copyto(rows[:, :, FAILURE], NEGATIVE_WEIGHT, where=self._least_weight(sample)[:, None] < 0)

        terms = list(method.terms)
        for i, _ in counted:
            terms[i] = _with_varying_df(terms[i])
        scratch: dict[Hashable, int] = {
            (self._program.key, key): size for key, size in method.scratch.items()
        }
        return replace(
            method, terms=terms, compute=compute, scratch=scratch | self._program.scratch, design=self
        )

    def used(self, value: Value) -> Value:
        """A value on the observations of the regression."""
        return value.narrowed(self.rows, self.mask and stored(self.mask))

    def weighted_sum(self, value: Value) -> Value:
        return reductions.total(self.used(elementwise("*", self.weight or ONE, value)))


def _with_varying_df(term: Term) -> Term:
    assert term.reference
    law = Reference(term.reference.name)
    return replace(term, reference=law, interval=term.interval and law)
