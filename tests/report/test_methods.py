"""What a run says of its methods is what it ran."""

import pytest

import mcsim

PANEL = {
    "replications": 50,
    "figures": [],
    "dgp": {
        "kind": "equations",
        "panel": {"firm": 8, "year": 4},
        "equations": ["x = normal()", "y = x + normal()"],
        "truth": {"x": 1},
    },
}
CLUSTERED = {"kind": "ols", "cluster": "firm"}


@pytest.mark.parametrize("grid", [{}, {"by": ["firm", "year"]}], ids=["given", "by cell"])
def test_the_stored_experiment_of_a_clustered_run_runs_again(tmp_path, grid):
    method = CLUSTERED | ({"cluster": "$by"} if grid else {})
    first = mcsim.run(PANEL | {"grid": grid, "estimators": {"m": method}}, out=tmp_path / "out")
    again = mcsim.run(tmp_path / "out" / "experiment.yaml")
    assert again.summary["mean_se"].equals(first.summary["mean_se"])


def test_the_report_lists_no_option_that_was_not_used(tmp_path):
    methods = {"m": CLUSTERED, "pairs": {"kind": "bootstrap", "of": CLUSTERED}}
    mcsim.run(PANEL | {"estimators": methods}, out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "vcov = cr1" in page
    assert not any(text in page for text in ("vcov = classical", "kernel = ", "multipliers = "))


def test_a_wild_bootstrap_says_where_it_has_too_few_clusters(tmp_path):
    study = PANEL | {
        "grid": {"G": [5, 12]},
        "dgp": PANEL["dgp"] | {"panel": {"firm": "$G", "year": 4}},
        "estimators": {"wild": {"kind": "bootstrap", "of": CLUSTERED, "scheme": "wild"}},
    }
    with pytest.warns(mcsim.Note, match="with 5 clusters it never rejects"):
        mcsim.run(study, out=tmp_path / "out")
    assert "wild, by cell: " in (tmp_path / "out" / "report.html").read_text()
