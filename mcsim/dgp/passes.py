"""Runs a system of equations with one cell's numbers: recursive kernels, and the reductions between them."""

import zlib
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mcsim.compiler.draws import constant, is_constant
from mcsim.compiler.program import Program
from mcsim.compiler.scope import Scope
from mcsim.dgp.frames import Frame, Held, Levels, gather, repeat_rows, rows_per
from mcsim.dgp.graph import once_key
from mcsim.dgp.panel import Panel
from mcsim.dgp.system import System
from mcsim.dgp.translation import Bound, Translation
from mcsim.errors import within
from mcsim.kernels import moving
from mcsim.kernels.jit import kernel
from mcsim.kernels.lanes import NARROW, WIDE, Array, LaneArray, numbers
from mcsim.kernels.random.distributions import Distribution
from mcsim.kernels.random.streams import Streams
from mcsim.kernels.recording.arithmetic import floats
from mcsim.kernels.recording.recorder import first_turn_only
from mcsim.kernels.sample import Sample, Workspace
from mcsim.language.expression import Node
from mcsim.truth.facts import Facts

_SAMPLE, _BURN, _ONCE, _ROWS, _FIXED, _PER = range(6)  # stream numbers
_ONE_MOMENT = np.array([[0, 1]]), np.zeros(1)  # the timeline of the values that hold for a whole replication
_WIDE_NUMBERS = (
    1_000_000  # up to which a lone replication takes a whole tile, whose kernels a run needs anyway
)


@kernel
def _pick_rows(columns: Array, uniforms: Array, out: Array) -> None:
    """Lanes are plain floats here, since each looks up a row of its own."""
    rows = columns.shape[1]
    for j in range(len(out)):
        for i in range(len(uniforms)):
            out[j, i] = columns[j, min(int(uniforms[i] * rows), rows - 1)]


class _Pass(NamedTuple):
    group: str  # over whose levels it runs, if not over the observations
    names: list[str]
    reductions: list[str]  # these come first
    kernels: list[Bound]


class _Design(NamedTuple):
    """The variables under `fixed`, as (variable, time) floats."""

    burnt: Array
    kept: Array
    held: dict[Held, Array]  # each as (1, time) floats


def _singles(system: System) -> list[str]:
    """The rows of `once`: the values that hold for a whole replication."""
    return [*system.once, *system.reduced, *system.late]


@lru_cache(maxsize=256)
def _translated(system: System, names: tuple[str, ...], group: str | None) -> list[Translation]:
    """Every cell of a grid shares them. The group is "" for the observations, and None for single values."""
    rows, once = (_singles(system), []) if group is None else (rows_per(system, group), _singles(system))
    lines, found, constants = system.once | system.lines | system.late, [], set(system.constants)
    for stage in system.stages(names, lines):
        found.append(translation := Translation(rows, once, constants, stage))
        for name in stage:
            translation.define(name, lines[name].node, lines[name].stream, *lines[name].place)
    return found


