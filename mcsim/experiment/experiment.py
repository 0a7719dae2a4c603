"""A validated experiment. It pickles small, and a worker plans again the cells that it is given."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from mcsim.dgp.base import Dgp
from mcsim.errors import (
    InputError,
    MissingKey,
    NotANumber,
    Note,
    UnknownKey,
    UnknownName,
    UnusableGridKey,
    WrongValue,
    choose,
    limits,
    note,
    noting,
    unknown,
    vocabulary,
    within,
)
from mcsim.errors.spelling import nearest
from mcsim.estimators.core.base import Estimator
from mcsim.estimators.core.binding import bound
from mcsim.estimators.core.inference import Inference
from mcsim.estimators.core.nesting import parse_estimator
from mcsim.experiment import grid
from mcsim.experiment.cells import Cell
from mcsim.experiment.fits import fits_of
from mcsim.experiment.layout import Layout, Series, describe
from mcsim.experiment.resources import Resources
from mcsim.experiment.settings import Settings
from mcsim.experiment.truths import Truths
from mcsim.experiment.unused import unreached_truths, unused_settings
from mcsim.garbage import seldom_collected
from mcsim.kernels.random.streams import cell_key
from mcsim.language.arithmetic import evaluate
from mcsim.language.elements import vectors_among
from mcsim.language.fields import as_block, find_kind, is_whole, listed, plain
from mcsim.language.values import canonical, fingerprint
from mcsim.reading.documents import Document
from mcsim.truth.facts import Facts
from mcsim.versions import STREAM

_PARAMETERS = (("dgp",), ("dgp", "parameters"))  # the blocks whose keys the grid can set
# Unknown names that may be a grid key with no $.
_READ_FROM_GRID = ("name", "kind", "variable", "variable or parameter", "variable, parameter or earlier step")


def _options(block: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in block.items() if key != "kind"}


def _missing_dollar(error: InputError, keys: Collection[str]) -> str:
    """Advice for a name that stands where its value should, as in rho: rho."""
    if isinstance(error, WrongValue) and isinstance(error.given, str):
        name = error.given
    elif isinstance(error, UnknownName) and error.what in _READ_FROM_GRID:
        name = error.name
    else:
        return ""
    if name in keys:
        return f"\nWrite ${name} to read the grid's value of {name}."
    if isinstance(error, NotANumber) and error.path[-1:] == (name,):
        return f"\nGive a number, or list its values under grid and write {name}: ${name}."
    return ""


class Experiment:
    def __init__(self, document: Document, resources: Resources | None = None) -> None:
        self.document = document
        with document.located():
            optional = {key for key, field in Settings.options().items() if not field.is_required()}
            self.given = {k: v for k, v in document.values.items() if v is not None or k not in optional}
            for figure in listed(self.given.get("figures")):  # a figure may ask for the measure that it shows
                if isinstance(figure, Mapping) and figure.get("size_adjust"):
                    self.given.setdefault("size_adjust", figure["size_adjust"])
            self.settings = Settings.parse(self.given)
            self.resources = resources or Resources(document.folder)
            self.resources.prepare(self.settings, document.frames)
            self.axes = self._axes()
            self.included = self._included()
            self._check_size()
        self.measuring = self.settings.measuring()
        self._cells: dict[int, Cell] = {}
        self._bound: dict[str, Any] = {}  # what cells have in common
        self._reading_grid = {
            label for label, block in self.settings.estimators.items() if "$" in "".join(grid.strings(block))
        }
        self._read: set[str] = set()
        self._read_by_dgp: set[str] = set()
        self._notes: dict[int, list[Note]] = {}  # by cell

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "layout"} | {
            "_cells": {},
            "_bound": {},
            "_notes": {},
        }

    def _whole_keys(self) -> set[str]:
        """Grid keys that are the whole value of an integer option."""
        keys = {"n"}

        def visit(block: Any, kinds: Mapping[str, Any], takes_grid: bool = False) -> None:
            with suppress(InputError):  # planning a cell reports it
                block = as_block(block)
                for name, field in find_kind(block, kinds).options().items():
                    value = block.get(name, f"${name}" if takes_grid else None)
                    if is_whole(field) and isinstance(value, str):
                        keys.add(value.strip().removeprefix("$"))

        visit(self.settings.dgp, self.resources.dgps, takes_grid=True)
        if isinstance(dgp := self.settings.dgp, Mapping) and isinstance(dgp.get("panel"), Mapping):
            keys.update(size.strip().removeprefix("$") for size in grid.strings(dgp["panel"]))
        for block in self.settings.estimators.values():
            visit(block, self.resources.estimators)
        return keys

    def _axes(self) -> dict[str, grid.Axis]:
        axes, whole, cells = {}, self._whole_keys(), 1
        for name, given in self.settings.grid.items():
            with within("grid", name):
                axes[name] = grid.axis(name, given, name in whole)
            if (cells := cells * len(axes[name].values)) > limits.CELLS:
                raise InputError(f" has more cells than the limit of {limits.CELLS:,}.", "grid")
        return axes

    def _included(self) -> dict[int, tuple[int, ...]]:
        """The position on each axis of every cell that is not excluded."""
        included = dict(
            enumerate(itertools.product(*(range(len(axis.values)) for axis in self.axes.values())))
        )
        for i, condition in enumerate(self.settings.exclude):
            with within("exclude", i):
                for index, position in list(included.items()):
                    pairs = zip(self.axes.items(), position, strict=True)
                    names = {
                        f"${key}": axis.values[j]
                        if isinstance(axis.values[j], int | float)
                        else axis.coordinates[j]
                        for (key, axis), j in pairs
                    }
                    if math.isnan(met := evaluate(condition, names)):
                        raise InputError(f" is undefined where {describe(names)}.")
                    if met:
                        del included[index]
        if not included:
            raise InputError(" leaves no cell.", "exclude")
        return included

    def _check_size(self) -> None:
        cells, methods = len(self.included), len(self.settings.estimators)
        if cells * methods > limits.CELLS_TIMES_METHODS:
            raise InputError(
                f" has {cells:,} cells, which times {methods} estimators is past the limit of "
                f"{limits.CELLS_TIMES_METHODS:,}.\nUse fewer of either, or split the estimators among several "
                "files: with the same seed, they see the same samples.",
                "grid",
            )

    @contextmanager
    def _blaming(self, place: Mapping[str, Any], origins: Mapping[tuple, tuple]) -> Iterator[None]:
        """Point an error at the grid value that caused it, or else name its cell."""
        try:
            yield
        except InputError as error:
            if known := next((path for path in origins if error.path[: len(path)] == path), None):
                error.path = (*origins[known], *error.path[len(known) :])
            elif advice := _missing_dollar(error, place):
                error.cause = error.cause.split("\n")[0] + advice
            elif place and not isinstance(error, UnknownKey | MissingKey | UnknownName):
                error.cause += f"\nThis is in the cell {describe(place)}."
            raise

    def _dgp(self, values: Mapping[str, Any], origins: dict[tuple, tuple]) -> tuple[Dgp, dict[str, Any]]:
        """The cell's DGP, and the grid values that it reads."""
        read: set[str] = set()
        block = as_block(grid.substitute(self.settings.dgp, values, read))
        kind = find_kind(block, self.resources.dgps)
        taken = {key: f"${key}" for key in values if kind.takes(block, key)}
        origins.update({(*block, key): ("grid", key) for key in taken for block in _PARAMETERS})
        block = kind.with_grid(_options(block), grid.substitute(taken, values, read))
        return kind.parse(self.resources.with_data(kind, block)), {key: values[key] for key in read}

    def _estimator(self, label: str, values: Mapping[str, Any], outcome: str) -> tuple[Estimator, str]:
        """An estimator and its hash. Most are the same in every cell."""
        block = self.settings.estimators[label]
        if label in self._reading_grid:
            block = grid.substitute(block, values, self._read)
        if (key := repr((block, outcome))) not in self._bound:
            estimator = parse_estimator(block, self.resources.estimators).about(outcome)
            self._bound[key] = estimator, fingerprint(estimator.described())
        return self._bound[key]

    @cached_property
    def _repeating_index(self) -> set[str]:
        """The stated coefficients that repeat an index's in every cell. A marginal effect may do so in some."""
        found = []
        for position in self.included.values():
            values = {key: axis.values[j] for (key, axis), j in zip(self.axes.items(), position, strict=True)}
            with noting(), suppress(InputError):  # that cell gives its own error
                dgp = self._dgp(values, {})[0]
                found.append(dgp.facts().stating(dgp.stated_truth()).repeating_index())
        return set.intersection(*found)

    def model(self, index: int) -> tuple[Cell, dict[str, Any]]:
        """A cell with no methods yet, and its grid values."""
        pairs = list(zip(self.axes.items(), self.included[index], strict=True))
        place = {key: axis.coordinates[j] for (key, axis), j in pairs}
        values = {key: axis.values[j] for (key, axis), j in pairs}
        origins: dict[tuple, tuple] = {}
        with self._blaming(place, origins), within("dgp"):
            dgp, read = self._dgp(values, origins)
            key = cell_key(self.settings.seed, {} if self.settings.common_random_numbers else read)
            dgp = dgp.probed(key, self.resources.probes, place)
            truths = Truths(dgp, key, self.resources.populations)
            if dgp.truths_to_compile() and truths.facts.n:
                dgp.settle(truths.of)
            facts: Facts = dgp.facts().stating(dgp.stated_truth())
            if facts.n and facts.repeating_index():
                facts = replace(facts, of_index=self._repeating_index)
            if not facts.n:
                raise MissingKey(" is missing.\nGive the sample size in the dgp block or in the grid.", "n")
        self._read.update(read)
        self._read_by_dgp.update(read)
        trial = Cell(index, place, dgp, facts, key, [], [], []).first_samples
        facts = replace(facts, trial=trial, truths=truths)
        return Cell(index, place, dgp, facts, key, [], [], []), values

    def _plan(self, index: int) -> Cell:
        cell, values = self.model(index)
        model = fingerprint(STREAM, cell.key.hex(), cell.dgp.described(), canonical(values))
        levels = self.settings.significance
        for label in self.settings.estimators:
            with self._blaming(cell.place, {}), within("estimators", label):
                estimator, options = self._estimator(label, values, cell.facts.outcome)
                estimator.note_unused()
                data = self.resources.data_hash(cell.dgp, cell.facts.variables, estimator)
                estimator = estimator.probed(cell, fingerprint(model, options, data), self.resources.probes)
                method = bound(estimator, cell.facts, levels, in_study=True)
                cell.estimators.append(estimator)
                cell.methods.append(Inference(method, levels))
            identity = fingerprint(model, options, method.code_hash, data)
            while identity in cell.identities:  # two labels for one estimator
                identity = fingerprint(identity)
            cell.identities.append(identity)
        with within("dgp"):  # only now, since a parameter may serve as nothing but a truth
            cell.dgp.note_unused({f"parameters.{name}" for name in cell.facts.truths.read})
        for name in cell.facts.stated:
            terms = [term.name for terms in cell.terms for term in terms]
            if name not in (*terms, *vectors_among(terms), "mean", "median", "s2", "s", cell.facts.outcome):
                raise unknown("term or variable", name, [*terms, *cell.facts.variables], "dgp", "truth", name)
        return cell

    def cell(self, index: int) -> Cell:
        if index not in self._cells:
            with self.document.located(), noting() as self._notes[index]:
                self._cells[index] = self._plan(index)
        return self._cells[index]

    def _filled(self, block: Any, kinds: Mapping[str, Any], takes_grid: bool) -> Any:
        if grid.references(as_block(block).get("kind")):
            return block
        block = as_block(block)
        defaults = {
            name: plain(default)
            for name, default in find_kind(block, kinds).defaults_beside(block).items()
            if not (default in (None, {}, []) or name in (*block, "n", "variable"))
            and not (takes_grid and name in self.axes)
        }
        return block | defaults

    def _as_run(self) -> dict[str, Any]:
        settings, resources = self.settings, self.resources
        values = {name: plain(getattr(settings, name)) for name in Settings.options()}
        values["title"] = settings.title or self.document.name
        if not isinstance(self.given.get("significance"), list):
            values["significance"] = settings.significance[0]
        values["dgp"] = self._filled(settings.dgp, resources.dgps, takes_grid=True)
        values["estimators"] = {
            k: self._filled(v, resources.estimators, False) for k, v in settings.estimators.items()
        }
        shown = {
            k: v
            for k, v in values.items()
            if v not in (None, "", [], {}) or k == "keep" or self.given.get(k) == []
        }
        return resources.pointing_at_copies(shown)

    @cached_property
    def layout(self) -> Layout:
        """Plan, and so validate, every cell."""
        with self.document.located(), seldom_collected():
            try:
                cells = [self.cell(index) for index in self.included]
            except MissingKey as error:  # perhaps because its grid key is misspelt
                self._check_read(self._read | grid.references(self.given), only_near=str(error.path[-1]))
                raise
            self._check_read(self._read)
            self._pass_on_notes(self._notes)
            self._pass_on_notes(self._truth_notes(cells))
        series = [
            Series(cell.index, method, cell.identities[method], cell.terms[method])
            for cell in cells
            for method in range(len(cell.methods))
        ]
        sizes = {cell.facts.n for cell in cells}
        abouts = {
            label: list(dict.fromkeys(filter(None, (cell.methods[m].method.about for cell in cells))))
            for m, label in enumerate(self.settings.estimators)
        }
        return Layout(
            self.document.name,
            self._as_run(),
            {key: axis.coordinates for key, axis in self.axes.items()},
            series,
            {"n": sizes.pop()} if len(sizes) == 1 else {},
            self.resources.probes,
            notes=self.document.notes,
            abouts={label: texts for label, texts in abouts.items() if texts},
            outcome=cells[0].facts.outcome,
            fits=fits_of(cells, self.settings.estimators, self.axes),
        )

    def note_unused_settings(self) -> None:
        cells = math.prod(self.layout.shape)
        unused_settings(self.layout, len(self._read_by_dgp), cells - len(self.included))

    def _truth_notes(self, cells: list[Cell]) -> dict[int, list[Note]]:
        """The notes on truths. One cell stands for each set of terms, since judging a truth binds every estimator."""
        found: dict[int, list[Note]] = {}
        objects = {(*map(id, c.estimators), *(t.name for terms in c.terms for t in terms)): c for c in cells}
        unlike = {
            repr([cell.estimators, [t.name for terms in cell.terms for t in terms]]): cell
            for cell in objects.values()
        }
        for cell in list(unlike.values())[:20]:
            with noting() as found[cell.index]:
                unreached_truths(cell, list(self.settings.estimators), self.settings.significance)
        return found

    def _pass_on_notes(self, by_index: Mapping[int, list[Note]]) -> None:
        """One note for each key, though many cells give it. An option is unused only if no cell needs it."""
        alike: dict[tuple, dict[int, Note]] = {}
        for index, notes in by_index.items():
            for made in notes:
                alike.setdefault((made.path, re.sub(r"[-\d.,]", "", made.cause)), {})[index] = made
        for by_cell in alike.values():
            made = next(iter(by_cell.values()))
            if not made.everywhere or len(by_cell) == len(by_index):
                note(made.cause, *made.path, place=made.place)

    def _check_read(self, read: set[str], only_near: str = "") -> None:
        for key in self.axes:
            options = []
            with suppress(InputError):
                options = list(find_kind(as_block(self.settings.dgp), self.resources.dgps).options())
            form = vocabulary.for_key(key, ["dgp"], dict.fromkeys(options, ()))
            is_near = nearest(key, [only_near]) or (form and form.form.startswith(f"{only_near}:"))
            if key in read or (only_near and (key in options or not is_near)):
                continue
            why = (
                "the dgp block sets it itself" if key in options else "the DGP has no parameter of that name"
            )
            advice = f"\nRead it as ${key}, or remove it." + (
                "" if key in options else choose(key, options, form)
            )
            raise UnusableGridKey(f" is read by nothing: {why}.{advice}", "grid", key)
