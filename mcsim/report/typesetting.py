"""Text with mathematics, as HTML, Markdown and LaTeX. All else in it stays text."""

import html
import re
import unicodedata
from xml.etree.ElementTree import Element

from markupsafe import Markup, escape

from mcsim.wording.mathematics import ACCENTS, SYMBOLS, Piece, pieces, unicode

_COMMANDS = {
    sign: f"\\{name}" for name, sign in reversed(SYMBOLS.items()) if len(sign) == 1 and not sign.isascii()
}
_COMMANDS |= {"−": "-", "√": r"\surd", "′": "{}'"}
_RUNS = {"_": "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₚₛₜₓ", "^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿⁱ"}
_MARKS = {mark: name for name, mark in reversed(ACCENTS.items())}
_SIGN = re.compile(
    f"[A-Za-zα-ω][{''.join(_MARKS)}]|[{_RUNS['_']}]+|[{_RUNS['^']}]+|[{''.join(_COMMANDS)}]|.", re.S
)
_TEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {letter: f"{{{letter}}}" for letter in "[]*"}
_TEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_TEX |= {"<": "$<$", ">": "$>$", "|": "$|$"}
_ATTRIBUTES = ("mathvariant", "stretchy", "fence", "form", "accent", "width")
CHINESE = "[\u3000-\u9fff\uff00-\uffef]"


def _serialised(element: Element) -> str:
    """latex2mathml's own writer leaves text unescaped."""
    text = re.sub(r"&#x[0-9A-Fa-f]+;", lambda match: html.unescape(match[0]), element.text or "")
    if text == "~":  # how it writes \sim
        return "<mo>∼</mo>"
    given = {key: value for key, value in element.attrib.items() if key in _ATTRIBUTES}
    if element.tag == "mo" and text in "()[]|" and "fence" not in given:
        given["stretchy"] = "false"
    attributes = "".join(f' {key}="{escape(value)}"' for key, value in given.items())
    return f"<{element.tag}{attributes}>{escape(text)}{''.join(map(_serialised, element))}</{element.tag}>"


def mathml(source: str, otherwise: str = "") -> Markup:
    from latex2mathml.converter import convert_to_element

    try:
        return Markup(_serialised(convert_to_element(source)))
    except Exception:  # its errors share no narrower class
        return escape(otherwise or source)


def as_html(text: object) -> Markup:
    return Markup().join(
        mathml(piece.text, unicode(piece.text)) if piece.is_math else piece.text
        for piece in pieces(str(text))
    )


def _markdown(piece: Piece) -> str:
    if not piece.is_math:
        return re.sub(r"[\\`*\[\]<>|$~&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", piece.text)
    source = piece.text  # which must be harmless too where nothing reads mathematics
    for old, new in (("\\|", r"\Vert "), ("|", r"\vert "), ("*", r"\ast "), ("<", "< "), ("](", "] (")):
        source = source.replace(old, new)
    return f"${source.replace('`', chr(39)).strip()}$"


def as_markdown(text: str) -> str:
    return "".join(map(_markdown, pieces(" ".join(text.split()))))


def _command(sign: str) -> str | None:
    """The TeX for a Unicode sign of mathematics."""
    for mark, letters in _RUNS.items():
        if sign[0] in letters:
            return f"{{}}{mark}{{{unicodedata.normalize('NFKC', sign).replace('−', '-')}}}"
    if sign[1:]:
        return f"\\{_MARKS[sign[1]]}{{{_COMMANDS.get(sign[0], sign[0])}}}"
    return _COMMANDS.get(sign)


def _latex(piece: Piece) -> str:
    if piece.is_math:
        source = _SIGN.sub(lambda m: f"{tex} " if (tex := _command(m[0])) else m[0], piece.text)
        return "$" + re.sub(f"{CHINESE}+", r"\\text{\g<0>}", source) + "$"
    text = re.sub(r"(?<![\w)])-(?=\d)", "−", piece.text)
    return _SIGN.sub(lambda m: f"${tex}$" if (tex := _command(m[0])) else _TEX.get(m[0], m[0]), text)


def as_latex(text: str) -> str:
    text = "".join(filter(str.isprintable, " ".join(text.split())))
    return "".join(map(_latex, pieces(text)))
