"""The columns that say where a row belongs: its method, and its cell of the grid."""

import logging
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcsim.api.summarizing.source import ABSENT, and_more, place
from mcsim.errors import InputError, limits, note, quoted
from mcsim.experiment import grid
from mcsim.kernels.lanes import Array
from mcsim.language.values import as_text, canonical
from mcsim.reading.cells import is_text
from mcsim.reading.decoding import PLAIN
from mcsim.reading.table import Table

log = logging.getLogger("mcsim")

NA = "NA"
DESIGN = "design"  # the one dimension of a grid whose columns are not crossed


class Factor(NamedTuple):
    levels: list[Any]
    codes: Array  # each row's position among them


def _factor(values: Sequence[Any], levels: Sequence[Any]) -> Factor:
    positions = {level: i for i, level in enumerate(levels)}
    return Factor(list(levels), np.array([positions[value] for value in values], int))


def labels(table: Table, name: str) -> Factor:
    """A column as it was typed, in a factor's order or else in order of appearance. Missing cells are NA."""
    texts = [NA if text in ABSENT else text for text in table.texts(name)]
    present, spellings = dict.fromkeys(texts), dict[str, str]()
    for text in present:
        if (other := spellings.setdefault(text.translate(PLAIN).casefold().rstrip("."), text)) != text:
            log.warning('Column %s has both "%s" and "%s". They are kept apart.', name, other, text)
    ordered = [level for level in table.orders.get(name, ()) if level in present]
    return _factor(texts, list(dict.fromkeys([*ordered, *present])))


def _note_blanks(table: Table, name: str) -> None:
    """A spreadsheet may give a label once for a run of rows, which is not the same as not applicable."""
    if blanks := [row for row, text in enumerate(table.texts(name)) if not text]:
        note(
            f"the cell of column {name} is empty{and_more(len(blanks))}, and counts as the level NA. "
            "Fill it in if the row belongs to another level.",
            place=place(table, blanks[0]),
        )


def _combined(factors: Sequence[Factor], names: Sequence[Sequence[str]]) -> Factor:
    """The combinations that occur. `names` has the words for each factor's levels."""
    found, codes = np.unique(np.array([factor.codes for factor in factors]).T, axis=0, return_inverse=True)
    levels = [", ".join(own[i] for own, i in zip(names, row, strict=True)) for row in found.tolist()]
    if len(set(levels)) < len(levels):
        raise InputError("two combinations of labels read the same. Take the commas out of the labels.")
    return Factor(levels, codes.ravel())


def methods_of(table: Table, names: Sequence[str]) -> Factor:
    """Several columns give a method for each combination, as in "mi, logit"."""
    factors = [labels(table, name) for name in names]
    unnamed = np.flatnonzero(np.all([(np.array(f.levels) == NA)[f.codes] for f in factors], axis=0)).tolist()
    if unnamed:
        typed = list(map(table.texts, names))
        for row in unnamed:
            if not any(column[row] for column in typed):
                cause = f"column {names[0]} has no value, so the row belongs nowhere.\nFill in its method."
                raise InputError(cause, place=place(table, row))
        note("rows with no method, as this one, count as the method NA.", place=place(table, unnamed[0]))
    return _combined(factors, [factor.levels for factor in factors])


def _commas_are_numeric(texts: Sequence[str], decimal_commas: bool) -> bool:
    """In a file with decimal points, "10,20" is a pair of numbers, and so is "100,200" among its like."""
    marked = [text for text in texts if "," in text]
    if decimal_commas or not marked:
        return True
    grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) for text in marked)
    return grouped and (len(marked) < len(texts) or any(",0" in text for text in marked))


def _digits(text: str) -> str | None:
    """What tells "01" from "1" and "1.10" from "1.1". Programs write 1 as 1.0 or 1e+00, so those agree."""
    match = re.fullmatch(r"[-+]?(\d*)(?:[.,](\d*))?", text.translate(PLAIN))
    return match and f"{match[1] or 0}.{match[2] if (match[2] or '').strip('0') else ''}"


