"""Keeps compiled kernels on disk, each under a hash of everything that went into it.

Numba's own cache watches only the file that defines a kernel, so it would serve stale code after an edit to a
function or a constant that the kernel takes from another file. Here the name of an entry follows from the kernel's
code and from all that this code reads, however indirectly. An entry is therefore either right or never looked up.
"""

import hashlib
import logging
import os
import pickle
import sys
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

from mcsim.versions import NUMBA

log = logging.getLogger("mcsim")

GENERATED = "mcsim_generated_"  # begins the name of each module that mcsim writes from equations

# These files tell Numba how to compile, and what the operators on lanes mean. No kernel reads them by name.
_ALWAYS_READ = ("cache.py", "jit.py", "lanes.py", "pipeline.py", "shortcuts.py")
# The settings of Numba that change the code which it makes, besides the choice of a CPU.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if that folder cannot be written."""
    chosen = os.environ.get("MCSIM_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = (
        Path(chosen or platformdirs.user_cache_dir("mcsim", appauthor=False)) / f"numba-{numba.__version__}"
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f"{uuid.uuid4().hex}.tmp"
        probe.touch()
        probe.unlink()
    except OSError:
        return None
    return folder


@cache
def announce_compiling() -> None:
    if cache_folder():
        log.info("Compiling kernels that have not run here before. Later runs reuse them.")
    else:
        log.warning("Compiling kernels, with no writable cache. Set MCSIM_CACHE_DIR to keep them.")


@cache
def announce_no_cache() -> None:
    log.warning(
        "Compiling kernels on each run, since mcsim cannot use the cache of Numba %s. "
        'To keep them, run: pip install "%s"',
        numba.__version__,
        NUMBA,
    )


@cache
def _file_hash(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_objects(constant)


def _described(value: Any, names: tuple[str, ...]) -> Any:
    """Plain data that changes whenever a value does. `names` are the attributes that its reader may take from it."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return _function_hash(value.py_func), sorted(value.targetoptions.items())
    if isinstance(value, np.ndarray | np.generic):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(item, names) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if value is None or isinstance(
        value, int | float | complex | str | bytes | np.dtype | types.EllipsisType
    ):
        return repr(value)
    if isinstance(value, types.ModuleType):
        if _is_library(value.__name__):
            return value.__name__
        attributes = {name: vars(value)[name] for name in names if name in vars(value)}
        return {name: _described(item, names) for name, item in attributes.items() if item is not value}
    # What is left is a class, a built-in, or a function that writes LLVM. Its whole file stands for it.
    value = getattr(value, "_defn", value)
    module, name = (
        getattr(value, "__module__", None) or "builtins",
        getattr(value, "__name__", type(value).__name__),
    )
    return module, name, _is_library(module) or _file_hash(vars(sys.modules[module])["__file__"])


def _is_library(module: str) -> bool:
    """Whether a version number, which is part of every entry's name, covers this module."""
    return module.partition(".")[0] in (*sys.stdlib_module_names, "numba", "numpy")


@cache
def _function_hash(function: Callable[..., Any]) -> str:
    """A hash of a function's code, and of every global, default and enclosed value that it reads."""
    codes = list(_code_objects(function.__code__))
    names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
    read = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    parts: list[Any] = [function.__module__, function.__qualname__]
    for code in codes:
        constants = tuple(None if isinstance(one, types.CodeType) else one for one in code.co_consts)
        parts += [code.co_code, code.co_names, code.co_varnames, _described(constants, ())]
    parts += [(name, _described(value, names)) for name, value in read.items()]
    parts += [_described(enclosed, names), _described(function.__defaults__, names)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class KernelCache:
    """Stands in for the cache of one of Numba's dispatchers, which calls the two methods named `..._overload`.

    An entry is a checksum and a pickle. Damaged files, full disks and racing processes only cost a compilation.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self.function, self.cache_path = function, folder

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (
            _function_hash(self.function),
            repr(signature),
            codegen.magic_tuple(),  # the system, the CPU and its features
            [_file_hash(Path(__file__).with_name(name)) for name in _ALWAYS_READ],
            [str(getattr(numba.config, name, None)) for name in _SETTINGS],
            (sys.version, llvmlite.__version__, np.__version__),
        )
        return self.cache_path / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # whatever keeps an entry from loading, compiling again mends it
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            entry = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                rtsys.initialize(context)  # compiled code needs the allocator, and none of the compiler
                return CompileResult._rebuild(context, *pickle.loads(payload))
        if not self.function.__module__.startswith(GENERATED):  # each edit of an equation makes a new one
            announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # it holds addresses of this process
                return
            path, payload = self._path(signature, compiled.codegen), dumps(compiled._reduce())
        except (AttributeError, ImportError, TypeError):
            announce_no_cache()
            return
        draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
        with suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
