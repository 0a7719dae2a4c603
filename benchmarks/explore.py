"""From a slider's move to the painted picture, in Chromium, for the textbook's regression experiments."""

import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.timing import Row

EXPERIMENTS = ("robust_coverage", "ols_consistency", "omitted_variable", "endogeneity", "measurement_error")
# Milliseconds until the first picture is painted, and until the one with every replication is.
_MOVE = """share => new Promise(resolve => {
  const slider = document.querySelector("input[type=range]"), began = performance.now(), times = [];
  const painted = then => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(then)));
  const usual = render;
  render = () => {
    usual();
    const last = state.frame.finished && state.answered === state.serial;
    if (last) render = usual;
    painted(() => times.push(performance.now() - began) && last && resolve([times[0], times.at(-1)]));
  };
  slider.value = Math.round(share * slider.max);
  slider.dispatchEvent(new Event("input"));
})"""


def rows() -> Iterator[Row]:
    if not (chromium := shutil.which("chromium")):
        print("The live page is not timed, since chromium is not installed.", file=sys.stderr)
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for name in EXPERIMENTS:
            command = [sys.executable, "-m", "mcsim", "explore", name, "--no-browser"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
                try:
                    page = browser.new_page(viewport={"width": 1280, "height": 720})
                    page.goto(server.stdout.readline().split()[-1])
                    while not page.evaluate("state.frame?.finished"):
                        page.wait_for_timeout(100)
                    first, last = zip(*(page.evaluate(_MOVE, i / 10) for i in range(11)), strict=True)
                    page.close()
                finally:
                    server.terminate()
            source = f"median of 11 stops; slowest {max(first):.0f}; all replications in {statistics.median(last):.0f}"
            yield Row(f"slider to picture, {name}, ms", statistics.median(first), source, most=150)
