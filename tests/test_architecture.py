import ast
import graphlib
import subprocess
import sys

import pytest

import mcsim
from tests.driving import ROOT

LAYERS = [
    "errors+garbage+versions",
    "reading",
    "language",
    "truth+wording",
    "kernels",
    "compiler",
    "dgp+estimators+measures",
    "plugins",
    "experiment",
    "runs",
    "plot",
    "report",
    "api",
    "explore",
    "cli",
]
RANK = {name: i for i, layer in enumerate(LAYERS) for name in layer.split("+")}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (prefix + alias.name for alias in node.names)
            yield from (name.split(".")[1] for name in names if name.startswith("mcsim."))


@pytest.mark.slow
def test_each_package_imports_only_from_those_on_its_left():
    paths = list((ROOT / "mcsim").glob("*/**/*.py"))
    assert len(paths) > 100
    for path in paths:
        own = path.relative_to(ROOT / "mcsim").parts[0]
        for other in imported_packages(path):
            assert other == own or RANK[other] < RANK[own], f"{path} imports {other}"


def imported_modules(path, modules):
    """The modules that a file imports anywhere, even inside a function."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in modules else node.module


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "mcsim").rglob("*.py")
    }
    imports = {name: set(imported_modules(path, modules)) & modules.keys() for name, path in modules.items()}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # its CycleError names the circle
    assert order.index("mcsim.report.tables") < order.index("mcsim.report.page")


def test_help_imports_no_heavy_library():
    code = "import sys, mcsim.cli; print({'numpy', 'numba', 'xarray', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
def test_a_run_and_its_extension_import_neither_xarray_nor_pandas():
    code = """
import sys
from mcsim import cli
for count in ("64", "128"):
    cli._status(["run", "robust_coverage", "--replications", count, "--set", "grid.n=[100, 1000]"])
print({"xarray", "pandas", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("{'matplotlib'}\n")


def test_every_public_name_exists_and_is_documented():
    for module in (mcsim, mcsim.plot):
        assert all(getattr(module, name).__doc__ for name in module.__all__)
