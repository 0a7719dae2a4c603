import pickle

import numpy as np
import pytest
import xarray as xr

import mcsim
from tests.driving import STUDY


@pytest.fixture(scope="module")
def result():
    return mcsim.run(STUDY)


@pytest.mark.parametrize(
    "derive",
    [
        lambda r: r.summary,
        lambda r: r.draws,
        lambda r: r.summary["coverage"],
        lambda r: r.summary.coverage,
        lambda r: r.summary[["bias", "sd"]] * 100,
        lambda r: 1 - r.summary.data_vars["coverage"],
        lambda r: np.abs(r.draws["estimate"]).where(lambda x: x > 0).mean("rep"),
        lambda r: r.summary.sel(term="x1").to_array(),
        lambda r: r.summary.loc[{"term": "x1"}],
        lambda r: pickle.loads(pickle.dumps(r.summary)),
    ],
)
def test_method_selects_alone_and_with_other_keys(result, derive):
    data = derive(result)
    assert data.sel(method="robust").equals(data.isel(method=1))
    assert data.sel(method="robust", n=50).equals(data.isel(method=1, n=1))
    assert data.sel({"n": 50}, method=["robust"]).equals(data.isel(method=[1], n=1))


def test_nearest_keeps_its_meaning_and_a_wrong_label_is_an_error(result):
    assert result.summary.sel(n=45, method="nearest").equals(result.summary.isel(n=1))
    with pytest.raises(KeyError):
        result.summary.sel(method="hc9")


def test_xarray_is_not_patched(result):
    assert isinstance(result.summary, xr.Dataset)
    assert xr.Dataset.sel.__module__.startswith("xarray") and not hasattr(xr.Dataset.sel, "__wrapped__")