class Passes:
    """`columns` holds the data, as (column, row) floats."""

    def __init__(
        self,
        system: System,
        values: Mapping[str, float],
        n: int,
        burn: int,
        columns: Array,
        panel: Panel | None,
    ) -> None:
        self.system, self.values, self.n, self.burn = system, values, n, burn
        self.columns, self.resample, self.panel = columns, system.resample, panel
        self.stretches = len(panel.unit_bounds) - 1 if panel else 1
        self.singles = _singles(system)
        self.early = self._bound(tuple(system.once), None)
        self.fixed = self._passes(system.in_design)
        self.main = self._passes(system.lines.keys() - system.in_design.keys())
        self.late = self._bound(tuple(system.late), None)
        self.starts = {}
        for name, start in system.start.items():
            with within("start", name):
                self.starts[name] = constant(start, values) if isinstance(start, Node) else 0.0
        self._programs: dict[tuple[bytes, str], Program] = {}
        self._designs: dict[tuple[bytes, tuple[Held, ...]], _Design] = {}
        self._levels: dict[tuple[bytes, str], Levels] = {}

    def _bound(self, names: tuple[str, ...], group: str | None) -> list[Bound]:
        return [Bound(translation, self.values) for translation in _translated(self.system, names, group)]

    def _passes(self, names: Collection[str]) -> list[_Pass]:
        system, passes = self.system, []
        steps = {k: (system.passes[k], line.group) for k, line in system.lines.items() if k in names}
        for step in sorted(set(steps.values())):
            own = [name for name in steps if steps[name] == step]
            recursive = tuple(name for name in own if not system.lines[name].reduces)
            reducing = [name for name in own if name not in recursive]
            passes.append(_Pass(step[1], own, reducing, self._bound(recursive, step[1])))
        return passes

    def _most_levels(self, group: str) -> int:
        if self.panel and group in self.panel.names:
            return len(np.unique(self.panel.time)) if self.panel.names.index(group) else self.stretches
        return self.n

    @cached_property
    def scratch(self) -> int:
        system, passes = self.system, self.fixed + self.main
        rows = len(system.rows)
        spares = max((own.translation.spares for one in passes for own in one.kernels), default=0)
        groups = {one.group for one in passes if one.group}
        grouped = sum(len(rows_per(system, group)) * self._most_levels(group) for group in groups)
        working = rows * (rows > len(system.variables)) + 2 * any(one.reductions for one in passes)
        before = self.stretches * (self.burn + 2 * system.max_lag)
        return (
            (spares + self.resample + working) * (self.n + self.stretches * self.burn)
            + rows * (before + 1)
            + grouped
        )

    def _program(self, cell: bytes, name: str, work: Sample) -> Program:
        """It is made when first needed, since only then are its groups known."""
        if (cell, name) not in self._programs:
            line = self.system.lines[name]
            layout = self.panel.facts() if self.panel and not line.group else {}
            facts = Facts(work.n, work.variables, fixed=self.system.fixed, trial=lambda: work, **layout)
            with within(*line.place):
                arguments = [
                    Node("number", value=constant(part, self.values))
                    if is_constant(part, self.system.constants)
                    else part
                    for part in line.node.args
                ]
                value = Scope(facts).value(line.node._replace(args=tuple(arguments)))
            self._programs[cell, name] = Program([value], value.rows)
        return self._programs[cell, name]

    def _run(
        self, passes: list[_Pass], streams: Streams, work: Sample, once: LaneArray, burnt: LaneArray
    ) -> None:
        system, space = self.system, work.space
        whole = Frame(system, self.starts, work, burnt, self.panel)
        for one in passes:
            if not one.group:
                self._run_pass(one, streams, whole, once)
                for item in (item for item in work.held if item.line in one.names):
                    self._hold(item, one, streams, whole, once, work.held[item])
                continue
            if (key := (streams.cell, one.group)) not in self._levels:
                self._levels[key] = Levels(system, one.group, whole)
            with space.borrowed():
                frame = self._levels[key].frame(whole, one.names)
                self._run_pass(one, own := streams[_PER][zlib.crc32(one.group.encode())], frame, once)
                self._levels[key].spread(frame, whole, one.names)
                for item in (item for item in work.held if item.line in one.names):
                    self._hold(item, one, own, frame, once, by_level := work.take(frame.work.n))
                    gather(by_level, self._levels[key].codes, work.held[item])
        for item in (item for item in work.held if not item.line):
            whole.read(item.name, item.lag, dict(zip(self.singles, once, strict=True)), work.held[item])

    def _hold(
        self, item: Held, one: _Pass, streams: Streams, frame: Frame, once: LaneArray, out: LaneArray
    ) -> None:
        if item.name:
            frame.read(item.name, item.lag, dict(zip(self.singles, once, strict=True)), out)
        else:
            bound = next(own for own in one.kernels if item.line in own.translation.definitions)
            bound.redraw(streams[_SAMPLE], (*self.system.lines[item.line].stream, item.shock), out)

    def _run_pass(self, one: _Pass, streams: Streams, frame: Frame, once: LaneArray) -> None:
        work, space = frame.work, frame.work.space
        for name in one.reductions:
            with space.borrowed():
                own = work.over(work.variables, work.data)  # so that nothing borrowed stays shared
                found = floats(self._program(streams.cell, name, own)(own))[0]
                if name in self.system.reduced:
                    floats(once)[self.singles.index(name)] = found
                else:
                    floats(work[name])[...], floats(frame.burnt)[work.variables.index(name)] = found, 0.0
        with space.borrowed():
            past = frame.past(dict(zip(self.singles, once, strict=True)))
            if self.burn and self.system.max_lag:
                for bound in one.kernels:
                    bound.run(streams[_BURN], space, frame.burnt, once, past, *frame.timeline(burning=True))
                frame.move_on(past)
            for bound in one.kernels:
                bound.run(streams[_SAMPLE], space, work.data, once, past, *frame.timeline(burning=False))

    def _lay_data(self, streams: Streams, work: Sample, burnt: LaneArray, is_lasting: bool = False) -> None:
        """`is_lasting` says that `work` is the sample itself, and not memory that will be used again."""
        end = len(self.system.variables)
        out = work.data[end - len(self.columns) : end]
        if self.resample and len(out):
            Distribution("uniform").fill(streams[_ROWS], uniforms := work.take(work.n))
            _pick_rows(self.columns, uniforms.view(float).ravel(), out.view(float).reshape(len(out), -1))
        elif len(out):
            with first_turn_only(is_lasting):
                repeat_rows(self.columns, out)
        if self.panel and self.burn:  # there is no data then, so the columns are the two indices
            unit, time = np.divmod(np.arange(self.stretches * self.burn, dtype=float), self.burn)
            repeat_rows(np.array([unit + 1, time + 1 - self.burn]), burnt[end - 2 : end])

    def _lone_sample(self, variables: list[str]) -> Sample:
        space = Workspace()
        space.reset(
            WIDE if len(self.system.rows) * (self.n + self.stretches * self.burn) <= _WIDE_NUMBERS else NARROW
        )
        return Sample(tuple(variables), self.n, 1, space)

    @cached_property
    def _design_rows(self) -> slice:
        return slice(len(self.system.equations), len(self.system.equations) + len(self.system.design))

    def design(self, cell: bytes, held: tuple[Held, ...] = ()) -> _Design:
        if (cell, held) not in self._designs:
            work, streams = self._lone_sample(self.system.rows), Streams(cell, 0)[_FIXED]
            once, burnt = (
                work.space.take(len(self.singles), 1, 1),
                work.space.take(len(work.data), 1, self.stretches * self.burn),
            )
            work.held = {item: work.take(self.n) for item in held}
            numbers(once)[...] = numbers(burnt)[...] = 0.0
            self._lay_data(streams, work, burnt)
            self._run(self.fixed, streams, work, once, burnt)
            parts = (numbers(lanes)[self._design_rows, 0, :, 0].copy() for lanes in (burnt, work.data))
            burnt_part, kept = parts
            found = {item: numbers(lanes)[:1, :, 0].copy() for item, lanes in work.held.items()}
            self._designs[cell, held] = _Design(burnt_part, kept, found)
        return self._designs[cell, held]

    def generate(self, streams: Streams, sample: Sample) -> None:
        system, space, work = self.system, sample.space, sample
        if len(system.rows) > len(system.variables):
            work = sample.over(tuple(system.rows), space.take(len(system.rows), sample.tiles, self.n))
        once = space.take(len(self.singles), sample.tiles, 1)
        burnt = space.take(len(system.rows), sample.tiles, self.stretches * self.burn)
        for bound in self.early:
            bound.run(streams[_ONCE], space, once, once, once, *_ONE_MOMENT)
        self._lay_data(streams, work, burnt, work is sample)
        if system.design:
            design = self.design(streams.cell, tuple(one for one in work.held if one.line in system.design))
            repeat_rows(design.burnt, burnt[self._design_rows])
            with first_turn_only(work is sample):
                repeat_rows(design.kept, work.data[self._design_rows])
            for item, values in design.held.items():
                repeat_rows(values, work.held[item][None])
        self._run(self.main, streams, work, once, burnt)
        for bound in self.late:
            bound.run(streams[_ONCE], space, once, once, once, *_ONE_MOMENT)
        for term, value in system.truth.items():
            if isinstance(value, str):
                sample.drawn[term] = floats(once)[self.singles.index(value), :, 0].copy()
        for name in filter(str.isidentifier, system.once):  # a derived truth may read any of them
            sample.drawn[once_key(name)] = floats(once)[self.singles.index(name), :, 0].copy()
        if work is not sample:
            moving.copy(sample.data, work.data[: len(sample.data)])

    def first(self, cell: bytes) -> Sample:
        """The first replication, in memory of its own."""
        self.generate(Streams(cell, 0), sample := self._lone_sample(self.system.variables))
        return sample
