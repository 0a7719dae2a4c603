"""What a worker must show before it gets work: the same mcsim, the golden block, and that it can plan the job."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from mcsim.engine.blocks import Block, run_block
from mcsim.engine.local import unpacked
from mcsim.experiment.experiment import Experiment
from mcsim.experiment.reader import Document
from mcsim.language.versions import PACKAGE, STREAM

GOLDEN = "21e4ea3f8511f499"  # of golden_digest(), in stream version 1
_NUMERIC = ("language", "kernels", "rng", "dgp", "estimators", "measures", "experiment", "engine")


@cache
def source_digest() -> str:
    """Two installs from git can differ under one version number."""
    root = Path(__file__).parents[2]
    paths = (
        path for name in _NUMERIC for suffix in ("py", "csv") for path in (root / name).rglob(f"*.{suffix}")
    )
    return hashlib.sha256("".join(sorted(path.read_text("utf-8") for path in paths)).encode()).hexdigest()[
        :10
    ]


def golden_digest() -> str:
    """Streams, normals, exp, least squares, a critical value and the tally, in one small block."""
    values = {
        "seed": 1,
        "keep": ["estimate", "se", "lower"],
        "dgp": {"kind": "heteroskedastic", "n": 40, "form": "exp"},
        "estimators": {"ols": {"kind": "ols", "vcov": "hc3"}},
    }
    record = run_block(Experiment(Document(values)), Block(0, 0, 256, (0,))).records[0]
    arrays = [*record.draws.values(), record.tally.nodes]
    return hashlib.sha256(repr([array.tolist() for array in arrays]).encode()).hexdigest()[:16]


def prove(packed: bytes) -> bytes:
    if golden_digest() != GOLDEN:
        raise RuntimeError("it gets other numbers on the golden block")
    unpacked(packed)
    return packed


def examiner() -> Callable[[bytes], bytes]:
    """A function that travels by value, so that it also runs where mcsim is another one, or missing."""
    wanted = f"mcsim {PACKAGE} with stream version {STREAM}", source_digest()

    def examine(packed: bytes) -> bytes:
        from mcsim.language import versions

        if (found := f"mcsim {versions.PACKAGE} with stream version {versions.STREAM}") != wanted[0]:
            raise RuntimeError(f"it has {found}, and this run has {wanted[0]}")
        from mcsim.engine.cluster import proof

        if proof.source_digest() != wanted[1]:
            raise RuntimeError(f"its {found} has other source code than this run's")
        return proof.prove(packed)

    return examine
