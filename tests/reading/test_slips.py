"""Short forms are read, and each slip is answered with the form that works."""

from pathlib import Path

import pytest

import mcsim
from mcsim.experiment.experiment import Experiment
from mcsim.experiment.loading import overridden
from mcsim.reading.documents import Document, read_document

BLOCKS = """\
estimators: [ols]
dgp:
  kind: equations
  panel: {firm: 5, year: 4}
  once: |
    a = normal()
    b = normal()
  fixed: |
    w = uniform()  # kept, for $0
  per:
    firm: |
      c = normal()
      d = normal()
  equations: |

    x = normal()
    # the outcome
    y = a + b + c +
        d + w
        - x
  truth: {x: -1}
"""
LINEAR = "dgp: {kind: linear, n: 20}\n"
PLAIN = LINEAR + "estimators: ols\n"


def read(text):
    Path("study.yaml").write_text(text, "utf-8")
    return read_document(Path("study.yaml"))


def plan(text):
    return Experiment(read(text)).layout


def test_equations_one_to_a_line_are_a_list():
    dgp = plan(BLOCKS).document["dgp"]
    assert dgp["equations"] == ["x = normal()", "y = a + b + c + d + w - x"]
    assert (dgp["once"], dgp["fixed"]) == (["a = normal()", "b = normal()"], ["w = uniform()"])
    assert dgp["per"] == {"firm": ["c = normal()", "d = normal()"]}


def test_a_block_under_per_names_the_group_on_each_line():
    text = BLOCKS.replace("per:\n    firm: |\n      c =", "per: |\n\n    firm: c =").replace(
        "  d =", "firm: d ="
    )
    assert plan(text).document["dgp"]["per"] == {"firm": ["c = normal()", "d = normal()"]}
    with pytest.raises(mcsim.InputError, match=r"line 13: .*oops"):
        plan(text.replace("d = ", "d = oops + "))


def test_one_equation_in_a_block_keeps_its_text_and_so_its_stored_results():
    dgp = {"kind": "equations", "equations": "y = 1 +\n  normal()\n"}
    assert Document({"dgp": dgp}).values["dgp"] == dgp


def test_the_grid_may_hold_blocks_of_equations():
    grid = "grid:\n  model:\n    a: |\n      x = normal()\n      y = x\n    b: y = normal()\n"
    assert plan(grid + "dgp: {kind: equations, n: 9, equations: $model}\nestimators: mean").shape == (2,)


@pytest.mark.parametrize(("name", "line"), [("b", 7), ("w", 9), ("d", 13), ("x", 16), ("y", 18)])
def test_a_fault_in_a_block_gets_its_own_line(name, line):
    with pytest.raises(mcsim.InputError, match=f"line {line}: .*oops"):
        plan(BLOCKS.replace(f" {name} = ", f" {name} = oops + "))


def test_a_list_of_estimators_is_labelled_by_kind_and_can_be_overridden():
    document = read(LINEAR + "estimators:\n- ols\n- {kind: mean}\n- robust: {kind: ols}\n")
    layout = Experiment(overridden(document, {"estimators.ols.vcov": "hc1"})).layout
    assert layout.methods == ["ols", "mean", "robust"]
    assert layout.document["estimators"]["ols"]["vcov"] == "hc1"


@pytest.mark.parametrize(
    "tex", [r"$\beta$", r"\alpha", r"\rho", r"\theta", r"$\nu$", r"$\frac{a}{b}$", r"$\varepsilon$", r"$\Pi$"]
)
def test_tex_in_double_quotes_is_read_as_typed_with_a_note(tex):
    layout = plan(LINEAR + f'title: "On {tex}"\nestimators:\n  "{tex}": ols\n')
    assert (layout.settings.title, layout.methods) == (f"On {tex}", [tex])
    assert [made.split(":")[0][-6:] for made in layout.notes if "single quotes" in made] == [
        "line 2",
        "line 4",
    ]


