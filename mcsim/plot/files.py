"""Draws a figure from its options, and writes an experiment's figures to its folder."""

import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.experiment.figures.base import Figure as Spec
from mcsim.experiment.figures.choice import figures
from mcsim.language.errors import InputError
from mcsim.plot import of_draws, of_measures, of_samples
from mcsim.plot.canvas import Canvas
from mcsim.plot.style import styled
from mcsim.store.files import replacing, write_text
from mcsim.store.outcome import Outcome

log = logging.getLogger("mcsim")

FOLDER, _LIST = "figures", ".drawn.json"
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150, "metadata": {"Software": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


def draw(outcome: Outcome, spec: Spec, axes: Any = None) -> Any:
    """A kind is drawn by the function of its name, or else as curves."""
    homes = (module for module in (of_measures, of_draws, of_samples) if hasattr(module, spec.kind))
    canvas = Canvas(outcome, spec, axes)
    with styled(canvas.settings), np.errstate(all="ignore"):
        return getattr(next(homes, of_measures), spec.kind, of_measures.curves)(canvas)


def write_figures(outcome: Outcome, out: Path) -> dict[str, Spec]:
    """The figures that the folder now has. Those that mcsim drew before and no longer wants are removed."""
    folder, specs, before = out / FOLDER, figures(outcome.layout), []
    with suppress(OSError, ValueError):
        before = json.loads((folder / _LIST).read_text("utf-8"))
    for name, spec in specs.items():
        try:
            figure = draw(outcome, spec)
        except InputError as error:
            log.warning("The figure %s was not drawn: %s", name, error)
            continue
        for suffix, options in _FORMATS.items():
            with replacing(folder / f"{name}.{suffix}") as temporary:
                figure.savefig(temporary, format=suffix, **options)
            figure.set_layout_engine("none")  # once is enough, and it takes most of the time
    for path in folder.glob("*.p*"):
        if path.stem in before and path.stem not in specs and path.suffix[1:] in _FORMATS:
            path.unlink()
    if specs or before:
        write_text(folder / _LIST, json.dumps(list(specs)))
    return {name: spec for name, spec in specs.items() if (folder / f"{name}.png").exists()}
