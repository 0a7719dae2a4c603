"""What theory says a measure should be."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from mcsim.errors import InputError, within
from mcsim.experiment.layout import Layout, describe
from mcsim.language.arithmetic import evaluate, number
from mcsim.language.fields import Spec, Text
from mcsim.measures.formulas import MEASURES

BOUNDS = ("value", "below", "above")


class Expectation(Spec):
    """A claim. It is met if the simulation lies within `within` plus 4 Monte Carlo standard errors of it."""

    claim: Text = Field("", description="The claim, in words.")
    measure: Text = Field(description="A measure of the summary.")
    where: dict[str, Any] = Field(
        {}, description="The cells, methods and terms that it is about. By default all."
    )
    value: Text | None = Field(None, description="A number, or an expression in $names.")
    below: Text | None = Field(None, description="An upper bound, likewise.")
    above: Text | None = Field(None, description="A lower bound, likewise.")
    within: Text = Field("0", description="An allowance for finite n, likewise.")

    def check(self) -> None:
        if (self.value is None) == (self.below is None and self.above is None):
            raise InputError("give either value, or one or both of below and above.")

    def targets(self, names: Mapping[str, Any], place: Mapping[str, Any]) -> dict[str, float]:
        """Each bound that is given, and the allowance, in one cell."""
        found = {}
        for key in (*BOUNDS, "within"):
            if (text := getattr(self, key)) is not None:
                with within(key):
                    found[key] = evaluate(text, names) if "$" in text else number(text)
                    if not math.isfinite(found[key]) or (key == "within" and found[key] < 0):
                        raise InputError(f" is {found[key]:g} where {describe(place)}.")
        return found

    def fit(self, layout: Layout) -> None:
        with within("measure"):
            layout.check_measure(self.measure)
        with within("where"):
            chosen = layout.selection(self.where)
            if not (entries := layout.having(MEASURES[self.measure].needs, chosen)):
                raise InputError(f" selects nothing that has the measure {self.measure}.")
        for place, term in entries:
            for full in layout.spread(place, self.measure, chosen):
                self.targets(layout.names(full) | {"$truth": term.truth}, full)


def expectations(layout: Layout) -> list[Expectation]:
    found = []
    for i, block in enumerate(layout.settings.expect):
        with within("expect", i):
            found.append(Expectation.parse(block))
            found[-1].fit(layout)
    return found