def _numbers(table: Table, name: str, typed: Factor, decimal_commas: bool) -> dict[str, Any] | None:
    """The number that each level but NA stands for, or None if the levels are labels."""
    texts = [text for text in typed.levels if text != NA]
    if any(map(is_text, texts)):  # Stata's value labels have numbers behind them
        return None
    if not all(re.search(r"\d", text) for text in texts) or not _commas_are_numeric(texts, decimal_commas):
        return None
    try:
        column = table.numbers(name, missing=True)[np.unique(typed.codes, return_index=True)[1]].tolist()
    except InputError:
        return None
    if name in getattr(table.cells, "single_precision", ()):  # Stata's 0.1 is 0.10000000149 as a double
        column = [float(str(np.float32(value))) for value in column]
    values = {text: canonical(value) for text, value in zip(typed.levels, column, strict=True) if text != NA}
    spellings: dict[float, str] = {}
    for text in filter(_digits, values):
        if _digits(other := spellings.setdefault(values[text], text)) != _digits(text):
            note(
                f"column {name} has both {quoted(other)} and {quoted(text)}, so it is read as labels. "
                "Write them alike if they are one number."
            )
            return None
    keeps_order = name not in table.orders or list(values.values()) == sorted(values.values())
    return values if values and keeps_order and all(map(math.isfinite, values.values())) else None


def _grid_column(table: Table, name: str, decimal_commas: bool) -> Factor:
    typed = labels(table, name)
    _note_blanks(table, name)
    if (values := _numbers(table, name, typed, decimal_commas)) is None:
        return typed
    distinct = sorted(set(values.values()))
    codes = _factor([values.get(text, NA) for text in typed.levels], [*distinct, NA]).codes[typed.codes]
    if NA in typed.levels:  # a dimension is all numbers or all text
        return Factor([*map(as_text, distinct), NA], codes)
    return Factor(grid.axis("by", distinct, False).coordinates, codes)


def _is_free(key: str) -> bool:
    try:
        return bool(grid.axis(key, [0], False))
    except InputError:
        return False


def _key(name: str, taken: Sequence[str]) -> str:
    key = plain = re.sub(r"\W|^(?=\d)", "_", name)
    while key in taken or not _is_free(key):
        key += "_"
    if key != plain:
        note(f"the results have a {plain} of their own, so the column {name} is the grid key {key}.", "by")
    return key


class Grid(NamedTuple):
    axes: dict[str, list[Any]]
    cells: Array  # each row's position in the flattened grid
    uncrossed: dict[str, list[Any]]  # each column's value in each cell, if the one axis is DESIGN


def _uncrossed(names: Sequence[str], factors: Sequence[Factor]) -> Grid:
    words = [
        [f"{name}={as_text(level)}" for level in factor.levels]
        for name, factor in zip(names, factors, strict=True)
    ]
    design = _combined(factors, words)
    if len(design.levels) > limits.CELLS:
        raise InputError(f" gives more cells than the limit of {limits.CELLS:,}.", "by")
    note(
        f" has too many columns or levels to cross, so the {len(design.levels):,} combinations "
        f"that occur form one dimension, {DESIGN}.",
        "by",
    )
    first, values = np.unique(design.codes, return_index=True)[1], dict[str, list[Any]]()
    for name, factor in zip(names, factors, strict=True):
        values[_key(name, [DESIGN, "h0", "null_true", *values])] = [
            factor.levels[i] for i in factor.codes[first]
        ]
    return Grid({DESIGN: design.levels}, design.codes, values)


def grid_of(table: Table, names: Sequence[str], decimal_commas: bool) -> Grid:
    factors = [_grid_column(table, name, decimal_commas) for name in names]
    if math.prod(len(factor.levels) for factor in factors) > limits.CELLS or len(names) > limits.GRID_KEYS:
        return _uncrossed(names, factors)
    axes: dict[str, list[Any]] = {}
    cells = np.zeros(len(table.lines), int)
    for name, factor in zip(names, factors, strict=True):
        axes[_key(name, list(axes))] = factor.levels
        cells = cells * len(factor.levels) + factor.codes
    return Grid(axes, cells, {})
