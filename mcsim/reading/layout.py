"""Tells from a file's first lines what parts its cells, which row is its header, and which rows are no data."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from mcsim.reading.cells import is_missing, is_number, is_text
from mcsim.reading.rows import SPACE, Row, squeezed

_YEAR, _PERCENTAGE = re.compile(r"(1[789]|2[01])\d\d"), re.compile(r".*%")
_REMARK = re.compile(
    r"(sources?|notes?|last updated|data from database|注|备注|资料来源|数据来源)\s*[:：]|copyright\b|©", re.I
)
_CODES = re.compile(
    r".*[:：]|transform|factors|t?codes?|units?|单位", re.I
)  # FRED-MD and FRED-QD have such rows
_FAILURE = re.compile(r"fail|err|conver|singular|^#|^[-+.]?\d", re.I)


def has_number(cells: Sequence[str]) -> bool:
    return any(map(is_number, cells))


def delimiter_of(text: str) -> str:
    """The one that splits most rows evenly, the header among them. Decimal commas split only the others."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    head = [line[:100_000] for line in text.split("\n")[:200] if line.strip()]
    split = {
        d: [
            [
                cell.strip()
                for cell in next(csv.reader([squeezed(line, d)], delimiter=d, skipinitialspace=True))
            ]
            for line in head
        ]
        for d in "\t;|,， "
    }

    def with_header(delimiter: str) -> int:
        rows = split[delimiter]
        first = next((i for i, row in enumerate(rows) if has_number(row)), 0)
        named = {len(row) for row in rows[: first + 1] if not has_number(row)}
        widths = Counter(len(row) for row in rows if len(row) > 1 and (len(row) in named or not named))
        return max(widths.values(), default=0)

    def without_header(delimiter: str) -> int:
        widths = Counter(len(row) for row in split[delimiter] if len(row) > 1 and has_number(row))
        return max(widths.values(), default=0)

    best = max("\t;|,，", key=with_header)
    score, alone = with_header(best), sum(is_number(line.strip()) for line in head)
    if score < len(head) / 2 + 1 and alone < len(head) / 2:
        other = max("\t;|,，", key=without_header)
        if without_header(SPACE) > 2 * without_header(other):
            other = SPACE
        if without_header(other) > 1.5 * score:
            return other
    if score > 1 or len(head) < 2:
        return best if score else ","
    has_decimal_commas = all(re.fullmatch(r"[-\d]+(,\d+)?", line.strip()) for line in head[1:])
    return ";" if has_decimal_commas and "," not in head[0] else ","


def names_by_numbers(row: Row, below: Row) -> bool:
    """Whether a row's numbers are distinct years or percentages, unlike those of the row below."""
    numbers = [cell for cell in row.cells if is_number(cell)]
    under = [cell for cell in below.cells if is_number(cell)]
    return len(set(numbers)) == len(numbers) > 0 and any(
        all(map(form.fullmatch, numbers))
        and (any(map(is_text, row.cells)) or (len(numbers) > 1 and not all(map(form.fullmatch, under))))
        for form in (_YEAR, _PERCENTAGE)
    )


def _could_be_names(row: Row) -> bool:
    names = row.cells[not row.cells[0] : row.width]
    return len(set(names)) == len(names) and all(
        name.lower() in ("none", "null") or (is_text(name) and name not in ("TRUE", "FALSE"))
        for name in names
    )


def has_row_names(header: Row, below: Sequence[Row], delimiter: str) -> bool:
    """R's write.table leaves the header one cell short. Between commas a decimal comma would look the same."""
    return (
        bool(below)
        and all(header.cells)
        and below[0].line == header.line + 1
        and all(len(row.cells) == len(header.cells) + 1 for row in below)
        and any(row.cells[-1] for row in below)
        and len({row.cells[0] for row in below}) == len(below)
        and not _could_be_names(below[0])
        and not (is_text(below[0].cells[0]) and names_by_numbers(below[0], below[-1]) and len(below) > 1)
        and (
            all(row.starts_quoted for row in below)
            or (delimiter != "," and all(re.fullmatch(r"\d+", row.cells[0]) for row in below))
            or (delimiter not in ", " and all(is_text(row.cells[0]) for row in below))
        )
    )


