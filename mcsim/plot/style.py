"""One look for every figure: simulation is coloured and has markers, and theory is black and dashed."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.text import Text

log = logging.getLogger("mcsim")

# Okabe and Ito (2008), without black and yellow; then two from Paul Tol's muted scheme.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<")
DASHES = ((0, (5, 2.5)), (0, (1, 1.6)), (0, (6, 2, 1, 2)), (0, (10, 3)), (0, (4, 2, 1, 2, 1, 2)))
NOMINAL: dict[str, Any] = {"color": "0.35", "linewidth": 1.1, "linestyle": (0, (10, 3)), "zorder": 1.8}

_SETTINGS: dict[Any, Any] = {
    "font.family": ["DejaVu Sans"],
    "font.size": 11,
    "text.usetex": False,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "0.3",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "lines.linewidth": 1.6,
    "lines.markersize": 5.5,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "legend.fontsize": 10,
    "legend.handlelength": 2.6,
    "figure.titlesize": 13,
    "pdf.fonttype": 42,  # journals refuse Type 3
}
_CJK_TEXT = re.compile("[\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef]")
_CJK_NAME = re.compile(
    "Noto Sans (CJK|SC)|Source Han Sans|YaHei|PingFang|Hiragino Sans GB|Heiti|SimHei|WenQuanYi|Arial Unicode"
)
_CJK_FILE = re.compile("NotoSans(CJK|SC)|SourceHanSans|msyh|simhei|wqy", re.IGNORECASE)


def colour(position: int) -> Any:
    return COLOURS[position % len(COLOURS)]


def points(size: float) -> float:
    """The size of a text that has this many points where the main text has 11."""
    return size * matplotlib.rcParams["font.size"] / 11


def is_grey() -> bool:
    return False


def _marker(position: int) -> dict[str, Any]:
    """Every other one is hollow, so that a line shows through one that lies on it."""
    hollow = {"fillstyle": "none", "markeredgewidth": 1.4} if position % 2 else {}
    return {"marker": MARKERS[position % len(MARKERS)], **hollow}


def of_method(position: int) -> dict[str, Any]:
    return {"color": COLOURS[position % len(COLOURS)], **_marker(position)}


def of_value(position: int, count: int) -> dict[str, Any]:
    """For lines that are not methods: from light to dark, in order."""
    shade = 0.76 - 0.58 * position / (count - 1) if count > 1 else 0.3
    return {"color": matplotlib.colormaps["viridis"](shade), **_marker(position)}


def of_theory(position: int = 0) -> dict[str, Any]:
    return {"color": "black", "linewidth": 1.3, "linestyle": DASHES[position % len(DASHES)], "zorder": 4}


def _known_cjk() -> list[str]:
    return sorted({font.name for font in font_manager.fontManager.ttflist if _CJK_NAME.search(font.name)})


@cache
def _cjk_family() -> list[str]:
    if not _known_cjk():  # matplotlib's own list lacks a font that was installed after it was made
        for path in filter(_CJK_FILE.search, font_manager.findSystemFonts()):
            with suppress(OSError, RuntimeError, ValueError):
                font_manager.fontManager.addfont(path)
    if not (names := _known_cjk()):
        log.warning(
            "No CJK font is installed, so Chinese text shows as boxes in the figures. "
            'Install Noto Sans CJK (on Debian or Ubuntu, fonts-noto-cjk), then run "mcsim plot".'
        )
    return sorted(names, key=lambda name: "SC" not in name)[:1]


def settings_for(text: str) -> dict[Any, Any]:
    """matplotlib's settings for a figure that may show any of this text."""
    if not _CJK_TEXT.search(text):
        return _SETTINGS
    # Most CJK fonts have PostScript outlines, which only Type 3 embeds correctly.
    return _SETTINGS | {"font.family": ["DejaVu Sans", *_cjk_family()], "pdf.fonttype": 3}


def give_font(text: Text) -> None:
    """Add a Chinese font if it needs one. Beside mathematics, matplotlib reads only the first font."""
    if _CJK_TEXT.search(shown := text.get_text()):
        own = [name for name in text.get_fontfamily() if name not in _cjk_family()]
        first = is_math_text(shown) and not any(map(_CJK_NAME.search, own[:1]))
        text.set_fontfamily([*_cjk_family(), *own] if first else [*own, *_cjk_family()])


@contextmanager
def styled(settings: dict[Any, Any]) -> Iterator[None]:
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class StyledFigure(Figure):
    """It needs no pyplot and no display, and shows itself in a notebook."""

    settings = _SETTINGS

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled(self.settings):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=100)
        return image.getvalue()
