"""Notes on text that will not be shown as it was meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from mcsim.errors import KeyPath, note, quoted
from mcsim.errors.spelling import nearest
from mcsim.experiment.experiment import Experiment
from mcsim.language.values import as_text
from mcsim.plot.choice import figures
from mcsim.plot.of_samples.options import OfSamples
from mcsim.reading.typography import PROSE
from mcsim.wording import label, spelling, worded
from mcsim.wording.mathematics import faults


def _texts(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """Prose, labels, and the names of methods and of grid values."""
    if path and (path[0], len(path)) in (("estimators", 2), ("grid", 3)):
        yield path, str(path[-1])
    elif isinstance(value, Mapping | list) and path != ("dgp",):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _texts(item, (*path, key))
    elif isinstance(value, str) and (path[-1] in PROSE or path[0] == "labels"):
        yield path, value


def _names(experiment: Experiment) -> dict[str, list[str]]:
    """What a label may stand for, by dimension."""
    layout = experiment.layout
    variables = [name for index in experiment.included for name in experiment.cell(index).facts.variables]
    for spec in figures(layout).values():
        if isinstance(spec, OfSamples):
            variables += [name for names in spec.variables().values() for name in names]
        variables += filter(None, (getattr(spec, key, None) for key in ("of", "times")))
    known = {**layout.coordinates, "variable": variables}
    return {key: list(dict.fromkeys(map(as_text, values))) for key, values in known.items()}


def _note_unknown(name: str, known: list[str], what: str, *path: str) -> None:
    if spelling(name) not in map(spelling, known):
        near = nearest(name, known)
        fix = f'Did you mean "{near}"?' if near else "Correct it, or remove it."
        note(f" has no effect: there is no {what} of that name. {fix}", "labels", *path, name)


def note_wording(experiment: Experiment) -> None:
    settings = experiment.settings
    for path, text in _texts(experiment.given):
        for formula, why in faults(text):
            note(f" shows {quoted(formula)} as typed, since {why}; correct it to have it typeset.", *path)
    if not settings.labels:
        return
    names = _names(experiment)
    everything = [*names, *(name for values in names.values() for name in values)]
    for key, given in settings.labels.items():
        if not isinstance(given, Mapping):
            _note_unknown(key, everything, "grid key, value, method, term or variable")
        elif key not in names:
            _note_unknown(key, list(names), "dimension")
        else:
            for name in given:
                _note_unknown(name, [key, *names[key]], f"value of {key}", key)
    with worded(settings):
        for key, values in experiment.layout.coordinates.items():
            seen: dict[str, Any] = {}
            for value in values:
                if (first := seen.setdefault(label(value, key) or as_text(value), value)) != value:
                    both = f"{as_text(first)} and {as_text(value)}"
                    note(
                        f" shows {both} alike, so a legend cannot tell them apart; give each its own.",
                        "labels",
                    )
