"""Whole published tables. They are not ours to ship, so their tests skip where the folder is absent."""

import os
from pathlib import Path

import pandas as pd
import pytest

from tests.driving import ROOT


def published_path(name):
    path = Path(os.environ.get("MCSIM_REFERENCE_DIR", ROOT.parent / "shared" / "reference")) / name
    if not path.exists():
        pytest.skip(f"{name} is not here; set MCSIM_REFERENCE_DIR to its folder")
    return path


def published(name):
    return pd.read_csv(published_path(name))
