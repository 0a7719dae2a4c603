"""Ordinary least squares, its asymptotic variance, and its error variance."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from mcsim.estimators.base import Method, Term
from mcsim.estimators.covariance import VCOV, Divisor, Robust, RobustTest, Vcov, covariance, report
from mcsim.estimators.fit import fit, scratch
from mcsim.estimators.regression import Regression, Terms, combinations
from mcsim.kernels.lanes import LaneArray, numbers
from mcsim.kernels.rows import ESTIMATE, FAILURE, SE
from mcsim.kernels.sample import Sample
from mcsim.truth.facts import NAN, Facts, square_root, weighted


class Ols(RobustTest, Regression):
    """Least squares, with t tests and intervals. Terms: const, x1, L.y, ..."""

    kind = "ols"
    divisor: Divisor = "n-k"
    terms: Terms = None

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        formula = self.checked_formula(facts)
        names, weights = combinations(self.terms, formula)
        truths, observations = self.coefficient_truths(facts, formula), facts.n - formula.reach
        options, law = self.covariance_options(observations), self.ratio_law(observations, len(truths))
        terms = [
            self.ratio_term(name, weighted(w, truths), law) for name, w in zip(names, weights[0], strict=True)
        ]

        def compute(sample: Sample, out: LaneArray) -> None:
            report(fit(sample, formula), options, weights, out)

        return self.method(terms, compute, formula.names, scratch=scratch(formula, facts.n))


class Avar(Robust, Regression):
    """n times the estimated variance of each least-squares coefficient. Terms: as ols."""

    kind = "avar"
    vcov: Vcov = Field("hc0", description=VCOV)
    divisor: Divisor = "n-k"
    terms: Terms = None

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        formula = self.checked_formula(facts)
        names, weights = combinations(self.terms, formula)
        options = self.covariance_options(facts.n - formula.reach)

        def compute(sample: Sample, out: LaneArray) -> None:
            fitted, rows = fit(sample, formula), numbers(out)
            fitted.report(weights, covariance(fitted, options), out)
            rows[:, :, ESTIMATE], rows[:, :, SE] = fitted.observations * np.square(rows[:, :, SE]), NAN

        terms = [Term(name, self.true(name)) for name in names]
        return self.method(terms, compute, scratch=scratch(formula, facts.n))


class S2(Regression):
    """The error variance from least-squares residuals, and its root. Terms: s2, s."""

    kind = "s2"
    divisor: Divisor = "n-k"

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        formula = self.checked_formula(facts)
        divisor = facts.n - formula.reach - (len(formula.regressors) if self.divisor == "n-k" else 0)
        known = formula.response.name == (facts.equation.response if facts.equation else facts.outcome)

        def compute(sample: Sample, out: LaneArray) -> None:
            fitted, rows = fit(sample, formula), numbers(out)
            rows[:, 0, ESTIMATE] = numbers(fitted.rss) / divisor
            rows[:, 1, ESTIMATE] = np.sqrt(rows[:, 0, ESTIMATE])
            rows[:, :, FAILURE] = numbers(fitted.failure)[:, None]

        variance = self.true("s2", facts.term("s2") if known else NAN)
        root = facts.stated.get("s", square_root(variance)) if known else square_root(variance)
        terms = [Term("s2", variance), Term("s", self.true("s", root))]
        return self.method(terms, compute, scratch=scratch(formula, facts.n))
