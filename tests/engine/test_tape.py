"""A tape gives the bits of the Python that it stands for, or is not made."""

import numpy as np
import pytest

import mcsim
from mcsim.engine import chunks
from mcsim.estimators import ols
from mcsim.experiment.experiment import Experiment
from mcsim.experiment.loading import find_document
from mcsim.kernels import tape
from mcsim.kernels.lanes import numbers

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
STUDIES = {
    "unit root": ({"kind": "ar1", "rho": 0.9, "n": 30}, {"m": "dickey_fuller"}),
    "robust": ({"kind": "heteroskedastic", "n": 300}, ROBUST | {"wald": {"kind": "wald", "test": "x1 = 1"}}),
    "failures": ({"kind": "linear", "n": 6, "regressors": "bernoulli(0.2)"}, ROBUST),
    "wild": (PANEL, {"m": WILD, "false": WILD | {"h0": 0}}),
}


def study(name):
    dgp, estimators = STUDIES[name]
    return {"dgp": dgp, "estimators": estimators, "replications": 5003, "figures": []}


def tape_of(experiment):
    cell = Experiment(find_document(experiment)).cell(0)
    return chunks.taped(cell, range(len(cell.methods)))


@pytest.mark.parametrize("name", STUDIES)
def test_a_taped_run_has_the_same_bits(monkeypatch, name):
    monkeypatch.setattr(chunks, "_WORTH_A_TAPE", np.inf)
    expected, turns, play = mcsim.run(study(name)), [], tape.Tape.play
    monkeypatch.setattr(chunks, "_WORTH_A_TAPE", 0)
    monkeypatch.setattr(tape.Tape, "play", lambda self, *a: turns.append(a[1] * self.count) or play(self, *a))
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
def test_python_that_touches_lanes_gets_no_tape(monkeypatch, meddle):
    assert tape_of(study("failures"))
    report = ols.report
    monkeypatch.setattr(ols, "report", lambda fitted, *rest: (meddle(fitted), report(fitted, *rest)))
    assert tape_of(study("failures")) is None


def test_a_numba_that_has_changed_gets_no_tape(monkeypatch):
    monkeypatch.setattr(tape, "_entry", lambda kernel, types: kernel.gone)
    assert tape_of(study("unit root")) is None
