"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import io
import os
import sys
from collections.abc import Sequence

import click

from mcsim.cli import authoring, cluster, exploring, results, running, summarizing
from mcsim.cli.repeats import Commands
from mcsim.errors import InputError, RunError
from mcsim.errors.showing import messages_shown
from mcsim.garbage import collect_as_a_command
from mcsim.versions import PACKAGE


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(PACKAGE, prog_name="mcsim")
def mcsim() -> None:
    """Monte Carlo experiments for econometrics. Try: mcsim run robust_coverage

    Exit status: 0 done, 1 a run or an expectation failed, 2 bad input, 130 interrupted.
    """


for _command in (
    *running.COMMANDS,
    summarizing.summarize,
    *authoring.COMMANDS,
    *results.COMMANDS,
    exploring.explore,
    cluster.cluster,
):
    mcsim.add_command(_command)


def _status(arguments: Sequence[str] | None) -> tuple[int, str]:
    try:
        return mcsim.main(arguments, "mcsim", standalone_mode=False, windows_expand_args=False) or 0, ""
    except click.ClickException as error:
        error.show()
        return error.exit_code, ""
    except click.Abort:
        return 130, "Interrupted. What was saved is intact, and the same command carries on."
    except InputError as error:
        return 2, str(error) if error.place or error.path else str(error)[:1].upper() + str(error)[1:]
    except RunError as error:
        return 1, str(error)
    except MemoryError:
        return 1, 'The machine ran out of memory. Use fewer workers or a smaller n, or set "keep: []".'
    except OSError as error:
        return 1, f"{os.fsdecode(error.filename or 'The system says')}: {error.strerror or error}."


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        collect_as_a_command()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console that is not UTF-8 shows what it can
            stream.reconfigure(errors="backslashreplace")
    with messages_shown(True):
        status, message = _status(arguments)
    if message:
        print(message, file=sys.stderr)
    sys.exit(status)
