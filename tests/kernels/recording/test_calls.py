"""Recorded calls give the bits of the Python that they stand for, or are not used."""

import numpy as np
import pytest

import mcsim
from mcsim.estimators.regression import ols
from mcsim.experiment.experiment import Experiment
from mcsim.experiment.loading import find_document
from mcsim.kernels import moving
from mcsim.kernels.lanes import numbers
from mcsim.kernels.recording import calls
from mcsim.runs.engine import chunks

PANEL = {
    "kind": "equations",
    "panel": {"g": 6, "i": 4},
    "per": {"g": ["a = normal()", "c = normal()"]},
    "equations": ["x = c + normal()", "y = x + a + normal()"],
    "truth": {"x": 1},
}
WILD = {
    "kind": "bootstrap",
    "scheme": "wild",
    "draws": 39,
    "of": {"kind": "ols", "cluster": "g", "terms": "x"},
}
ROBUST = {vcov: {"kind": "ols", "vcov": vcov} for vcov in ("classical", "hc1", "hc3")}
OWN = {
    "kind": "equations",
    "n": 12,
    "burn": 3,
    "equations": ["x = 0.2 * L.x + normal()", "z = normal()", "y = 1 + x + normal()"],
    "truth": {"const": 1, "x": 1},
}
# Each way of failing is rare, so that some chunks skip the work of explaining it and others do not.
STEPS = {
    "branches": {
        "kind": "steps",
        "steps": {"fit": {"kind": "ols"}, "low": "mean(log(x + 3.3))", "root": "sqrt(mean(z) + 0.8)"},
        "report": {"x": {"estimate": "where(mean(y) > 1, low, root)", "se": "se(fit, x) - 0.12"}},
    },
    # Only the search for a failure fits this regression, which the next method must then fit for itself.
    "unread": {
        "kind": "steps",
        "steps": {"fit": {"kind": "ols", "vcov": "hc3"}, "a": "sqrt(mean(x) + 0.85) * nobs(fit)"},
    },
    "next": {"kind": "ols", "vcov": "hc3"},
    "whole": {"kind": "steps", "steps": {"w": "z + 3.3", "fit": {"kind": "ols", "weights": "w"}}},
    "subset": {"kind": "ols", "subset": "z > 0", "vcov": "hc1", "terms": ["x", "sqrt(x)"]},
}
TREATED = PANEL | {
    "per": {"g": ["a = normal()", "d = bernoulli(0.6)"]},
    "equations": ["x = normal()", "y = d * x + a + normal()"],
    "truth": {"x": "sum(d) / sum(d)"},
}
GROUPED = {
    "effects": {"kind": "ols", "absorb": "g", "cluster": "g", "subset": "x > 0.7"},
    "wald": {"kind": "wald", "cluster": "g", "subset": "x > 0.7"},
}
STUDIES = {
    "unit root": ({"kind": "ar1", "rho": 0.9, "n": 30}, {"m": "dickey_fuller"}),
    "robust": ({"kind": "heteroskedastic", "n": 300}, ROBUST | {"wald": {"kind": "wald", "test": "x1 = 1"}}),
    "failures": ({"kind": "linear", "n": 6, "regressors": "bernoulli(0.2)"}, ROBUST),
    "wild": (PANEL, {"m": WILD, "false": WILD | {"h0": 0}}),
    "steps": (OWN, STEPS),
    "groups and a truth that varies": (TREATED, GROUPED),
    "fixed design": (OWN | {"fixed": OWN["equations"][:2], "equations": OWN["equations"][2:]}, ROBUST),
    "prior": ({"kind": "linear", "n": 15, "prior_sd": 1}, {"m": "ols", "wald": "wald"}),
}


def study(name):
    dgp, estimators = STUDIES[name]
    return {"dgp": dgp, "estimators": estimators, "replications": 5003, "figures": []}


def recorded_calls_of(experiment):
    cell = Experiment(find_document(experiment)).cell(0)
    return chunks.record_calls(cell, range(len(cell.methods)))


@pytest.mark.parametrize("name", STUDIES)
def test_a_run_by_recorded_calls_has_the_same_bits(monkeypatch, name):
    monkeypatch.setattr(chunks, "_WORTH_RECORDING", np.inf)
    expected, turns, play = mcsim.run(study(name)), [], calls.RecordedCalls.play
    monkeypatch.setattr(chunks, "_WORTH_RECORDING", 0)
    monkeypatch.setattr(
        calls.RecordedCalls, "play", lambda self, *a: turns.append(a[1] * self.count) or play(self, *a)
    )
    found = mcsim.run(study(name), workers=2)
    assert sum(turns) > 4900
    assert found.draws.equals(expected.draws) and found.summary.equals(expected.summary)
    assert found.failures.equals(expected.failures)


@pytest.mark.parametrize(
    "meddle",
    [
        lambda fitted: np.isnan(numbers(fitted.beta)).any(),  # a branch that two chunks may never take
        lambda fitted: fitted.beta.__setitem__(..., fitted.beta[:, ::-1].copy()),
        lambda fitted: setattr(fitted, "failure", fitted.failure.copy()),
    ],
)
def test_python_that_touches_lanes_is_not_recorded(monkeypatch, meddle):
    assert recorded_calls_of(study("failures"))
    report = ols.report
    monkeypatch.setattr(ols, "report", lambda fitted, *rest: (meddle(fitted), report(fitted, *rest)))
    assert recorded_calls_of(study("failures")) is None


def test_a_fixed_column_that_is_written_over_is_not_left_to_the_first_turn(monkeypatch):
    assert recorded_calls_of(study("fixed design"))
    report = ols.report
    monkeypatch.setattr(
        ols, "report", lambda fitted, *rest: (report(fitted, *rest), moving.fill(fitted.sample["x"], 0.0))
    )
    assert recorded_calls_of(study("fixed design")) is None


def test_a_short_cell_does_not_record_much_arithmetic():
    cell = Experiment(find_document(study("steps"))).cell(0)
    assert chunks.record_calls(cell, [0], most=200) and chunks.record_calls(cell, [0], most=20) is None


def test_a_numba_that_has_changed_is_not_recorded(monkeypatch):
    monkeypatch.setattr(calls, "_entry", lambda kernel, types: kernel.gone)
    assert recorded_calls_of(study("unit root")) is None
