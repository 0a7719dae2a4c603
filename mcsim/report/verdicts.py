"""Expectations, judged against the simulation."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from mcsim.experiment.expectations import Expectation, expectations
from mcsim.experiment.layout import describe
from mcsim.measures.formulas import MEASURES
from mcsim.report.digits import with_error
from mcsim.store.outcome import Outcome, Point

STANDARD_ERRORS = 4
VERDICT_HEADS = ("", "theory", "simulation", "mcse", "verdict")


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


class Claim(NamedTuple):
    """An expectation in words, with a row of text under VERDICT_HEADS for each of its cells."""

    text: str
    subject: str  # the measure, and what all its cells have in common
    rows: list[list[str]]
    worst: list[list[str]]  # the same rows, the worst fit first
    missed: int

    @property
    def verdict(self) -> str:
        return "missed" if self.missed else "met" if self.rows else "not yet run"


def _row(verdict: Verdict, common: Collection[str]) -> list[str]:
    where = describe({key: value for key, value in verdict.place.items() if key not in common})
    theory = {"value": "", "below": "< ", "above": "> "}[verdict.relation] + f"{verdict.theory:.4g}"
    return [
        where,
        theory,
        *with_error(verdict.simulation, verdict.error),
        "met" if verdict.passed else "missed",
    ]


def claims(outcome: Outcome) -> list[Claim]:
    found = []
    for expectation, judged in verdicts(outcome):
        first = judged[0].place if judged else {}
        common = {key: value for key, value in first.items() if all(v.place[key] == value for v in judged)}
        named = {key: value for key, value in common.items() if len(outcome.layout.coordinates[key]) > 1}
        subject = ", ".join(filter(None, (expectation.measure, describe(named))))
        rows = [_row(verdict, common) for verdict in judged]
        worst = [rows[i] for i in sorted(range(len(rows)), key=lambda i: -judged[i].miss)]
        missed = sum(not verdict.passed for verdict in judged)
        found.append(
            Claim(expectation.claim or f"The expected {expectation.measure}", subject, rows, worst, missed)
        )
    return found
