"""Writing a file so that it is either whole or as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mcsim.language.errors import RunError

TEMPORARY = ".writing"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a temporary path to write. It is synced and renamed at the end, or removed on any error."""
    temporary = path.with_name(f".{path.name}{TEMPORARY}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {os.strerror(error.errno) if error.errno else error}.\n"
            "Nothing saved so far is lost. Free some space or close the file, then run the same command to carry on."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding=encoding, newline="\n")
