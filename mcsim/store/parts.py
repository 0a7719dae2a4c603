"""Parts: the immutable, checksummed files in which finished blocks reach the disk.

A part is one line of JSON that lists its records, then their arrays, little-endian and in C order. Its
name is a running number and the start of the SHA-256 of its contents.
"""

import base64
import hashlib
import json
import logging
import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.engine.blocks import Record, join_records
from mcsim.engine.precision import next_boundary
from mcsim.experiment.layout import Layout, Series
from mcsim.language.values import fingerprint
from mcsim.measures.moments import LEAF
from mcsim.measures.sketch import EXACT, Sketch
from mcsim.measures.tally import Tally
from mcsim.store.files import if_present, read_bytes, remove, replacing
from mcsim.store.ownership import PART_NAMES
from mcsim.versions import FORMAT

log = logging.getLogger("mcsim")

_SECONDS, _BYTES = 2.0, 24_000_000  # a part is written once either has gathered
_MANY = 300  # parts


def storage_keys(layout: Layout) -> dict[str, str]:
    """For each series' identity, a hash that also covers what is recorded of its draws."""
    settings, measuring = layout.settings, layout.measuring
    recipe = fingerprint(
        FORMAT, sorted(settings.keep), measuring.levels, measuring.epsilons, measuring.sketched
    )
    baselines = {s.cell: s.identity for s in layout.series if layout.methods[s.method] == settings.baseline}
    return {
        series.identity: f"{series.identity}{recipe[:12]}{baselines.get(series.cell, '')[:12]}"
        for series in layout.series
    }


def _arrays(record: Record) -> list[np.ndarray]:
    tally = record.tally
    return [tally.sizes, tally.nodes, *(sketch.values for sketch in tally.sketches), *record.draws.values()]


def _size(record: Record) -> int:
    return sum(array.nbytes for array in _arrays(record))


def _write(folder: Path, number: int, records: Sequence[Record], keys: dict[str, str]) -> None:
    header, arrays = [], []
    for record in records:
        own = [np.ascontiguousarray(array, array.dtype.newbyteorder("<")) for array in _arrays(record)]
        header.append(
            {
                "key": keys[record.identity],
                "first": record.tally.first,
                "dropped": [sketch.dropped for sketch in record.tally.sketches],
                "draws": list(record.draws),
                "traceback": record.traceback,
                "arrays": [(array.dtype.str, array.shape) for array in own],
            }
        )
        if record.tally.causes:
            header[-1]["causes"] = record.tally.causes
        if record.witness:
            header[-1]["witness"] = {
                name: (array.shape, base64.b64encode(array.astype("<f8").tobytes()).decode())
                for name, array in record.witness.items()
            }
        arrays += own
    pieces: list[Any] = [json.dumps(header).encode() + b"\n", *arrays]
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    with (
        replacing(folder / f"{number:08d}-{digest.hexdigest()[:24]}.part") as temporary,
        open(temporary, "wb") as file,
    ):
        file.writelines(pieces)


def _whole(path: Path, raw: bytes) -> bool:
    return hashlib.sha256(raw).hexdigest()[:24] == path.stem.partition("-")[2]


def _read(path: Path) -> list[Record] | None:
    """None if the part is gone or damaged. A record's `identity` is its storage key."""
    for _ in range(2):  # it may have been the read that was faulty
        if (raw := read_bytes(path)) is not None and _whole(path, raw):
            return _records(raw)
    return None


def _records(raw: bytes) -> list[Record]:
    at, records = raw.index(b"\n") + 1, []
    for entry in json.loads(raw[:at]):
        arrays, small = list[np.ndarray](), 2 + len(entry["dropped"])
        for dtype, shape in entry["arrays"]:
            array = np.frombuffer(raw, dtype, math.prod(shape), at).reshape(shape)
            # A tally must not hold the file in memory.
            arrays.append(array.copy() if len(arrays) < small else array)
            at += array.nbytes
        sketches = [Sketch(*pair) for pair in zip(arrays[2:small], entry["dropped"], strict=True)]
        draws = dict(zip(entry["draws"], arrays[small:], strict=True))
        traceback = tuple(entry["traceback"]) if entry["traceback"] else None
        witness = {
            name: np.frombuffer(base64.b64decode(text), "<f8").reshape(shape)
            for name, (shape, text) in entry.get("witness", {}).items()
        }
        causes = tuple(map(tuple, entry.get("causes", ())))
        tally = Tally(entry["first"], arrays[0], arrays[1], sketches, causes)
        records.append(Record(entry["key"], tally, draws, traceback, witness or None))
    return records


