"""A system of equations, checked and put in passes. It knows the names of the parameters, and not their values.

A reduction such as mean(x * w) is taken apart: x * w becomes an unnamed equation, and the mean a value that
a later pass reads.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from mcsim.compiler import reductions
from mcsim.compiler.recursion import is_constant, is_draw
from mcsim.errors import InputError, choose, limits, quoted, unknown, within
from mcsim.language.arithmetic import evaluate
from mcsim.language.expansion import Context
from mcsim.language.expression import COMPARISONS, Node, parse, spelt, unspelt
from mcsim.language.formula import CONSTANT, TREND, Column, named_column, term_name
from mcsim.rng.laws import FAMILIES

RESERVED = ("n", "pi", TREND, CONSTANT)
Texts = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]
Place = tuple[str, str | int]  # a key of the block, and an entry of it


class Line(NamedTuple):
    """What defines a value: an expression, or a reduction of whole series."""

    node: Node
    place: Place
    stream: tuple[int, ...] = ()

    @property
    def reduces(self) -> bool:
        return _is_reduction(self.node)

    @property
    def reads(self) -> list[Column]:
        return columns_in(self.node)


def _is_reduction(node: Node) -> bool:
    is_pairwise = node.name in ("min", "max") and len(node.args) != 1
    return node.kind == "call" and node.name in reductions.USAGE and not is_pairwise


def _definition(text: str) -> tuple[str, Node]:
    tree = parse(text)
    target = named_column(tree.args[0].name) if tree.kind == "=" and tree.args[0].kind == "name" else None
    if target is None or target.lag or target.differences > 1:
        raise InputError(f'{quoted(text)} is not an equation. Write it as "y = ..." or "D.y = ...".')
    last = Node("name", name=f"L.{target.variable}")
    return target.variable, Node("+", (last, tree.args[1])) if target.differences else tree.args[1]


def columns_in(node: Node) -> list[Column]:
    return [c._replace(variable=unspelt(c.variable)) for c in map(named_column, node.names())]


def _named(variable: str) -> Node:
    return Node("name", name=spelt(variable))


class System(Context):
    """`header` names the data's columns, of which `offered` are variables even if no equation reads them.

    `values` are those of the parameters, which only a lag such as L(p).y needs.
    """

    def __init__(
        self,
        equations: Texts,
        fixed: Texts,
        once: Texts,
        start: Pairs,
        truth: Pairs,
        parameters: Texts,
        header: Texts,
        offered: Texts,
        resample: bool,
        values: tuple[tuple[str, float], ...],
    ) -> None:
        self._taken = dict.fromkeys(RESERVED, "has a meaning of its own")
        self._operations, self._values, self._resample = 0, dict(values), resample
        self._expressions: list[Node] = []
        for name in parameters:
            with within("parameters", name):
                self._claim(name, "is already a parameter")
        self.constants = ["n", "pi", *parameters]
        self.derived: dict[str, Line] = {}  # lines of `once` that draw nothing
        self.once: dict[str, Line] = {}  # the others, and each start or truth that is drawn with them
        self.lines: dict[str, Line] = {}  # the series and the reductions, each after the values that it reads
        self.late: dict[str, Line] = {}  # each truth that reads a reduction
        self.reduced: list[str] = []  # the reductions that give a number
        early, design, main = (
            dict(self._definitions(*given))
            for given in (("once", once), ("fixed", fixed), ("equations", equations))
        )
        self.equations, self.design = list(main), list(design)
        self._header = [name for name in header if name not in self._taken]
        self._clashing = set(header) - {*self._header, *main, *design}
        self.variables: list[str] = [*main, *design, *self._header]
        self._known = {*self.variables, *early, *self.constants, TREND}
        for name, line in early.items():
            with within(*line.place):
                self._add_once(name, line, early)
        for name, line in (design | main).items():
            with within(*line.place):
                self._add_series(name, line._replace(node=self._parted(self._read(line.node), line)))
        self.start = {unspelt(name): self._single("start", name, text) for name, text in start}
        self.truth = {self._term(name): self._single("truth", name, text) for name, text in truth}
        self.read = {c.variable for line in self.lines.values() for c in line.reads} & set(header)
        self.columns = [name for name in self._header if name in self.read]
        self.columns += [name for name in self._header if name in offered and name not in self.read]
        self.variables = [*main, *design, *self.columns]
        self.rows = [
            name for name in dict.fromkeys([*self.variables, *self.lines]) if name not in self.reduced
        ]
        self.reach = max(
            (c.reach for line in self.lines.values() for c in line.reads if c.variable != TREND), default=0
        )
        self._check_starts()
        self.passes = self._passes()

    def _claim(self, name: str, why: str) -> None:
        if name in self._taken or not name.isidentifier():
            raise InputError(f"{name} {self._taken.get(name, 'is not a plain name')}. Choose another name.")
        self._taken[name] = why

    def _count(self, node: Node) -> None:
        self._operations += sum(1 for _ in node.walk())
        self._operations += sum(named_column(name).differences ** 2 for name in node.names())
        if self._operations > limits.OPERATIONS:
            raise InputError(f"the equations have more operations than the limit of {limits.OPERATIONS:,}.")

    def _definitions(self, key: str, texts: Texts) -> Iterator[tuple[str, Line]]:
        for i, text in enumerate(texts):
            with within(key, i):
                name, node = _definition(text)
                self._claim(name, "is already defined")
                self._count(node)
            yield name, Line(node, (key, i), (i,))

    def number(self, node: Node) -> float:
        if not is_constant(node, self.constants):
            raise InputError(f"the lag {quoted(node.text())} must be a number or a parameter.")
        return evaluate(node, self._values)

    def tidied(self, node: Node) -> Node:
        """With one spelling for each column, and the forms of a formula as arithmetic."""

        def tidy(part: Node) -> Node | None:
            if part.kind == "name":
                column = named_column(part.name, self._known)
                return part._replace(name=column._replace(variable=spelt(unspelt(column.variable))).name)
            if part.kind == "level":
                return Node("==", (self.tidied(part.args[0]), parse(part.name)))
            is_identity = (part.kind, part.name, len(part.args)) == ("call", "I", 1)
            return self.tidied(part.args[0]) if is_identity else None

        return self.with_lags(node).replaced(tidy)

    def _read(self, given: Node) -> Node:
        """Tidied, once each of its names is known to mean something."""
        self._expressions += [given, node := self.tidied(given)]
        for part in node.walk():
            if part.kind in ("=", "~"):
                raise InputError('an equation has one "=" and no "~". To compare, write "==".')
            if part.kind == "call" and named_column(part.name).variable != part.name:
                raise InputError(
                    f"{quoted(part.text())} lags an expression.\nDefine that as a variable, and lag the variable."
                )
        for column in columns_in(node):
            name = column.variable
            if name not in self._known:
                raise self._unknown(name)
            if column.lag < 0:
                raise InputError(
                    f"{column.name} is a lead, but an equation can read only the present and the past.\n"
                    f"Define the later value as a variable, and {name} as its lag."
                )
            if column.reach and name not in (*self.variables, TREND):
                raise InputError(f"{name} does not change over time, so it has no lag or difference.")
        return node

    def _unknown(self, name: str) -> InputError:
        if name.lower() in FAMILIES and name != "t":
            return InputError(f"write {name}(...) with brackets, to draw from that law.")
        once = [other for other in self.once if other.isidentifier()]
        names = [*map(spelt, self.variables), *once, *self.constants, TREND]
        return InputError(f"there is no variable or parameter {quoted(name)}.{choose(name, names)}")

    def is_series(self, name: str) -> bool:
        return name in (TREND, *self.variables) or (name in self.lines and name not in self.reduced)

    def _check_timeless(self, node: Node, advice: str = "") -> None:
        for column in columns_in(node):
            if self.is_series(column.variable):
                what = (
                    column.name
                    if column.variable in self._known
                    else self.lines[column.variable].node.name + "()"
                )
                raise InputError(f"{what} changes over time, so it cannot be used here.{advice}")
        if call := next(filter(_is_reduction, node.walk()), None):
            raise InputError(f"{call.name}() needs a series, so it belongs in equations, fixed or truth.")

    def _add_once(self, name: str, line: Line, lines: Collection[str]) -> None:
        self._check_timeless(node := self._read(line.node))
        for later in node.names():
            if later in lines and later not in self.once and later not in self.derived:
                raise InputError(f"{later} is used before it is defined.")
        if is_constant(node, self.constants):
            self.derived[name] = line._replace(node=node)
            self.constants.append(name)
            if self._values:
                self._values[name] = evaluate(node, self._values)
        else:
            self.once[name] = Line(node, line.place, (len(self.once),))

    def _add_series(self, name: str, line: Line) -> None:
        for column in line.reads:
            other = column.variable
            if other in self._clashing and line.place[0] != "truth":
                cause = f"the column {other} cannot be read: that name {self._taken[other]}. Rename it."
                raise InputError(cause)
            is_drawn = other in (*self.once, *self.equations) or (self._resample and other in self._header)
            if line.place[0] == "fixed" and is_drawn:
                raise InputError(
                    f"{other} belongs to each replication, so a fixed variable cannot read it.\n"
                    "Define both under fixed, or both under equations."
                )
            if not column.lag and other in (*self.equations, *self.design) and other not in self.lines:
                raise InputError(
                    f"{other} is used before it is defined.\nMove its equation up, or write L.{other}."
                )
        self.lines[name] = line

    def _unnamed(self, node: Node, owner: Line) -> str:
        earlier = sum(line.place == owner.place for line in self.lines.values())
        self._add_series(
            name := f"(part {len(self.lines)})", Line(node, owner.place, (*owner.stream, earlier))
        )
        return name

    def _parted(self, node: Node, owner: Line) -> Node:
        """With a name in place of each reduction."""

        def whole(argument: Node, call: Node) -> Node:
            argument = self._parted(argument, owner)
            if not any(map(is_draw, argument.walk())) and not any(
                self.is_series(c.variable) for c in columns_in(argument)
            ):
                raise InputError(f"{call.text()} needs a series, but this is one number in a replication.")
            is_row = argument.kind == "name" and argument.name != TREND and not columns_in(argument)[0].reach
            return argument if is_row else _named(self._unnamed(argument, owner))

        def part(call: Node) -> Node | None:
            if not _is_reduction(call):
                return None
            usage, grouped = (
                reductions.USAGE[call.name],
                call.name in reductions.BY_GROUP and len(call.args) == 2,
            )
            if len(call.args) != len(usage) and not grouped:
                raise InputError(f"{call.name} is written {call.name}({', '.join(usage)}).")
            series, settings = call.args[: 1 + grouped], call.args[1 + grouped :]
            if not all(is_constant(setting, self.constants) for setting in settings):
                raise InputError(f"in {call.text()}, {usage[1]} must be a number or a parameter.")
            name = self._unnamed(call._replace(args=(*(whole(x, call) for x in series), *settings)), owner)
            self.reduced += [] if grouped or call.name in ("cumsum", "rank") else [name]
            return _named(name)

        return node.replaced(part)

    def _term(self, key: str) -> str:
        """A key of `truth` that is a column's whole name needs no backticks."""
        is_plain = all(map(str.isidentifier, key.split("."))) and named_column(key).variable == key
        is_column = key in self._header and named_column(key).variable not in self._known - {key}
        return spelt(key) if is_column and not is_plain else term_name(key)

    def _single(self, key: str, name: str, text: str) -> Node | str:
        """A start or a truth. An expression in parameters stays as it is, and any other gets a name."""
        with within(key, name):
            node = self._read(parse(text))
            reduces = any(map(_is_reduction, node.walk()))
            if is_constant(node, self.constants) and not reduces:
                return node
            self._count(node)
            line = Line(node, (key, name), (len(self.once),))
            if key == "truth" and reduces:
                line = line._replace(stream=(limits.EQUATIONS + len(self.late), 0))
                line = line._replace(node=self._parted(node, line))
            self._check_timeless(line.node, "\nA truth is one number, such as mean(x)." * (key == "truth"))
            (self.late if reduces else self.once)[label := f"({key} {name})"] = line
        return label

    def _check_starts(self) -> None:
        for name, start in self.start.items():
            if name not in self.variables:
                raise unknown("variable", name, self.variables, "start", name)
            read = any(c.variable == name and c.reach for line in self.in_design.values() for c in line.reads)
            if isinstance(start, str) and (read or name in self.design):
                raise InputError(
                    " is drawn in each replication, so it cannot start a fixed variable.", "start", name
                )

    @cached_property
    def in_design(self) -> dict[str, Line]:
        return {name: line for name, line in self.lines.items() if line.place[0] == "fixed"}

    def reaching(self, sources: Collection[str]) -> set[str]:
        """These, and whatever reads them, directly or not."""
        found = set(sources)
        for name in (pending := list(found)):
            pending += (new := self._readers.get(name, set()) - found)
            found |= new
        return found

    @cached_property
    def _readers(self) -> dict[str, set[str]]:
        readers: dict[str, set[str]] = {}
        for name, line in (self.lines | self.late).items():
            for column in line.reads:
                readers.setdefault(column.variable, set()).add(name)
        return readers

    def _passes(self) -> dict[str, int]:
        """The pass of each line. A reduction opens the one after that which completes its series."""
        for name, line in self.lines.items():
            if line.reduces and self.reaching([name]) & {column.variable for column in line.reads}:
                raise InputError(
                    f"{line.node.name}() needs a complete series, but this one depends on the result.\n"
                    "Reduce a series that does not, or keep a running total, as in s = L.s + x.",
                    *line.place,
                )
            groups = line.reads[-1:] if line.reduces and line.node.name in reductions.BY_GROUP else []
            if name not in self.reduced and any(group.variable not in self.fixed for group in groups):
                raise InputError(
                    "the group is random, but a grouping variable must be the same in every replication.\n"
                    "Use a column of the data, a variable under fixed, or an equation such as ceil(trend / 10).",
                    *line.place,
                )
        passes, before = dict.fromkeys(self.lines, 0), dict[str, int]()
        reads = {name: [c.variable for c in line.reads] for name, line in self.lines.items()}
        while passes != before:
            before = dict(passes)
            for name, line in self.lines.items():
                passes[name] = max((passes.get(other, 0) for other in reads[name]), default=0) + line.reduces
        return passes

    @cached_property
    def drawing(self) -> set[str]:
        """The lines that draw afresh in each replication."""
        lines = self.lines | self.late
        return {k for k, line in lines.items() if any(map(is_draw, line.node.walk()))} - set(self.in_design)

    @cached_property
    def fixed(self) -> set[str]:
        """Whatever is the same in every replication."""
        started = [name for name, start in self.start.items() if isinstance(start, str)]
        lagging = [
            k for k, line in self.lines.items() if any(c.reach and c.variable in started for c in line.reads)
        ]
        varying = self.reaching([*self.drawing, *self.once, *lagging, *self.columns * self._resample])
        return {*self.columns, *self.lines, *self.late} - varying

    @cached_property
    def binary(self) -> list[str]:
        """The variables that can be only 0 or 1."""
        found: list[str] = []

        def is_binary(node: Node) -> bool:
            if node.kind == "*" or (node.kind, node.name) == ("call", "where"):
                return all(map(is_binary, node.args[-2:]))
            if node.kind == "-":
                return node.args[0].value == 1 and is_binary(node.args[1])
            if node.kind in ("name", "number"):
                return node.name in found if node.name else node.value in (0, 1)
            return node.kind in (*COMPARISONS, "and", "or") or node.name.lower() == "bernoulli"

        for name in self.equations:
            found += [name] * is_binary(self.lines[name].node)
        return found

    def without_past(self) -> Mapping[str, Line]:
        """The lines that read a lag of what has no value before the sample: a running sum, a rank, a group's mean."""
        sources = [k for k, line in self.lines.items() if line.reduces and k not in self.reduced]
        for name in sources:
            sources += self._readers.get(name, set()) - {*sources, *self.reduced}
        return {
            k: line
            for k, line in self.lines.items()
            if any(c.reach and c.variable in sources for c in line.reads)
        }

    @cached_property
    def mentioned(self) -> dict[str, int]:
        """Every name that an expression reads, with its longest lag."""
        found: dict[str, int] = {}
        for column in (column for node in self._expressions for column in columns_in(node)):
            found[column.variable] = max(found.get(column.variable, 0), column.reach)
        return found


system = lru_cache(maxsize=64)(System)
