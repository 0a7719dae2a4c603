"""Numbers with no more digits than their Monte Carlo error supports."""

import math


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


def with_error(value: float, error: float, places: int | None = None) -> tuple[str, str]:
    """An error that is only rounding, as that of a constant is, counts as none."""
    error = 0.0 if error < 1e-12 * abs(value) else error
    own = decimals(error)
    return shown(value, own if places is None else places), shown(error, own) if math.isfinite(
        value + error
    ) else ""
