"""Lines with no points to mark, such as densities and fitted lines."""

from collections.abc import Mapping
from typing import Any

from mcsim.plot import style

# Heavy and with narrow gaps, where theory is thin and has wide ones. There is one for each marker.
_PATTERNS = (
    "solid",
    (0, (4.5, 0.8)),
    (0, (1, 0.6)),
    (0, (4.5, 0.7, 1, 0.7)),
    (0, (2.2, 0.7)),
    (0, (4.5, 0.7, 1, 0.7, 1, 0.7)),
    (0, (9, 0.8)),
    (0, (2.2, 0.7, 1, 0.7)),
    (0, (9, 0.7, 1, 0.7)),
)


def unmarked(look: Mapping[str, Any]) -> dict[str, Any]:
    """The look of a line with dashes in place of its marker, so that it is still told apart in grey."""
    pattern = _PATTERNS[style.MARKERS.index(look["marker"]) % len(_PATTERNS)]
    return {"color": look["color"], "linestyle": pattern, "linewidth": style.points(2.1)}
