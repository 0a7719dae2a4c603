"""Measures of replications that were made elsewhere."""

import hashlib
import logging
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.api.result import Result
from mcsim.api.running import in_folder, in_memory
from mcsim.engine.blocks import Record
from mcsim.engine.given import given_record, given_rows
from mcsim.engine.ledger import Ledger
from mcsim.errors import InputError, limits, within
from mcsim.errors.showing import warn
from mcsim.experiment import grid
from mcsim.experiment.layout import Layout, Series, describe
from mcsim.experiment.settings import Settings
from mcsim.kernels.lanes import Array
from mcsim.language.arithmetic import number
from mcsim.language.values import canonical, fingerprint
from mcsim.reading.decoding import PLAIN
from mcsim.reading.documents import from_python
from mcsim.reading.table import Table, read_table

log = logging.getLogger("mcsim")


def _table(source: Any) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source).expanduser())
    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(
            f"the table is a CSV file, a DataFrame or a dict of columns, not a {type(source).__name__}."
        )
    try:
        frame = source.to_dataframe() if isinstance(source, xr.Dataset) else pd.DataFrame(source)
    except ValueError as error:
        raise InputError(f"the columns do not form a table: {error}.") from None
    frame = (
        frame.reset_index() if any(frame.index.names) and not set(frame.index.names) & set(frame) else frame
    )
    if frame.empty:
        raise InputError("the table has no rows.")
    cells = {str(name): list(map(str, values.tolist())) for name, values in frame.items()}
    return Table("the table", cells, list(range(1, len(frame) + 1)))


def _labels(table: Table, name: str) -> list[str]:
    texts = table.texts(name)
    for line, text in zip(table.lines, texts, strict=True):
        if text in ("", ".", "NA", "nan", "<NA>"):
            raise InputError(
                f"column {name} has no value, so the row belongs nowhere.", place=f"{table.file}, line {line}"
            )
    spellings: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        if (other := spellings.setdefault(text.translate(PLAIN).casefold().rstrip("."), text)) != text:
            log.warning('Column %s has both "%s" and "%s". They are kept apart.', name, other, text)
    return texts


def _grid_column(table: Table, name: str) -> tuple[list[Any], list[Any]]:
    """Each row's value, and the coordinates."""
    texts = _labels(table, name)
    if not table.is_numeric(name):
        return texts, list(dict.fromkeys(texts))
    values = list(map(canonical, table.numbers(name).tolist()))
    return values, grid.axis("by", sorted(set(values)), False).coordinates


def _number_or_column(table: Table, key: str, given: Any) -> Array:
    if isinstance(given, str) and (given in table.cells or given.isidentifier()):
        return table.numbers(given, missing=True)
    with within(key):
        return np.full(len(table.lines), number(from_python(given)))


def _in_step(table: Table, rep: str, groups: dict[tuple[int, int], list[int]]) -> None:
    """Put each cell's rows in one order of replications. -1 stands for one that a method lacks."""
    names, seen = _labels(table, rep), dict[int, dict[str, None]]()
    for (cell, _), rows in groups.items():
        seen.setdefault(cell, {}).update(dict.fromkeys(names[row] for row in rows))
    for key, rows in groups.items():
        own: dict[str, int] = {}
        for row in rows:
            if own.setdefault(names[row], row) != row:
                cause = f"{rep} = {names[row]} is repeated for one method.\nAdd the missing column to by."
                raise InputError(cause, place=f"{table.file}, line {table.lines[row]}")
        groups[key] = [own.get(name, -1) for name in seen[key[0]]]


