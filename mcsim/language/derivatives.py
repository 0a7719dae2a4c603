"""The exact derivative of an expression, as another expression."""

from mcsim.errors import InputError
from mcsim.language.expression import Node, parse

_ZERO, _ONE = Node("number"), Node("number", value=1.0)

# The partial derivatives in the arguments a and b.
_PARTIALS = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1 / b", "-a / b^2"),
    "^": ("b * a^(b - 1)", "a^b * log(a)"),
    "negative": ("-1",),
    "abs": ("sign(a)",),
    "sqrt": ("0.5 / sqrt(a)",),
    "exp": ("exp(a)",),
    "log": ("1 / a",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "min": ("a < b", "a >= b"),
    "max": ("a > b", "a <= b"),
    "normal_cdf": ("normal_pdf(a)",),
    "normal_pdf": ("-a * normal_pdf(a)",),
    "normal_quantile": ("1 / normal_pdf(normal_quantile(a))",),
    "logistic_cdf": ("logistic_cdf(a) * logistic_cdf(-a)",),
}


def derivative(node: Node, name: str) -> Node:
    if node.kind == "name" or not node.args:
        return _ONE if node.name == name else _ZERO
    if (node.kind, node.name, len(node.args)) == ("call", "where", 3):
        branches = [derivative(branch, name) for branch in node.args[1:]]
        return _ZERO if branches == [_ZERO] * 2 else node._replace(args=(node.args[0], *branches))
    inner, what, total = [derivative(part, name) for part in node.args], node.name or node.kind, _ZERO
    if all(part is _ZERO for part in inner):
        return _ZERO
    if len(_PARTIALS.get(what, ())) != len(node.args):
        raise InputError(f'"{what}" has no derivative that the delta method could use.')
    arguments = {Node("name", name=letter): part for letter, part in zip("ab", node.args, strict=False)}
    for text, slope in zip(_PARTIALS[what], inner, strict=True):
        if slope is not _ZERO:
            partial = parse(text).replaced(lambda part: None if part.args else arguments.get(part))
            term = partial if slope is _ONE else Node("*", (partial, slope))
            total = term if total is _ZERO else Node("+", (total, term))
    return total
