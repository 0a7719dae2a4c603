"""An estimator that is a user's Python function."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from mcsim.estimators.base import Alternative, Estimator, Method, Null, Tail, Term, for_term
from mcsim.estimators.references import NORMAL
from mcsim.kernels.lanes import Array, LaneArray, put_replications
from mcsim.kernels.rows import EXCEPTION, FAILURE, FIELDS
from mcsim.kernels.sample import Sample
from mcsim.language.calls import Calling, failure_text, first_success
from mcsim.language.errors import InputError, choose
from mcsim.language.facts import Facts, Truth


def given_term(
    name: str, gives: Sequence[str], truth: Truth, h0: float | None, tail: Tail = "two-sided"
) -> Term:
    """A term whose fields come from outside. What is lacking follows from the normal law."""
    is_ratio = "estimate" in gives and "se" in gives
    tested = is_ratio or ("statistic" in gives and "pvalue" not in gives)
    interval = NORMAL if is_ratio and "lower" not in gives else None
    return Term(name, truth, tuple(gives), NORMAL if tested else None, tail, h0, interval)


def _fields(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, dict) or hasattr(value, "keys") else {"estimate": value}


def _shape_of(returned: Any, count: int | None) -> dict[str, list[str]]:
    """The fields of each term. `count` is the number of replications in a batch."""
    if not hasattr(returned, "keys") or not len(returned):
        raise TypeError(
            f'an estimator must return a dict by term, such as {{"mean": 0.3}}, not {returned!r:.80}'
        )
    shape = {}
    for term, value in returned.items():
        if not isinstance(term, str):
            raise TypeError(f"a term's name must be text, not {term!r}")
        fields = dict(_fields(value))
        for name, item in fields.items():
            if name not in FIELDS:
                raise ValueError(f'term "{term}" has no field "{name}".{choose(name, FIELDS)}')
            if np.asarray(item, float).shape not in ((), (count,)):
                raise ValueError(
                    f'{name} of "{term}" must be one number for each replication, not {np.shape(item)}'
                )
        if ("lower" in fields) != ("upper" in fields) or not fields:
            raise ValueError(f'term "{term}" needs at least one field, and lower and upper only together')
        shape[term] = list(fields)
    return shape


class PluginEstimator(Calling, Estimator):
    shared_options: ClassVar[tuple[str, ...]] = ("truth", "h0", "alternative")
    runs_python = True

    h0: Null = {}
    alternative: Alternative = "two-sided"

    def probed(self, samples: Any, key: str, probes: dict[str, Any]) -> Self:
        plugin = self._plugin

        def attempt(replication: int) -> dict[str, list[str]]:
            sample = samples.trial(replication)
            if sample.broken:
                raise RuntimeError(f"the DGP failed:\n{sample.broken[0]}")
            data = {name: values if plugin.batch else values[0] for name, values in sample.arrays().items()}
            return _shape_of(plugin.function(data, **self._arguments), 1 if plugin.batch else None)

        if key not in probes:
            probes[key] = first_success(plugin.name, samples.place, attempt, samples.tries)
        return self.shaped(probes[key])

    def bind(self, facts: Facts, levels: Sequence[float]) -> Method:
        function, arguments, batch = self._plugin.function, self._arguments, self._plugin.batch
        terms = [
            given_term(
                name,
                gives,
                self.true(name, facts.term(name)),
                for_term(self.h0, name, None),
                self.alternative,
            )
            for name, gives in self._shape.items()
        ]
        if len(levels) > 1 and any("lower" in term.gives for term in terms):
            raise InputError("it returns one interval, so significance must be one level. Return se instead.")
        slots = {term.name: (i, {name: FIELDS[name] for name in term.gives}) for i, term in enumerate(terms)}

        def call(data: dict[str, Array], values: Array, at: Any) -> None:
            for name, value in function(data, **arguments).items():
                for field, number in _fields(value).items():
                    try:
                        term, rows = slots[name]
                        values[at, term, rows[field]] = number
                    except KeyError:
                        raise ValueError(
                            f'{field} of "{name}" was not returned at first. Return every term and field each '
                            "time, with NaN for one that is lacking"
                        ) from None

        def compute(sample: Sample, out: LaneArray) -> None:
            values = np.full((sample.count, *out.shape[1:]), np.nan)
            values[:, :, FAILURE] = 0.0
            if batch:
                try:
                    call(sample.arrays(), values, slice(None))
                    return put_replications(out, values)
                except Exception:  # one at a time, below, so that only the replications at fault fail
                    values[:, :, :FAILURE] = np.nan
            arrays = sample.arrays().items()
            for i in range(sample.count):
                at = slice(i, i + 1) if batch else i
                try:
                    if i not in sample.broken:
                        call({name: array[at] for name, array in arrays}, values, at)
                except (Exception, SystemExit) as error:
                    values[i], values[i, :, FAILURE] = np.nan, EXCEPTION
                    if not sample.tracebacks:
                        sample.tracebacks[i] = failure_text(error)
            put_replications(out, values)

        return self.method(
            terms, compute, scratch={"copies": 2 * facts.n * len(facts.variables)}, runs_python=True
        )
