"""The keys that say how results are shown: `style`, `size` and `labels`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from mcsim.errors import InputError, quoted, within
from mcsim.language.fields import listed, parsed_by
from mcsim.language.values import as_text

_INCHES = {"": 1.0, "in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4}
_LENGTH = re.compile(r"(\d{1,9}\.?\d*|\.\d+) *(in|cm|mm|)")
_LEAST, _MOST = 1.5, 40  # inches


def inches(given: Any) -> list[float] | None:
    """A width, and perhaps a height. In 8x6cm the unit is that of both."""
    if given is None:
        return None
    is_text = isinstance(given, str)
    parts = re.split("[x×]", given.strip("[] ").replace(", ", "x").lower()) if is_text else listed(given)
    found = [match for part in parts if (match := _LENGTH.fullmatch(as_text(part).strip().lower()))]
    shown = quoted(as_text(given))
    if not 0 < len(found) == len(parts) < 3:
        raise InputError(
            f" is {shown}, but must be a width in inches, as in 3.3, or 8cm, or [6, 4] with a height."
        )
    lengths = [round(float(match[1]) * _INCHES[match[2] or found[-1][2]], 4) for match in found]
    if not _LEAST <= min(lengths) <= max(lengths) <= _MOST:
        hint = ' The level of a test is "significance".' * (max(lengths) < 1)
        raise InputError(f" is {shown}, but a figure's sides must be from {_LEAST} to {_MOST} inches.{hint}")
    return lengths


def check_labels(labels: Mapping[str, Any], nested: bool = False) -> None:
    for name, given in labels.items():
        with within(name):
            if isinstance(given, Mapping) and not nested:
                check_labels(given, nested=True)
            elif given is None or isinstance(given, list | Mapping):
                raise InputError(
                    f" is {'empty' if given is None else quoted(as_text(given))}, but must be the text to show.\n"
                    "Write hc3: Robust, or for the values of one key dist: {cauchy: Cauchy}. "
                    "Put quotes around text that has a comma or a bracket."
                )


Style = Literal["slide", "paper", "grey"] | None
Language = Literal["en", "zh"] | None
Size = Annotated[list[float] | None, parsed_by(inches, "number", "string", "array")]
