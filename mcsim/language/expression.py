"""The one parser behind arithmetic, formulas, restrictions and equations. It builds a tree and runs nothing."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from mcsim.errors import InputError, limits, quoted

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {"=": 1, "~": 1, "or": 2, "and": 3, **dict.fromkeys(COMPARISONS, 4)}
_BINDING |= {"+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_SIGN = 7  # so -x^2 is -(x^2)
_TOKEN = re.compile(
    r"""\s*(?: (?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?)
             | (?P<name>\$?[^\W\d]\w*(?:\.[^\W\d]\w*)*)
             | (?P<symbol>\*\*|[<>=!]=|\S) )""",
    re.VERBOSE,
)


class Node(NamedTuple):
    """A "number", a "name", a "call", a "negative", or an operator with its two arguments."""

    kind: str
    args: tuple["Node", ...] = ()
    name: str = ""
    value: float = 0.0
    depth: int = 1

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.args:
            yield from argument.walk()

    def names(self) -> list[str]:
        return list(dict.fromkeys(node.name for node in self.walk() if node.kind == "name"))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        found = [(m.lastgroup or "", m.group().strip()) for m in _TOKEN.finditer(text)]
        self.tokens = [("end", ""), *((kind, "^" if word == "**" else word) for kind, word in found[::-1])]

    def fail(self, cause: str) -> InputError:
        return InputError(f"cannot read {quoted(self.text)}: {cause}.")

    def unexpected(self, wanted: str) -> InputError:
        kind, word = self.tokens[-1]
        return self.fail(
            f"{'it ends' if kind == 'end' else f'found {quoted(word)}'} where {wanted} should be"
        )

    def take(self, word: str) -> bool:
        return self.tokens[-1][1] == word and bool(self.tokens.pop())

    def join(self, kind: str, *args: Node, name: str = "") -> Node:
        depth = 1 + max((argument.depth for argument in args), default=0)
        if depth > limits.EXPRESSION_DEPTH:
            raise self.fail(f"it chains more operations than the limit of {limits.EXPRESSION_DEPTH}")
        return Node(kind, args, name, depth=depth)

    def expression(self, binding: int, nesting: int) -> Node:
        if nesting > 2 * limits.NESTING:
            raise self.fail(f"it is nested past the limit of {2 * limits.NESTING} levels")
        left = self.operand(nesting + 1)
        last = ""
        while _BINDING.get(self.tokens[-1][1], 0) > binding:
            symbol = self.tokens.pop()[1]
            if symbol in COMPARISONS and last in COMPARISONS:
                raise self.fail("comparisons do not chain; write a < b and b < c")
            right = self.expression(_SIGN if symbol == "^" else _BINDING[symbol], nesting + 1)
            left, last = self.join(symbol, left, right), symbol
        return left

    def operand(self, nesting: int) -> Node:
        if self.take("-"):
            return self.join("negative", self.expression(_SIGN, nesting))
        if self.take("+"):
            return self.expression(_SIGN, nesting)
        if self.take("("):
            return self.close(self.expression(1, nesting))
        kind, word = self.tokens[-1]
        if kind not in ("number", "name") or word in _BINDING:
            raise self.unexpected("a number or a name")
        self.tokens.pop()
        if kind == "number":
            return Node("number", value=float(word[:-1]) / 100 if word.endswith("%") else float(word))
        if not self.take("("):
            return Node("name", name=word)
        args = [] if self.tokens[-1][1] == ")" else [self.expression(1, nesting)]
        while self.take(","):
            args.append(self.expression(1, nesting))
        return self.close(self.join("call", *args, name=word))

    def close(self, node: Node) -> Node:
        if not self.take(")"):
            raise self.unexpected('")"')
        return node


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"an expression is longer than the limit of {limits.EXPRESSION_LENGTH} characters.")
    parser = _Parser(text.strip())
    node = parser.expression(0, 0)
    if len(parser.tokens) > 1:
        raise parser.unexpected("an operator")
    return node
