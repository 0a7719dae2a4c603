"""The Wald test of linear restrictions."""

from collections.abc import Sequence
from typing import Annotated, Literal, cast

import numpy as np
from pydantic import Field

from mcsim.errors import InputError, within
from mcsim.estimators.base import Method, Term
from mcsim.estimators.covariance import Divisor, Options, Robust, covariance, write_b
from mcsim.estimators.fit import Fit, fit, scratch
from mcsim.estimators.references import Reference
from mcsim.estimators.regression import Regression
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import Array, LaneArray, numbers, where, zeros_like
from mcsim.kernels.rows import FAILURE, STATISTIC, ZERO_VARIANCE
from mcsim.kernels.sample import Sample
from mcsim.language.fields import Many, Text
from mcsim.language.formula import CONSTANT, relation
from mcsim.truth.facts import Facts, Truth, agrees, all_hold, is_unknown, weighted

JointLaw = Annotated[Literal["chi2", "f"], Field(description="The law behind the joint test.")]


@kernel
def _wald(
    weights: Array,
    targets: LaneArray,
    beta: LaneArray,
    inverse: LaneArray,
    middle: LaneArray,
    failure: LaneArray,
    divisor: float,
    term: int,
    out: LaneArray,
) -> None:
    """(Rb - r)' inv(R V R') (Rb - r), by making the restrictions uncorrelated one after another."""
    m, k = weights.shape
    a, spread = np.empty((m, k), beta.dtype), np.empty((m, k), beta.dtype)  # R inv(U), and that times middle
    gap, variance = np.empty(m, beta.dtype), np.empty(m, beta.dtype)
    for tile in range(len(beta)):
        total = zero = zeros_like(beta[tile, 0])
        for r in range(m):
            gap[r] = -targets[tile, r]
            for j in range(k):
                gap[r] += weights[r, j] * beta[tile, j]
                a[r, j] = zero
                for i in range(j + 1):
                    a[r, j] += weights[r, i] * inverse[tile, i, j]
            explained = zero
            for s in range(r):
                shared = zero
                for j in range(k):
                    shared += a[r, j] * spread[s, j]
                share = shared / variance[s]
                explained += share * shared
                gap[r] -= share * gap[s]
                for j in range(k):
                    a[r, j] -= share * a[s, j]
            own = zero
            for j in range(k):
                spread[r, j] = zero
                for i in range(k):
                    spread[r, j] += a[r, i] * middle[tile, min(i, j), max(i, j)]
                own += a[r, j] * spread[r, j]
            variance[r] = where(own > 1e-14 * explained, own, np.nan)
            total += gap[r] * gap[r] / variance[r]
        out[tile, term, STATISTIC] = total / divisor
        out[tile, term, FAILURE] = where(failure[tile] == 0.0, ZERO_VARIANCE, failure[tile])


def null_values(sample: Sample, truths: Sequence[Truth]) -> LaneArray:
    """(tile, restriction) lanes that hold each truth, or 0 where it is unknown."""
    targets = sample.take(len(truths))
    for i, truth in enumerate(truths):
        numbers(targets)[:, i] = np.nan_to_num(truth(sample) if callable(truth) else truth)
    return targets


def joint_null(names: Sequence[str], nulls: Sequence[Truth], truths: Sequence[Truth]) -> tuple[str, float]:
    """What a joint test of `null_values` tests, and whether that holds."""
    words, verdicts = [], []
    for name, null, truth in zip(names, nulls, truths, strict=True):
        at = 0.0 if callable(null) or is_unknown(null) else null
        own = null is truth and not is_unknown(truth)
        words.append(f"{name} = {'its truth' if own else f'{at:g}'}")
        verdicts.append(1.0 if own else agrees(truth, at))
    return " and ".join(words), all_hold(verdicts)


def joint_test(
    fitted: Fit,
    options: Options,
    weights: Array,
    truths: Sequence[Truth],
    law: Reference,
    term: int,
    out: LaneArray,
) -> None:
    divisor = float(len(weights) if law.name == "f" or law.name.startswith("fixed_b/f/") else 1)
    targets = null_values(fitted.sample, truths)
    _wald(weights, targets, fitted.beta, fitted.inverse, *covariance(fitted, options), divisor, term, out)
    write_b(fitted, options, out, slice(term, term + 1))


class Wald(Robust, Regression):
    """A joint test of linear restrictions on least-squares coefficients. Term: wald."""

    kind = "wald"
    test: Many[Text] | None = Field(
        None,
        min_length=1,
        description="Such as [x1 = x2, x3 = 0]. By default, that every slope equals its truth.",
    )
    reference: Literal["chi2", "f", "fixed_b"] = Field(
        "chi2", description="The law behind the joint test. fixed_b allows for the bandwidth of hac."
    )
    divisor: Divisor = "n-k"

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        formula = self.checked_formula(facts)
        names, observations = formula.names, facts.n - formula.reach
        rows, targets, truths = [], [], self.coefficient_truths(facts, formula)
        if self.test is None:
            for j, truth in enumerate(truths):
                if names[j] != CONSTANT:
                    rows.append(list(np.eye(len(names))[j]))
                    targets.append(truth)
            if not rows:
                raise InputError(f" is needed, since {formula} has no slope.", "test")
        for i, text in enumerate(self.test or []):
            with within("test", i):
                row, _, target = relation(text, names)
            rows.append(row)
            targets.append(target)
        weights, m = np.array(rows), len(rows)
        if np.linalg.matrix_rank(weights / abs(weights).max(axis=1, keepdims=True)) < m:
            raise InputError(" has a restriction that repeats or contradicts the others.", "test")
        law = (
            Reference("chi2", (m,))
            if self.reference == "chi2"
            else Reference("f", (m, observations - len(names)))
        )
        law = self.fixed_b_law("wald", observations, m) if self.is_fixed_b else law
        options = self.covariance_options(observations)

        def compute(sample: Sample, out: LaneArray) -> None:
            joint_test(fit(sample, formula), options, weights, targets, law, 0, out)

        if self.test is None:
            slopes = [name for name in names if name != CONSTANT]
            null, holds = joint_null(slopes, targets, targets)
        else:
            null = " and ".join(self.test)
            actual = [weighted(row, truths) for row in rows]
            holds = all_hold(list(map(agrees, actual, cast(list[float], targets))))
        term = Term("wald", gives=("statistic",), reference=law, tail="greater", null=null, holds=holds)
        return self.method([term], compute, names, scratch=scratch(formula, facts.n))
