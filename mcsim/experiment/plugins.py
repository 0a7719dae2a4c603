"""Python functions as kinds of DGP and estimator: their registry, their files and their hashes."""

import functools
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from mcsim.dgp.plugin import PluginDgp
from mcsim.estimators.plugin import PluginEstimator
from mcsim.language import limits
from mcsim.language.arithmetic import number
from mcsim.language.catalogue import kinds_in
from mcsim.language.decoding import read_text
from mcsim.language.errors import InputError, choose, within
from mcsim.language.fields import Whole
from mcsim.language.values import canonical, is_number


@dataclass(frozen=True)
class Plugin:
    """Stands where a parameter class would. The function's arguments after the first are its options."""

    function: Callable[..., Any]
    spec: Any  # PluginDgp or PluginEstimator
    stamp: str = ""  # a hash of its source, and of the values that it reads
    batch: bool = False

    @property
    def name(self) -> str:
        return self.function.__name__

    @functools.cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.function).parameters.values())[1:]

    @functools.cached_property
    def _arguments(self) -> dict[str, FieldInfo]:
        found = {}
        for parameter in self._parameters:
            if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                default = parameter.default if parameter.default is not parameter.empty else ...
                annotation: Any = Whole if parameter.annotation in (int, "int") else Any
                # A default that a file could not hold is left for the function to supply.
                shown = default if default is ... or isinstance(default, int | float | str) else None
                found[parameter.name] = FieldInfo.from_annotated_attribute(annotation, shown)
        return found

    def options(self) -> dict[str, FieldInfo]:
        return {**self._arguments, **{name: self.spec.options()[name] for name in self.spec.shared_options}}

    def takes(self, block: Mapping[str, Any], key: str) -> bool:
        return key in self.options() and key not in block

    def with_grid(self, block: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
        return {**block, **values}

    def parse(self, block: Mapping[str, Any]) -> Any:
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in self._parameters)
        shared = {key: value for key, value in block.items() if key in self.spec.shared_options}
        spec = self.spec.parse(shared)
        arguments = {}
        for key, value in block.items():
            if key in self._arguments or (takes_any and key not in shared):
                with within(key):
                    arguments[key] = spec.n if key == "n" and key in shared else self._argument(key, value)
            elif key not in shared:
                raise InputError(f" is not a key here.{choose(key, self.options())}", key)
        for key, option in self._arguments.items():
            if option.is_required() and key not in arguments:
                raise InputError(f" is missing.\n{self.name} has no default for it.", key)
            if key in arguments and option.default is not None and arguments[key] == option.default:
                del arguments[key]
        return spec.calling(self, arguments)

    def _argument(self, key: str, value: Any) -> Any:
        """Arithmetic is worked out, unless the function's default shows that it wants text."""
        default = self._arguments[key].default if key in self._arguments else None
        if isinstance(value, list):
            return [self._argument(key, item) for item in value]
        if isinstance(value, str) and not isinstance(default, str):
            try:
                value = number(value)
            except InputError:
                return value
        return canonical(value) if is_number(value) and not isinstance(default, float) else value


@dataclass
class Registry:
    dgps: dict[str, Plugin] = field(default_factory=dict)
    estimators: dict[str, Plugin] = field(default_factory=dict)

    def only(self, names: Collection[str]) -> "Registry":
        """The named plug-ins, hashed as they are now."""

        def picked(plugins: dict[str, Plugin]) -> dict[str, Plugin]:
            return {
                k: Plugin(v.function, v.spec, _hash(v.function), v.batch)
                for k, v in plugins.items()
                if k in names
            }

        return Registry(picked(self.dgps), picked(self.estimators))


REGISTERED = Registry()  # by scripts and notebooks
_current = ContextVar("registry", default=REGISTERED)


