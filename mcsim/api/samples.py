"""The kernels on their own: samples from a DGP, and estimates from data."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.api.capacity import check_memory
from mcsim.errors import InputError, RunError, noting, within
from mcsim.errors.showing import warn
from mcsim.estimators.base import Estimator
from mcsim.estimators.binding import bound
from mcsim.estimators.inference import Inference
from mcsim.estimators.nesting import parse_estimator
from mcsim.experiment.cells import Cell, lanes_for, term_info
from mcsim.experiment.experiment import Experiment
from mcsim.experiment.resources import Resources, words
from mcsim.experiment.settings import Settings
from mcsim.kernels import rows
from mcsim.kernels.lanes import LANES, Array, put_replications
from mcsim.kernels.sample import Sample, Workspace
from mcsim.language.fields import as_block
from mcsim.measures.nulls import null_of
from mcsim.reading.documents import Document, from_python
from mcsim.rng.streams import cell_key
from mcsim.store.draws import FAILURE_FLAGS
from mcsim.truth.facts import Equation, Facts

Block = str | Mapping[str, Any]


def as_dataset(cell: Cell, first: int, count: int) -> xr.Dataset:
    facts, chunk = cell.facts, lanes_for(cell.numbers)[1]
    check_memory(8 * count * facts.n * len(facts.variables), "Ask for fewer replications.")
    arrays = {name: np.empty((count, facts.n)) for name in facts.variables}
    for begin in range(0, count, chunk):
        drawn = cell.trial(first + begin, min(chunk, count - begin))
        if drawn.broken and count == 1:
            raise RunError(f"The DGP failed in replication {first}:\n{drawn.broken[0]}")
        for name, values in drawn.arrays().items():
            arrays[name][begin : begin + chunk] = values
    coordinates = {"rep": np.arange(first, first + count), "obs": np.arange(facts.n)}
    return xr.Dataset({name: (("rep", "obs"), values) for name, values in arrays.items()}, coordinates)


def sample(dgp: Block, replications: int = 1, seed: int = 0) -> xr.Dataset:
    """Samples over (rep, obs): the very ones that a run with this seed and no grid sees."""
    values = {"dgp": dgp, "replications": replications, "seed": seed, "estimators": {"none": "mean"}}
    experiment = Experiment(Document(from_python(values)))
    experiment.resources.want_every_column()
    return as_dataset(experiment.model(0)[0], 0, experiment.settings.replications)


def _column(name: str, values: Any) -> Array:
    if isinstance(values, xr.DataArray) and "rep" in values.dims:
        values = values.transpose("rep", ...)
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        array = (
            values.to_numpy(float, na_value=np.nan)
            if isinstance(values, pd.Series)
            else np.asarray(values, float)
        )
    except (TypeError, ValueError):
        raise InputError(f"the variable {name} does not hold plain numbers.") from None
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"the variable {name} has the shape {array.shape}, but must be (obs,) or (rep, obs)."
        )
    return array


def _variables(data: Any, named: set[str]) -> dict[str, Array]:
    """The numeric variables. Any other is refused if the estimator names it, and else left out."""
    if not isinstance(data, Mapping | pd.DataFrame):
        raise InputError(
            f"data must be a dict of arrays, a DataFrame or a Dataset, not a {type(data).__name__}."
        )
    arrays = {}
    for name in data:
        try:
            arrays[str(name)] = _column(name, data[name])
        except InputError:
            if name in named:
                raise
    shapes = {name: array.shape for name, array in arrays.items()}
    if (
        len({shape[-1] for shape in shapes.values()}) != 1
        or len({s for s in shapes.values() if len(s) == 2}) > 1
    ):
        raise InputError(f"data needs numeric variables of one length, but their shapes are {shapes}.")
    return arrays


class _Data:
    """Real data, as the samples that an estimator is handed."""

    place: dict[str, Any] = {}

    def __init__(self, arrays: dict[str, Array]) -> None:
        self.arrays, self.repeated = arrays, any(array.ndim == 2 for array in arrays.values())
        self.count, n = np.broadcast_shapes((1, 1), *(array.shape for array in arrays.values()))
        self.tries = min(self.count, Cell.tries)
        slopes = {name: np.nan for name in arrays if name[0] == "x" and name[1:].isdigit()}
        equation = Equation("y", slopes, others=lambda name: np.nan) if slopes and "y" in arrays else None
        fixed = {name for name, array in arrays.items() if (array == np.atleast_2d(array)[0]).all()}
        self.facts = Facts(
            n, tuple(arrays), equation, fixed=fixed, trial=lambda: self.trial(0, min(self.count, LANES))
        )
        self.dtype, self.chunk = lanes_for(3 * n * len(arrays))

    def trial(self, first: int, count: int = 1) -> Sample:
        space = Workspace()
        space.reset(self.dtype)
        held = Sample(self.facts.variables, self.facts.n, count, space)
        held.origin = cell_key(0, {}), first
        for lanes, array in zip(held.data, self.arrays.values(), strict=True):
            put_replications(lanes, np.broadcast_to(array, (self.count, self.facts.n))[first : first + count])
        return held


def estimate(estimator: Block, data: Any, significance: float | list[float] = 0.05) -> xr.Dataset:
    """Run an estimator's own kernels on a dict of arrays, a DataFrame or a Dataset.

    The result holds estimate, se, statistic, pvalue, lower, upper and failure over term, and over rep if
    the data are (rep, obs). No row is dropped: a missing value gives a failure.
    """
    block = as_block(from_python(estimator))
    settings = Settings.parse(
        {"dgp": None, "estimators": {"": block}, "significance": from_python(significance)}
    )
    resources, held = Resources(), _Data(_variables(data, words(block)))
    resources.prepare(settings)
    with noting() as notes, within("estimator"):
        spec: Estimator = parse_estimator(block, resources.estimators)
        spec.note_idle()
        inference = Inference(
            bound(spec.probed(held, "", {}), held.facts, settings.significance), settings.significance
        )
    warn(notes)
    pieces, lost = [], 0
    for first in range(0, held.count, held.chunk):
        pieces.append(inference.rows_of(part := held.trial(first, min(held.chunk, held.count - first))))
        lost += int(np.ravel(part.lost_draws)[: part.count].sum())
    found = np.concatenate(pieces)
    warn([f"{lost:,} bootstrap draw(s) failed, and were left out."] * bool(lost))
    gaps = np.any(
        [np.isnan(array).any(-1) | np.zeros(held.count, bool) for array in held.arrays.values()], axis=0
    )
    reason = found[..., rows.FAILURE] % rows.STEP
    failure = np.where(gaps[:, None] & np.isin(reason, (rows.OVERFLOW, rows.UNDEFINED)), rows.MISSING, reason)
    variables: dict[str, Any] = {
        name: (("term", "rep"), found[..., row].T) for name, row in rows.FIELDS.items()
    }
    coordinates: dict[str, Any] = {"term": [term.name for term in inference.terms]}
    if np.ndim(significance):
        coordinates["significance"] = settings.significance
        for name in rows.BY_LEVEL:
            by_level = found[..., rows.FIELDS[name] :: rows.PER_LEVEL]
            variables[name] = (("term", "significance", "rep"), by_level.transpose(1, 2, 0))
    variables["failure"] = (("term", "rep"), failure.T.astype(np.int8), FAILURE_FLAGS)
    nulls = {term.name: [null.words] for term in inference.terms if (null := null_of(term_info(term)))}
    said = {"nulls": json.dumps(nulls), "about": inference.method.about}
    result = xr.Dataset(variables, coordinates, {key: text for key, text in said.items() if text})
    if any(term.reference and term.reference.tabulated for term in inference.terms):
        result["pvalue"].attrs["note"] = (
            "From a table that ends at 0.0001 and 0.9999. Those values mean 'or beyond'."
        )
    if isinstance(data, xr.Dataset) and "rep" in data.indexes and held.repeated:
        result = result.assign_coords(rep=data["rep"])
    return result if held.repeated else result.isel(rep=0)
