import numpy as np
import pytest
from scipy import stats

import mcsim
from tests.driving import assert_mean

LAWS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "t(3)": stats.t(3),
    "t(0.7)": stats.t(0.7),
    "chi2(1)": stats.chi2(1),
    "chi2(7.5)": stats.chi2(7.5),
    "exponential": stats.expon(),
    "lognormal(0.8)": stats.lognorm(0.8),
    "gamma(0.2)": stats.gamma(0.2),
    "gamma(4)": stats.gamma(4),
    "laplace": stats.laplace(),
    "pareto(2.5)": stats.pareto(2.5),
    "cauchy": stats.cauchy(),
}


@pytest.mark.parametrize("name", LAWS)
def test_each_law_fits_scipys_into_the_far_tails(name):
    replications = 20_000 if name == "normal" else 2000
    values = mcsim.sample({"kind": "iid", "dist": name, "n": 1000}, replications, seed=1).y.values.ravel()
    tails = np.geomspace(20 / len(values), 0.005, 8)
    p = np.concatenate([[0], tails, np.linspace(0.01, 0.99, 99), 1 - tails[::-1], [1]])
    counts = np.histogram(values, LAWS[name].ppf(p))[0]
    assert stats.chisquare(counts, np.diff(p) * len(values)).pvalue > 1e-4


def test_bernoulli_gives_ones_with_its_probability():
    values = mcsim.sample({"kind": "iid", "dist": "bernoulli(0.03)", "n": 1000}, 1000).y.values
    assert set(np.unique(values)) == {0, 1}
    assert_mean(values, 0.03)


@pytest.mark.parametrize(
    "errors", ["uniform", "t(9)", "chi2(2)", "lognormal(0.5)", "bernoulli(0.2)", "pareto(9)"]
)
def test_errors_are_centred_and_have_the_variance_sigma_squared(errors):
    values = mcsim.sample({"kind": "arma", "errors": errors, "sigma": 2, "n": 500}, 1000).y.values
    assert_mean(values, 0)
    assert_mean(values**2, 4)