class Parts:
    """The parts of one folder, as one layout sees them."""

    def __init__(self, folder: Path, layout: Layout) -> None:
        self.folder, self.layout, self.keys = folder, layout, storage_keys(layout)
        self._identities = {key: identity for identity, key in self.keys.items()}
        self.unused: list[Path] = []  # found to hold nothing of this layout
        self._gathered: dict[str, tuple[Series, list[list[Record]]]] = {}
        self._bytes, self._written_at = 0, time.monotonic()
        self._compacted = self._loose_bytes = self._loose_parts = 0  # at the last compaction, and since
        self._number = max((int(path.name[:8]) for path in self.paths()), default=0)

    def paths(self) -> list[Path]:
        names = if_present(self.folder, os.listdir) or ()
        return sorted(self.folder / name for name in names if fnmatchcase(name, PART_NAMES))

    def records_in(self, path: Path) -> list[Record] | None:
        """Those of this layout, or None if the part is gone or damaged."""
        if (records := _read(path)) is None:
            return None
        identities = self._identities
        return [r._replace(identity=identities[r.identity]) for r in records if r.identity in identities]

    def records(self, repair: bool = False) -> Iterator[Record]:
        self.unused, paths = [], self.paths()
        for path in paths:
            if (records := self.records_in(path)) is not None:
                self.unused += [path] * (not records)
                yield from records
            elif not path.exists():  # a live run has merged it into a later one
                paths += sorted(set(self.paths()) - set(paths))
            elif repair:
                log.warning("The part %s is damaged. Its replications will be computed again.", path.name)
                remove(path)

    def _continues(self, run: list[Record], record: Record) -> bool:
        """A stored record never spans a point at which some later run may have to stop."""
        stop = record.tally.stop
        inside = not self.layout.settings.precision or stop <= next_boundary(run[0].tally.first)
        return inside and run[-1].tally.stop == record.tally.first and stop % LEAF == 0

    def add(self, series: Series, record: Record) -> None:
        runs = self._gathered.setdefault(series.identity, (series, []))[1]
        if not runs or not self._continues(runs[-1], record):
            runs.append([])
        (run := runs[-1]).append(record)
        self._bytes += _size(record)
        piled = len(run) > 32 or (len(run) > 1 and record.tally.stop - run[1].tally.first > EXACT)
        if piled and not self.layout.settings.keep:  # joining shrinks tallies, though not draws
            joined = join_records(run, series.terms, self.layout.measuring)
            self._bytes += _size(joined) - sum(map(_size, run))
            run[:] = [joined]

    def flush_if_due(self) -> None:
        if self._bytes > _BYTES or time.monotonic() - self._written_at > _SECONDS:
            self.flush()
            self.compact(max(2 * _BYTES, 2 * self._compacted), _MANY)

    def flush(self) -> None:
        batch, size = list[Record](), 0
        runs = [(series, run) for series, own in self._gathered.values() for run in own]
        for i, (series, run) in enumerate(runs, 1):
            batch.append(join_records(run, series.terms, self.layout.measuring))
            if (size := size + _size(batch[-1])) > _BYTES or i == len(runs):
                self._number += 1
                _write(self.folder, self._number, batch, self.keys)
                self._loose_bytes, self._loose_parts = self._loose_bytes + size, self._loose_parts + 1
                batch, size = [], 0
        self._gathered, self._bytes, self._written_at = {}, 0, time.monotonic()

    def compact(self, most_bytes: int = 4_000_000, most_parts: int = 50) -> None:
        """With no draws kept, merge the parts once this much is new, so that disk does not grow with the run.

        Call it after a flush. The old parts go only when the new ones are whole.
        """
        if self.layout.settings.keep or (self._loose_bytes < most_bytes and self._loose_parts < most_parts):
            return
        old, named = self.paths(), {series.identity: series for series in self.layout.series}
        for record in self.records():
            self.add(named[record.identity], record)
        self._loose_bytes = 0
        self.flush()
        self._compacted, self._loose_bytes, self._loose_parts = self._loose_bytes, 0, 0
        for path in old:
            if path not in self.unused:
                # On Windows a reader may have it open, and a second copy does no harm.
                with suppress(OSError):
                    path.unlink()
