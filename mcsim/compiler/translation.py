"""From a parsed expression to values. A subclass says what names, and calls other than arithmetic, mean."""

from collections.abc import Iterable

from mcsim.compiler.operations import FORMS, LANE_FUNCTIONS
from mcsim.compiler.values import Value, elementwise
from mcsim.errors import InputError, limits, unknown
from mcsim.language.arithmetic import FUNCTIONS, check_arguments
from mcsim.language.expression import Node


class Translator:
    def __init__(self) -> None:
        self.operations = 0

    def folded(self, node: Node, guarded: bool) -> Value | None:
        """A constant, if it is one. `guarded` means inside a where(), which may never take it."""
        raise NotImplementedError

    def name(self, name: str) -> Value:
        raise NotImplementedError

    def special(self, node: Node, guarded: bool) -> Value | None:
        """A call that is not arithmetic, or a node of a kind that is no operator."""
        return None

    def callable_names(self) -> Iterable[str]:
        """Those that `special` takes, for a message."""
        return ()

    def apply(self, op: str, args: list[Value], guarded: bool = False) -> Value:
        return elementwise("fixed power" if op == "^" and args[1].op == "constant" else op, *args)

    def _check_call(self, node: Node) -> None:
        if node.name not in FUNCTIONS:
            raise unknown("function", node.name, [*LANE_FUNCTIONS, "where", *self.callable_names()])
        check_arguments(node, FUNCTIONS[node.name][0])

    def value(self, node: Node, guarded: bool = False) -> Value:
        self.operations += 1
        if self.operations > 2 * limits.OPERATIONS:  # names and numbers count too
            raise InputError(f"this has more operations than the limit of {limits.OPERATIONS:,}.")
        if node.kind in ("=", "~"):
            raise InputError(f'"{node.kind}" has no meaning here. To compare, write "==".')
        if (found := self.folded(node, guarded)) is not None:
            return found
        if node.kind == "name":
            return self.name(node.name)
        if (found := self.special(node, guarded)) is not None:
            return found
        if node.kind == "call":
            self._check_call(node)
        op, args = node.name if node.kind == "call" else node.kind, []
        for part in node.args:
            args.append(self.value(part, guarded or op == "where"))
        if op not in FORMS and any(part.op != "constant" for part in args):
            takes = (
                "takes only numbers and parameters, not variables"
                if node.kind == "call"
                else "belongs in a formula"
            )
            raise InputError(f"{op} {takes}.")
        return self.apply(op, args, guarded)