def register(function: Callable[..., Any], role: str, batch: bool = False) -> None:
    name = getattr(function, "__name__", "")
    package, spec = ("mcsim.dgp", PluginDgp) if role == "dgps" else ("mcsim.estimators", PluginEstimator)
    if not callable(function) or not name.isidentifier() or not inspect.signature(function).parameters:
        raise InputError(
            f"a plug-in is a named function whose first argument is {'rng' if role == 'dgps' else 'data'}."
        )
    if name in kinds_in(package):
        raise InputError(f"{name} is a built-in kind. Give the function another name.")
    getattr(_current.get(), role)[name] = Plugin(function, spec, batch=batch)


def _is_installed(module: Any) -> bool:
    file = getattr(module, "__file__", None)
    prefixes = (sys.prefix, sys.base_prefix, str(Path(__file__).parent.parent))
    return getattr(module, "__name__", "") != "__main__" and (
        not file or file.startswith(prefixes) or "site-packages" in file
    )


def _contents(value: Any, seen: set[int]) -> Iterator[bytes]:
    """The code of a function, and all that it reaches outside installed libraries."""
    value = getattr(value, "py_func", value)  # through a Numba decorator
    if value is None or isinstance(value, str | bytes | int | float | complex):
        yield repr(value).encode()
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    parts: list[Any] = []
    home = sys.modules.get(getattr(value, "__module__", None) or "")
    if isinstance(value, types.ModuleType):
        file = getattr(value, "__file__", None)
        parts = [value.__name__, Path(file).read_bytes() if file and not _is_installed(value) else None]
    elif isinstance(value, types.CodeType):
        parts = [value.co_code, value.co_names, *value.co_consts]
    elif (
        isinstance(value, types.FunctionType | type)
        and home
        and _is_installed(home)
        and "<" not in value.__qualname__
    ):
        parts = [value.__qualname__]
    elif isinstance(value, types.FunctionType):
        codes = [value.__code__]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
        reached = inspect.getclosurevars(value).nonlocals
        names = {name: value.__globals__.get(name) for code in codes for name in code.co_names}
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, *reached.values(), *names.values()]
    elif isinstance(value, type):
        parts = [item for name, item in vars(value).items() if name == "__init__" or not name.startswith("_")]
    elif isinstance(value, Mapping | list | tuple | set | frozenset):
        parts = [*value, *value.values()] if isinstance(value, Mapping) else list(value)
        parts = sorted(parts, key=repr) if isinstance(value, set | frozenset) else parts
    else:
        try:
            reduced = value.__reduce_ex__(4)
            parts = [reduced] if isinstance(reduced, str) else list(reduced[:3])
        except Exception:  # a lock, an open file or the like, which decides no number
            parts = [type(value).__name__]
    yield b"("
    for part in parts:
        yield from _contents(part, seen)
    if not callable(value):  # it may be a temporary, whose id a later value gets
        seen.discard(id(value))


def _hash(*values: Any) -> str:
    digest = hashlib.sha256()
    for piece in _contents(values, set()):
        digest.update(piece + b"\0")
    return digest.hexdigest()


@contextmanager
def _importing_from(folder: str) -> Iterator[None]:
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)


@dataclass
class PluginFile:
    """Pickles as its source, which a worker runs again."""

    path: Path
    source: str
    _registry: Registry | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"path": str(self.path), "source": self.source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.path, self.source = Path(state["path"]), state["source"]

    def registry(self) -> Registry:
        if self._registry is None:
            self._registry = self._run()
        return self._registry

    def _run(self) -> Registry:
        module = types.ModuleType(f"mcsim_plugin_{_hash(self.source)[:12]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses and pickle look it up
        registry = Registry()
        token = _current.set(registry)
        try:
            with _importing_from(str(self.path.parent)):
                exec(compile(self.source, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == str(self.path)
            ]
            line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(cause, place=f"{self.path.name}, line {line}") from None
        finally:
            _current.reset(token)
        for plugins in (registry.dgps, registry.estimators):
            for name, plugin in plugins.items():
                plugins[name] = Plugin(
                    plugin.function, plugin.spec, _hash(self.source, plugin.function), plugin.batch
                )
        return registry


def read_plugin(path: Path) -> PluginFile:
    return PluginFile(path, read_text(path, 10 * limits.YAML_BYTES))
