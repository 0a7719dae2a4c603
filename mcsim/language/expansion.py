"""The right side of a formula, multiplied out into its regressors by R's rules."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import reduce

from mcsim.errors import InputError, limits, quoted
from mcsim.language.arithmetic import evaluate
from mcsim.language.expression import COMPARISONS, Node

CONSTANT = "const"
Product = tuple[Node, ...]  # the factors of one term
_ONE: Product = ()
_SHORTHANDS = ("C", "regressors", "quadratic")


class Context:
    """What a formula needs to know of the data."""

    variables: Collection[str] = ()

    def number(self, node: Node) -> float:
        return evaluate(node)

    def levels(self, node: Node) -> Sequence[str]:
        """The labels of a factor, with the base first."""
        raise InputError(f"C({node.text()}) needs data, to tell its levels.")

    def is_binary(self, node: Node) -> bool:
        return node.kind == "level"

    def regressors(self, step: Node) -> list[Node]:
        raise InputError('regressors() reads an earlier step, so it needs "kind: steps".')

    def lag_range(self, lags: Node) -> range:
        """Of L(2).y, or of Stata's L(1/4).y."""
        given = lags.args[0]
        ends = [self.number(end) for end in (given.args if given.kind == "/" else [given])]
        if not all(0 <= end <= limits.LAG and end == int(end) for end in ends):
            raise InputError(f"the lags in {lags.text()} must be whole numbers from 0 to {limits.LAG:,}.")
        if ends[0] > ends[-1] + 1:  # L(1/p) with p = 0 is rightly empty
            raise InputError(
                f"the lags in {lags.text()} run backwards. Write the smaller first, as in L(1/4)."
            )
        return range(int(ends[0]), int(ends[-1]) + 1)

    def with_lags(self, node: Node) -> Node:
        """With each L(p).y written out, as in L2.y."""

        def write(part: Node) -> Node | None:
            if part.kind != "lags":
                return None
            if part.args[0].kind == "/":
                raise InputError(f"{part.text()} is several series, so it can stand only among regressors.")
            return _lagged(part.name, self.lag_range(part)[0], self.with_lags(part.args[1]))

        return node.replaced(write)


def _lagged(letter: str, lag: int, node: Node) -> Node:
    if node.kind not in ("name", "call"):
        node = Node("call", (node,), "I")
    return node._replace(name=f"{letter}{lag}.{node.name}") if lag else node


def _is_call(node: Node, *names: str) -> bool:
    return node.kind == "call" and node.name in names and len(node.args) == 1


def is_single_term(node: Node) -> bool:
    """Whether it would be one regressor as it stands."""
    if node.kind == ":":
        return all(map(is_single_term, node.args))
    if node.kind == "^":
        return node.args[0].kind in ("name", "call") and node.args[1].kind == "number"
    return node.kind in ("name", "call", "level") and not _is_call(node, *_SHORTHANDS)


def _powers(node: Node) -> Counter[str]:
    if node.kind in (":", "*"):
        return _powers(node.args[0]) + _powers(node.args[1])
    if node.kind == "^" and node.args[1].value in range(1, 10):
        return Counter(
            {name: count * int(node.args[1].value) for name, count in _powers(node.args[0]).items()}
        )
    return _powers(node.args[0]) if _is_call(node, "I") else Counter([node.text()])


def product_key(node: Node) -> str:
    """The same for products of the same factors, in any order or spelling."""
    return ":".join(name + f"^{count}" * (count > 1) for name, count in sorted(_powers(node).items()))


def _joined(product: Product) -> Node:
    return reduce(lambda left, right: Node(":", (left, right)), product)


def _distinct(products: Iterable[Product]) -> list[Product]:
    found: dict[str, Product] = {}
    for product in products:
        found.setdefault(product_key(_joined(product)) if product else "", product)
        if len(found) > limits.REGRESSORS + 1:
            raise InputError(f"the formula has more regressors than the limit of {limits.REGRESSORS}.")
    return list(found.values())


def _crossed(left: Sequence[Product], right: Sequence[Product]) -> list[Product]:
    return _distinct(tuple(dict.fromkeys((*a, *b))) for b in right for a in left)


