"""Kept draws: gathered in memory, or streamed from parts into a netCDF file."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcsim.engine.blocks import Record
from mcsim.engine.ledger import Ledger
from mcsim.errors import RunError
from mcsim.experiment.layout import Layout, Series
from mcsim.kernels.rows import BY_LEVEL, REASONS
from mcsim.store.netcdf import Shielded, write_shielded
from mcsim.store.summary import attributes

FAILURE_FLAGS = {
    "long_name": "Why the replication failed; 0 if it did not",
    "flag_values": np.arange(len(REASONS), dtype=np.int8),
    "flag_meanings": " ".join(reason.replace(" ", "_") for reason in REASONS),
}


def _dimensions(layout: Layout) -> dict[str, list[str]]:
    """Those of each variable, before `rep`."""
    names = [*layout.settings.keep, "failure"] if layout.settings.keep else []
    return {name: layout.dimensions("coverage" if name in BY_LEVEL else "mean") for name in names}


def _shape(layout: Layout, dimensions: list[str]) -> list[int]:
    return [len(layout.coordinates[dimension]) for dimension in dimensions]


def _coordinates(layout: Layout) -> dict[str, list[Any]]:
    used = {dimension for dimensions in _dimensions(layout).values() for dimension in dimensions}
    return {name: values for name, values in layout.coordinates.items() if name in used}


def bytes_per_replication(layout: Layout) -> int:
    """Over all cells."""
    return sum(
        math.prod(_shape(layout, dims)) * (1 if name == "failure" else 8)
        for name, dims in _dimensions(layout).items()
    )


def _put(layout: Layout, arrays: Mapping[str, Any], series: Series, record: Record, stop: int) -> None:
    first, stop = record.tally.first, min(stop, record.tally.stop)
    cell = (*layout.position(series.cell), series.method)
    for name, values in record.draws.items() if first < stop else ():
        if name in BY_LEVEL and "significance" not in layout.coordinates:
            values = values[:, 0]
        for term, row in zip(series.terms, values, strict=True):
            arrays[name][*cell, layout.terms.index(term.name), ..., first:stop] = row[..., : stop - first]


class DrawsInMemory:
    def __init__(self, layout: Layout) -> None:
        self.layout, replications = layout, layout.settings.replications
        self.arrays = {
            name: np.zeros(
                (*_shape(layout, dimensions), replications), np.int8 if name == "failure" else float
            )
            for name, dimensions in _dimensions(layout).items()
        }

    def add(self, series: Series, record: Record) -> None:
        _put(self.layout, self.arrays, series, record, record.tally.stop)

    def dataset(self, ledger: Ledger) -> xr.Dataset:
        layout, longest = self.layout, max(ledger.counts)
        if not self.arrays:
            return xr.Dataset(attrs=attributes(ledger))
        counts = np.zeros(_shape(layout, layout.dimensions("mean")), np.int64)
        for account in ledger.accounts.values():
            series = account.series
            terms = [layout.terms.index(term.name) for term in series.terms]
            counts[*layout.position(series.cell), series.method][terms] = account.done
        variables = {}
        for name, dimensions in _dimensions(layout).items():
            array = self.arrays[name][..., :longest]
            for at in map(tuple, np.argwhere(counts < longest)) if name != "failure" else ():
                array[at][..., counts[at] :] = np.nan  # only now, so that pages never reached stay unused
            variables[name] = ([*dimensions, "rep"], array, FAILURE_FLAGS if name == "failure" else {})
        return xr.Dataset(variables, _coordinates(layout), attributes(ledger))


def _write(target: Shielded, ledger: Ledger, records: Iterable[Record]) -> None:
    """`rep` gets no coordinate, since xarray would load it whole."""
    import h5netcdf
    import h5py

    layout, longest = ledger.layout, max(1, *ledger.counts)
    target.write(
        xr.Dataset(coords=_coordinates(layout), attrs=attributes(ledger)).to_netcdf(engine="h5netcdf")
    )
    with h5netcdf.File(target, "r+") as file:
        file.dimensions["rep"] = longest
        for name, dimensions in _dimensions(layout).items():
            pieces = -(-longest // 2**17)
            chunks = (*[1] * len(dimensions), -(-longest // pieces))
            if name == "failure":
                file.create_variable(name, (*dimensions, "rep"), np.int8, chunks=chunks).attrs.update(
                    FAILURE_FLAGS
                )
            else:
                file.create_variable(name, (*dimensions, "rep"), float, chunks=chunks, fillvalue=np.nan)
    target.check()
    spans: dict[str, list[tuple[int, int]]] = {identity: [] for identity in ledger.accounts}
    with h5py.File(target, "r+") as file:
        arrays = {name: file[name] for name in _dimensions(layout)}
        for record in records:
            account = ledger.accounts[record.identity]
            _put(layout, arrays, account.series, record, account.done)
            spans[record.identity].append((record.tally.first, record.tally.stop))
            target.check()
    if any(_reach(spans[identity]) < account.done for identity, account in ledger.accounts.items()):
        raise RunError(
            "Some draws are missing, since a part was damaged or removed after it was counted.\n"
            "Run the same command to compute them again."
        )


def _reach(spans: Iterable[tuple[int, int]]) -> int:
    """How far they go from 0 without a gap."""
    reached = 0
    for first, stop in sorted(spans):
        if first <= reached:
            reached = max(reached, stop)
    return reached


def write_draws(path: Path, ledger: Ledger, records: Iterable[Record]) -> None:
    write_shielded(path, lambda target: _write(target, ledger, records))
