"""Options that several commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from mcsim.errors import InputError, quoted

PATH = click.Path(path_type=Path, readable=False)

overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace a result that would be lost, instead of moving it aside."
)
workers = click.option(
    "--workers", type=int, metavar="N", help="How many to use. By default, one for each core."
)
time_limit = click.option(
    "--time-limit", metavar="TIME", help="Stop cleanly after this long, as in 45m or 8h."
)
cluster = click.option(
    "--cluster", type=PATH, metavar="FILE", help="Run on the cluster that this file names."
)
where = click.option(
    "--where", multiple=True, metavar="KEY=VALUE", help="Select from a dimension. May be repeated."
)


def overrides(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option(
            "--set",
            "settings",
            multiple=True,
            metavar="KEY=VALUE",
            help="Change a key, as in n=[50,100] or dgp.rho=0.9.",
        ),
        click.option("--seed", metavar="S", help="Instead of the file's."),
        click.option("--replications", metavar="R", help="Instead of the file's."),
    ):
        command = option(command)
    return command


def pairs(texts: Sequence[str], flag: str) -> dict[str, Any]:
    """KEY=VALUE texts, with each value read as YAML."""
    from mcsim.reading.documents import parse_yaml

    found = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, as in n=100, not {quoted(text)}.")
        found[key.strip()] = (
            value.strip()
            if key.strip() in ("title", "description")
            else parse_yaml(value, f"{flag} {key}")[0]
        )
    return found


def changes(replications: str | None, seed: str | None, settings: Sequence[str]) -> dict[str, Any]:
    named = [
        f"{key}={value}"
        for key, value in (("replications", replications), ("seed", seed))
        if value is not None
    ]
    return pairs([*settings, *named], "--set")


def emit(text: str, out: Path | None) -> None:
    from mcsim.store.files import write_text

    if out is None:
        click.echo(text, nl=False)
    else:
        write_text(out, text)
        click.echo(f"Wrote {out}", err=True)
