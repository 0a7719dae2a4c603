"""Tables as text, Markdown, LaTeX and CSV."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

from mcsim.errors import unknown
from mcsim.language.values import GREEK
from mcsim.reading.documents import from_python
from mcsim.report.notes import extent
from mcsim.report.pivot import Pivot, pivot, usual
from mcsim.store.outcome import Outcome, spreadsheet_safe

_TEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {letter: f"{{{letter}}}" for letter in "[]*"}
_TEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "−": "$-$"}
_TEX |= {"<": "$<$", ">": "$>$", "|": "$|$", "≤": r"$\le$", "≥": r"$\ge$", "√": r"$\surd$", "∞": r"$\infty$"}
_TEX |= {letter: f"$\\{name}$" for name, letter in GREEK.items()}
_TEX |= {letter: f"$_{unicodedata.digit(letter)}$" for letter in "₀₁₂₃₄₅₆₇₈₉"}


class Sheet(NamedTuple):
    """A table as lines of text cells."""

    stubs: list[str]  # the heads of the columns that label the rows
    spans: list[list[tuple[str, int]]]  # each level of column heads, with how many columns each covers
    heads: list[str]  # each column's labels, in one line
    body: list[list[str]]
    note: str


def _head(key: str, label: str) -> str:
    return label if key in ("method", "term", "measure") or not label else f"{key} = {label}"


def sheet(table: Pivot, errors: str = "parentheses", remark: str = "") -> Sheet:
    """A row's label is left out where it repeats the one above."""
    heads = [
        [_head(*pair) for pair in zip(table.column_keys, labels, strict=True)] for labels in table.columns
    ]
    spans = [
        [
            (start[-1], len(list(group)))
            for start, group in itertools.groupby(head[: level + 1] for head in heads)
        ]
        for level in range(len(table.column_keys))
    ]
    body = []
    for above, row in zip([(), *table.rows], table.rows, strict=False):
        cells = (table.cells.get((row, column), ("", "")) for column in table.columns)
        body.append(
            [label if row[: i + 1] != above[: i + 1] else "" for i, label in enumerate(row)]
            + [f"{value} ({error})" if error and errors == "parentheses" else value for value, error in cells]
        )
    several = len(table.largest_errors) > 1
    bounds = ", ".join(
        f"{error} for {name}" if several else error for name, error in table.largest_errors.items()
    )
    notes = {
        "parentheses": "Monte Carlo standard errors in parentheses.",
        "note": f"Monte Carlo standard errors are at most {bounds}.",
    }
    note = " ".join(
        filter(None, (table.subject and f"{table.subject}.", remark, bounds and notes.get(errors)))
    )
    return Sheet(table.row_keys, spans, [", ".join(filter(None, head)) for head in heads], body, note)


def aligned(lines: Sequence[Sequence[str]], left: int, rule_after: int = 1) -> str:
    """Columns of plain text. The first `left` are flush left."""
    lines = [[" ".join(cell.split()) for cell in line] for line in lines]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines = [*lines[:rule_after], ["-" * width for width in widths], *lines[rule_after:]]

    def padded(i: int, cell: str) -> str:
        space = " " * (widths[i] - cell_len(cell))
        return cell + space if i < left else space + cell

    return "\n".join("  ".join(padded(*pair) for pair in enumerate(line)).rstrip() for line in lines)


def as_plain(table: Sheet) -> str:
    heads = [
        [""] * len(table.stubs) + [text for label, count in level for text in (label, *[""] * (count - 1))]
        for level in table.spans
    ]
    heads[-1][: len(table.stubs)] = table.stubs
    return f"{aligned([*heads, *table.body], len(table.stubs), len(heads))}\n{table.note}"


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$~&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _markdown(table: Sheet) -> str:
    lines = [list(map(markdown_text, line)) for line in ([*table.stubs, *table.heads], *table.body)]
    lines.insert(1, [":--"] * len(table.stubs) + ["--:"] * len(table.heads))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{markdown_text(table.note)}"


def _tex(text: str) -> str:
    text = re.sub(r"(?<![\w)])-(?=\d)", "−", " ".join(text.split()))
    text = re.sub(r"^[a-z]+(?= =|$)", lambda match: GREEK.get(match[0], match[0]), text)
    return "".join(_TEX.get(letter, letter) for letter in text)


def _latex(table: Sheet) -> str:
    left = len(table.stubs)
    lines = [
        r"% Needs \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{'l' * left}{'r' * len(table.heads)}}}",
        r"\toprule",
    ]
    for level in table.spans[:-1]:
        lines.append(
            " & ".join(
                [""] * left + [rf"\multicolumn{{{count}}}{{c}}{{{_tex(label)}}}" for label, count in level]
            )
            + r" \\"
        )
        ends = itertools.accumulate((count for _, count in level), initial=left)
        lines.append(" ".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for a, b in itertools.pairwise(ends)))
    lines += [
        " & ".join(map(_tex, [*table.stubs, *(label for label, _ in table.spans[-1])])) + r" \\",
        r"\midrule",
    ]
    for i, row in enumerate(table.body):
        lines += [r"\addlinespace"] * bool(i and left > 1 and row[0]) + [" & ".join(map(_tex, row)) + r" \\"]
    return "\n".join(
        [*lines, r"\bottomrule", r"\end{tabular}", "", rf"\smallskip{{\footnotesize {_tex(table.note)}\par}}"]
    )


def _csv(table: Pivot, errors: str) -> str:
    """Errors get columns of their own, so that every cell is a number."""
    count, text = 1 if errors == "none" else 2, io.StringIO()
    lines = [
        [*table.row_keys, *(name for head in sheet(table).heads for name in (head, f"{head} mcse")[:count])]
    ]
    for row in table.rows:
        cells = (table.cells.get((row, column), ("", ""))[:count] for column in table.columns)
        lines.append([*row, *(number.replace("n/a", "") for cell in cells for number in cell)])
    csv.writer(text, lineterminator="\n").writerows(map(spreadsheet_safe, line) for line in lines)
    return text.getvalue().rstrip("\n")


_FORMATS = {"text": as_plain, "markdown": _markdown, "latex": _latex}


def _names(given: str | Sequence[str] | None) -> list[str]:
    return [
        name
        for text in ([given] if isinstance(given, str) else given or ())
        for name in re.findall(r"[^\s,]+", text)
    ]


def table(
    outcome: Outcome,
    measure: Any,
    rows: Any,
    columns: Any,
    format: str,
    where: Mapping[str, Any],
    errors: str,
) -> str:
    if format not in (*_FORMATS, "csv"):
        raise unknown("format", format, (*_FORMATS, "csv"))
    if errors not in ("parentheses", "note", "none"):
        raise unknown("way to show errors", errors, ("parentheses", "note", "none"))
    arranged = pivot(
        outcome, _names(measure) or usual(outcome.layout), _names(rows), _names(columns), from_python(where)
    )
    return (
        _csv(arranged, errors)
        if format == "csv"
        else _FORMATS[format](sheet(arranged, errors, extent(outcome)))
    ) + "\n"