def summarize(
    table: Any,
    estimate: str = "estimate",
    se: str | None = None,
    method: str | None = None,
    truth: float | str | None = None,
    h0: float | None = None,
    by: str | Sequence[str] | None = None,
    *,
    lower: str | None = None,
    upper: str | None = None,
    df: float | str | None = None,
    rep: str | None = None,
    significance: float | Sequence[float] = 0.05,
    baseline: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """The Result of a simulation made elsewhere: a CSV file or a DataFrame with a row for each estimate.

    estimate, se, method, by: names of columns. Those in `by` become the grid.
    truth: a number or a column. h0: the value to test; by default the truth.
    lower, upper, df: columns with the intervals, or with their degrees of freedom. By default they are normal.
    baseline: a method; adds relative_efficiency. Rows pair up in order, or by the column `rep`.
    """
    data = _table(table)
    if (lower is None) != (upper is None) or (df is not None and (se is None or lower is not None)):
        raise InputError("intervals come from lower and upper together, or from se and df together.")
    named = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    columns = {key: data.numbers(name, missing=True) for key, name in named.items() if name is not None}
    columns |= {
        key: _number_or_column(data, key, given)
        for key, given in (("truth", truth), ("df", df))
        if given is not None
    }
    for key, wrong in (("se", lambda v: v < 0), ("df", lambda v: v <= 0)):
        for row in np.flatnonzero(wrong(columns[key]))[:1] if key in columns else ():
            raise InputError(
                f"{key} cannot be {columns[key][row]:g}.", place=f"{data.file}, line {data.lines[row]}"
            )
    labels = _labels(data, method) if method else [estimate] * len(data.lines)
    methods, axes, cells = (
        {label: i for i, label in enumerate(dict.fromkeys(labels))},
        {},
        np.zeros(len(labels), int),
    )
    for name in dict.fromkeys([by] if isinstance(by, str) else by or ()):
        values, coordinates = _grid_column(data, name)
        with within("by", key := re.sub(r"\W|^(?=\d)", "_", name)):
            grid.axis(key, [0], False)  # refuses a name that the results use
        axes[key], positions = coordinates, {value: i for i, value in enumerate(coordinates)}
        if math.prod(map(len, axes.values())) > limits.CELLS:
            raise InputError(f" gives more cells than the limit of {limits.CELLS:,}.", "by")
        cells = cells * len(coordinates) + [positions[value] for value in values]
    groups: dict[tuple[int, int], list[int]] = {}
    for row, (cell, label) in enumerate(zip(cells.tolist(), labels, strict=True)):
        groups.setdefault((cell, methods[label]), []).append(row)
    if rep is not None:
        _in_step(data, rep, groups)
    with within("h0"):
        null = None if h0 is None else number(from_python(h0))
    options = named | {"truth": truth, "h0": null, "df": df, "method": method, "rep": rep}
    keep = [
        "estimate",
        *["se", "statistic"] * bool(se),
        *["lower", "upper"] * (lower is not None or df is not None),
        *["pvalue"] * (df is not None),
    ]
    name = Path(data.file).stem if isinstance(table, str | os.PathLike) else "summary"
    document = from_python(
        {
            "title": f"Replications in {data.file}",
            "replications": max(map(len, groups.values())),
            "significance": significance,
            "keep": keep,
            "baseline": baseline,
            "grid": axes,
            "dgp": {"kind": data.file, **{key: value for key, value in options.items() if value is not None}},
            "estimators": {label: {"kind": "given"} for label in methods},
        }
    )
    settings = Settings.parse(document)
    if lower is not None and len(settings.significance) > 1:
        raise InputError(" must be one level, since the columns hold one interval.", "significance")
    computed, series = {}, []
    for (cell, position), rows in sorted(groups.items()):
        own = {
            key: np.append(values, np.nan)[rows] if -1 in rows else values[rows]
            for key, values in columns.items()
        }
        computed[cell, position] = given_rows(estimate, own, null, settings.significance)
        digest = hashlib.sha256(np.array(list(own.values())).tobytes()).hexdigest()
        identity = fingerprint(digest, list(own), null, cell, position)
        series.append(Series(cell, position, identity, computed[cell, position][1]))
    notes = ["h0 has no effect: a test needs se, or lower and upper."] * (
        h0 is not None and not (se or lower)
    )
    layout = Layout(name, document, axes, series, simulated=False, notes=notes)

    def record(one: Series) -> Record:
        other, count = (one.cell, methods.get(str(baseline), -1)), len(groups[one[:2]])
        if len(groups.get(other, groups[one[:2]])) != count:
            place = describe(layout.place(one.cell) | {"method": layout.methods[one.method]})
            raise InputError(
                f"{place} has {count:,} rows, and the baseline {len(groups[other]):,}.\n"
                "Name the column that pairs them with rep."
            )
        return given_record(one.identity, count, computed[one[:2]], computed.get(other), settings)

    records = list(map(record, series))

    def fill(ledger: Ledger, _: Any) -> None:
        for one in records:
            ledger.offer(one)
        ledger.finished = set(ledger.cells)  # a group may have fewer rows than the longest

    result = Result(
        in_memory(layout, fill) if out is None else in_folder(layout, fill, Path(out).expanduser(), overwrite)
    )
    warn(result.notes)
    return result
