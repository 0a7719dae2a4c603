"""Each DGP against the moments that its equation implies."""

import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acovf

import mcsim
from tests.driving import assert_mean, assert_near, one_cell


def draw(kind, n=20, **options):
    return {k: v.values for k, v in mcsim.sample({"kind": kind, "n": n, **options}, 40_000, seed=2).items()}


def test_an_ar1_starts_in_its_stationary_law():
    y = draw("ar1", rho=0.8, const=1)["y"] - 5
    assert_mean(y[:, 0], 0)
    assert_mean(y[:, 0] ** 2, 1 / 0.36)
    assert_mean(y[:, 0] * y[:, 3], 0.8**3 / 0.36)


def test_the_start_of_a_random_walk_is_not_in_the_sample():
    y = draw("random_walk", start=10, drift=0.5)["y"]
    assert_mean(y[:, 0], 10.5)
    assert_mean((y[:, -1] - 20) ** 2, 20)


@pytest.mark.parametrize(
    ("options", "fourth"), [({"arch": 0.2}, 1 + 0.2 * 2 / 0.88), ({"form": "product"}, 3)]
)
def test_martingale_differences_are_white_but_not_independent(options, fourth):
    y = draw("mds", **options)["y"]
    assert_mean(y[:, 0] ** 2, 1)
    assert_mean(y[:, 0] * y[:, 1], 0)
    assert_mean((y[:, 0] * y[:, 1]) ** 2, fourth)


def test_an_arma_has_the_autocovariances_that_statsmodels_gives():
    y = draw("arma", ar=[0.5, -0.3], ma=[0.4])["y"]
    for lag, expected in enumerate(arma_acovf([1, -0.5, 0.3], [1, 0.4], 4)):
        assert_mean(y[:, 0] * y[:, lag], expected)


def test_an_integrated_arma_sums_the_stationary_one():
    np.testing.assert_allclose(
        draw("arma", ar=0.5, d=2)["y"], draw("arma", ar=0.5)["y"].cumsum(1).cumsum(1), atol=1e-10
    )


def test_regressors_and_iid_vectors_have_their_correlation():
    x, y = draw("linear", beta=[0, 1, 1, 1], correlation=0.6), draw("iid", cov=[[2, -1], [-1, 3]])
    assert_mean(x["x1"] * x["x3"], 0.6)
    assert_mean(x["x3"] ** 2, 1)
    assert_mean(y["y1"] * y["y2"], -1)
    assert_mean(y["y2"] ** 2, 3)


@pytest.mark.parametrize(
    ("form", "scale"), [("power", lambda x: abs(x) ** 0.7), ("exp", lambda x: np.exp(0.7 * x))]
)
def test_heteroskedasticity_scales_the_errors_of_the_linear_model(form, scale):
    plain, scaled = draw("linear", beta=[0, 0]), draw("heteroskedastic", beta=[0, 0], gamma=0.7, form=form)
    np.testing.assert_allclose(scaled["y"], plain["y"] * scale(plain["x1"]), rtol=1e-13)


def test_the_endogenous_regressor_is_correlated_with_the_error_and_the_instruments_are_not():
    data = draw("endogenous", instruments=4, strength=2, endogeneity=0.6)
    error = data["y"] - 1 - data["x1"]
    assert_mean(data["x1"] * error, 0.6)
    assert_mean(data["z3"] * error, 0)
    assert_mean(data["z3"] * data["x1"], 1)
    assert_mean(data["x1"] ** 2, 5)


def test_the_equilibrium_error_is_an_ar1_that_is_correlated_with_the_steps():
    data = draw("cointegrated", slope=2, rho=0.5, endogeneity=0.4)
    u = data["y"] - 2 * data["x1"]
    shocks = u[:, 1:] - 0.5 * u[:, :-1]
    assert_mean(shocks**2, 1)
    assert_mean(shocks * np.diff(data["x1"]), 0.4)


def test_a_vecm_follows_its_recursion():
    alpha, beta, gamma = np.array([-0.3, 0.1]), np.array([1, -2]), np.array([[0.2, 0.1], [0, -0.3]])
    walks, model = (
        draw("vecm", series=2),
        draw("vecm", alpha=alpha, beta=beta, short_run=[gamma], drift=[0.5, 0]),
    )
    shocks, y = (np.stack([data["y1"], data["y2"]], -1) for data in (walks, model))
    steps = np.diff(y, axis=1)
    implied = steps[:, 1:] - [0.5, 0] - (y[:, 1:-1] @ beta)[..., None] * alpha - steps[:, :-1] @ gamma.T
    np.testing.assert_allclose(implied, np.diff(shocks, axis=1)[:, 1:], atol=1e-10)


def test_a_process_serves_as_errors_and_as_regressors():
    data = draw(
        "linear", beta=[0, 0], regressors={"kind": "ar1", "rho": 0.8}, errors={"kind": "arma", "ma": 0.5}
    )
    assert_mean(data["x1"][:, 4] * data["x1"][:, 5], 0.8 / 0.36)
    assert_mean(data["y"][:, 4] * data["y"][:, 5], 0.5)


def test_the_adl_states_the_coefficients_that_ols_finds():
    summary = one_cell({"kind": "adl", "n": 3000, "rho": 0.5}, "ols", 500)
    assert sorted(summary["truth"].values) == [0, 0.25, 0.5, 0.5]
    assert_near(summary, "bias", 0, allowance=3 / 3000)


def test_a_truth_from_a_prior_is_its_mean_and_sd_is_that_of_the_error():
    slope = one_cell({"kind": "linear", "n": 13, "beta": [0, 2], "prior_sd": 3}, "ols").sel(term="x1")
    assert abs(slope["truth"] - 2) < 4 * 3 / np.sqrt(20000)
    assert_near(slope, "variance", 1 / 10)
    assert_near(slope, "coverage", 0.95)


def test_a_truth_applies_only_to_its_own_left_side():
    dgp = {"kind": "ar1", "rho": 0.5, "n": 30}
    assert one_cell(dgp, {"kind": "ols", "formula": "y ~ L.y + L2.y"}, 10)["truth"].values.tolist() == [
        0,
        0.5,
        0,
    ]
    assert one_cell(dgp, {"kind": "ols", "formula": "D.y ~ L.y"}, 10)["bias"].isnull().all()
    assert one_cell(dgp, "avar", 10)["truth"].isnull().all()
