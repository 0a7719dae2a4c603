"""The order of integration, by testing levels and then differences."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from mcsim.estimators.base import Method, Term, Variable, checked_column
from mcsim.estimators.dickey_fuller import UnitRoot
from mcsim.estimators.references import acceptance
from mcsim.kernels.lanes import Array, LaneArray, numbers
from mcsim.kernels.rows import BOUNDED, ESTIMATE, FAILURE, PVALUE, STATISTIC
from mcsim.kernels.sample import Sample
from mcsim.language.fields import Number, Whole
from mcsim.truth.facts import Facts, Truth

Level = Annotated[
    Number | None,
    Field(gt=0, lt=1, description="Of each test in the sequence. By default the first significance."),
]


def indicator(truth: Truth, value: int) -> Truth:
    """The true share of one outcome of a choice."""
    if callable(truth):
        return lambda sample: truth(sample) == value
    return float(truth == value) + 0 * truth


def write_choice(chosen: Array, outcomes: int, term: int, out: LaneArray) -> None:
    """A (tile, lane) choice into one term, and whether it was 0, 1, ... into those that follow."""
    rows = numbers(out)
    rows[:, term, ESTIMATE] = chosen
    for value in range(outcomes):
        rows[:, term + 1 + value, ESTIMATE] = (chosen == value) + 0 * chosen


class IntegrationOrder(UnitRoot):
    """The first order of difference at which a Dickey-Fuller test rejects.

    Terms: order; and I0, I1, ... and higher, whose means are the shares of each answer. If no test rejects,
    order is max_order + 1. A trend is fitted to the levels only.
    """

    kind = "integration_order"
    variable: Variable = "y"
    max_order: Whole = Field(2, ge=0, le=5, description="The highest order of difference to test.")
    level: Level = None

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        y, level = checked_column(self.variable, facts, "variable"), self.level or levels[0]
        detrended = self.model_copy(update={"deterministic": self.deterministic.replace("trend", "constant")})
        tests = [(detrended if d else self).test(facts, y.shifted(0, d)) for d in range(self.max_order + 1)]
        bounds = [acceptance(test.law(test.most), level, "less")[0] for test in tests]
        truth = self.true(
            "order",
            facts.about_outcome("order", facts.order(y)) if y.name == facts.outcome else facts.order(y),
        )
        capped = truth if callable(truth) else min(truth, len(tests))
        names = [*(f"I{d}" for d in range(len(tests))), "higher"]
        shares = [Term(name, self.true(name, indicator(capped, d))) for d, name in enumerate(names)]

        def compute(sample: Sample, out: LaneArray) -> None:
            trial = sample.take(2, out.shape[2])
            found = numbers(trial)[:, 0]
            chosen, failure = np.full_like(found[:, 0], len(tests)), np.zeros_like(found[:, 0])
            for d in reversed(range(len(tests))):  # so that an earlier test has the last word
                numbers(trial)[...] = np.nan
                tests[d].run(sample, 0, trial)
                rejects = found[:, PVALUE] < level if tests[d].criterion else found[:, STATISTIC] < bounds[d]
                failed = ~np.isfinite(found[:, STATISTIC])
                chosen = np.where(failed, np.nan, np.where(rejects, d, chosen))
                failure = np.where(failed, found[:, FAILURE], failure)
            write_choice(chosen, len(shares), 0, out)
            numbers(out)[:, :, FAILURE] = failure[:, None]

        return self.method(
            [Term("order", truth, marks=(BOUNDED,)), *shares], compute, scratch=tests[0].scratch, stamp=level
        )
