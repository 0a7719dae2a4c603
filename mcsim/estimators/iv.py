"""Two-stage least squares."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from mcsim.errors import InputError, limits, note, unknown
from mcsim.estimators.base import Method, RatioTest, Term, checked_columns, require
from mcsim.estimators.covariance import Divisor, Robust, covariance
from mcsim.estimators.fit import Fit, gather, picking, spoil
from mcsim.estimators.references import Reference
from mcsim.estimators.regression import Regression, Terms, combinations
from mcsim.estimators.wald import joint_test
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import LaneArray, numbers, where, zeros_like
from mcsim.kernels.rows import AUXILIARY, ESTIMATE, STATISTIC, ZERO_VARIANCE
from mcsim.kernels.sample import Sample
from mcsim.language.fields import Many, Text
from mcsim.language.formula import CONSTANT, TREND, Column, Formula
from mcsim.truth.facts import NAN, Facts, agrees, weighted


@kernel
def _structural_residuals(
    j: int, noise: LaneArray, beta: LaneArray, triangle: LaneArray, e: LaneArray, rss: LaneArray
) -> None:
    """Take regressor j's first-stage residuals, times its coefficient, from the second stage's residuals."""
    k = beta.shape[1]
    for tile in range(len(e)):
        total = zeros_like(rss[tile])
        for t in range(e.shape[1]):
            e[tile, t] -= beta[tile, j] * noise[tile, t]
            total += e[tile, t] * e[tile, t]
        rss[tile] = where(total > 1e-22 * triangle[tile, k, k], total + 0.0 * rss[tile], np.nan)


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns)


class Iv(RatioTest, Robust, Regression):
    """Two-stage least squares. Terms: as ols, and first_stage for the F statistic of the excluded instruments.

    With several endogenous regressors there are first_stage_x1, first_stage_x2, ...
    """

    kind = "iv"
    instruments: Many[Text] | None = Field(
        None, min_length=1, max_length=limits.REGRESSORS, description="By default the variables z1, z2, ..."
    )
    endogenous: Many[Text] | None = Field(
        None,
        min_length=1,
        description="By default every regressor that is not an instrument, apart from const and trend. "
        "With default instruments, the first one.",
    )
    divisor: Divisor = "n-k"
    terms: Terms = None

    def _roles(self, facts: Facts, formula: Formula) -> tuple[list[Column], list[Column]]:
        """The endogenous regressors and the excluded instruments."""
        given = self.instruments or [
            name for name in facts.variables if name[0] == "z" and name[1:].isdigit()
        ]
        if not given:
            raise InputError(f" is missing.\nThe variables are: {', '.join(facts.variables)}.", "instruments")
        instruments = checked_columns(given, facts, "instruments")
        endogenous = [
            c for c in formula.regressors if c not in instruments and c.variable not in (CONSTANT, TREND)
        ]
        if self.endogenous:
            for i, named in enumerate(chosen := checked_columns(self.endogenous, facts, "endogenous")):
                if named not in endogenous:
                    raise unknown(
                        "regressor to instrument", named.name, (c.name for c in endogenous), "endogenous", i
                    )
            endogenous = chosen
        elif not self.instruments:
            endogenous = endogenous[:1]
        excluded = [column for column in instruments if column not in formula.regressors]
        if not endogenous or formula.response in excluded:
            raise InputError(" must leave out the left side and at least one regressor.", "instruments")
        if len(excluded) < len(endogenous):
            raise InputError(
                f"{len(excluded)} excluded instrument(s) cannot identify {', '.join(c.name for c in endogenous)}.\n"
                "Add instruments, list the exogenous regressors among them, or name the others as endogenous.",
                "instruments",
            )
        if len(endogenous) > 1 and not self.endogenous:
            note(
                f" lists none of {_listed(endogenous)}, so all of them are instrumented; if some are controls, "
                f'name the others, as in "endogenous: {endogenous[0].name}".',
                "instruments",
            )
        return endogenous, excluded

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        formula = self.checked_formula(facts)
        endogenous, excluded = self._roles(facts, formula)
        everything = (*(c for c in formula.regressors if c not in endogenous), *excluded)
        first, k, size = (
            max(c.reach for c in (formula.response, *endogenous, *everything)),
            len(formula.names),
            len(everything),
        )
        require(facts, first + size + 1, f"a first stage with {size} regressors")
        m, (names, weights) = facts.n - first, combinations(self.terms, formula)
        options, truths = self.covariance_options(m), self.coefficient_truths(facts, formula)
        terms = [
            self.ratio_term(name, weighted(w, truths), self.law(m - k))
            for name, w in zip(names, weights[0], strict=True)
        ]
        law, tested = (
            Reference("f", (len(excluded), m - size)),
            picking(size, *range(size - len(excluded), size))[0],
        )
        for x in endogenous:
            name = "first_stage" + (f"_{x.name}" if len(endogenous) > 1 else "")
            whole = x.name == "x1" and all(c.name == c.variable and c.name[0] == "z" for c in excluded)
            terms.append(
                Term(
                    name,
                    self.true(name),
                    ("estimate", "statistic"),
                    law,
                    "greater",
                    0.0,
                    marks=(AUXILIARY,),
                    null=f"no effect of {_listed(excluded)} on {x.name}",
                    holds=agrees(facts.known.get("first stage", NAN), 0.0) if whole else NAN,
                )
            )
        # The second stage runs on gathered columns, which keep the constant's name so that it still centres.
        stand_ins = tuple(
            Column(c.name if c.name == CONSTANT else f"v{j}") for j, c in enumerate(formula.regressors)
        )
        variables, second = tuple(f"v{j}" for j in range(k + 1)), Formula(Column(f"v{k}"), stand_ins)

        def two_stages(sample: Sample) -> tuple[list[Fit], Fit]:
            stages = [Fit(sample, Formula(x, everything), first) for x in endogenous]
            data, at = (
                gather(sample, (*formula.regressors, formula.response), first),
                list(map(formula.regressors.index, endogenous)),
            )
            for j, stage in zip(at, stages, strict=True):
                numbers(data[j])[...] -= numbers(stage.q[-1])
            fitted = Fit(sample.over(variables, data), second)
            for j, stage in zip(at, stages, strict=True):
                _structural_residuals(j, stage.q[-1], fitted.beta, fitted.triangle, fitted.q[-1], fitted.rss)
            failure = numbers(fitted.failure)
            failure[(failure == 0) & np.isnan(numbers(fitted.rss))] = ZERO_VARIANCE
            return stages, fitted

        def compute(sample: Sample, out: LaneArray) -> None:
            stages, fitted = sample.shared((formula, everything), lambda: two_stages(sample))
            fitted.report(weights, covariance(fitted, options), out)
            for term, stage in enumerate(stages, len(names)):
                joint_test(
                    stage, options._replace(divisor="n-k"), tested, [0.0] * len(tested), law, term, out
                )
                numbers(out)[:, term, ESTIMATE] = numbers(out)[:, term, STATISTIC]
                failure = numbers(stage.failure)
                # A perfect first stage is fine.
                spoil(out, slice(len(names)), np.where(failure == ZERO_VARIANCE, 0.0, failure))

        controls = [c for c in formula.regressors if c not in endogenous and c.name != CONSTANT]
        about = f"{_listed(endogenous)} instrumented by {_listed(excluded)}"
        about += f", with {_listed(controls)} exogenous" * bool(controls)
        space = {(formula, everything): facts.n * (len(endogenous) * (size + 1) + 2 * (k + 1))}
        return self.method(terms, compute, formula.names, scratch=space, about=about)
