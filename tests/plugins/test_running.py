import gc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcsim
from mcsim.runs.engine import local
from tests.driving import assert_near, assert_same

SOURCE = """
import os
import weakref

import numpy as np

import mcsim

@mcsim.register_dgp
def contaminated(rng, n, share=0.1):
    return {"y": rng.normal(size=n) * np.where(rng.random(n) < share, 10, 1)}

@mcsim.register_estimator
def wrapped(data):
    import statsmodels.api as sm

    fit = sm.OLS(data["y"], sm.add_constant(data["x1"])).fit(cov_type="HC1")
    return {"x1": {"estimate": fit.params[1], "se": fit.bse[1]}}

@mcsim.register_estimator(batch=True)
def average(data):
    return {"mean": data["y"].mean(1)}

class Fit:
    alive = weakref.WeakSet()

@mcsim.register_estimator
def litters(data):
    fit = Fit()
    fit.model = fit
    Fit.alive.add(fit)
    return {"mean": len(Fit.alive)}

@mcsim.register_estimator
def simulates(data):
    if len(data["y"]) == 26 and data["y"][0] > 1.5:
        study = {"dgp": {"kind": "iid", "n": 20}, "estimators": {"m": "mean"}, "replications": 64}
        mcsim.run(study, workers=1, progress=False)
    return {"mean": data["y"][0]}

@mcsim.register_estimator
def vandal(data):
    data["y"][:] = 0
    return {"mean": 0}

@mcsim.register_estimator
def fussy(data, limit=1):
    if data["y"][0] > limit:
        raise ValueError("too large")
    return {"mean": data["y"][0]}

@mcsim.register_estimator
def crashes_once(data, parent=0):
    if os.getpid() != parent and not os.path.exists(__file__ + ".crashed"):
        open(__file__ + ".crashed", "w").close()
        os._exit(1)
    return {"mean": data["y"][0]}
"""


@pytest.fixture(autouse=True)
def plugin_file():
    Path("mine.py").write_text(SOURCE)


def run(estimators, dgp=None, keys=None, **options):
    experiment = {"plugins": ["mine.py"], "dgp": dgp or {"kind": "iid", "n": 10}, "estimators": estimators}
    return mcsim.run(experiment | {"replications": 200, "figures": []} | (keys or {}), **options)


def test_a_wrapped_statsmodels_gives_the_built_in_numbers():
    own = {"kind": "ols", "vcov": "hc1", "reference": "normal", "terms": "x1"}
    summary = run({"theirs": "wrapped", "ours": own}, {"kind": "heteroskedastic", "n": 30}).summary
    assert_allclose(
        summary.sel({"method": "theirs"}).to_array(), summary.sel({"method": "ours"}).to_array(), rtol=1e-9
    )


def test_what_a_plugin_leaves_in_circles_is_freed_though_a_command_seldom_collects():
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        alive = run({"m": "litters"}, keys={"replications": 5000}, workers=1).draws["estimate"]
        assert gc.get_threshold()[0] == 1_000_000
    finally:
        gc.set_threshold(*usual)
    assert alive.max() < 1500


def test_a_plugin_that_runs_a_study_of_its_own_leaves_the_other_methods_alone():
    keys, methods = {"grid": {"n": [30, 29, 28, 27, 26, 25, 24, 23]}, "replications": 64}, ["before", "after"]
    beside, alone = (
        run({"before": "mean", **own, "after": "s2"}, {"kind": "iid"}, keys, workers=1).draws["estimate"]
        for own in ({"plug-in": "simulates"}, {})
    )
    assert beside.sel(method=methods).equals(alone.sel(method=methods))


def test_a_plugin_dgp_takes_the_grid_and_a_truth():
    dgp = {"kind": "contaminated", "n": 10, "truth": {"mean": 0}}
    summary = run(
        {"a": "average", "b": "mean"}, dgp, {"grid": {"share": [0, 0.5]}, "replications": 4000}
    ).summary
    assert_near(summary, "mse", (1 + 99 * summary["share"]) / 10)


