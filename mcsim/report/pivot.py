"""Measures arranged in nested rows and columns, ready for any format."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mcsim.errors import InputError, unknown, within
from mcsim.experiment.layout import Layout, describe
from mcsim.language.values import as_text
from mcsim.measures.formulas import MEASURES
from mcsim.plot.choice import figures
from mcsim.report.digits import common_places, decimals, shown, with_error
from mcsim.store.outcome import Outcome

COUNTS = ("replications", "failures", "truth")
Labels = tuple[str, ...]


class Pivot(NamedTuple):
    row_keys: list[str]
    column_keys: list[str]
    rows: list[Labels]
    columns: list[Labels]
    cells: dict[tuple[Labels, Labels], tuple[str, str]]  # a value and its error
    subject: str  # what all cells have in common
    largest_errors: dict[str, str]  # by measure


def available(layout: Layout) -> list[str]:
    return [name for name in layout.measures if layout.having(MEASURES[name].needs, {})]


def usual(layout: Layout) -> list[str]:
    """The measures of a first look."""
    have = available(layout)
    every_truth = len(layout.having(("estimate", "truth"), {})) == len(layout.having(("estimate",), {}))
    return [
        name for name in ("bias" if every_truth else "mean", "sd", "coverage", "rejection") if name in have
    ]


def featured(layout: Layout) -> list[str]:
    """The measures that the experiment's own figures and expectations are about."""
    drawn = [
        getattr(spec, "measure", spec.measured())
        for spec in figures(layout).values()
        if spec.kind != "consistency" and spec.measured() != "mean" or hasattr(spec, "measure")
    ]
    named = [*drawn, *(block["measure"] for block in layout.settings.expect)]
    return [name for name in dict.fromkeys(named) if name in available(layout)] or usual(layout)


def _keys(option: str, given: Sequence[str], allowed: Sequence[str]) -> list[str]:
    for key in given:
        if key not in allowed:
            raise unknown("dimension", key, allowed, option)
    return list(given)


def pivot(
    outcome: Outcome,
    measures: Sequence[str],
    rows: Sequence[str],
    columns: Sequence[str],
    where: Mapping[str, Any],
) -> Pivot:
    """A dimension that varies and is not placed goes outside the rows, so that nothing is averaged or hidden."""
    layout, measures = outcome.layout, list(dict.fromkeys(measures))
    for name in measures:
        with within("measure"):
            if name not in COUNTS:
                layout.check_measure(name)
    with within("where"):
        chosen = layout.selection(where)
    points = [
        (point.place | {"measure": name}, point)
        for name in measures
        for point in outcome.points(name, chosen)
    ]
    if not points:
        raise InputError(f"nothing that is selected has the measure {' or '.join(measures)}.")
    order = {**layout.coordinates, **chosen, "measure": measures}
    values = {key: found for key in order if (found := {place[key] for place, _ in points if key in place})}
    rows, columns = _keys("rows", rows, list(values)), _keys("columns", columns, list(values))
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise InputError("a dimension can stand only once in the rows and the columns.")
    if "measure" not in (*rows, *columns) and (
        len(measures) > 1 or (not columns and ("method" in rows or len(values["method"]) == 1))
    ):
        columns = ["measure", *columns]
    columns = columns or ["method"]
    rows = [key for key in values if len(values[key]) > 1 and key not in (*rows, *columns)] + rows
    ranks = {key: {as_text(value): i for i, value in enumerate(order[key])} for key in values}
    largest = {
        name: max(
            (p.error for place, p in points if place["measure"] == name and p.error == p.error), default=0.0
        )
        for name in measures
        if name in MEASURES
    }
    places = {
        name: common_places(p.error for place, p in points if place["measure"] == name)
        for name in largest
        if MEASURES[name].proportion
    }
    cells = {}
    for place, point in points:
        name = place["measure"]
        at = tuple(tuple(as_text(place.get(key, "")) for key in keys) for keys in (rows, columns))
        if name in COUNTS:
            cells[at] = shown(point.value, None), ""
        else:
            cells[at] = with_error(point.value, point.error, places.get(name))

    def ordered(keys: list[str], side: int) -> list[Labels]:
        return sorted(
            {at[side] for at in cells},
            key=lambda labels: [ranks[k].get(text, -1) for k, text in zip(keys, labels, strict=True)],
        )

    fixed = {key: next(iter(values[key])) for key in values if key not in (*rows, *columns)}
    subject = ", ".join(filter(None, (fixed.pop("measure", "").capitalize(), describe(fixed))))
    errors = {name: shown(error, decimals(error)) for name, error in largest.items()}
    return Pivot(rows, columns, ordered(rows, 0), ordered(columns, 1), cells, subject, errors)  # type: ignore[arg-type]
