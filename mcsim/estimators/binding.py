"""Binds any estimator. Where its `variable` or `variables` are expressions, they are computed for it first."""

from collections.abc import Sequence
from dataclasses import replace

from mcsim.compiler.program import Program
from mcsim.compiler.scope import Scope
from mcsim.compiler.values import common_rows
from mcsim.errors import InputError, within
from mcsim.estimators.base import Estimator, Method
from mcsim.kernels.lanes import LaneArray
from mcsim.kernels.sample import Sample
from mcsim.language.expression import parse
from mcsim.language.fields import listed
from mcsim.language.formula import column
from mcsim.truth.facts import Facts


def bound(spec: Estimator, facts: Facts, levels: Sequence[float]) -> Method:
    key = next((key for key in ("variable", "variables") if key in spec.options()), None)
    with within(key or ""):
        columns = [column(text, facts.variables) for text in listed(key and getattr(spec, key) or [])]
    if key is None or spec.reads_expressions or all(one.is_among(facts.variables) for one in columns):
        return spec.bind(facts, levels)
    scope, names = Scope(facts), tuple(dict.fromkeys(one.variable for one in columns))
    with within(key):
        values = [scope.series(scope.value(parse(name)), f"{spec.kind} of {name}") for name in names]
        rows = common_rows(values)
        assert rows
        if any(value.mask for value in values) or (len(rows.spans) > 1 and not spec.ignores_order):
            raise InputError(
                f"{spec.kind} needs the same unbroken observations in every replication, and a subset leaves gaps.\n"
                'Use a reduction such as mean(x), or a regression such as "x ~ 1".'
            )
    program = Program(values, rows, packed=True)
    method = spec.bind(replace(facts, n=rows.count, variables=names), levels)

    def compute(sample: Sample, out: LaneArray) -> None:
        method.compute(sample.shared((names, program.key), lambda: sample.over(names, program(sample))), out)

    scratch = {(program.key, key): size for key, size in method.scratch.items()}
    return replace(method, compute=compute, scratch=program.scratch | scratch)  # type: ignore[operator]
