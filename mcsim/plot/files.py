"""Draws a figure from its options, and writes an experiment's figures to its folder."""

import io
import logging
from typing import Any

import numpy as np

from mcsim.experiment.figures.base import Figure as Spec
from mcsim.experiment.figures.choice import figures
from mcsim.language.errors import InputError
from mcsim.plot import of_draws, of_measures, of_samples
from mcsim.plot.canvas import Canvas
from mcsim.plot.style import styled
from mcsim.store.outcome import Outcome
from mcsim.store.ownership import FIGURES, Written

log = logging.getLogger("mcsim")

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


def write_figures(outcome: Outcome, written: Written) -> list[tuple[Spec, bytes]]:
    """Each figure that was drawn, with its PNG. Any other that mcsim drew before is removed."""
    drawn, names = [], set()
    for name, spec in figures(outcome.layout).items():
        try:
            figure = draw(outcome, spec)
        except InputError as error:
            log.warning("The figure %s was not drawn: %s", name, error)
            continue
        images = {suffix: io.BytesIO() for suffix in _FORMATS}
        for suffix, image in images.items():
            figure.savefig(image, format=suffix, **_FORMATS[suffix])
            names.add(written.write(f"{FIGURES}/{name}.{suffix}", image.getvalue()))
            figure.set_layout_engine("none")  # once is enough, and it takes most of the time
        drawn.append((spec, images["png"].getvalue()))
    written.remove([name for name in written.names(f"{FIGURES}/") if name not in names])
    return drawn
