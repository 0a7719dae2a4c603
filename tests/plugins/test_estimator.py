import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcsim
from mcsim.errors import Note
from mcsim.experiment import cells
from mcsim.plugins.registry import REGISTERED

FIELDS = ["estimate", "se", "statistic", "pvalue", "lower", "upper"]
SHIFTED = {"kind": "equations", "n": 12, "equations": ["y = 2 + normal()"], "truth": {"mean": 2}}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(REGISTERED, "estimators", {})
    monkeypatch.setattr(REGISTERED, "dgps", {})


def run(estimators, dgp=SHIFTED, **keys):
    """The draws, and the text of the notes on plug-ins."""
    experiment = {"dgp": dgp, "estimators": estimators, "replications": 100, "keep": FIELDS} | keys
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draws = mcsim.run(experiment, workers=1).draws
    return draws, "\n".join(str(w.message) for w in caught if w.category is Note)


def of(draws, method):
    return draws.sel({"method": method}, drop=True)[FIELDS]


def test_a_stream_depends_on_the_seed_the_cell_and_the_replication_alone(monkeypatch):
    @mcsim.register_dgp
    def noise(rng, n):
        return {"y": rng.normal(size=n)}

    @mcsim.register_estimator
    def one(data, rng):
        return {"draw": rng.normal(), "seen": data["y"][0]}

    @mcsim.register_estimator(batch=True)
    def many(data, rng=None):
        return {"draw": [own.normal() for own in rng]}

    def drawn(estimators, term="draw", **keys):
        draws, notes = run(estimators, "noise", grid={"n": [3, 4]}, **keys)
        assert "repeat" not in notes
        return draws["estimate"].sel({"method": "m", "term": term}).values

    first = drawn({"m": "one"})
    assert len(np.unique([first, drawn({"m": "one"}, "seen"), drawn({"m": "one"}, seed=5)])) == 600
    monkeypatch.setattr(cells, "_CHUNK_BYTES", 1)
    assert_array_equal(drawn({"other": "one", "m": "many"}), first)


def test_a_batch_that_takes_rng_for_one_generator_is_told_the_form():
    mcsim.register_estimator(batch=True)(named(lambda data, rng: {"mean": rng.normal()}))
    with pytest.raises(mcsim.RunError, match="for one in rng"):
        run({"m": "mine"})


def named(function):
    function.__name__ = "mine"
    return function


def t_test(data, h0=0, significance=0.05):
    test = stats.ttest_1samp(data["y"], h0)
    lower, upper = test.confidence_interval(1 - significance)
    own = {"statistic": test.statistic, "pvalue": test.pvalue, "lower": lower, "upper": upper}
    return {"mean": {"estimate": data["y"].mean(), "se": stats.sem(data["y"]), **own}}


@pytest.mark.parametrize("block", [{}, {"h0": 1.5}, {"h0": {"mean": 1.5}}])
def test_the_runs_null_and_levels_give_the_built_in_t_test(block):
    mcsim.register_estimator(t_test)
    methods = {"a": {"kind": "t_test"} | block, "b": {"kind": "mean"} | block}
    draws, notes = run(methods, significance=[0.1, 0.01], replications=20)
    assert_allclose(of(draws, "a").to_array(), of(draws, "b").to_array(), rtol=1e-9)
    assert "t_test" not in notes


def test_a_level_that_the_block_sets_is_passed_and_noted():
    mcsim.register_estimator(t_test)
    draws, notes = run({"a": {"kind": "t_test", "significance": 0.05}}, significance=0.2, replications=20)
    assert_allclose(draws["upper"], run({"a": "mean"}, replications=20)[0]["upper"])
    assert "leave significance out" in notes


def test_terms_with_different_nulls_get_them_by_name_and_a_varying_truth_is_followed():
    mcsim.register_estimator(named(lambda data, h0: {"a": h0["a"], "b": h0["b"]}))
    draws, _ = run({"m": {"kind": "mine", "truth": {"a": 3}}})
    assert draws["estimate"].mean("rep").values.tolist() == [[3, 0]]
    mcsim.register_estimator(named(lambda data, h0: {"a": h0 + 1, "b": h0 + 1}))
    with pytest.raises(mcsim.InputError, match=r'h0\["a"\]'):
        run({"m": {"kind": "mine", "truth": {"a": 3}}})
    for batch in (False, True):
        mcsim.register_estimator(batch=batch)(named(lambda data, h0: {"x1": h0}))
        draws, _ = run({"m": "mine", "o": "ols"}, {"kind": "linear", "n": 9, "beta": [0, 1], "prior_sd": 1})
        own, ols = (draws.sel({"method": method, "term": "x1"}) for method in "mo")
        assert_allclose(own["estimate"], ols["estimate"] - ols["statistic"] * ols["se"])


def test_an_argument_that_means_something_else_keeps_its_default():
    mcsim.register_estimator(named(lambda data, rng=3, significance=5: {"sum": rng + significance}))
    assert (run({"m": "mine"})[0]["estimate"] == 8).all()


def test_df_gives_the_t_law_of_each_replication():
    @mcsim.register_estimator
    def large(data):
        y = data["y"][data["y"] > 1.5]
        return {"mean": {"estimate": y.mean(), "se": y.std(ddof=1) / len(y) ** 0.5, "df": len(y) - 1}}

    data = mcsim.sample(SHIFTED, 20)
    found = mcsim.estimate({"kind": "large", "h0": 2, "alternative": "greater"}, data, [0.1, 0.05])
    for rep, y in enumerate(data["y"].values):
        own = found.sel({"term": "mean", "rep": rep, "significance": 0.05})
        assert_allclose(own["pvalue"], stats.ttest_1samp(y[y > 1.5], 2, alternative="greater").pvalue)
        assert_allclose([own["lower"], own["upper"]], stats.ttest_1samp(y[y > 1.5], 2).confidence_interval())


def test_drawing_from_the_global_generator_gets_a_note_even_if_the_answer_repeats():
    mcsim.register_estimator(named(lambda data: {"mean": float(np.random.random() < 2)}))
    assert "does not repeat itself" in run({"m": "mine"})[1]
    mcsim.register_estimator(named(lambda data: {"mean": np.random.default_rng().normal()}))
    with pytest.warns(Note, match="does not repeat itself"):
        mcsim.estimate("mine", {"y": [1.0, 2.0]})


def test_a_dgp_that_ignores_its_generator_gets_a_note():
    mcsim.register_dgp(named(lambda rng, n: {"y": np.random.normal(size=n)}))
    assert "not from np.random" in run({"m": "mean"}, {"kind": "mine", "n": 5})[1]
    mcsim.register_dgp(named(lambda rng, n: {"y": np.random.default_rng(1).normal(size=n)}))
    assert "the same sample" in run({"m": "mean"}, {"kind": "mine", "n": 5})[1]


def test_an_interval_or_a_test_that_cannot_have_followed_the_run_gets_a_note():
    mcsim.register_estimator(
        named(lambda data, alpha=0.05: {"mean": {"lower": 0, "upper": 1, "pvalue": 0.3}})
    )
    notes = run({"m": {"kind": "mine", "alternative": "less"}}, significance=0.1)[1]
    assert "significance, 0.1" in notes and "mean = 2" in notes and "alternative is less" in notes
    assert "mine" not in run({"m": {"kind": "mine", "h0": 0, "alpha": 0.1}}, significance=0.1)[1]
