"""The live page. Python gives plain data for one setting, and the browser draws it."""

from importlib.util import find_spec

from mcsim.errors import InputError


def require_extra() -> None:
    if not find_spec("bokeh"):
        raise InputError('the page needs the extra "explore".\nRun: pip install bokeh')
