"""Calls into a user's Python function, and what is said when they fail."""

import traceback
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from pydantic import PrivateAttr

from mcsim.language.errors import RunError
from mcsim.language.fields import Spec, plain
from mcsim.language.values import as_text

T = TypeVar("T")
TRIES = 100  # a plug-in that fails in each of this many first replications stops the run


class Calling(Spec):
    """A plug-in with its arguments."""

    _plugin: Any = PrivateAttr(None)
    _arguments: dict[str, Any] = PrivateAttr({})
    _shape: Any = PrivateAttr(None)  # what a trial showed that it returns

    def calling(self, plugin: Any, arguments: dict[str, Any]) -> Self:
        self._plugin, self._arguments = plugin, arguments
        return self

    def shaped(self, shape: Any) -> Self:
        other = self.model_copy()
        other._shape = shape
        return other

    def described(self) -> Any:
        plugin = self._plugin
        return {
            **super().described(),
            "kind": [plugin.name, plugin.stamp, plugin.batch, plain(self._arguments)],
        }


def failure_text(error: BaseException) -> str:
    """The traceback, from the user's own code on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("mcsim."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def first_success(name: str, place: Mapping[str, Any], attempt: Callable[[int], T], tries: int = TRIES) -> T:
    """The result of the first replication in which `attempt` does not raise."""
    first = ""
    for replication in range(tries):
        try:
            return attempt(replication)
        except (Exception, SystemExit) as error:
            first = first or failure_text(error)
    cell = "".join(f"{key} = {as_text(value)}, " for key, value in place.items())
    raise RunError(
        f"{name} failed in each of the first {tries} replications. At {cell}replication 0:\n{first}"
    )
