"""For each term, what its truth is and which null was tested. It needs only the layout, so `check` says it too."""

import math
import textwrap
from collections.abc import Sequence

from mcsim.experiment.layout import Layout, has
from mcsim.kernels.rows import INVERTED
from mcsim.measures.nulls import null_of, rate_is
from mcsim.measures.tally import TermInfo
from mcsim.report.tables import aligned

HEADS = ("method", "term", "truth", "null tested", "rejection is")
_RATES = {
    "size": "size",
    "power": "power",
    "both": "power, or size in cells where the null is true",
    "unknown": "size or power: the truth does not say",
}
_MOST_ROWS = 16


def _few(texts: Sequence[str], between: str) -> str:
    texts = list(dict.fromkeys(texts))
    return between.join(texts if len(texts) <= 3 else [texts[0], "...", texts[-1]])


def _truth(terms: Sequence[TermInfo]) -> str:
    inverted = any(INVERTED in term.fields and has(term, ["truth"]) for term in terms)
    if not inverted and not any({"estimate", "lower"} & set(term.fields) for term in terms):
        return ""
    known = sorted({term.truth for term in terms if not math.isnan(term.truth)})
    words = [f"{value + 0:.6g}" for value in known]
    words = words if len(words) < 3 else [f"{words[0]} to {words[-1]}"]
    words += ["drawn"] * any(term.varies for term in terms)
    words += ["unknown"] * any(math.isnan(term.truth) and not term.varies for term in terms)
    return " or ".join(words) + ", by cell" * (len(words) > 1 or len(known) > 1)


def rows(layout: Layout) -> list[list[str]]:
    """Under HEADS. Methods that agree on a term share its row."""
    by_term: dict[tuple[str, str], list[TermInfo]] = {}
    for place, term in layout.entries:
        by_term.setdefault((place["method"], term.name), []).append(term)
    sharing: dict[tuple[str, ...], list[str]] = {}
    for (method, name), terms in by_term.items():
        nulls = [null.words for null in map(null_of, terms) if null]
        if len({term.truth for term in terms}) == 1 and not any(term.varies or term.null for term in terms):
            nulls = [words.replace("its truth", f"{terms[0].truth + 0:.6g}") for words in nulls]
        row = name, _truth(terms), _few(nulls, "; ") or "none", _RATES[rate_is(terms)] * bool(nulls)
        sharing.setdefault(row, []).append(method)
    return [
        ["all" if len(methods) == len(layout.methods) > 1 else ", ".join(methods), *row]
        for row, methods in sharing.items()
    ]


def readings(layout: Layout) -> list[str]:
    """What methods were taken to mean, such as what is instrumented by what."""
    return [
        f"{method}{', by cell' * (len(texts) > 1)}: {_few(texts, '; or ')}."
        for method, texts in layout.abouts.items()
    ]


def tested_text(layout: Layout) -> str:
    found = rows(layout)
    shown = [[textwrap.shorten(cell, 60, placeholder=" ...") for cell in row] for row in found[:_MOST_ROWS]]
    more = [f"and {len(found) - _MOST_ROWS} more, which the report lists"] * (len(found) > _MOST_ROWS)
    return "\n".join([aligned([HEADS, *shown], len(HEADS)), *more, *readings(layout)])
