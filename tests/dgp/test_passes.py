import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcsim
from mcsim.experiment.experiment import Experiment
from mcsim.reading.documents import Document, from_python
from tests.driving import assert_near, one_cell


def model(*equations, **keys):
    return {"kind": "equations", "n": 12, "equations": list(equations), **keys}


def cell(dgp):
    return Experiment(Document(from_python({"dgp": dgp, "estimators": {"m": "mean"}}))).model(0)[0]


def test_reductions_agree_with_numpy_and_leave_the_draws_alone():
    lines = ["sum = normal()", "c = sum - mean(sum, ceil(trend / 4))", "y = quantile(c, 0.3) + max(L.sum)"]
    sample = mcsim.sample(model(*lines, start={"sum": 9}), 11)
    x = sample["sum"].values
    assert list(sample) == ["sum", "c", "y"]
    assert_array_equal(x, mcsim.sample(model(lines[0]), 11)["sum"])
    assert_allclose(sample.c, x - x.reshape(11, 3, 4).mean(axis=2).repeat(4, axis=1), atol=1e-14)
    assert_allclose(sample.y[:, 5], np.quantile(sample.c, 0.3, axis=1) + 9)


def test_a_later_pass_is_burnt_in_with_the_samples_own_mean():
    sample = mcsim.sample(model("x = trend", "y = L.y + x - mean(x)", burn=3))
    assert_allclose(sample.y[0], np.cumsum(np.arange(-2, 13) - 6.5)[3:])


def test_a_fixed_design_is_burnt_in_and_shared_by_all_replications():
    dgp = model("y = L.x + normal()", "z = L.x", fixed=["x = L.x + 1", "w = normal()"], burn=5)
    sample = mcsim.sample(dgp, 20)
    assert_array_equal(sample.z[17], np.arange(5, 17))
    assert (sample.w == sample.w[0]).all() and len(np.unique(sample.w)) == 12
    assert not np.isin(mcsim.sample(dgp, seed=1).w, sample.w).any()


def test_the_variance_of_ols_is_that_of_the_fixed_design():
    dgp = model("y = x + normal()", fixed="x = lognormal(1)", truth={"x": 1})
    summary = mcsim.run({"seed": 0, "dgp": dgp, "estimators": {"m": "ols"}}).summary.sel(term="x").squeeze()
    assert_near(summary, "variance", 1 / (12 * mcsim.sample(dgp).x.values.var()))


def test_a_truth_may_reduce_the_sample():
    lines = ["d = trend > 6", "effect = 3 * normal()", "y = effect * d + normal()"]
    summary = one_cell(model(*lines, truth={"d": "sum(effect * d) / sum(d)"}), "ols").sel(term="d")
    assert_near(summary, "mse", 1 / 6 + 1 / 6)


def test_a_replication_whose_truth_is_undefined_is_a_counted_failure():
    dgp = model("d = bernoulli(0.1)", "y = normal()", truth={"mean": "sum(y * d) / sum(d)"})
    result = mcsim.run({"seed": 0, "replications": 200, "dgp": dgp, "estimators": {"m": "mean"}})
    assert result.summary["failures"].item() == (mcsim.sample(dgp, 200).d.sum("obs") == 0).sum() > 0


def test_a_truth_that_reduces_only_the_design_is_a_number():
    found = cell(model("y = x + normal()", fixed="x = normal()", truth={"mean": "mean(x)"}))
    assert found.facts.stated["mean"] == pytest.approx(found.trial(5).arrays()["x"].mean())


def test_the_facts_tell_what_is_fixed_and_what_is_binary():
    lines = ["g = x > trend", "d = bernoulli(0.5)", "h = g + a", "s = L.s + 1", "y = 1 - d"]
    facts = cell(model(*lines, fixed="x = normal()", once="a = normal()", start={"s": "a"})).facts
    assert set(facts.fixed) == {"x", "g"} and facts.levels == {"d": (0, 1), "y": (0, 1)}


def test_a_grid_key_called_fixed_is_a_parameter():
    study = {"grid": {"fixed": [2]}, "dgp": model("y = fixed"), "estimators": {"m": "mean"}}
    assert (Experiment(Document(from_python(study))).cell(0).trial(0).arrays()["y"] == 2).all()


@pytest.mark.parametrize(
    ("dgp", "cause"),
    [
        (model("y = normal()", fixed="x = L.y"), "a fixed variable cannot read it"),
        (model("y = x", fixed="x = a", once="a = normal()"), "a fixed variable cannot read it"),
        (model("y = x", fixed="x = log(trend - 2)"), "x is undefined at observation 1"),
        (model("y = x", fixed="x = L.x", start={"x": "normal()"}), "cannot start a fixed variable"),
        (model("y = L.y + cumsum(normal())", burn=5), "no value during burn"),
        (model("y = normal()", truth={"mean": "cumsum(y)"}), "changes over time"),
        (model("y = normal()", once="a = mean(normal())"), "needs a series"),
        (model("y = 0 * trend", truth={"mean": "sum(y) / sum(y)"}), "undefined in this design"),
    ],
)
def test_a_fault_gets_its_cause(dgp, cause):
    with pytest.raises(mcsim.InputError, match=cause):
        mcsim.sample(dgp)
