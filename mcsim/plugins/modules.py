"""The user's own modules that a plug-in file imports.

They run from the text that was read with the file, apart from any copy that Python has already loaded. So the
code that runs is the code that is hashed, kept with the result and sent to workers.
"""

import ast
import builtins
import functools
import importlib.metadata
import importlib.util
import os
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_LIBRARIES = tuple(
    os.path.join(folder, "")
    for folder in (
        *map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")),
        os.path.dirname(os.__file__),
        str(Path(__file__).parents[1]),
    )
)
_importing = threading.RLock()


def is_library_file(file: str) -> bool:
    return file.startswith((*_LIBRARIES, "<frozen")) or "site-packages" in file or "dist-packages" in file


def is_own(module: Any) -> bool:
    """Whether a module is the user's, and not part of Python or of an installed library."""
    known = getattr(module, "__dict__", {})
    places = [known["__file__"]] if known.get("__file__") else list(known.get("__path__", ()))
    return known.get("__name__") == "__main__" or not all(map(is_library_file, places))


@functools.cache
def distributed() -> frozenset[str]:
    """Top-level names that a package manager knows, wherever their files are."""
    return frozenset(importlib.metadata.packages_distributions())


def _imported_by(source: str, package: str) -> Iterator[str]:
    """Every name that may be a module, wherever in the text it is imported."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # running it says where
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (str(name.value) for name in node.args[:1] if isinstance(name, ast.Constant))


class OwnModules:
    """Finds and loads them, as Python's import system asks."""

    def __init__(self, folder: str, sources: dict[str, tuple[str, str]] | None = None) -> None:
        self.folder = folder
        self.sources = sources or {}  # the file and the text, by a path such as tools/__init__.py
        self.searching = sources is None  # whether the disk may still be read
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._loaded: dict[str, ModuleType] = {}
        self._shadowed: dict[str, ModuleType] | None = None  # Python's own copies, while these stand in
        self._seen: dict[str, Sequence[str]] = {}  # where each name's submodules are
        self._tops = {self._top(path) for path in self.sources}

    @staticmethod
    def _top(path: str) -> str:
        return path.split("/")[0].removesuffix(".py")

    def read_imports(self, source: str, package: str = "") -> None:
        for name in _imported_by(source, package):
            self._read(name)

    def _read(self, name: str) -> Sequence[str]:
        if name in self._seen or not self.searching:
            return self._seen.get(name, ())
        parent, _, last = name.rpartition(".")
        if parent:
            places = self._read(parent)
        elif name in ("__main__", *sys.builtin_module_names) or (
            name in sys.modules and not is_own(sys.modules[name])
        ):
            return ()
        else:
            places = sys.path
        if name in self._seen or not last or not (spec := PathFinder.find_spec(last, list(places))):
            return self._seen.get(name, ())  # the file may yet add its folder to sys.path
        inside = list(spec.submodule_search_locations or ())
        file = spec.origin or inside[0]
        if is_library_file(file) or not (parent or file.startswith(self.folder) or name not in distributed()):
            return self._seen.setdefault(name, ())
        self._seen[name] = inside
        if file.endswith(".py"):
            source = importlib.util.decode_source(Path(file).read_bytes())
            path = name.replace(".", "/") + ("/__init__.py" if inside else ".py")
            self.sources[path] = file, source
            if self._top(path) not in self._tops:
                self._tops.add(self._top(path))
                self._set_aside({self._top(path)})
            self.read_imports(source, name if inside else parent)
        return inside

    def _set_aside(self, tops: set[str]) -> None:
        if self._shadowed is not None:
            names = [name for name in list(sys.modules) if name.partition(".")[0] in tops]
            self._shadowed |= {name: sys.modules.pop(name) for name in names}

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Inside, their names mean these modules."""
        with _importing:
            if self._shadowed is not None:
                yield
                return
            self._shadowed = {}
            self._set_aside(self._tops)
            sys.modules.update(self._loaded)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._loaded = {k: v for k, v in sys.modules.copy().items() if k.split(".")[0] in self._tops}
                sys.modules.update(self._shadowed)
                self._shadowed = None

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if not level:
            self._read(name)
        full = importlib.util.resolve_name("." * level + name, globals["__package__"]) if level else name
        if (top := full.partition(".")[0]) not in self._tops:
            return builtins.__import__(name, globals, locals, fromlist, level)
        # An import inside a function comes here in every replication.
        if full in self._loaded and all(hasattr(self._loaded[full], item) for item in fromlist or ()):
            return self._loaded[full if fromlist else top]
        with self.in_force():
            return builtins.__import__(name, globals, locals, fromlist, level)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.partition(".")[0] not in self._tops:
            return None
        self._read(name)
        stem = name.replace(".", "/")
        is_package = any(known.startswith(f"{stem}/") for known in self.sources)
        kept = self.sources.get(f"{stem}/__init__.py" if is_package else f"{stem}.py")
        if not kept and not is_package:
            return None
        spec = ModuleSpec(name, self, origin=kept and kept[0], loader_state=kept, is_package=is_package)  # type: ignore[arg-type]
        spec.has_location = bool(kept)
        if is_package:
            spec.submodule_search_locations = list(self._seen.get(name, ()))
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do."""

    def exec_module(self, module: Any) -> None:
        if kept := module.__spec__.loader_state:
            module.__builtins__ = self.builtins
            exec(compile(kept[1], kept[0], "exec"), vars(module))
