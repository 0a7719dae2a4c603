import os
from pathlib import Path

from tests.driving import start

TINY = "{replications: 100, figures: [], dgp: {kind: iid, dist: uniform, n: 5}, estimators: {a: observation}}"


def test_a_run_goes_on_without_a_writable_cache_on_a_console_that_is_not_utf8():
    Path("taken").write_text("a file, so nothing can be made inside it")
    Path("实验 一.yaml").write_text(TINY, "utf-8")
    environment = os.environ | {"MCSIM_CACHE_DIR": "taken/cache", "PYTHONIOENCODING": "ascii"}
    process = start("run", "实验 一.yaml", env=environment)
    printed = process.communicate()[0]
    assert process.returncode == 0, printed
    assert "no writable cache" in printed
    assert Path("results/实验 一/summary.nc").exists()
