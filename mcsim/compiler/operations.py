"""The source of each operation on lanes. Generated kernels hold only this text, and names made by mcsim."""

from mcsim.language.expression import COMPARISONS

IMPORTS = """\
from math import inf, nan
from numpy import uintp
from mcsim.kernels.elementary import (
    ceil, cos, exp, fixed_power, floor, log, maximum, minimum, mod, normal_cdf, power, round_half_up, sign, sin
)
from mcsim.kernels.lanes import sqrt, where, zeros_like
from mcsim.kernels.special import (
    chi2_cdf, log_gamma, logistic_cdf, normal_pdf, normal_quantile, poisson_quantile, t_cdf, t_quantile
)
"""

# The functions of the language that take series: their name in a kernel.
LANE_FUNCTIONS = {
    name: name
    for name in (
        *("abs", "sqrt", "exp", "log", "sign", "sin", "cos", "floor", "ceil", "mod", "log_gamma"),
        *("normal_pdf", "normal_cdf", "normal_quantile", "logistic_cdf", "t_cdf", "t_quantile", "chi2_cdf"),
    )
} | {"min": "minimum", "max": "maximum", "round": "round_half_up"}

# {0}, {1} and {2} are the arguments, and {all} all of them. A comparison with NaN is false here.
FORMS = {name: f"{function}({{all}})" for name, function in LANE_FUNCTIONS.items()}
FORMS |= {sign: f"{{0}} {sign} {{1}}" for sign in "+-*/"}
FORMS |= {sign: f"where({{0}} {sign} {{1}}, 1.0, 0.0)" for sign in COMPARISONS}
FORMS |= {
    "same": "{0}",
    "negative": "-{0}",
    "^": "power({all})",
    "fixed power": "fixed_power({0}, {1}_plain)",  # of a constant, which a kernel also holds as a float
    "and": "where(({0} != 0.0) & ({1} != 0.0), 1.0, 0.0)",
    "or": "where(({0} != 0.0) | ({1} != 0.0), 1.0, 0.0)",
    "where": "where({0} != 0.0, {1}, {2})",
}
# In an estimator a NaN is a failure, which a comparison or a choice must pass on.
FORMS |= {
    f"strict {op}": f"where(({{0}} == {{0}}) & ({{1}} == {{1}}), {FORMS[op]}, nan)"
    for op in (*COMPARISONS, "and", "or")
}
FORMS["strict where"] = f"where({{0}} == {{0}}, {FORMS['where']}, nan)"

# Of a series {0} and a mask {1}: the running value {total} before the loop, and its update.
REDUCTIONS = {
    "sum": ("0.0", "{total} + where({1} != 0.0, {0}, 0.0)"),
    "least": ("inf", "where({1} != 0.0, minimum({total}, {0}), {total})"),
    "greatest": ("-inf", "where({1} != 0.0, maximum({total}, {0}), {total})"),
    "last": ("nan", "where({1} != 0.0, {0}, {total})"),
}


def source_of(op: str, arguments: list[str]) -> str:
    return FORMS[op].format(*arguments, all=", ".join(arguments))
