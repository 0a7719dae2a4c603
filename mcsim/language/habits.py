"""What other languages write where an expression cannot be read, and the form here."""

import re

_SYMBOLS = {
    "&": 'write "and"',
    "|": 'write "or", or abs(x)',
    "!": 'for "not", write x == 0',
    "%": "write mod(a, b) for a remainder",
    ";": "give each equation a line of its own",
    "[": "write L.x for a lag; in an estimator, subset(x, condition) gives some observations",
}
_TIME = re.compile(r"(\w+?)(?:\[|_\{) *(?:t|i|_n) *(?:- *(\w+) *)?[\]}]")
_LEAD = re.compile(r"(\w+)\[ *(?:t|i|_n) *\+ *(\d+) *\]")
_CONDITION = re.compile(r"(\w+)\[([^\]\[&|]*(?:[<>]|[=!]=)[^\]\[&|]*)\]")
_INSTRUMENTED = re.compile(
    r"~(?:.*[\s+])?[\[(][\w. +]+[~=][\w. +]+[\])]"
)  # [x ~ z] in linearmodels, (x = z) in Stata
_DEFINITION = re.compile(r"[\w.]+ *=(?!=)")


def _lag(found: re.Match[str]) -> str:
    name, lag = found.groups()
    return name if not lag else f"L{'' if lag == '1' else lag if lag.isdigit() else f'({lag})'}.{name}"


def advice(text: str, word: str) -> str:
    """The end of a sentence about `word`, at which `text` could not be read. Empty if there is no telling."""
    if _INSTRUMENTED.search(text):
        return (
            '; instruments go beside the formula, as in "formula: y ~ x + w, endogenous: x, instruments: z"'
        )
    if word[:1] in ("[", "{"):
        if found := _LEAD.search(text):
            lead = f"F{'' if found[2] == '1' else found[2]}.{found[1]}"
            return (
                f"; only an estimator can read a lead, as {lead}, and an equation reads lags, as L.{found[1]}"
            )
        if (lagged := _TIME.sub(_lag, text)) != text and len(text) < 200 and not set("[{") & set(lagged):
            lagged = re.sub(r"(?<=\w)_t\b", "", lagged) if "_{" in text else lagged
            return f"; a lag is L. before the name, so write {lagged}"
        if found := _CONDITION.search(text):
            name, condition = found[1], found[2].strip()
            if "~" in text:
                return f"; beside the formula, write subset: {condition}"
            if _DEFINITION.match(text) or found.start() == 0 and "=" in text[found.end() :]:
                return f"; an equation keeps every observation, so write where({condition}, {name}, 0)"
            return f"; in an estimator, write subset({name}, {condition})"
    if re.match(r"(gen|generate|egen) +\w+ *=", text):
        return f'; leave out "{text.split()[0]}"'
    if word == "|" and "~" in text:
        return "; fixed effects go beside the formula, as in absorb: firm, and so do instruments"
    if word == "=" and re.search(r"[(,] *\w+ *=(?!=)", text):
        return '; arguments go by position and have no names, as in normal(0, 2), and "==" compares'
    if _DEFINITION.match(text) and re.search(rf"\s{re.escape(word)} *=(?!=)", text) and word[:1].isalpha():
        return '; give each equation a line of its own, under "equations: |"'
    return f"; {_SYMBOLS[word[0]]}" if word[:1] in _SYMBOLS else ""
