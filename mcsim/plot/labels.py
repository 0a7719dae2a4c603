"""Names as a figure shows them. Symbols are Unicode, so that no text needs to be read as TeX."""

import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from mcsim.estimators.references import Reference
from mcsim.language.values import GREEK, as_text, is_number

_WORDS = GREEK | {"chi2": "χ²", "s2": "s²", "sqrt": "√"}
_LOW, _HIGH = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"), str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_AXES = {
    "n": "Sample size n",
    "significance": "Nominal level",
    "quantile": "Probability",
    "method": "",
    "term": "",
}


def literal(text: str, width: int = 0) -> str:
    """Text that matplotlib shows as it is, wrapped to about this many letters."""
    text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    if width:
        wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
        width = int(width * len(text) / (len(text) + 0.8 * wide or 1)) or 1
        text = "\n".join(
            textwrap.fill(line, width, max_lines=4, placeholder=" …") for line in text.split("\n")
        )
    return text.replace("$", r"\$")


def _word(match: re.Match[str]) -> str:
    if match[0] in _WORDS:
        return _WORDS[match[0]]
    stem = match[0].rstrip("0123456789")
    if stem in GREEK or (len(stem) == 1 and stem.islower()):
        return GREEK.get(stem, stem) + match[0][len(stem) :].translate(_LOW)
    return match[0]


def symbols(text: str) -> str:
    """rho as ρ, x1 as x₁, and sqrt($n) * y^2 as √n · y²."""
    text = re.sub(r"\bsqrt\((\w+)\)", r"√\1", text.replace("$", ""))
    text = re.sub(
        r"\^(\d+)(?![\d.])", lambda match: match[1].translate(_HIGH), re.sub(r"\b[a-zA-Z]\w*", _word, text)
    )
    return re.sub(r"(?<![\w)])-", "−", text).replace("*", "·")


def number(value: float) -> str:
    if 1e-4 <= abs(value) < 1e6 or not value:
        return f"{value:,.6g}".replace(",", "" if abs(value) < 1e4 else ",").replace("-", "−")
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}×10{str(int(exponent)).translate(_HIGH)}".removeprefix("1×").replace("-", "−")


def value(key: str, shown: Any) -> str:
    return number(shown) if is_number(shown) else shown if key == "method" else symbols(as_text(shown))


def setting(key: str, shown: Any) -> str:
    if key in ("method", "term", "variable"):
        return value(key, shown)
    return f"{symbols(key)}{' =' if is_number(shown) else ':'} {value(key, shown)}"


def settings(key: str, values: Sequence[Any], most: int = 4) -> str:
    more = f" and {len(values) - most} more" * (len(values) > most + 1)
    shown = values[:most] if more else values
    return ", ".join([setting(key, shown[0]), *(value(key, one) for one in shown[1:])]) + more


def place(settings: Mapping[str, Any]) -> str:
    return ", ".join(setting(key, shown) for key, shown in settings.items())


def axis(key: str) -> str:
    return _AXES.get(key, symbols(key))


def law(reference: Reference) -> str:
    if reference.name.startswith("fixed_b"):
        kernel = reference.name.split("/")[2].title().replace("Qs", "QS")
        return f"fixed-b law, {kernel}, b = {reference.parameters[0]:.3g}"
    if reference.tabulated:
        return "-".join(reference.name.split("/")[0].title().split("_")) + " law"
    return "N(0, 1)" if reference.name == "normal" else symbols(str(reference)).replace("f(", "F(")
