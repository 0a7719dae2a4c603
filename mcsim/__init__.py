"""Monte Carlo experiments for econometrics.

The names in `__all__`, here and in `mcsim.plot`, are the public interface. The rest is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcsim.errors import InputError, Note, RunError
from mcsim.versions import PACKAGE as __version__

if TYPE_CHECKING:
    from mcsim import plot
    from mcsim.api.result import Result, load, run
    from mcsim.api.samples import estimate, sample
    from mcsim.api.solving import solve
    from mcsim.api.summarizing import summarize
    from mcsim.plugins.decorators import register_dgp, register_estimator

__all__ = [
    "InputError",
    "Note",
    "Result",
    "RunError",
    "__version__",
    "estimate",
    "load",
    "plot",
    "register_dgp",
    "register_estimator",
    "run",
    "sample",
    "solve",
    "summarize",
]

# Imported on first use: Numba, xarray and matplotlib each take about half a second.
_HOMES = {
    "register_dgp": "plugins.decorators",
    "register_estimator": "plugins.decorators",
    "Result": "api.result",
    "load": "api.result",
    "run": "api.result",
    "estimate": "api.samples",
    "sample": "api.samples",
    "solve": "api.solving",
    "summarize": "api.summarizing",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("mcsim.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'mcsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mcsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
