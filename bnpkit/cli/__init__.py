"""The ``bnpkit`` command. Commands import the library only when they run, so help is instant."""

import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from bnpkit._version import __version__
from bnpkit.cli.analyze import analyze
from bnpkit.cli.lab import lab
from bnpkit.cli.report import report
from bnpkit.errors import InputError, ReportError
from bnpkit.prose import printable


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="bnpkit")
def command() -> None:
    """Find which inputs drive a simulator's output, and how sure you can be.

    \b
    Examples:
      bnpkit analyze --example levele
      bnpkit analyze runs.csv --output dose
      bnpkit report runs.csv --output dose --to report.html
      bnpkit lab
    """  # noqa: D301


command.add_command(analyze)
command.add_command(lab)
command.add_command(report)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line. Bad input exits 2 with one sentence, and Ctrl-C exits 130."""
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")  # An old console may have no η.
    try:
        code = command.main(arguments, prog_name="bnpkit", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as help_wanted:
        click.echo(help_wanted.format_message())
        code = 0
    except (InputError, click.ClickException) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        click.echo(f"bnpkit: {printable(message)}", err=True)
        code = 2
    except ReportError as error:
        click.echo(f"bnpkit: {printable(str(error))}", err=True)
        code = 1
    except click.Abort:
        click.echo("bnpkit: stopped.", err=True)
        # A thread may be inside the compiler, which an orderly shutdown would pull from under it.
        os._exit(130)
    sys.exit(code if isinstance(code, int) else 0)
