"""Compiled expressions against NumPy's masked arrays, which lack an observation just where a series does."""

import numpy as np
import pytest
from numpy import ma
from numpy.testing import assert_allclose
from scipy import special, stats

import mcsim

N = 23
X, W, Y = np.random.default_rng(0).normal(size=(3, 9, N))
G = np.arange(N) // 6
DATA = {"x": X, "w": W, "y": Y, "g": G}


def shifted(x, lag):
    moved = ma.masked_all(N)
    moved[max(lag, 0) : N + min(lag, 0)] = x[max(-lag, 0) : N - max(lag, 0)]
    return moved


def on_present(function):
    def apply(x):
        found = x.copy()
        found[~ma.getmaskarray(x)] = function(x.compressed())
        return found

    return apply


def lrv(x, lags):
    e = (x - x.mean()).filled(0)
    return (e @ e + 2 * sum((1 - j / (lags + 1)) * e[j:] @ e[:-j] for j in range(1, lags + 1))) / x.count()


def by_group(x, function):
    found = ma.masked_all(N)
    for g in set(G):
        found[g == G] = function(x[g == G])
    return found


POINTWISE = {
    "-{}": np.negative,
    "abs({})": abs,
    "sqrt(abs({}))": lambda x: abs(x) ** 0.5,
    "exp(sin({}))": lambda x: np.exp(np.sin(x)),
    "log(2 + cos({}))": lambda x: np.log(2 + np.cos(x)),
    "sign({} - 0.123)": lambda x: np.sign(x - 0.123),
    "floor({} + 0.123)": lambda x: np.floor(x + 0.123),
    "ceil({} + 0.123)": lambda x: np.ceil(x + 0.123),
    "round({} + 0.123)": lambda x: np.round(x + 0.123),
    "mod({} + 0.123, 0.7)": lambda x: (x + 0.123) % 0.7,
    "{}^2": np.square,
    "log_gamma(1 + abs({}))": lambda x: special.gammaln(1 + abs(x)),
    "normal_pdf({})": stats.norm.pdf,
    "normal_cdf({})": stats.norm.cdf,
    "normal_quantile(logistic_cdf(sin({})))": lambda x: stats.norm.ppf(special.expit(np.sin(x))),
    "t_cdf({}, 5)": stats.t(5).cdf,
    "t_quantile(0.9, 3 + abs({}))": lambda x: stats.t.ppf(0.9, 3 + abs(x)),
    "chi2_cdf(abs({}), 3)": lambda x: stats.chi2.cdf(abs(x), 3),
}
REDUCTIONS = {
    "sum({})": ma.sum,
    "mean({})": ma.mean,
    "var({})": lambda x: x.var(ddof=1),
    "sd({})": lambda x: x.std(ddof=1),
    "median({})": ma.median,
    "quantile({}, 0.3)": lambda x: np.quantile(x.compressed(), 0.3),
    "min({})": ma.min,
    "max({})": ma.max,
    "count({})": ma.count,
    "first({})": lambda x: x.compressed()[0],
    "last({})": lambda x: x.compressed()[-1],
    "lrv({}, 3)": lambda x: lrv(x, 3),
}
OF_SERIES = {
    "subset({}, trend != 9)": lambda x: ma.masked_where(np.arange(N) == 8, x),
    "cumsum({})": on_present(np.cumsum),
    "rank(round(3 * {} + 0.123))": on_present(lambda x: stats.rankdata(np.round(3 * x + 0.123))),
    "L.I({})": lambda x: shifted(x, 1),
    "F2.I({})": lambda x: shifted(x, -2),
    "D.I({})": lambda x: x - shifted(x, 1),
    "L(p).I({})": lambda x: shifted(x, 2),
    "mean({}, g)": lambda x: by_group(x, ma.mean),
    "sum({}, g)": lambda x: by_group(x, ma.sum),
}
OF_TWO = {
    "{} + {}": lambda a, b: a + b,
    "{} - {}": lambda a, b: a - b,
    "{} * {}": lambda a, b: a * b,
    "{} / (1 + abs({}))": lambda a, b: a / (1 + abs(b)),
    "(1 + abs({}))^sin({})": lambda a, b: (1 + abs(a)) ** np.sin(b),
    "min({}, {})": ma.minimum,
    "max({}, {})": ma.maximum,
    "{} > 0.123 and {} <= 0.321": lambda a, b: 1.0 * (a > 0.123) * (b <= 0.321),
    "{} < 0.123 or {} >= 0.321": lambda a, b: ma.maximum(1.0 * (a < 0.123), 1.0 * (b >= 0.321)),
    "where(trend > 5, {}, {})": lambda a, b: ma.where(np.arange(N) > 4, a, b),
    "where({} > 0.123, {}, x)": None,
    "coalesce({}, {} * 0 + 2)": None,
}
LEAVES = {
    "x": lambda r: ma.array(X[r]),
    "w": lambda r: ma.array(W[r]),
    "LD.w": lambda r: shifted(W[r], 1) - shifted(W[r], 2),
    "F.x": lambda r: shifted(X[r], -1),
    "resid(some)": lambda r: ma.array(Y[r] - Y[r][W[r] > -0.8].mean(), mask=W[r] <= -0.8),
}
STEPS = {"some": {"kind": "ols", "formula": "y ~ 1", "subset": "w > -0.8"}}


