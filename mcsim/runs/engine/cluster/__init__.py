"""Runs blocks on other machines, through dask.distributed."""

from importlib.util import find_spec

from mcsim.errors import InputError


def require_extra() -> None:
    if not (find_spec("distributed") and find_spec("cryptography")):
        raise InputError(
            'a cluster needs the extra "cluster".\nRun: pip install dask distributed cryptography'
        )
