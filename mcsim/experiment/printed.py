"""A table of values, typed as a paper prints it."""

import re
import shlex
from typing import Any, NamedTuple

from mcsim.errors import InputError, quoted

_EXAMPLE = "Write it as:\ntable: |\n  method \\ n   25     100\n  hc3          0.941  0.948"
_BLANKS = ("-", ".", "--")


class Entry(NamedTuple):
    where: dict[str, Any]
    value: float
    rounding: float  # half a unit in its last digit
    text: str  # with those digits


def _words(line: str) -> list[str]:
    lexer = shlex.shlex(line.replace("−", "-"), posix=True)
    lexer.whitespace_split, lexer.escape, lexer.quotes, lexer.commenters = True, "", '"', ""
    try:
        return list(lexer)
    except ValueError:
        raise InputError(f" has a quote that is not closed in {quoted(line.strip())}.") from None


def _number(text: str) -> tuple[float, float, str]:
    if not (match := re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))(%?)", text)):
        raise InputError(f" has {quoted(text)} where a number should be.\nWrite 0.05 or 5%, or - for none.")
    decimals = len(match[1].partition(".")[2]) + 2 * len(match[2])
    shown = f"{float(match[1]) / (100 if match[2] else 1):.{decimals}f}"
    return float(shown), 0.5 * 10.0**-decimals, shown


def entries(text: str) -> list[Entry]:
    """The head names the keys of the rows, then after a backslash the key of the columns, and its values."""
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) < 2 or "\\" not in lines[0]:
        raise InputError(f" needs a head with a backslash, and a line for each row.\n{_EXAMPLE}")
    keys, across = map(_words, lines[0].split("\\", 1))
    if len(across) < 2 or len({*keys, across[0]}) <= len(keys):
        raise InputError(f" needs different keys for rows and columns, and then the columns.\n{_EXAMPLE}")
    (column, *heads), found = across, {}
    for line in lines[1:]:
        if len(words := _words(line)) != len(keys) + len(heads):
            raise InputError(
                f" has {len(words)} items in the row {quoted(' '.join(line.split()))}, and its head asks for "
                f"{len(keys) + len(heads)}.\nWrite - where there is no value, and put a label with spaces in quotes."
            )
        for head, word in zip(heads, words[len(keys) :], strict=True):
            if (labels := (*words[: len(keys)], head)) in found:
                raise InputError(f" has two values for {', '.join(labels)}.")
            if word not in _BLANKS:
                found[labels] = Entry(dict(zip((*keys, column), labels, strict=True)), *_number(word))
    return list(found.values())