def header_of(rows: Sequence[Row], spaced: set[int], delimiter: str) -> tuple[int, bool]:
    """The header's position among rows that hold something, and whether the rows have names.

    `spaced` holds the positions of the rows that follow an empty line.
    """
    numeric = [i for i, row in enumerate(rows) if i and has_number(row.cells)]
    if not numeric:
        return 0, rows[0].starts_quoted and has_row_names(rows[0], rows[1:50], delimiter)
    for j in range(numeric[0]):
        if has_row_names(rows[j], [rows[j + 1], *(rows[i] for i in numeric[:50] if i > j + 1)], delimiter):
            return j, True
    length = Counter(len(rows[i].cells) for i in reversed(numeric)).most_common(1)[0][0]
    data = [i for i in numeric if len(rows[i].cells) == length]
    widths, counts = [row.width for row in rows], [row.filled for row in rows]
    for at, i in enumerate(data):
        width, filled = (max(sizes[k] for k in data[at : at + 50]) for sizes in (widths, counts))
        least = max(filled - 1, min(filled, 2))
        fitting = [
            j
            for j in range(i)
            if width <= widths[j] <= length
            and (counts[j] >= least or (j == i - 1 and counts[j] == width - 1))
        ]
        wordy = [
            j
            for j in fitting
            if _could_be_names(rows[j]) or (j == fitting[0] and not has_number(rows[j].cells))
        ]
        if wordy:  # a title may have as many cells as the header, but then an empty line parts them
            return max(j for j in wordy if j == wordy[0] or j in spaced), False
        for j in fitting:
            if (j == 0 and any(map(is_text, rows[j].cells))) or (
                names_by_numbers(rows[j], rows[j + 1])
                and (j == 0 or counts[j - 1] < counts[j] or j in spaced)
            ):
                return j, False
    above = [j for j in range(numeric[0]) if not has_number(rows[j].cells)]
    return max(above, key=lambda j: counts[j], default=0), False


def describes_columns(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row under the header holds codes or units."""
    below = [
        other for other in below if len(other.cells) >= row.width and not _CODES.fullmatch(other.cells[0])
    ]
    if not below:
        return False
    if _CODES.fullmatch(row.cells[0]) and all(other.cells[0][:1].isdigit() for other in below):
        return True
    if has_number(row.cells) or any(
        cell and (is_missing(cell) or _FAILURE.search(cell)) for cell in row.cells
    ):
        return False
    columns = [(cell, [other.cells[i] for other in below]) for i, cell in enumerate(row.cells) if cell]
    units = [cell for cell, under in columns if has_number(under) and not any(map(is_text, under))]
    is_label = any(cell in under for cell, under in columns)
    return not is_label and (len(units) > 1 or any(re.search(r"^[(\[（]|[%$€£¥]", cell) for cell in units))


def is_remark(row: Row, width: int, is_spaced: bool, first: Row) -> bool:
    """Whether a row below the data is prose. `first` is the first row of data."""
    if len(row.cells) == width and not is_spaced and not _REMARK.match(row.cells[0]):
        return False
    if any(map(is_number, row.cells[1:])) and not _REMARK.match(row.cells[0]) or is_number(row.cells[0]):
        return False
    words = len(" ".join(row.cells).split())
    if _REMARK.match(" ".join(row.cells)):
        return not _REMARK.match(first.cells[0]) and (len(row.cells) != width or not has_number(row.cells))
    if len(row.cells) < width:
        return is_spaced or (row.filled == 1 and (words > 3 or row.cells[0].startswith("#")))
    return is_spaced and words > 2 and is_text(row.cells[0]) and first.cells[0][:1].isdigit()
