"""Which shocks a series is made of. Two series that share none at any date are independent."""

import math
from collections.abc import Mapping
from typing import TypeAlias

# For each shock that a value at time t depends on, the first and the last lag at which it does.
Makeup: TypeAlias = Mapping[str, tuple[float, float]]

NOW, EVER = (0.0, 0.0), (0.0, math.inf)
FIXED = "(fixed)"  # stands for whatever varies over the sample but is not random: the trend, or data
DRIFT = "(drift)"  # marks a series whose mean may move, and which is so related to whatever is FIXED


def joined(*parts: Makeup) -> dict[str, tuple[float, float]]:
    total: dict[str, tuple[float, float]] = {}
    for part in parts:
        for shock, (first, last) in part.items():
            before = total.get(shock, (first, last))
            total[shock] = min(first, before[0]), max(last, before[1])
    return total


def lagged(makeup: Makeup, nearest: float, furthest: float) -> Makeup:
    return {shock: (first + nearest, last + furthest) for shock, (first, last) in makeup.items()}


def related(one: Makeup, other: Makeup) -> bool:
    if (FIXED in one and DRIFT in other) or (DRIFT in one and FIXED in other):
        return True
    shared = (one.keys() & other.keys()) - {DRIFT}
    return any(one[shock][0] <= other[shock][1] and other[shock][0] <= one[shock][1] for shock in shared)
