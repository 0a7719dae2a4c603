"""The options of estimators that take a formula."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from mcsim.errors import InputError, note, within
from mcsim.estimators.base import Estimator, require
from mcsim.kernels.lanes import Array
from mcsim.language import formula as formulas
from mcsim.language.expression import parse
from mcsim.language.fields import Many, Text
from mcsim.language.formula import Formula
from mcsim.truth.facts import Facts, Truth, is_unknown

Terms = Annotated[
    Many[Text] | None,
    Field(min_length=1, description="What to report, such as [x1, x1 - x2]. By default every coefficient."),
]


class Regression(Estimator):
    formula: Text | None = Field(
        None, description="Such as y ~ x1 + L.y - 1. By default the DGP's own equation."
    )

    def checked_formula(self, facts: Facts, needed: Callable[[int], int] = lambda k: k + 1) -> Formula:
        """The formula, once the sample is seen to have the observations `needed` for its k coefficients."""
        with within("formula"):
            if self.formula is not None:
                formula = formulas.formula(self.formula)
            elif facts.equation:
                formula = facts.equation.formula()
            else:
                names = ", ".join(facts.variables)
                raise InputError(
                    f' is needed, as in "y ~ x1", since there is no default here.\nThe variables are: {names}.'
                )
            for column in (formula.response, *formula.regressors):
                column.check(facts.variables)
        require(facts, formula.reach + needed(len(formula.regressors)), str(formula))
        return formula

    def coefficient_truths(self, facts: Facts, formula: Formula, only: Sequence[str] = ()) -> list[Truth]:
        truths = list(map(self.true, formula.names, facts.coefficients(formula)))
        equation, reported = (
            facts.equation_of(formula.response),
            " ".join(getattr(self, "terms", None) or only),
        )
        for name, truth in zip(formula.names, truths, strict=True):
            shown = not reported or name in map(formulas.term_name, re.findall(r"[\w.^]+", reported))
            if (
                equation
                and equation.error
                and is_unknown(truth)
                and shown
                and equation.stands_in(name, formula.names)
            ):
                note(
                    f"the truth of {name} is unknown, since the DGP's equation lacks it and it may pick up what "
                    f'the formula leaves out; state it with "truth: {{{name}: VALUE}}".',
                    "formula",
                )
        return truths


def combinations(terms: list[str] | None, formula: Formula) -> tuple[list[str], Array]:
    """The names of the terms to report, and their (1, term, k) weights."""
    if terms is None:
        return formula.names, np.eye(len(formula.names))[None]
    found = {}
    for i, text in enumerate(terms):
        with within("terms", i):
            weights, offset = formulas.combination(parse(text), formula.names)
            if offset:
                raise InputError("a term cannot add a number. Test against one with h0.")
        found[formulas.term_name(text)] = weights
    return list(found), np.array([list(found.values())])
