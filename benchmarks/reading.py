"""Reading a large CSV file, against pandas."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, against, best
from mcsim.reading.table import read_table

ROWS = 500_000


def frames(count: int) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    draws = {name: rng.normal(size=count) for name in ("b", "se", "lower", "upper")}
    labels = {"rep": np.arange(count), "method": rng.choice(["ols", "2sls", "liml"], count)}
    survey = {f"x{i}": rng.normal(50, 20, count).round(2) for i in range(8)}
    survey |= {f"d{i}": rng.integers(0, 5, count) for i in range(8)}
    return {"replications": pd.DataFrame(labels | draws), "survey data": pd.DataFrame(survey)}


def read_whole(path: Path) -> object:
    table = read_table(path)
    return [table.texts(name) if name == "method" else table.numbers(name) for name in table.cells]


def peak_bytes(path: Path) -> int:
    """Python's and NumPy's memory. The parser's own buffers hold one block of a few megabytes."""
    tracemalloc.start()
    try:
        read_whole(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        for name, frame in frames(ROWS).items():
            frame.to_csv(path, index=False)
            size, peak = path.stat().st_size, peak_bytes(path)
            ours, theirs = best(partial(read_whole, path), partial(pd.read_csv, path), rounds=3)
            what = f"reading {size / 1e6:.0f} MB of {name}"
            yield Row(
                f"{what}: time over that of pandas.read_csv", ours / theirs, against(ours, theirs), most=3
            )
            yield Row(f"{what}: memory over the file's size", peak / size, f"{peak / 1e6:.0f} MB", most=5)
