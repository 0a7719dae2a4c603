import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mcsim
from tests.driving import PATIENCE, STUDY, assert_same, given_time, start, wait_for

# Each block sleeps, and parts are written often, so that the kills fit in a short run.
SLOWED = """
import sys, time
from mcsim.cli import main
from mcsim.runs.engine import blocks, local, schedule
from mcsim.runs.store import parts

parts._SECONDS, schedule._KEPT_BYTES, original = 0.02, 20_000, blocks.Chunks
blocks.Chunks = lambda *arguments, **options: time.sleep(0.03) or original(*arguments, **options)
local._THREAD_TASK = local._LONGEST_TASK = 0.001
main(sys.argv[1:])
"""


def stored():
    return set(Path("results/study/parts").glob("*.part"))


@pytest.mark.slow
def test_a_run_killed_again_and_again_ends_as_an_undisturbed_one():
    experiment, moments = STUDY | {"replications": 60_001, "quantiles": 0.9}, random.Random(1)
    warp = {"kind": "bootstrap", "of": "mean", "draws": "warp"}
    experiment["estimators"] = experiment["estimators"] | {"warp": warp}
    Path("study.yaml").write_text(json.dumps(experiment))
    undisturbed = mcsim.run(experiment)
    for _ in range(4):
        before, process = stored(), subprocess.Popen([sys.executable, "-c", SLOWED, "run", "study.yaml"])
        wait_for(lambda before=before: stored() - before)
        time.sleep(0.2 * moments.random())
        process.kill()
        assert process.wait() != 0
    assert mcsim.load("results/study").partial
    assert_same(mcsim.run("study.yaml", out="results/study"), undisturbed)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_a_live_run_locks_its_folder_and_ctrl_c_leaves_it_usable():
    Path("study.yaml").write_text(json.dumps(STUDY | {"replications": 10**11, "keep": []}))
    process = start("run", "study.yaml", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        wait_for(stored)
        with pytest.raises(mcsim.RunError, match="Another run"):
            mcsim.run("study.yaml", out="results/study")
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=PATIENCE)[0]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in printed, printed
    reached = mcsim.load("results/study").summary["replications"].sum()
    resumed = given_time(
        lambda seconds: mcsim.run("study.yaml", out="results/study", time_limit=seconds),
        lambda result: result.summary["replications"].sum() != reached,
    )
    assert resumed.summary["replications"].sum() > reached > 0