def _quadratic(terms: Sequence[Node], context: Context) -> list[Product]:
    """The terms, their squares and their products, less those that are 0 or repeat another."""
    products: list[Product] = [(term,) for term in terms]
    for a, b in itertools.combinations_with_replacement(terms, 2):
        if a != b and not (a.kind == b.kind == "level" and a.args == b.args):
            products.append((a, b))
        elif a == b and not context.is_binary(a):
            base = a if a.kind in ("name", "call") else Node("call", (a,), "I")
            products.append((Node("^", (base, Node("number", value=2.0))),))
    return _distinct(products)


def _refusal(node: Node) -> InputError:
    return InputError(
        f"{quoted(node.text())} is not a regressor.\nWrite I({node.text()}) for that arithmetic, x1:x2 for an "
        'interaction, x1*x2 for it with its main effects, and "- 1" to drop the constant.'
    )


def _single(node: Node, context: Context) -> list[Product]:
    if _is_call(node, "regressors"):
        return [(term,) for term in context.regressors(node.args[0])]
    if _is_call(node, "quadratic"):
        return _quadratic(expand(node.args[0], context)[1], context)
    if node.kind in (*COMPARISONS, "and", "or"):
        node = Node("call", (node,), "I")
    if ranges := [part for part in node.walk() if part.kind == "lags" and part.args[0].kind == "/"]:
        ranged = min(ranges, key=lambda part: bool(context.lag_range(part)))  # an empty one ends it at once
        versions = (
            node.replaced({ranged: _lagged(ranged.name, lag, ranged.args[1])}.get)
            for lag in context.lag_range(ranged)
        )
        return _distinct(product for version in versions for product in _single(version, context))
    node = context.with_lags(node)
    if not (is_single_term(node) or _is_call(node, "C")):
        raise _refusal(node)
    return [(node,)]


def _products(node: Node, context: Context) -> list[Product]:
    if node.kind not in ("+", "-", "*", ":"):
        return _single(node, context)
    if any(part.kind in ("number", "negative") for part in node.args):
        raise _refusal(node)
    left, right = _products(node.args[0], context), _products(node.args[1], context)
    if node.kind == "-":
        return _without(left, right, node)
    interactions = [] if node.kind == "+" else _crossed(left, right)
    return interactions if node.kind == ":" else _distinct([*left, *right, *interactions])


def _without(products: list[Product], dropped: list[Product], node: Node) -> list[Product]:
    """In R, taking away a term that is not there does nothing, though a difference was probably meant."""
    if not set(map(frozenset, dropped)) <= set(map(frozenset, products)):
        raise _refusal(node)
    return [product for product in products if frozenset(product) not in map(frozenset, dropped)]


def _summands(node: Node, sign: int = 1) -> list[tuple[int, Node]]:
    if node.kind in ("+", "-"):
        return _summands(node.args[0], sign) + _summands(node.args[1], sign if node.kind == "+" else -sign)
    return _summands(node.args[0], -sign) if node.kind == "negative" else [(sign, node)]


def _coded(products: list[Product], constant: bool, context: Context) -> list[Product]:
    """A factor loses its first level wherever the model has the rest of that term by itself."""
    present, coded = {frozenset(product) for product in (*products, *[_ONE] * constant)}, list[Product]()
    for product in products:
        columns = [_ONE]
        for factor in product:
            choices = [(factor,)]
            if _is_call(factor, "C"):
                labels = context.levels(factor.args[0])[frozenset(product) - {factor} in present :]
                choices = [(Node("level", factor.args, label),) for label in labels]
                present |= {frozenset(_ONE)} if len(product) == 1 else set()
            columns = _crossed(columns, choices)
        coded = _distinct([*coded, *columns]) if len(columns) > 1 else [*coded, *columns]
    return coded


def expand(right: Node, context: Context) -> tuple[bool, list[Node]]:
    """Whether there is a constant, and the other regressors: main effects first, then interactions."""
    constant, products, written = True, list[Product](), set[Node]()
    for sign, node in _summands(right):
        if (node.kind == "number" and node.value in (0, 1)) or (node.kind, node.name) == ("name", CONSTANT):
            constant = sign > 0 and (node.kind == "name" or node.value == 1)
        elif sign < 0:
            products = _without(products, _products(node, context), right)
        elif node in written:
            raise InputError(f"{node.text()} appears twice in {quoted(right.text())}.")
        else:
            written.add(node)
            products = _distinct([*products, *_products(node, context)])
    coded = _coded(sorted(products, key=len), constant, context)
    if len(coded) > limits.REGRESSORS:
        raise InputError(f"the formula has more regressors than the limit of {limits.REGRESSORS}.")
    return constant, list(map(_joined, coded))
