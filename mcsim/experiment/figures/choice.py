"""The figures of an experiment: those that it lists, or else those that fit it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mcsim.experiment.figures.base import Figure, varying
from mcsim.experiment.layout import Layout
from mcsim.language.catalogue import kinds_in
from mcsim.language.errors import InputError, within
from mcsim.language.fields import as_block, find_kind


def kinds() -> dict[str, type[Figure]]:
    return kinds_in(__package__)


def _parsed(block: Any) -> Figure:
    block = as_block(block)
    return find_kind(block, kinds()).parse({key: value for key, value in block.items() if key != "kind"})


def figure(block: Any, layout: Layout) -> Figure:
    spec = _parsed(block)
    spec.fit(layout)
    return spec


def _candidates(layout: Layout) -> Iterator[tuple[dict[str, Any], int]]:
    """Each with the most panels that it should have."""
    keys = varying(layout)
    tests = [term for place, term in layout.having(("decision",), {})]
    if "n" in keys:
        known = layout.having(("estimate", "truth"), {})
        methods = list(dict.fromkeys(place["method"] for place, _ in known))[:3]
        yield {"kind": "consistency", "method": methods}, 3
    yield {"kind": "distribution"}, 6
    yield {"kind": "coverage"}, 9
    if any(
        term.h0 not in (None, term.truth)
        or (term.tail == "less" and term.truth < 1 and term.h0 is None and "/" in str(term.law))
        for term in tests
    ):
        yield {"kind": "power"}, 9
    elif all(term.varies or term.truth == term.truth for term in tests):
        yield {"kind": "size"}, 9
    else:  # the null may be true or false
        yield {"kind": "measure", "measure": "rejection"}, 9
    if layout.settings.size_adjust:
        yield {"kind": "power", "size_adjust": layout.settings.size_adjust, "name": "adjusted_power"}, 9
    if "n" not in keys:
        yield (
            {"kind": "measure", "measure": "bias" if layout.having(("estimate", "truth"), {}) else "mean"},
            9,
        )


def _narrowed(block: dict[str, Any], most: int, layout: Layout) -> Figure:
    """Fewer terms, and then fewer values of the dimension that has most, until the panels can be read."""
    spec = _parsed(block)
    while spec.panel_count(layout) > most:
        places = spec.places(layout)
        values = {
            key: list(dict.fromkeys(place[key] for place in places))
            for key in spec.panel_keys(layout, places)
        }
        key = max(values, key=lambda key: (key == "term", len(values[key])))
        found = values[key]
        fewer = (
            found[:1]
            if key == "term" or len(found) == 2
            else found[::2]
            if len(found) == 3
            else [found[0], found[len(found) // 2], found[-1]]
        )
        spec = spec.model_copy(update={"where": spec.where | {key: fewer}})
    spec.fit(layout)
    return spec


def figures(layout: Layout) -> dict[str, Figure]:
    """By the name of the file."""
    specs = []
    for i, block in enumerate(layout.settings.figures or []):
        with within("figures", i):
            specs.append(figure(block, layout))
    for block, most in _candidates(layout) if layout.settings.figures is None else ():
        with suppress(InputError):  # it does not fit
            specs.append(_narrowed(block, most, layout))
    named: dict[str, Figure] = {}
    for spec in specs:
        name = stem = spec.name or (getattr(spec, "measure", "") if spec.kind == "measure" else spec.kind)
        count = 1
        while name.lower() in map(str.lower, named):
            count += 1
            name = f"{stem}_{count}"
        named[name] = spec
    return named
