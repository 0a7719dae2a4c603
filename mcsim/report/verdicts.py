"""Expectations, judged against the simulation."""

import math
from typing import Any, NamedTuple

import pandas as pd

from mcsim.experiment.expectations import Expectation, expectations
from mcsim.experiment.layout import describe
from mcsim.measures.formulas import MEASURES
from mcsim.store.outcome import Outcome, Point

STANDARD_ERRORS = 4


class Verdict(NamedTuple):
    place: dict[str, Any]
    relation: str  # "value", "below" or "above"
    theory: float
    simulation: float
    error: float
    miss: float  # the distance from theory, as a share of what is allowed

    @property
    def passed(self) -> bool:
        return self.miss <= 1


def _judge(measure: str, point: Point, relation: str, theory: float, allowance: float) -> Verdict:
    error = point.error
    if MEASURES[measure].proportion and point.replications:
        # At the expected value, since an observed 0 or 1 would claim an error of 0.
        p, seen = min(max(theory, 0), 1), point.value * (1 - point.value)
        trials = seen / error**2 if error > 0 and measure != "adjusted_rejection" else point.replications
        extra = max(error**2 - seen / trials, 0) if measure == "adjusted_rejection" else 0
        error = math.sqrt(p * (1 - p) / trials + extra)
    gap = {"value": abs(point.value - theory), "below": point.value - theory, "above": theory - point.value}[
        relation
    ]
    allowed = allowance + STANDARD_ERRORS * error + 1e-12 * max(abs(theory), 1e-3)
    return Verdict(
        point.place,
        relation,
        theory,
        point.value,
        error,
        math.inf if math.isnan(gap / allowed) else gap / allowed,
    )


def verdicts(outcome: Outcome) -> list[tuple[Expectation, list[Verdict]]]:
    """A cell that a partial run has not reached is left out."""
    layout, judged = outcome.layout, []
    for expectation in expectations(layout):
        found = []
        for point in outcome.points(expectation.measure, layout.selection(expectation.where)):
            targets = expectation.targets(
                layout.names(point.place) | {"$truth": point.term.truth}, point.place
            )
            allowance = targets.pop("within")
            if point.replications or not outcome.partial:
                found += [
                    _judge(expectation.measure, point, *target, allowance) for target in targets.items()
                ]
        judged.append((expectation, found))
    return judged


def verdicts_frame(outcome: Outcome) -> pd.DataFrame:
    rows = [
        (claim.claim, claim.measure, describe(verdict.place), *verdict[1:5], verdict.passed)
        for claim, found in verdicts(outcome)
        for verdict in found
    ]
    return pd.DataFrame(
        rows, columns=["claim", "measure", "where", "relation", "theory", "simulation", "mcse", "passed"]
    )
