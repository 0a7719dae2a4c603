"""A DGP that is a user's Python function."""

import hashlib
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from mcsim.dgp.base import Dgp
from mcsim.kernels.lanes import Array, put_replications
from mcsim.kernels.sample import Sample
from mcsim.language.calls import Calling, failure_text, first_success
from mcsim.language.facts import Facts
from mcsim.language.values import fingerprint
from mcsim.rng.streams import Streams


class _Seed(ISpawnableSeedSequence):
    """Seeds NumPy from a hash, several times as fast as its SeedSequence."""

    def __init__(self, key: bytes) -> None:
        self.key, self.spawned = key, 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        size = np.dtype(dtype).itemsize
        return np.frombuffer(hashlib.shake_128(self.key).digest(size * n_words), f"<u{size}").astype(dtype)

    def spawn(self, n_children: int) -> Any:
        self.spawned += n_children
        return [_Seed(self.key + b"/%d" % i) for i in range(self.spawned - n_children, self.spawned)]


def _generator(cell: bytes, replication: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(_Seed(cell + b"%d" % replication)))  # type: ignore[arg-type]


def _variables(returned: Any) -> dict[str, Array]:
    if not hasattr(returned, "keys") or not len(returned.keys()):
        raise TypeError(
            f'a DGP must return a dict of arrays, such as {{"y": y}}, not {type(returned).__name__}'
        )
    arrays = {name: np.asarray(returned[name], float) for name in returned.keys()}  # noqa: SIM118
    shapes = {name: array.shape for name, array in arrays.items()}
    if len(set(shapes.values())) > 1 or any(len(shape) != 1 or not shape[0] for shape in shapes.values()):
        raise ValueError(f"a DGP's variables must be one-dimensional and of one length, not {shapes}")
    return arrays


class PluginDgp(Calling, Dgp):
    shared_options: ClassVar[tuple[str, ...]] = ("n", "truth")
    runs_python = True

    def probed(self, cell: bytes, probes: dict[str, Any], place: Mapping[str, Any]) -> Self:
        def attempt(replication: int) -> list[Any]:
            arrays = _variables(self._plugin.function(_generator(cell, replication), **self._arguments))
            if not all(isinstance(name, str) and name.isidentifier() for name in arrays):
                raise ValueError(
                    f"a variable's name must be letters, digits and _, but these are {list(arrays)}"
                )
            return [list(arrays), len(next(iter(arrays.values())))]

        if (key := fingerprint(cell.hex(), self.described())) not in probes:
            probes[key] = first_success(self._plugin.name, place, attempt)
        return self.shaped(probes[key])

    def facts(self) -> Facts:
        return Facts(self._shape[1], tuple(self._shape[0]))

    def generate(self, streams: Streams, sample: Sample) -> None:
        function, arguments, names = self._plugin.function, self._arguments, sample.variables
        values = np.empty((len(names), sample.count, sample.n))
        for i in range(sample.count):
            try:
                returned = function(_generator(streams.cell, streams.first + i), **arguments)
                for j, name in enumerate(names):
                    if len(column := returned[name]) != sample.n:
                        raise ValueError(f"{name} has {len(column)} values, but had {sample.n} at first")
                    values[j, i] = column
            except (Exception, SystemExit) as error:
                values[:, i] = np.nan
                sample.broken[i] = "" if sample.broken else failure_text(error)
        for lanes, variable in zip(sample.data, values, strict=True):
            put_replications(lanes, variable)