def test_one_method_cannot_alter_what_another_sees():
    draws = run({"vandal": "vandal", "plugin": "average", "kernel": "mean"}).draws["estimate"]
    assert_allclose(draws.sel({"method": "plugin"}), draws.sel({"method": "kernel"}), atol=1e-14)
    assert draws.sel({"method": "kernel"}).std() > 0.2


def test_an_exception_is_a_failure_of_that_method_with_its_first_traceback(caplog):
    result = run(
        {"fussy": "fussy", "first": {"kind": "observation", "at": 1}}, {"kind": "iid"}, {"grid": {"n": [10]}}
    )
    large = result.draws["estimate"].sel({"method": "first"}).dropna("term").values.ravel() > 1
    assert result.summary["failures"].sum("term").values.tolist() == [[large.sum(), 0]]
    assert f"n = 10, replication = {np.argmax(large)}" in caplog.text and "too large" in caplog.text


def test_a_plugin_that_always_fails_stops_the_run_and_shows_why():
    with pytest.raises(mcsim.RunError, match="too large"):
        run({"m": {"kind": "fussy", "limit": -100}})


def test_a_misspelt_option_is_refused():
    with pytest.raises(mcsim.InputError, match='Did you mean "limit"'):
        run({"m": {"kind": "fussy", "limt": 2}})


@pytest.mark.slow
def test_processes_give_the_same_draws_even_when_one_dies(monkeypatch):
    import os

    @mcsim.register_estimator
    def from_a_script(data):
        return {"mean": np.median(data["y"])}

    monkeypatch.setattr(local, "_alone", lambda *_: None)  # so that every block goes to a process
    methods = {"a": {"kind": "crashes_once", "parent": os.getpid()}, "b": "from_a_script", "c": "mean"}
    arguments = methods, {"kind": "contaminated", "n": 10}, {"replications": 3000}
    spread = run(*arguments, workers=2)
    monkeypatch.undo()
    monkeypatch.chdir(spread._outcome.experiment().resources.folder)
    assert Path("mine.py.crashed").exists()
    assert_same(spread, run(*arguments, workers=1))


def test_loading_runs_no_code_and_changed_code_is_not_mixed_with_old_draws():
    Path("mine.py").write_text(SOURCE + "\nopen('ran', 'w').close()\n")
    run({"m": "average"}, out="r")
    Path("ran").unlink()
    before = mcsim.load("r").summary["mean"].item()
    assert not Path("ran").exists()
    Path("mine.py").write_text(SOURCE.replace(".mean(1)", ".mean(1) + 1"))
    assert run({"m": "average"}, out="r").summary["mean"].item() == pytest.approx(before + 1)
    assert Path("r.1/summary.nc").exists()


@pytest.mark.slow
def test_a_reused_worker_has_the_folder_environment_and_path_of_each_run(monkeypatch):
    source = """
import os, sys, time
import mcsim

@mcsim.register_estimator
def looks(data):
    time.sleep(0.002)
    seen = {"file": open("value").read(), "variable": os.environ["VALUE"], "path": sys.path[0][-1]}
    return {name: float(value) for name, value in seen.items()} | {"process": os.getpid()}
"""
    Path("mine.py").write_text(source)
    keys, home = {"plugins": [str(Path("mine.py").resolve())], "replications": 600}, Path.cwd()
    monkeypatch.setattr(local, "_PROCESS_START", 0)
    for value in ("1", "2"):
        (home / value).mkdir()
        monkeypatch.chdir(home / value)
        Path("value").write_text(value)
        monkeypatch.setenv("VALUE", value)
        monkeypatch.syspath_prepend(home / value)
        found = run({"m": "looks"}, keys=keys, workers=2).draws["estimate"]
        assert len(np.unique(found.sel(term="process"))) > 1
        assert (found.sel(term=["file", "variable", "path"]) == float(value)).all()
