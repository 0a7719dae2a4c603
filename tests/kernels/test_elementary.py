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


def test_exp_gives_the_same_bits_beside_a_value_that_is_far_out():
    x = np.linspace(-699.9, 699.9, 4001)
    far = [-np.inf, -746.0, -745.0, -709.0, 700.0, 709.7, 710.0, np.inf, np.nan]
    for function, exact in ((elementary.exp, np.exp), (elementary.expm1, np.expm1)):
        together = evaluate(function, [*x, *far])
        assert together[: len(x)].tobytes() == evaluate(function, x).tobytes()
        with np.errstate(over="ignore"):
            np.testing.assert_allclose(together, exact([*x, *far]), rtol=1e-15, atol=5e-324)
