import numpy as np
import pytest
from scipy import special

import mcsim
from mcsim.kernels import elementary
from mcsim.kernels.plain import evaluate


@pytest.fixture(scope="module")
def values():
    equations = ["x = 60 * (uniform() - 0.5)", "e = exp(20 * x)", "l = log(e)", "s = sin(x)", "c = cos(x)"]
    equations += ["p = abs(x)^1.7", "f = normal_cdf(x)"]
    return mcsim.sample({"kind": "equations", "n": 5000, "equations": equations}, 8)


@pytest.mark.parametrize(
    ("name", "exact", "tolerance"),
    [
        ("e", lambda v: np.exp(20 * v.x), 5e-16),
        ("l", lambda v: np.log(v.e), 5e-16),
        ("s", lambda v: np.sin(v.x), 1e-15),
        ("c", lambda v: np.cos(v.x), 1e-15),
        ("p", lambda v: abs(v.x) ** 1.7, 1e-14),
        ("f", lambda v: special.ndtr(v.x), 1e-12),
    ],
)
def test_the_portable_functions_agree_with_the_system_library(values, name, exact, tolerance):
    np.testing.assert_allclose(values[name], exact(values), rtol=tolerance)


def test_exp_holds_out_to_the_subnormals_and_overflow_and_its_shorter_form_has_its_bits():
    x = np.array([*np.linspace(-750, 715, 5861), -np.inf, -1e300, 709.78, 1e300, np.inf, np.nan])
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(evaluate(elementary.exp, x), np.exp(x), rtol=1e-15, atol=5e-324)
        np.testing.assert_allclose(evaluate(elementary.expm1, x), np.expm1(x), rtol=1e-15)
    np.testing.assert_array_equal(
        evaluate(elementary.exp_nonpositive, -abs(x)), evaluate(elementary.exp, -abs(x))
    )
