"""Finds the parameter classes of a package, so that a new family needs no registration."""

import importlib
import pkgutil
from functools import cache
from typing import Any


@cache
def kinds_in(package: str) -> dict[str, Any]:
    """Every class in the package's modules that names a `kind`, by that name."""
    found = {}
    for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{entry.name}")
        for item in vars(module).values():
            if isinstance(item, type) and item.__module__ == module.__name__ and vars(item).get("kind"):
                found[item.kind] = item  # type: ignore[attr-defined]
    return dict(sorted(found.items()))
