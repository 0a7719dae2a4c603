"""A system of equations, checked and translated. It knows the names of the parameters, and not their values."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, lru_cache

from mcsim.compiler.recursion import Translation
from mcsim.errors import InputError, limits, quoted, unknown, within
from mcsim.language.expression import Node, parse
from mcsim.language.formula import CONSTANT, TREND, named_column, term_name
from mcsim.truth.dependence import DRIFT, EVER, FIXED, NOW, Makeup, joined, lagged

RESERVED = ("n", "pi", TREND, CONSTANT)
Texts = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]


def _definition(text: str) -> tuple[str, Node]:
    tree = parse(text)
    target = named_column(tree.args[0].name) if tree.kind == "=" and tree.args[0].kind == "name" else None
    if target is None or target.lag or target.differences > 1:
        raise InputError(f'{quoted(text)} is not an equation. Write it as "y = ..." or "D.y = ...".')
    last = Node("name", name=f"L.{target.variable}")
    return target.variable, Node("+", (last, tree.args[1])) if target.differences else tree.args[1]


def variables_in(node: Node) -> list[str]:
    return [named_column(name).variable for name in node.names()]


class System:
    def __init__(
        self, equations: Texts, once: Texts, start: Pairs, truth: Pairs, parameters: Texts, columns: Texts
    ) -> None:
        self._taken = dict.fromkeys(RESERVED, "has a meaning of its own")
        self._operations = 0
        self._expressions: list[Node] = []
        for name in parameters:
            with within("parameters", name):
                self._claim(name, "is already a parameter")
        self.fixed = ["n", "pi", *parameters]
        self.derived: list[tuple[str, Node, int]] = []  # lines of `once` that draw nothing
        self.once = Translation([], (), self.fixed, ())
        lines = list(self._definitions("once", once))
        self.equations = {name: node for name, node, _ in self._definitions("equations", equations)}
        self._translate_once(lines)
        self.columns = [name for name in columns if name not in self._taken]
        self.read = {name for node in self.equations.values() for name in variables_in(node)} & set(columns)
        if clash := sorted(self.read - set(self.columns) - set(self.equations)):
            raise InputError(
                f"the column {clash[0]} cannot be read: that name {self._taken[clash[0]]}. Rename it.", "data"
            )
        self.variables = [*self.equations, *self.columns]
        self.start = {name: self._drawn_once("start", name, text) for name, text in start}
        self.truth = {term_name(name): self._drawn_once("truth", name, text) for name, text in truth}
        self.main = Translation(self.variables, self.columns, self.fixed, self.once.variables)
        for i, (name, node) in enumerate(self.equations.items()):
            with within("equations", i):
                self.main.define(name, node, "equations", i)
        self._drawing = {self.variables[shock.stream[0]] for shock in self.main.shocks}
        for name in self.start:
            if name not in self.variables:
                raise unknown("variable", name, self.variables, "start", name)

    def _claim(self, name: str, why: str) -> None:
        if name in self._taken or not name.isidentifier():
            raise InputError(f"{name} {self._taken.get(name, 'is not a plain name')}. Choose another name.")
        self._taken[name] = why

    def _count(self, node: Node) -> None:
        self._operations += sum(1 for _ in node.walk())
        self._operations += sum(named_column(name).differences ** 2 for name in node.names())
        if self._operations > limits.OPERATIONS:
            raise InputError(f"the equations have more operations than the limit of {limits.OPERATIONS:,}.")

    def _definitions(self, key: str, texts: Texts) -> Iterator[tuple[str, Node, int]]:
        for i, text in enumerate(texts):
            with within(key, i):
                name, node = _definition(text)
                self._claim(name, "is already defined")
                self._count(node)
            self._expressions.append(node)
            yield name, node, i

    def _check_timeless(self, node: Node) -> None:
        for name in node.names():
            if "." in name or name == TREND or name in self.equations:
                raise InputError(f"{name} changes over time, so it cannot be used here.")

    def _translate_once(self, lines: list[tuple[str, Node, int]]) -> None:
        for position, (name, node, i) in enumerate(lines):
            with within("once", i):
                self._check_timeless(node)
                for later, _, _ in lines[position:]:
                    if later in node.names():
                        raise InputError(f"{later} is used before it is defined.")
                if self.once.is_fixed(node):
                    self.derived.append((name, node, i))
                    self.fixed.append(name)
                else:
                    self.once.variables.append(name)
                    self.once.define(name, node, "once", i)

    def _drawn_once(self, key: str, name: str, text: str) -> Node | int:
        """An expression in parameters as it is. Any other joins `once`, and this gives its row there."""
        with within(key, name):
            self._expressions.append(node := parse(text))
            if self.once.is_fixed(node):
                return node
            self._check_timeless(node)
            self._count(node)
            self.once.variables.append(f"{key}.{name}")
            self.once.define(f"{key}.{name}", node, key, name)
        return len(self.once.variables) - 1

    def mentioned(self) -> dict[str, int]:
        """Every name that an expression reads, with its longest lag."""
        found: dict[str, int] = {}
        for column in (named_column(name) for node in self._expressions for name in node.names()):
            found[column.variable] = max(found.get(column.variable, 0), column.reach)
        return found

    def _makeup(self, name: str, known: Mapping[str, Makeup], without: Collection[str] = ()) -> Makeup:
        """That of an equation's right side, less the terms in `without`."""
        parts: list[Makeup] = [{name: NOW}] if name in self._drawing else []
        for column in map(named_column, self.equations[name].names()):
            if column.name not in without:
                parts.append(lagged(known.get(column.variable, {}), column.lag, column.reach))
        return joined(*parts)

    @cached_property
    def makeups(self) -> dict[str, Makeup]:
        """A recursion reaches further back in each round, and is then taken to reach back for ever."""
        known: dict[str, Makeup] = dict.fromkeys((TREND, *self.columns), {FIXED: EVER})
        for turn in range(2 * len(self.equations) + 2):
            before = dict(known)
            for name in self.equations:
                old, new = known.get(name, {}), joined(known.get(name, {}), self._makeup(name, known))
                grown = [shock for shock in old if turn > 1 and new[shock][1] > old[shock][1]]
                known[name] = joined(new, *({shock: (math.inf, math.inf), DRIFT: EVER} for shock in grown))
            if known == before:
                break
        return known

    def error_makeup(self, outcome: str) -> Makeup | None:
        """That of whatever the outcome's equation holds besides the terms of `truth`."""
        return self._makeup(outcome, self.makeups, self.truth) if outcome in self.equations else None

    def may_enter(self, outcome: str, term: str) -> bool:
        """Whether an equation holds a term's variable, by itself or through variables that `truth` omits."""
        wanted, pending, seen = term.partition("^")[0], [outcome], {outcome}
        for variable in pending:
            for column in map(
                named_column, self.equations[variable].names() if variable in self.equations else ()
            ):
                if column.name in self.truth and (column.name != wanted or term == wanted):
                    continue
                if column.variable == named_column(wanted).variable:
                    return True
                pending += {column.variable} - seen
                seen.add(column.variable)
        return term == CONSTANT


system = lru_cache(maxsize=64)(System)
