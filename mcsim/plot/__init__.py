"""Figures of a result. Each function takes the options of the YAML figure of its name, and returns a Figure.

`ax` draws into your own axes: one, or a sequence with one for each panel. A keyword that names a dimension,
as in n=100, selects from it. Beside a grid key named size, give the figure's size with a unit: size="3.3in".
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mcsim.errors import InputError
from mcsim.plot.choice import figure, kinds
from mcsim.reading.documents import from_python

__all__ = [
    "consistency",
    "coverage",
    "distribution",
    "ellipse",
    "heatmap",
    "measure",
    "moments",
    "nested_loop",
    "paths",
    "posterior",
    "power",
    "pvalue_discrepancy",
    "qq",
    "scatter",
    "size",
    "zipper",
]


def _selects(key: str, given: Any, layout: Any) -> bool:
    """A grid key named like an option of the page comes first, unless the value can only be meant for the page."""
    if key not in ("size", "style", "language"):
        return False
    with suppress(InputError):
        return bool(layout.selection({key: given}))
    return not re.search(r"\d *(in|cm|mm)\b|^(slide|paper|grey|en|zh)$", str(given))


def _function(kind: str) -> Callable[..., Any]:
    def plot(result: Any, measure: str | None = None, *, ax: Any = None, **options: Any) -> Any:
        from mcsim.plot.files import draw

        if (outcome := getattr(result, "_outcome", None)) is None:
            raise InputError(
                f"a figure needs the Result of mcsim.run or mcsim.load, not a {type(result).__name__}."
            )
        given = from_python(
            {key: value for key, value in (options | {"measure": measure}).items() if value is not None}
        )
        own = kinds()[kind].options()
        where = {
            key: given.pop(key)
            for key in outcome.layout.coordinates
            if key in given and (key not in own or _selects(key, given[key], outcome.layout))
        }
        if ax is not None and "size" in given:
            raise InputError(" cannot be given with ax, whose figure has its own size.", "size")
        if where:
            given["where"] = {**given.get("where", {}), **where}
        return draw(outcome, figure(given | {"kind": kind}, outcome.layout), ax)

    options = "".join(f"\n{name}: {field.description}" for name, field in kinds()[kind].options().items())
    plot.__name__ = plot.__qualname__ = kind
    plot.__doc__ = f"{kinds()[kind].__doc__}\n{options}"
    return plot


consistency = _function("consistency")
coverage = _function("coverage")
distribution = _function("distribution")
ellipse = _function("ellipse")
heatmap = _function("heatmap")
measure = _function("measure")
moments = _function("moments")
nested_loop = _function("nested_loop")
paths = _function("paths")
posterior = _function("posterior")
power = _function("power")
pvalue_discrepancy = _function("pvalue_discrepancy")
qq = _function("qq")
scatter = _function("scatter")
size = _function("size")
zipper = _function("zipper")
