import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.driving import start

TINY = "{replications: 100, figures: [], dgp: {kind: iid, dist: uniform, n: 5}, estimators: {a: observation}}"


@pytest.mark.slow
def test_a_run_goes_on_without_a_writable_cache_on_a_console_that_is_not_utf8():
    Path("taken").write_text("a file, so nothing can be made inside it")
    Path("实验 一.yaml").write_text(TINY, "utf-8")
    environment = os.environ | {"MCSIM_CACHE_DIR": "taken/cache", "PYTHONIOENCODING": "ascii"}
    process = start("run", "实验 一.yaml", env=environment)
    printed = process.communicate()[0]
    assert process.returncode == 0, printed
    assert "no writable cache" in printed
    assert Path("results/实验 一/summary.nc").exists()


KERNEL = """
from mcsim.kernels import jit, lanes

@jit.inner
def twice(x):
    return 2 * x

@jit.kernel
def answer(x):
    return twice(x)

print("answer", answer(21))
"""
WITHOUT_CACHE_ATTRIBUTE = """
def njit(*functions, real=numba.njit, **options):
    return (lambda f: real(**options)(f).__call__) if "nogil" in options else real(*functions, **options)
numba.njit = njit
"""


def with_numba_changed(change):
    Path("script.py").write_text(
        f"import sys, numba\nfrom numba.core import compiler, cpu\n{change}\n{KERNEL}"
    )
    environment = os.environ | {"MCSIM_CACHE_DIR": "cache"}
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, env=environment)
    return ended.stdout + ended.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        WITHOUT_CACHE_ATTRIBUTE,
        "del compiler.CompileResult._reduce",
    ],
)
def test_kernels_run_without_the_cache_if_numba_changes_it(change):
    printed = with_numba_changed(change)
    assert "answer 42" in printed and printed.count('pip install "numba') == 1, printed


@pytest.mark.slow
def test_kernels_run_if_numba_drops_the_option_nrt():
    assert "answer 42" in with_numba_changed("del cpu.CPUTargetOptions.__mro__[1]._nrt")


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del sys.modules['numba.core.typed_passes'].NativeLowering",
        "from mcsim.kernels import shortcuts; shortcuts.QuickLower._read = None",
    ],
)
def test_the_usual_compiler_takes_over_if_numba_breaks_the_short_one(change):
    assert "answer 42" in with_numba_changed(change)


@pytest.mark.slow
def test_a_numba_that_lacks_what_lanes_need_is_named_with_the_one_to_install():
    printed = with_numba_changed("del sys.modules['numba.core.typeconv'].Conversion")
    assert "RunError: mcsim cannot work with Numba" in printed and 'pip install "numba' in printed
