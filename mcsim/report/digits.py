"""Numbers with no more digits than their Monte Carlo error supports."""

import math
from collections.abc import Iterable


def decimals(error: float) -> int | None:
    """The place of the error's first digit. None if it says nothing about digits."""
    return -int(f"{error:.0e}".split("e")[1]) if 0 < error < math.inf else None


def shown(value: float, places: int | None) -> str:
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else f"{value}"
    if places is None:
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.6g}"
    if (value := round(value, places) + 0.0) and not -5 < places < 8 or abs(value) > 1e12:
        return f"{value:.{min(max(0, math.floor(math.log10(abs(value))) + places), 12)}e}"
    return f"{value:.{max(places, 0)}f}" if places < 8 else "0"


def common_places(errors: Iterable[float]) -> int | None:
    """For numbers that stand together: those of the largest error, and one more if some error needs it."""
    found = [places for places in map(decimals, errors) if places is not None]
    return min(max(found), min(found) + 1) if found else None


def with_error(value: float, error: float, places: int | None = None) -> tuple[str, str]:
    """Both end at one place: `places`, or later if the error needs it. Mere rounding error counts as none."""
    error = 0.0 if error < 1e-12 * abs(value) else error
    places = max((own for own in (places, decimals(error)) if own is not None), default=None)
    return shown(value, places), shown(error, places) if math.isfinite(value + error) else ""
