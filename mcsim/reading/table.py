"""Reads CSV as spreadsheets, R and Stata save it. No row is dropped or guessed at in silence."""

import csv
import hashlib
import io
import itertools
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.errors import InputError, choose, limits, quoted
from mcsim.reading.decoding import PLAIN, read_text

log = logging.getLogger("mcsim")

MISSING = {"", ".", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "-"}
_MOST_LEVELS = 50
_TOTALS = {"total", "totals", "grand total", "sum", "合计", "总计"}
_NUMBER = r"[-+]?([0-9]+(\{0}[0-9]*)?|\{0}[0-9]+)([eE][-+]?[0-9]+)?"
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}([{0} '][0-9]{{3}})+(\{1}[0-9]*)?"
# By decimal mark: a plain number, and one with thousands set apart.
_FORMS = {
    mark: (re.compile(_NUMBER.format(mark)), re.compile(_GROUPED.format(other, mark)))
    for mark, other in (".,", ",.")
}


def _reading(cell: str, mark: str) -> float | None:
    """The number in a cell if `mark` is the decimal mark, NaN if it is missing, or None if it is neither."""
    plain, grouped = _FORMS[mark]
    digits, scale = (cell[:-1].rstrip(), "e-2") if cell.endswith("%") and "e" not in cell else (cell, "")
    if plain.fullmatch(digits):
        return float(digits.replace(mark, ".") + scale)
    if grouped.fullmatch(digits):
        return float(re.sub(rf"[^-0-9\{mark}]", "", digits).replace(mark, ".") + scale)
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return float(cell)
    return np.nan if cell.lower() in MISSING else None


def _is_number(cell: str) -> bool:
    return cell.lower() not in MISSING and any(
        _reading(cell.translate(PLAIN), mark) is not None for mark in ".,"
    )


@dataclass(eq=False)
class Table:
    """Columns of text. A column is read as numbers only when it is asked for."""

    file: str
    cells: dict[str, list[str]]
    lines: list[int]  # of each row in the file
    delimiter: str = ","
    columns: list[str] = field(default_factory=list)  # those that an experiment may read; see `narrowed`
    _numbers: dict[str, np.ndarray] = field(default_factory=dict)
    _narrowed: dict[Any, "Table"] = field(default_factory=dict)
    _levels: dict[str, tuple[float, ...]] = field(default_factory=dict)
    _mark: str | None = None
    orders: dict[str, list[str]] = field(default_factory=dict)  # of a factor's levels, if the source has one
    empty_lines: list[int] = field(default_factory=list)  # rows of empty cells, which `lines` leaves out

    def with_empty_rows(self) -> "Table":
        """The table with its rows of empty cells in their places. A line with nothing on it is no row."""
        lines = [*self.lines, *self.empty_lines]
        order, padding = np.argsort(lines).tolist(), [""] * len(self.empty_lines)
        padded = {name: cells + padding for name, cells in self.cells.items()}
        cells = {name: [column[i] for i in order] for name, column in padded.items()}
        return Table(self.file, cells, sorted(lines), self.delimiter, orders=self.orders)

    def _fail(self, row: int, cause: str) -> InputError:
        return InputError(cause, place=f"{self.file}, line {self.lines[row]}")

    def texts(self, name: str) -> list[str]:
        """A column's cells as they were typed."""
        if name not in self.cells:
            raise InputError(f"there is no column {quoted(name)}.{choose(name, self.cells)}", place=self.file)
        return self.cells[name]

    def _marks_shown(self, cells: Collection[str]) -> set[str]:
        """The decimal marks that some cell can be read with only."""
        marks: set[str] = set()
        for mark in ".,":
            for cell in cells:
                if (
                    mark in cell
                    and _reading(cell, mark) is not None
                    and _reading(cell, ".,".strip(mark)) is None
                ):
                    marks.add(mark)
                    break
        return marks

    def _decimal_mark(self, cells: list[str]) -> str | None:
        """From the column itself if it tells, else from the whole file. None if neither does."""
        if len(marks := self._marks_shown(cells)) == 1 and (
            marks == {"."} or self.delimiter != "," or "." not in self._file_marks()
        ):
            return marks.pop()
        if not marks and self.delimiter == "," and not any("," in cell for cell in cells):
            return "."
        marks = marks or set(self._file_marks())
        return "." if len(marks) == 2 and self.delimiter == "," else marks.pop() if len(marks) == 1 else None

    def _file_marks(self) -> str:
        if self._mark is None:
            self._mark = "".join(
                self._marks_shown([c for cells in self.cells.values() for c in cells[:2000]])
            )
        return self._mark

    def numbers(self, name: str, missing: bool = False) -> np.ndarray:
        """With `missing`, such cells become NaN. Without it they are refused."""
        if name not in self._numbers:
            cells = [cell if cell.isascii() else cell.translate(PLAIN).strip() for cell in self.texts(name)]
            mark, values = self._decimal_mark(cells), []
            for row, cell in enumerate(cells):
                value = _reading(cell, mark or ".")
                if mark is None and _is_number(cell) and value != _reading(cell, ","):
                    cause = f"in column {name}, {quoted(cell)} is ambiguous: the file does not show one decimal mark."
                    raise self._fail(row, f"{cause}\nSave it with decimal points and no thousands separator.")
                if value is None:
                    raise self._fail(row, f"column {name} holds {quoted(cell)}, which is not a number.")
                values.append(value)
            self._numbers[name] = np.array(values)
        column = self._numbers[name]
        if not missing and not np.isfinite(column).all():
            row = int(np.argmin(np.isfinite(column)))
            cause = f"column {name} has a missing value ({quoted(self.cells[name][row])})."
            raise self._fail(row, f"{cause}\nFill it in or delete the row: no row is dropped for you.")
        return column

    def number_labels(self, name: str) -> None:
        """If a column holds text, read it from now on as the position of each label, from 1, in sorted order."""
        cells = self.texts(name)
        if not all(cell.lower() in MISSING or _is_number(cell) for cell in set(cells)):
            codes = {
                cell: i for i, cell in enumerate(sorted({c for c in cells if c.lower() not in MISSING}), 1)
            }
            self._numbers[name] = np.array([codes.get(cell, np.nan) for cell in cells], float)

    def is_numeric(self, name: str) -> bool:
        try:
            return self.numbers(name) is not None
        except InputError:
            return False

    def levels(self, name: str) -> tuple[float, ...]:
        """A column's distinct values, or none if they are many."""
        if name not in self._levels:
            distinct = np.unique(self.numbers(name))
            self._levels[name] = tuple(distinct.tolist()) if len(distinct) <= _MOST_LEVELS else ()
        return self._levels[name]

    def narrowed(self, wanted: Collection[str], complete: Collection[str] = ()) -> "Table":
        """A table that still knows every name. Its `columns` are the wanted ones, and those of `complete` that are."""
        key = frozenset(wanted), frozenset(complete)
        if key not in self._narrowed:
            names = [n for n in self.cells if n in key[0] or (n in key[1] and self.is_numeric(n))]
            self._narrowed[key] = Table(
                self.file, self.cells, self.lines, self.delimiter, names, self._numbers
            )
        return self._narrowed[key]

    def stamp(self, names: Collection[str] | None) -> str:
        digest = hashlib.sha256(str(len(self.lines)).encode())
        for name in sorted(self.columns):
            if (names is None or name in names) and self.is_numeric(name):
                digest.update(name.encode() + self.numbers(name).astype("<f8").tobytes())
        return digest.hexdigest()

    def as_csv(self) -> str:
        names = [name for name in self.columns if self.is_numeric(name)]
        columns = [list(map(repr, self.numbers(name).tolist())) for name in names]
        if all(map(_is_number, names)):  # then the header would not pass for one
            names, columns = ["_row", *names], [list(map(str, range(len(self.lines)))), *columns]
        header = [name if name.isidentifier() else '"' + name.replace('"', '""') + '"' for name in names]
        return "".join(",".join(row) + "\n" for row in (header, *zip(*columns, strict=True)))


def _rows(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and any(
                cell.count(delimiter) > 1 and cell.count("\n") > 1 for cell in row
            ):
                raise csv.Error("a quote opens here and swallows the rows below")
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not valid CSV: {error}.", place=f"{file}, line {line}") from None


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _delimiter(text: str) -> str:
    """The one that splits most rows evenly, the header among them. Decimal commas split only the others."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    head = [line for line in text[:200_000].split("\n")[:200] if line.strip()]

    def score(delimiter: str) -> int:
        rows = [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)) for line in head
        ]
        header = next((i for i, row in enumerate(rows) if any(_is_number(cell.strip()) for cell in row)), 0)
        named = {len(row) for row in rows[: header + 1] if not any(_is_number(cell.strip()) for cell in row)}
        widths = Counter(len(row) for row in rows if len(row) > 1 and (len(row) in named or not named))
        return max(widths.values(), default=0)

    best = max("\t;|,，", key=score)
    if score(best) > 1 or len(head) < 2:
        return best if score(best) else ","
    return (
        ";"
        if all(re.fullmatch(r"[-\d]+(,\d+)?", line.strip()) for line in head[1:]) and "," not in head[0]
        else ","
    )


def _header(rows: list[tuple[int, list[str]]]) -> int:
    """The position of the header: the last of the fullest rows above the first row of numbers."""
    for i, (_, row) in enumerate(rows[:200]):
        if i and any(map(_is_number, row)) and _filled(row) <= max(_filled(r) for _, r in rows[:i]) + 1:
            wordy = [j for j in range(i) if not any(map(_is_number, rows[j][1]))]
            below = max(_filled(r) for _, r in rows[i : i + 50])
            fitting = [
                j
                for j in wordy
                if len(rows[j][1]) >= below and _filled(rows[j][1]) >= max(below - 1, min(below, 2))
            ]
            if fitting:
                return fitting[0]
    return 0


def _refuse_totals(body: list[tuple[int, list[str]]], file: str) -> None:
    """A spreadsheet's last row of totals would pass for an observation."""
    line, last = body[-1]
    column, label = next((i, cell) for i, cell in enumerate(last) if cell)
    if label.lower().rstrip(":：") in _TOTALS and all(row[column] != label for _, row in body[:-1]):
        cause = f"the last row starts with {quoted(label)}, so it looks like a row of totals."
        raise InputError(
            f"{cause}\nDelete it, or rename it if it is an observation.", place=f"{file}, line {line}"
        )


def parse_table(text: str, file: str) -> Table:
    text = unicodedata.normalize("NFC", text)  # a Mac may save an accent apart from its letter
    delimiter = _delimiter(text)
    numbered = list(_rows(text, delimiter, file))
    rows = [(line, row) for line, row in numbered if any(row) and not row[0].startswith("sep=")]
    if len(rows) < 2:
        raise InputError("the file needs a header and at least one row below it.", place=f"{file}, line 1")
    at = _header(rows)
    (line, header), body = rows[at], rows[at + 1 :]
    names = [name.translate(PLAIN).strip() for name in header]
    if all(_is_number(name) for name in names if name):
        raise InputError(
            "the file starts with numbers. Add a header that names the columns.", place=f"{file}, line {line}"
        )
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"two columns are called {quoted(repeated[0])}.", place=f"{file}, line {line}")
    if at:
        log.info("%s: the header is on line %d, and what stands above it was skipped.", file, line)
    width = max(i for i, name in enumerate(names) if name) + 1
    for number, row in body:
        if len(row) < width or any(row[width:]):
            cause = f"this row has {len(row)} cell(s), but the header on line {line} has {width}."
            raise InputError(cause, place=f"{file}, line {number}")
    _refuse_totals(body, file)
    if blank := body[-1][0] - line - len(body):
        log.info("%s: %d line(s) between the rows hold no row, and were skipped.", file, blank)
    columns = zip(names, itertools.zip_longest(*(row[:width] for _, row in body)), strict=False)
    empty = [n for n, row in numbered if n > line and not any(row) and len(row) > 1]
    cells = {name: list(cells) for name, cells in columns if name}
    return Table(file, cells, [n for n, _ in body], delimiter, empty_lines=empty)


def read_table(path: Path) -> Table:
    return parse_table(read_text(path, limits.CSV_BYTES), path.name)