def test_a_new_line_that_is_meant_stays_and_gets_no_note():
    layout = plan(PLAIN + r'title: "Size\nunder the null, caf\u00e9"')
    assert (layout.settings.title, layout.notes) == ("Size\nunder the null, café", [])


def test_tex_in_a_python_string_is_read_as_typed():
    document = Document({"title": "$\beta$"})
    assert document.values["title"] == r"$\beta$"
    assert "raw string" in document.notes[0]


def model(equation):
    return f"estimators: mean\ndgp: {{kind: equations, n: 20, equations: [d = bernoulli(0.5), {equation}]}}"


def estimator(block):
    return LINEAR + f"estimators:\n  m: {{{block}}}"


SLIPS = [  # the file, the slip in it, and the form that the message shows
    (model("SLIP"), "y[t] = 0.5*y[t-1] + d[t-2]", "y = 0.5*L.y + L2.d"),
    (model("SLIP"), "y = y[_n-1] + d", "y = L.y + d"),
    (model("y = SLIP + d"), "y(-1)", "L.y"),
    (model("y = SLIP"), "trend[d == 1]", "where(d == 1, trend, 0)"),
    (model("y = SLIP"), "rnorm(n, sd = 2)", "normal(0, 2)"),
    (model("y = SLIP"), "_n", "trend"),
    (estimator("kind: ols, SLIP"), "cov_type: HC3", "vcov: hc3"),
    (estimator("kind: ols, SLIP"), "cov_type: HAC", "vcov: hac"),
    (estimator("kind: ols, SLIP"), "vcov: vce(robust)", "vcov: hc1"),
    (estimator("kind: ols, terms: [SLIP]"), "_cons", "const"),
    (model("y = SLIP"), "np.random.normal(0, 1)", "normal(0, 1)"),
    (estimator("kind: steps, report: {m: mean(SLIP)}"), "y[x1 == 1]", "subset(y, x1 == 1)"),
    (estimator("kind: ols, SLIP"), "formula: y[x1 > 1] ~ x1", "subset: x1 > 1"),
    (estimator("kind: wald, test: x1 = 0, SLIP"), "df: satterthwaite", "reference: f"),
    ("grid: {rho: [0.5]}\nestimators: ols\ndgp: {kind: ar1, n: 20, rho: SLIP}", "rho", "$rho"),
    ("grid: {r: [0.5]}\nestimators: ols\ndgp: {kind: ar1, n: 20, rho: 1 - SLIP}", "r", "$r"),
    ("grid: {v: [hc1]}\n" + estimator("kind: ols, vcov: SLIP"), "v", "$v"),
    ("{SLIP, dgp: {kind: iid, n: 9}, estimators: mean}", "title: Size, by n", "title: 'Size, by n'"),
    ("{SLIP, dgp: {kind: iid, n: 9}, estimators: mean}", "title: Size, 2020", "title: 'Size, 2020'"),
    (PLAIN + "title: SLIP", r'"$\sigma$"', r"'$\sigma$'"),
    (LINEAR + "estimators: SLIP", "[ols, ols]", "{classical: ols, robust: {kind: ols, vcov: hc3}}"),
]


@pytest.mark.parametrize(("text", "slip", "form"), SLIPS)
def test_a_slip_is_answered_with_a_form_that_is_accepted(text, slip, form):
    with pytest.raises(mcsim.InputError, match=r"study\.yaml, line") as caught:
        plan(text.replace("SLIP", slip))
    assert form in str(caught.value)
    assert plan(text.replace("SLIP", form)).series


@pytest.mark.parametrize("path", [r"C:\Users\me\wages.csv", r"C:\data\x.csv", r"C:\new\table.csv"])
def test_a_windows_path_in_double_quotes_is_told_to_use_single_ones(path):
    with pytest.raises(mcsim.InputError, match=r"(?s)line 3.*single quotes.*'C:\\"):
        read(f'dgp:\n  kind: equations\n  data: "{path}"\n')