def filled_in(form, parts):
    return form.format(*(f"({text})" for text in parts))


def series(rng, depth, turn):
    """Its text, and its value in a replication. `turn` deals out the forms, so that each is used."""
    if not depth:
        return list(LEAVES.items())[rng.integers(len(LEAVES))]
    form, (a, one) = next(turn), series(rng, depth - 1, turn)
    if form in POINTWISE:
        return filled_in(form, [a]), lambda r: on_present(POINTWISE[form])(one(r))
    if form in OF_SERIES:
        return filled_in(form, [a]), lambda r: OF_SERIES[form](one(r))
    b, other = series(rng, 0, turn)
    if form in REDUCTIONS:
        return f"{b} + {filled_in(form, [a])}", lambda r: other(r) + REDUCTIONS[form](one(r))
    if form.startswith("coalesce"):
        return f"coalesce({a}, y)", lambda r: ma.where(ma.getmaskarray(one(r)), Y[r], one(r))
    if OF_TWO[form] is None:
        return f"where(y > 0, resid(some), subset(w, x < 1)) + ({a})", lambda r: chosen(r) + one(r)
    return filled_in(form, [a, b]), lambda r: OF_TWO[form](one(r), other(r))


def chosen(r):
    return ma.where(Y[r] > 0, LEAVES["resid(some)"](r), ma.array(W[r], mask=X[r] >= 1))


def estimates(report, data=DATA, steps=STEPS):
    block = {"kind": "steps", "steps": steps, "report": report}
    return mcsim.estimate(block | ({"parameters": {"p": 2}} if "(p)" in str(report) else {}), data)


def test_random_expressions_agree_with_numpy():
    rng = np.random.default_rng(1)
    forms = [*POINTWISE, *REDUCTIONS, *OF_SERIES, *OF_TWO]
    turn = iter([*rng.permutation(forms), *rng.permutation(forms)])
    drawn = [series(rng, 3, turn) for _ in range(-(-len(forms) // 3))]
    report = {f"t{i}": f"sum(({text}) * trend)" for i, (text, _) in enumerate(drawn)}
    for (text, value), ours in zip(drawn, estimates(report)["estimate"].values, strict=True):
        theirs = [(value(r) * np.arange(1, N + 1)).sum() for r in range(len(X))]
        assert_allclose(ours, theirs, rtol=1e-8, atol=1e-9, err_msg=text)


def test_every_reduction_skips_what_a_subset_and_a_lag_leave_out():
    report = {f"t{i}": form.format("e") for i, form in enumerate(REDUCTIONS)}
    ours = estimates(report, steps=STEPS | {"e": "L.resid(some) + x"})["estimate"]
    e = [shifted(LEAVES["resid(some)"](r), 1) + X[r] for r in range(len(X))]
    assert_allclose(ours, [list(map(function, e)) for function in REDUCTIONS.values()], rtol=1e-10)


def test_a_subset_gives_a_trimmed_mean_and_a_choice_by_a_number_keeps_its_observations():
    report = {
        "trimmed": "mean(subset(y, rank(y) > 2 and rank(y) <= n - 2))",
        "all": "sum(where(n < 5, L.x, x))",
    }
    report |= {"twice": "median(subset(subset(y, x > -1), log(subset(w, w > 0)) < 1))"}
    kept = ma.array(Y, mask=(X <= -1) | (W <= 0) | (np.e <= W))
    theirs = [stats.trim_mean(Y, 0.1, axis=1), X.sum(1), ma.median(kept, 1)]
    assert_allclose(estimates(report, steps={})["estimate"], theirs, rtol=1e-10)


def test_coalesce_lacks_an_observation_only_where_both_do():
    ours = estimates({"t": "sum(coalesce(subset(y, x > 0), L.w))"}, steps={})["estimate"][0]
    assert_allclose(ours, np.where(X > 0, Y, np.c_[np.zeros(len(W)), W[:, :-1]]).sum(1))


def test_an_undefined_observation_spoils_every_reduction_that_reads_it():
    forms = [form for form in REDUCTIONS if form[:5] not in ("count", "first", "last(")]
    forms += ["sum(rank({}))", "sum({} > 0)", "sum(max({}, 0))", "sum(min(0, {}))", "sum(sign({}))"]
    report = {f"t{i}": form.format("e") for i, form in enumerate(forms)}
    ours = estimates(report, {"x": [1.0, -1, 2, 3]}, {"e": "log(x)"})
    assert ours["estimate"].isnull().all() and (ours["failure"] > 0).all(), ours["estimate"].values


@pytest.mark.parametrize("text", ["sum(L3.x)", "sum(F9999.x)", "first(L2.x * F.x)", "median(D3.x)"])
def test_a_lag_past_the_sample_is_refused(text):
    with pytest.raises(mcsim.InputError, match="no observation left"):
        estimates({"t": text}, {"x": [1.0, 2, 4]}, {})


def test_a_lag_past_the_sample_can_be_filled_in():
    report = {"t": "sum(coalesce(L9999.x, 1) + coalesce(F2.x, 0)) + lrv(x, 9999) * 0"}
    assert estimates(report, {"x": [1.0, 2, 4]}, {})["estimate"] == 7
