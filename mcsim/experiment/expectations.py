"""What theory says a measure should be."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from mcsim.errors import InputError, note, within
from mcsim.experiment import printed
from mcsim.experiment.layout import Layout, describe
from mcsim.language.arithmetic import evaluate, number
from mcsim.language.fields import Spec, Text, Whole
from mcsim.language.values import as_text, is_number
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
    table: Text | None = Field(
        None, description="Values as a paper prints them, under a head such as: method \\ n 25 100."
    )
    within: Text = Field(
        "0",
        description="An allowance for finite n, in the same form as value. It may read the expected $value.",
    )
    source: Text = Field("", description="Where the values are printed.")
    replications: Whole | None = Field(
        None, ge=1, description="How many the source used, so that its Monte Carlo error counts too."
    )
    differs: Text = Field(
        "", description="Says that the values do not reproduce, and why. A miss then does not fail the run."
    )

    def check(self) -> None:
        bounded = self.below is not None or self.above is not None
        if (self.value is not None) + bounded + (self.table is not None) != 1:
            raise InputError("give either value, or one or both of below and above, or a table.")

    def targets(
        self, names: Mapping[str, Any], place: Mapping[str, Any], entry: printed.Entry | None
    ) -> dict[str, float]:
        """Each bound that is given, and the allowance, in one cell."""
        found = {"value": entry.value} if entry else {}
        for key in (*BOUNDS, "within"):
            if (text := getattr(self, key)) is not None:
                with within(key):
                    expected = {"$value": found["value"]} if "value" in found else {}
                    found[key] = evaluate(text, {**expected, **names}) if "$" in text else number(text)
                    if not math.isfinite(found[key]) or (key == "within" and found[key] < 0):
                        raise InputError(f" is {found[key]:g} where {describe(place)}.")
        return found

    def parts(self, layout: Layout) -> list[tuple[dict[str, list[Any]], printed.Entry | None]]:
        """What it selects: one selection, or one for each entry of its table."""
        with within("where"):
            chosen = layout.selection(self.where)
        if self.table is None:
            return [(chosen, None)]
        found: list[tuple[dict[str, list[Any]], printed.Entry | None]] = []
        with within("table"):
            for entry in printed.entries(self.table):
                if absent := [pair for pair in entry.where.items() if _is_off_the_grid(layout, *pair)]:
                    note(f" has {describe(dict(absent[:1]))}, which the grid lacks, so that is not checked.")
                    continue
                own = layout.selection(entry.where)
                if all(own[key][0] in chosen.get(key, own[key]) for key in own):
                    found.append((chosen | own, entry))
        return found

    def fit(self, layout: Layout) -> None:
        with within("measure"):
            layout.check_measure(self.measure)
        for chosen, entry in self.parts(layout):
            found = [
                (full, term)
                for place, term in layout.having(MEASURES[self.measure].needs, chosen)
                for full in layout.spread(place, self.measure, chosen)
            ]
            if not found:
                what = f"has a value for {describe(entry.where)}, and so " if entry else ""
                cause = f" {what}selects nothing that has the measure {self.measure}."
                raise InputError(cause, "table" if entry else "where")
            if entry and len(found) > 1:
                key = next(key for key, value in found[0][0].items() if found[1][0][key] != value)
                example = f"{{{key}: {as_text(found[-1][0][key])}}}"
                raise InputError(f' does not say which {key} it is about.\nAdd "where: {example}".', "table")
            for full, term in found:
                self.targets(layout.names(full) | {"$truth": term.truth}, full, entry)


def _is_off_the_grid(layout: Layout, key: str, label: str) -> bool:
    """A number that a smaller run of the study leaves out."""
    values = layout.grid.get(key, [""])
    if not is_number(values[0]):
        return False
    with within(key):
        return not any(math.isclose(number(label), value, rel_tol=1e-11) for value in values)


def expectations(layout: Layout) -> list[Expectation]:
    found = []
    for i, block in enumerate(layout.settings.expect):
        with within("expect", i):
            found.append(Expectation.parse(block))
            found[-1].fit(layout)
    return found
