"""Plain values from a file: their canonical form, their text and their hash."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon eta theta kappa lambda mu nu pi rho sigma tau phi chi psi omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεηθκλμνπρστφχψω", strict=True))
_SORTED = json.JSONEncoder(sort_keys=True)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def canonical(value: Any) -> Any:
    """The form in which equal values are written alike, such as 1 and 1.0, or t(5) and T( 5 )."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, str):
        return "".join(value.split()).lower()
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, Mapping):
        return {key: canonical(item) for key, item in value.items()}
    return value


def as_text(value: Any) -> str:
    """A value as it would be written on one line of YAML."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_text, value)) + "]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {as_text(item)}" for key, item in value.items()) + "}"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return str(canonical(value))


def rounded(value: Any) -> float:
    """12 significant digits: the last ones of a library's special functions differ between platforms."""
    return float(f"{value:.12g}")


def fingerprint(*values: Any) -> str:
    """A short hash of values that JSON can hold."""
    return hashlib.blake2b(_SORTED.encode(values).encode(), digest_size=12).hexdigest()
