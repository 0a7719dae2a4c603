"""Changes to all that a figure has drawn: the weight of its lines, and dashes and hatches in place of colour."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgba
from matplotlib.image import AxesImage
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from mcsim.plot.style import COLOURS

# One for each of the colours. The dashes are unlike those of theory, which is also thinner.
_GREYS = (0.1, 0.45, 0.25, 0.55, 0.35, 0.6, 0.15, 0.5)
_DASHES = ((), (3, 1), (1, 0.8), (5, 1, 1, 1), (7, 1.5), (3, 1, 1, 1, 1, 1), (2, 2), (4, 1, 4, 1, 1, 1))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----", "||||", "++++")
_POSITIONS = {to_hex(colour): i for i, colour in enumerate(COLOURS)}
_RAMP = LinearSegmentedColormap.from_list("grey", ["0.08", "0.9"])


def marks(holders: Iterable[Any]) -> Iterator[Any]:
    """What these axes and legends show, without their frames and ticks."""
    for holder in holders:
        if isinstance(holder, Legend):
            yield from holder.legend_handles
        else:
            yield from (*holder.lines, *holder.collections, *holder.patches, *holder.images, *holder.texts)
            yield from marks(filter(None, [holder.get_legend()]))


def weigh(mark: Any, factor: float) -> None:
    if isinstance(mark, Line2D):
        mark.set_markersize(factor * mark.get_markersize())
        mark.set_markeredgewidth(factor * mark.get_markeredgewidth())
    if isinstance(mark, Line2D | Patch | Collection):
        mark.set_linewidth(factor * np.array(mark.get_linewidth()))


def _grey(colour: Any) -> tuple[float, ...]:
    """Any other colour keeps its luma (ITU-R BT.601)."""
    red, green, blue, alpha = to_rgba(colour)
    position = _POSITIONS.get(to_hex(colour))
    level = 0.299 * red + 0.587 * green + 0.114 * blue if position is None else _GREYS[position]
    return level, level, level, alpha


def _dash(mark: Any, colour: Any) -> None:
    if (position := _POSITIONS.get(to_hex(colour))) and mark.get_linestyle() in ("-", "solid"):
        mark.set(linestyle=(0, _DASHES[position]), linewidth=1.25 * mark.get_linewidth())


def _hatch(mark: Any, colour: Any) -> None:
    """A pale band lies around its own line, and a solid fill keeps its tone, so neither needs one."""
    if (position := _POSITIONS.get(to_hex(colour))) and 0.4 <= to_rgba(colour)[3] < 0.7:
        mark.set(hatch=_HATCHES[position], facecolor="0.85", edgecolor="0.1")


def to_grey(mark: Any) -> None:
    if isinstance(mark, Line2D):
        if to_hex(mark.get_color()) == "#000000":
            mark.set_linewidth(0.8 * mark.get_linewidth())
        _dash(mark, mark.get_color())
        for part in ("markerfacecolor", "markeredgecolor", "color"):
            if to_rgba(colour := getattr(mark, f"get_{part}")())[3]:
                mark.set(**{part: _grey(colour)})
    elif isinstance(mark, Text):
        mark.set_color(_grey(mark.get_color()))
    elif isinstance(mark, AxesImage):
        mark.set_cmap(_RAMP)
    elif isinstance(mark, Patch):
        (_hatch if mark.get_fill() else _dash)(
            mark, mark.get_facecolor() if mark.get_fill() else mark.get_edgecolor()
        )
        for part in ("facecolor", "edgecolor"):
            if (colour := getattr(mark, f"get_{part}")())[3]:
                mark.set(**{part: _grey(colour)})
    elif isinstance(mark, Collection) and mark.get_array() is None:
        if not isinstance(mark, LineCollection) and len(faces := mark.get_facecolor()) == 1:
            _hatch(mark, faces[0])
        for part in ("facecolor", "edgecolor"):
            if len(colours := getattr(mark, f"get_{part}")()):
                mark.set(**{part: [_grey(colour) for colour in colours]})
