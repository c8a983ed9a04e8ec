"""The ``bnpkit`` command. Commands import the library only when they run, so help is instant."""

import codecs
import contextlib
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from bnpkit._core.errors import InputError, ReportError
from bnpkit._core.prose import printable, writable
from bnpkit._version import __version__
from bnpkit.cli.analyze import analyze
from bnpkit.cli.lab import lab
from bnpkit.cli.report import report
from bnpkit.cli.voi import voi

_OBJECTS_PER_COLLECTION = 100_000


@click.group(
    commands=[analyze, lab, report, voi],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="bnpkit")
def command() -> None:
    """Find which inputs drive a simulator's output, and how sure you can be.

    \b
    Examples:
      bnpkit analyze --example levele
      bnpkit analyze runs.csv --output dose
      bnpkit report runs.csv --output dose --to report.html
      bnpkit voi inputs.csv --net-benefit benefits.csv
      bnpkit lab
    """  # noqa: D301


def program() -> NoReturn:
    """Run `main` as a whole process."""
    # Imports and compilation make a million objects that last. Python would search them for
    # garbage again and again, and once more on exit.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line. Bad input exits 2 with one sentence, and Ctrl-C exits 130."""
    codecs.register_error("bnpkit.spell", _spell)
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="bnpkit.spell")
    try:
        code = _run(arguments)
    except OSError as error:
        calls = (frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__))
        if click.echo.__code__ not in calls:
            raise
        if not isinstance(error, BrokenPipeError):  # A reader such as `head` has had enough.
            with contextlib.suppress(OSError):
                advice = f"Cannot write the output ({error.strerror}): send it somewhere else."
                click.echo(f"bnpkit: {advice}", err=True)
        for output in (sys.stdout, sys.stderr):
            _drop_unwritten(output)
        code = 1
    sys.exit(code)


def _spell(error: Any) -> tuple[str, int]:
    """Write "delta" to a stream that has no δ, such as a file on Windows."""
    return writable(error.object[error.start : error.end], "ascii"), error.end


def _drop_unwritten(output: Any) -> None:
    """Close a stream that takes nothing more, or Python would try it again on exit."""
    try:
        if output is not None:
            output.flush()
    except OSError:
        with contextlib.suppress(OSError):
            output.close()


def _run(arguments: Sequence[str] | None) -> int:
    try:
        code = command.main(arguments, prog_name="bnpkit", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as help_wanted:
        click.echo(help_wanted.format_message())
        code = 0
    except (InputError, ReportError, click.ClickException) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        # With err=True, click would write UTF-8 to a stream that is set to ASCII.
        click.echo(f"bnpkit: {printable(message)}", file=sys.stderr)
        code = 1 if isinstance(error, ReportError) else 2
    except click.Abort:
        click.echo("bnpkit: stopped.", err=True)
        # A thread may be inside the compiler, which an orderly shutdown would pull from under it.
        os._exit(130)
    return code if isinstance(code, int) else 0
