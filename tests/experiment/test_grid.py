import numpy as np
import pytest

import mcsim


def run(grid, dgp, estimator="mean", **keys):
    return mcsim.run({"grid": grid, "dgp": dgp, "estimators": {"m": estimator}, "replications": 10, **keys})


def test_points_of_a_range_can_be_selected():
    grid = {"rho": {"from": 0.7, "to": 1, "steps": 7}, "n": {"from": 10, "to": 100, "steps": 3, "log": True}}
    summary = run(grid, "ar1").summary
    assert summary["rho"].values.tolist() == [0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
    assert summary["n"].values.tolist() == [10, 32, 100]


def test_a_key_is_read_in_arithmetic_and_in_lists():
    truth = run(
        {"n": [10, 20], "c": [-2, 5]}, {"kind": "linear", "beta": [1, "1 - $c^2 / $n"]}, "ols"
    ).summary["truth"]
    np.testing.assert_allclose(truth.sel(term="x1").squeeze(), [[0.6, -1.5], [0.8, -0.25]])


def test_mixed_values_become_text():
    summary = run(
        {"lags": [0, "aic"]}, {"kind": "random_walk", "n": 60}, {"kind": "dickey_fuller", "lags": "$lags"}
    ).summary
    assert summary["lags"].values.tolist() == ["0", "aic"]


def test_an_excluded_cell_is_a_gap():
    result = run(
        {"n": [5, 50], "k": [2, 9]}, "iid", {"kind": "observation", "at": "$k"}, exclude=["$k >= $n"]
    )
    assert result.summary["mean"].squeeze().isnull().values.tolist() == [[False, True], [False, False]]
    assert result.draws["estimate"].sel(n=5, k=9).isnull().all()
    assert len(result.table("mean", format="csv").splitlines()) == 1 + 3


def test_every_cell_is_validated_before_any_runs(tmp_path):
    with pytest.raises(mcsim.InputError, match="n = 2"):
        mcsim.run({"grid": {"n": [50, 2]}, "dgp": "linear", "estimators": {"m": "ols"}}, out="r")
    assert not list(tmp_path.iterdir())
