"""xarray's Dataset and DataArray, with a `sel` that can select from the dimension called method.

xarray keeps the keyword `method` for inexact matches, and ignores it when nothing else is selected.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

_MATCHING = ("nearest", "pad", "ffill", "backfill", "bfill")
_OPERATIONS = ("__getitem__", "__array_ufunc__", "_binary_op", "_unary_op")


def selecting(data: Any) -> Any:
    """The same data, as the class here that stands for theirs. Anything else is left alone."""
    own = {xr.Dataset: Dataset, xr.DataArray: DataArray}.get(type(data))
    if own is None:
        return data
    copy = data.copy(deep=False)
    copy.set_close(data._close)
    object.__setattr__(copy, "__class__", own)
    return copy


def _selecting_by_method(sel: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(sel)
    def select(
        self: Any,
        indexers: Mapping[Any, Any] | None = None,
        method: Any = None,
        tolerance: Any = None,
        drop: bool = False,
        **keys: Any,
    ) -> Any:
        matching = method is None or (isinstance(method, str) and method in _MATCHING)
        labelled = matching and not (indexers or keys) and method in self.indexes.get("method", ())
        if labelled or not matching:
            if "method" in (indexers or ()):
                raise ValueError("method is selected twice")
            self, method = sel(self, {"method": method}, drop=drop), None
        return selecting(sel(self, indexers, method, tolerance, drop, **keys))

    return select


def _keeping_class(function: Callable[..., Any]) -> Callable[..., Any]:
    return functools.wraps(function)(lambda *args, **options: selecting(function(*args, **options)))


class Dataset(xr.Dataset):
    __slots__ = ()


class DataArray(xr.DataArray):
    __slots__ = ()


for _own, _base in ((Dataset, xr.Dataset), (DataArray, xr.DataArray)):
    for _name in dir(_base):  # many of xarray's methods build a plain object, whatever they are called on
        _function = inspect.getattr_static(_base, _name)
        if inspect.isfunction(_function) and (_name[0] != "_" or _name in _OPERATIONS):
            setattr(_own, _name, (_selecting_by_method if _name == "sel" else _keeping_class)(_function))
