"""``bnpkit report``."""

import sys
from typing import Any

import click
from click.core import ParameterSource

from bnpkit._core.errors import InputError
from bnpkit._core.prose import printable
from bnpkit.cli import options


@click.command(short_help="Write a self-contained report on a file of runs, or on many.")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--to",
    metavar="PATH",
    help="The page, ending in .html, or the folder for a batch.  [default: report.html]",
)
@click.option("--title", help="The report's title.  [default: What drives OUTPUT?]")
@click.option("--notebook", is_flag=True, help="Keep the executed notebook beside the page.")
@click.option("--template", metavar="PATH", help="Your own copy of report.ipynb.")
@options.repeatable(
    "-p",
    "--parameter",
    "extras",
    nargs=2,
    metavar="NAME VALUE",
    help="Another parameter of the template; can be repeated.",
)
@options.analysis_choices
@options.reading_choices
def report(
    files: tuple[str, ...],
    to: str | None,
    notebook: bool,
    template: str | None,
    extras: tuple[tuple[str, str], ...],
    strict: bool,
    **chosen: Any,
) -> int:
    """Write a report for a decision-maker: one page, which needs no network.

    If --to is an .html page, there is one report, and a second FILE holds the outputs. If it is a
    folder, each FILE gets a report, and the folder gets an index. A .yaml FILE lists a set of
    parameters for each report.

    \b
    Examples:
      bnpkit report --example levele --to levele.html
      bnpkit report runs.csv --output dose --to report.html
      bnpkit report inputs.txt outputs.txt --to report.html
      bnpkit report north.csv south.csv --to reports/
      bnpkit report sites.yaml --to reports/
    """  # noqa: D301
    if not files and chosen["example"] is None and template is None and not extras:
        raise InputError("Name a file of runs, or try --example levele.")
    if to is None and len(files) > 1:
        raise InputError(
            "Say what the files are: --to report.html takes two as inputs and outputs, and "
            "--to reports/ gives each its own report."
        )
    _import_papermill_lightly()
    from bnpkit.reports.batch import is_yaml, read_sets, read_value
    from bnpkit.reports.request import write
    from bnpkit.reports.single import Outcome, is_folder

    to = "report.html" if to is None else to
    # Only the choices that were typed are passed, so that a template's own defaults stand.
    source = click.get_current_context().get_parameter_source
    typed = {name: v for name, v in chosen.items() if source(name) is ParameterSource.COMMANDLINE}
    parameters = options.as_arguments(typed)
    parameters |= {name: read_value(name, value) for name, value in extras}
    data: Any = files[0] if files else None
    output_data = None
    if len(files) == 2 and not is_folder(to) and not any(map(is_yaml, files)):
        output_data = files[1]
        _say(f"Taking the inputs from '{data}' and the outputs from '{output_data}'.")
    elif len(files) > 1:
        data = [each for file in files for each in (read_sets(file) if is_yaml(file) else [file])]
        if len(files) == len(data) == 2 and is_folder(to):
            _say("Writing a report on each file. For inputs and outputs, end --to in .html.")
    warned: list[bool] = []

    def announce(outcome: Outcome) -> None:
        if outcome.error is None:
            click.echo(printable(str(outcome.page)))
            for warning in outcome.warnings:
                _say(f"Warning: {warning}")
        else:
            _say(f"bnpkit: no report on {outcome.title}. {outcome.error}")
        warned.append(bool(outcome.warnings))

    written = write(data, output_data, parameters, to, notebook, template, None, announce)
    if is_folder(to):
        click.echo(printable(str(written)))
    return options.WARNED if strict and any(warned) else 0


def _import_papermill_lightly() -> None:
    """Spare this process two optional imports, for HDFS and for web addresses, of 70 MB in all."""
    absent = dict.fromkeys({"pyarrow", "rfc3987_syntax"} - sys.modules.keys())
    sys.modules.update(absent)  # type: ignore[arg-type]  # None makes an import fail.
    try:
        import papermill  # noqa: F401
    finally:
        for name in absent:
            del sys.modules[name]


def _say(words: str) -> None:
    click.echo(printable(words), file=sys.stderr)
