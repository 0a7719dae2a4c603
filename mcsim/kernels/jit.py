"""The decorators that compile kernels."""

import hashlib
import sys
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, cast

import numba

from mcsim.kernels.cache import GENERATED, KernelCache, announce_compiling, announce_no_cache, cache_folder
from mcsim.kernels.lanes import type_with_lanes
from mcsim.kernels.recording.recorder import Call, current


def _without_reference_counts() -> dict[str, bool]:
    """A private option of Numba, if it still has it. It only saves time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


@cache
def _quick_compiler() -> dict[str, Any]:
    """The option that chooses `pipeline.py`, if Numba still has its parts. It too only saves time."""
    with suppress(ImportError, AttributeError, TypeError):
        from mcsim.kernels.pipeline import Pipeline

        return {"pipeline_class": Pipeline}
    return {}


@cache
def _kernel_class(dispatcher: Any) -> type:
    """Numba's dispatcher, taught to type arrays of lanes and to record its calls. Other dispatchers are untouched."""
    call = dispatcher.__call__

    def recorded(self: Any, *arguments: Any) -> Any:
        if current.recording:
            current.recording.calls.append(Call(self, arguments))
        return call(self, *arguments)

    def typeof_pyval(self: Any, value: Any) -> Any:
        if (found := type_with_lanes(value)) is None:
            return dispatcher.typeof_pyval(self, value)
        self._types_active_call.add(found)  # as Numba does, to keep the type alive
        return found

    members = {"__call__": recorded, "typeof_pyval": typeof_pyval, "__slots__": ()}
    return type(dispatcher)("Kernel", (dispatcher,), members)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **_quick_compiler())(
        function
    )
    if isinstance(dispatcher, numba.core.dispatcher.Dispatcher):
        dispatcher.__class__ = _kernel_class(cast(Any, type(dispatcher)))
    if (folder := cache_folder()) is None:
        announce_compiling()
    elif hasattr(dispatcher, "_cache"):
        dispatcher._cache = KernelCache(function, folder)
    else:
        announce_no_cache()
    return dispatcher


_generating = threading.Lock()


@cache
def generated(source: str) -> Callable[..., Any]:
    """The function `run` of source that mcsim wrote, as a kernel."""
    name = f"{GENERATED}{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    with _generating:
        if name not in sys.modules:
            module = types.ModuleType(name)
            exec(compile(source, f"<{name}>", "exec"), vars(module))
            vars(module)["run"], sys.modules[name] = kernel(module.run), module
    return sys.modules[name].run


def _callee(function: Callable[..., Any], inlined: bool) -> Callable[..., Any]:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_without_reference_counts()}
    return numba.njit(error_model="numpy", forceinline=inlined, **_quick_compiler(), **options)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It is inlined into them, and cannot allocate."""
    return _callee(function, True)


def rare(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a function that is not inlined, since it and its caller would crowd each other's registers."""
    return _callee(function, False)
