"""Finds the parameter classes of a package, so that a new family needs no registration."""

import importlib
import pkgutil
from functools import cache
from typing import Any


@cache
def kinds_in(package: str) -> dict[str, Any]:
    """Every class in a module, or in a package's modules, that names a `kind`, by that name."""
    found, home = {}, importlib.import_module(package)
    inside = [f"{package}.{entry.name}" for entry in pkgutil.iter_modules(getattr(home, "__path__", []))]
    for module in map(importlib.import_module, inside or [package]):
        for item in vars(module).values():
            if isinstance(item, type) and item.__module__ == module.__name__ and vars(item).get("kind"):
                found[item.kind] = item  # type: ignore[attr-defined]
    return dict(sorted(found.items()))
