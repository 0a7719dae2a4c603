"""The bootstrap at warp speed: one draw for each replication."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import mcsim
from mcsim.cli.authoring import check
from mcsim.errors import InputError
from mcsim.kernels import rows
from mcsim.measures import warp
from mcsim.measures.sketch import sketch
from mcsim.measures.terms import TermInfo

DGP = {"kind": "equations", "n": 100, "equations": ["x = normal()", "y = 1 + 0.2 * x + normal()"]}
OLS = {"kind": "ols", "formula": "y ~ x", "vcov": "hc1", "terms": "x"}
WARP = {"kind": "bootstrap", "of": OLS, "draws": "warp", "h0": 0}
RATES = ["coverage", "coverage_mcse", "rejection", "rejection_mcse"]


def run(estimators, replications, out=None, workers=1, **keys):
    study = {"dgp": DGP, "estimators": estimators, "replications": replications, "keep": [], "figures": []}
    return mcsim.run(study | keys, out=out, workers=workers, progress=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"tails": "equal"},
        {"interval": "percentile"},
        {"interval": "basic", "of": OLS | {"alternative": "less"}, "h0": 0.4},
        {"scheme": "wild"},
        {"scheme": "residual", "of": OLS | {"alternative": "greater"}},
        {"scheme": "block", "length": 2},
        {"scheme": {"equations": "x = shuffle(x)"}, "impose_null": True},
    ],
    ids=lambda keys: "-".join(keys),
)
def test_its_rates_agree_with_those_of_many_draws(keys):
    summary = run({"warp": WARP | keys, "full": WARP | keys | {"draws": 199}}, 4000).summary
    for rate in ("coverage", "rejection"):
        ours, theirs = summary[rate].values.ravel()
        assert np.isnan(ours) == np.isnan(theirs)
        assert not abs(ours - theirs) > 4 * np.hypot(*summary[f"{rate}_mcse"].values.ravel())


@pytest.mark.parametrize("marks", [(), (rows.EQUAL_TAILS,)])
@pytest.mark.parametrize("correlation", [0.0, 0.9, -0.9])
def test_its_error_is_the_spread_over_seeds_though_a_draw_follows_its_statistic(marks, correlation):
    term, cells = TermInfo("x", ("statistic", rows.WARP, *marks), np.nan), 400
    random, own, found = np.random.default_rng(1), np.zeros((1, rows.row_count(1), 2000)), []
    for _ in range(cells):
        first, second = random.standard_normal((2, 2000))
        own[0, rows.STATISTIC] = first
        own[0, rows.DRAW] = correlation * first + np.sqrt(1 - correlation**2) * second
        sketches = {what: sketch(warp.values(own, term, what).ravel()) for what in warp.sketched(term)}
        found.append(np.ravel(warp.rates(sketches, term, [0.1])["rejection"]))
    rate, error = np.transpose(found)
    assert abs(rate.mean() - 0.1) < 4 * rate.std() / np.sqrt(cells)
    assert np.sqrt(np.mean(error**2)) / rate.std() == pytest.approx(1, abs=4 / np.sqrt(2 * cells))


@pytest.mark.parametrize("marks", [(), (rows.EQUAL_TAILS,)])
@pytest.mark.parametrize("shift", [0.0, 2.0, 4.0, -3.0])
def test_its_error_is_the_spread_over_seeds_for_a_power_with_skewed_draws(marks, shift):
    term, cells = TermInfo("x", ("statistic", rows.WARP, *marks), np.nan), 400
    random, own, found = np.random.default_rng(2), np.zeros((1, rows.row_count(1), 2000)), []
    for _ in range(cells):
        statistic, own[0, rows.DRAW] = (8 - random.chisquare(8, (2, 2000))) / 4
        own[0, rows.STATISTIC] = statistic + shift
        sketches = {what: sketch(warp.values(own, term, what).ravel()) for what in warp.sketched(term)}
        found.append(np.ravel(warp.rates(sketches, term, [0.1])["rejection"]))
    rate, error = np.transpose(found)
    assert np.sqrt(np.mean(error**2)) / rate.std() == pytest.approx(1, abs=4 / np.sqrt(2 * cells))


@pytest.mark.slow
@pytest.mark.parametrize(
    "of",
    [
        OLS | {"truth": {"x": "slope"}},
        {
            "kind": "steps",
            "steps": {"b": "sum(x * y) / sum(x * x)", "e": "y - b * x"},
            "report": {"b": {"estimate": "b", "se": "sqrt(sum((x * e)^2)) / sum(x * x)", "truth": "slope"}},
        },
    ],
    ids=["ols", "steps"],
)
def test_it_covers_a_truth_that_each_replication_draws(of):
    dgp = DGP | {"once": ["slope = normal()"], "equations": ["x = normal()", "y = slope * x + normal()"]}
    summary = run({"m": {"kind": "bootstrap", "of": of, "draws": "warp"}}, 4000, dgp=dgp).summary
    assert abs(summary["coverage"].item() - 0.95) < 4 * summary["coverage_mcse"].item() < 0.03


@pytest.mark.slow
def test_workers_and_extensions_give_the_same_bits_beyond_whole_sketches(tmp_path):
    methods = {"m": WARP | {"tails": "equal"}}
    whole = run(methods, 140_000).summary
    run(methods, 1001, tmp_path / "out")
    extended = run(methods, 140_000, tmp_path / "out", workers=2).summary
    for name in RATES:
        assert np.isfinite(whole[name].item()) and whole[name].item() == extended[name].item()


def test_what_needs_one_replications_verdict_is_blank():
    methods, keep = {"ols": OLS, "warp": WARP}, ["pvalue", "lower", "upper"]
    result = run(methods, 256, keep=keep, baseline="ols", measures=["coverage_difference"])
    assert all(result.draws[name].sel(method="warp").isnull().all() for name in keep)
    for name in ("width", "coverage_difference", "rejection_difference"):
        assert result.summary[name].sel(method="warp").isnull().all()


def test_too_few_draws_for_the_level_give_no_rate():
    assert np.isnan(run({"m": WARP}, 18).summary["rejection"].item())


def test_a_precision_target_stops_on_its_own_error():
    summary = run({"m": WARP}, 50_000, precision={"coverage": 0.005}).summary
    assert summary["coverage_mcse"].item() <= 0.005 and summary["replications"].item() < 10_000


@pytest.mark.parametrize(
    "outer",
    [{"kind": "steps", "steps": {"b": WARP}}, {"kind": "bootstrap", "of": WARP}],
    ids=["steps", "bootstrap"],
)
def test_it_is_refused_inside_another_estimator(outer):
    with pytest.raises(InputError, match="outermost estimator"):
        run({"m": outer}, 64)


def test_it_is_refused_on_one_data_set():
    x, y = np.random.default_rng(1).standard_normal((2, 30))
    with pytest.raises(InputError, match="outermost estimator"):
        mcsim.estimate(WARP, {"x": x, "y": y})


@pytest.mark.slow
@pytest.mark.parametrize(("draws", "is_suggested"), [(399, True), ("warp", False)])
def test_check_suggests_it_for_a_long_study(tmp_path, draws, is_suggested):
    study = {"dgp": DGP, "estimators": {"m": WARP | {"draws": draws}}, "replications": 10**9, "keep": []}
    (path := tmp_path / "long.yaml").write_text(json.dumps(study))
    said = CliRunner().invoke(check, [str(path)]).output
    assert "is valid" in said and ('"draws: warp"' in said) == is_suggested


def test_a_note_says_that_size_adjustment_leaves_it_out():
    with pytest.warns(match="leaves out a bootstrap at warp speed"):
        result = run({"m": WARP | {"h0": "$h"}}, 64, grid={"h": [0.2, 0]}, size_adjust={"h": 0.2})
    assert result.summary["adjusted_rejection"].isnull().all()
