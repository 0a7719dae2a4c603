import math

import pytest

from mcsim.dgp.equations import Equations


@pytest.mark.parametrize(
    ("right", "listed", "zero", "unknown"),
    [
        ("1 + x + w + normal()", ["x"], ["x^2", "z", "log(x)"], ["w", "v", "x:w", "const"]),
        ("1 + x + w + normal()", ["x", "w"], ["x:w", "v"], []),
        ("1 + x + w + x*w + normal()", ["x", "w"], ["z"], ["x:w", "x^2", "v"]),
        ("x * (1 + a * w) / 2 + normal()", ["x", "w:x"], ["w", "v"], []),
        ("x + exp(w) * normal()", ["x"], ["w", "v"], []),
        ("x + w * exponential()", ["x"], ["z"], ["w", "v"]),
        ("x + w * uniform(-1, 1) + z * uniform(0, 1)", ["x"], ["w"], ["z"]),
        ("x + (w * normal())^2", ["x"], ["z"], ["w"]),
        ("normal(x + z, exp(w))", ["x"], ["w", "x^2"], ["z"]),
        ("2 * log(x) + (w - z) + normal()", ["log(x)", "I(w - z)"], ["x", "w"], []),
        ("3 * x / w + normal()", ["I(x / w)"], ["x", "w"], []),
        ("exp(w) + normal()", ["w"], ["x"], ["w^2", "v"]),
        ("0.5 * (g == 2) + normal()", ["C(g)[2]"], ["C(g)[3]"], []),
        ("(g == 2) + (g == 3) + normal()", ["C(g)[2]"], ["x"], ["C(g)[3]"]),
        ("x + cumsum(w)", ["x"], ["z"], ["L3.w", "trend"]),
        ("x + z * mean(w)", ["x", "z"], [], ["w", "F.w"]),
    ],
)
def test_an_unlisted_term_has_truth_0_only_if_the_error_is_free_of_it(right, listed, zero, unknown):
    lines = ["x = normal()", "w = normal()", "z = normal()", "v = w + normal()", "g = ceil(trend / 3)"]
    block = {"n": 9, "once": "a = normal()", "equations": [*lines, f"y = {right}"]}
    dgp = Equations.parse(block | {"truth": dict.fromkeys(listed, 1)})
    facts = dgp.facts().stating(dgp.stated_truth())
    assert [facts.term(term, listed) for term in zero] == [0] * len(zero)
    assert [term for term in unknown if not math.isnan(facts.term(term, listed))] == []
