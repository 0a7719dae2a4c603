"""The page of a figure that has a style or a size: its width, its type, and how many panels stand in a row."""

import math
from typing import NamedTuple

_FONTS = {None: 11, "slide": 17, "paper": 9.5, "grey": 9.5}  # points, where there is room
_WIDTHS = {None: (7.2, 9.6), "slide": (10, 12.8), "paper": (4.8, 6.5), "grey": (4.8, 6.5)}  # one column, more
_SLIDE = 9 / 16


class Page(NamedTuple):
    width: float
    height: float  # of all of it if `is_fixed`, and else of the panels
    is_fixed: bool
    columns: int
    font: float


def plan(
    style: str | None, size: list[float] | None, count: int, columns: int, each: int, stacked: float
) -> Page:
    """`count` axes would have `columns` on a wide page. `each` and `stacked` are as in Canvas.panels."""
    width = size[0] if size else _WIDTHS[style][columns > 1 or bool(stacked)]
    font = min(_FONTS[style], max(8.5 if style in ("paper", "grey") else 8, 2 * width))
    height = size[1] if size and len(size) > 1 else 0
    if style == "slide" and not size and count <= 3 * columns:
        height = width * _SLIDE
        font = font if count <= 3 and columns <= 2 else 14 if count <= 2 * columns else 12
    most = max(1, int(width / (font * (0.22 if each > 1 and count < 7 else 0.165))))
    able = [number for number in range(1, min(columns, most) + 1) if each == 1 or not each % number]
    if size and height and not stacked:  # the shape of a panel decides
        free = max(height - 0.9, height / 2)  # beside the title and the legend
        able = [number for number in range(1, count + 1) if each == 1 or not each % number]
        columns = max(able, key=lambda number: min(width / number, 1.3 * free / math.ceil(count / number)))
        room = min(width / columns, 1.3 * free / math.ceil(count / columns))
        font = min(font, max(6, 5 * room))
    elif columns > most:
        columns = next((number for number in able[::-1][:2] if not count % number), able[-1])
    row = stacked * font / 11 if stacked else min(0.55 * width / columns, 0.3 * font) + 0.05 * font
    if count > columns and not stacked:
        row = min(row, 0.21 * font)
    return Page(width, height or row * math.ceil(count / columns) + 0.035 * font, bool(height), columns, font)
