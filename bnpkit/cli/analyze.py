"""``bnpkit analyze``."""

from collections.abc import Sequence
from typing import Any

import click

from bnpkit._core.errors import InputError
from bnpkit._core.limits import EXAMPLE_RUNS
from bnpkit.cli import options
from bnpkit.cli.delivery import deliver
from bnpkit.intake.spec import DataSpec


@click.command(short_help="Rank the inputs in a file of runs, with intervals.")
@click.argument("file", required=False)
@click.argument("output_file", required=False)
@options.analysis_choices
@options.running_choices
@options.reading_choices
def analyze(file: str | None, output_file: str | None, **chosen: Any) -> int:
    """Rank the inputs in FILE by their effect on the output, with intervals.

    FILE has a row for each run, as CSV, text, a workbook, Parquet, .npy, .mat, .rds or .rda, or is
    an archive of those. The outputs are among its columns, in --output-sheet, or in OUTPUT_FILE.

    \b
    Examples:
      bnpkit analyze --example levele
      bnpkit analyze runs.csv --output dose --ignore peak_time
      bnpkit analyze inputs.txt outputs.txt --method pu --bins 9
      bnpkit analyze runs.csv --method emulator --group rock=v1,l1,RI1
      bnpkit analyze runs.xlsx --sheet Runs --format csv > table.csv
    """  # noqa: D301
    import bnpkit as bk

    files = [name for name in (file, output_file) if name is not None]
    given = options.given_arguments(chosen)
    spec = DataSpec.among(given)
    data = _tables(files, chosen["example"], chosen["runs"], chosen["seed"], spec)
    with options.dask_client(chosen["scheduler"]) as client:
        result = bk.analyze(
            data[0],
            data[1] if len(data) > 1 else None,
            executor=client,
            **spec.arguments,
            **options.among(given, "method", "measures", "level", "tolerance", "seed", "workers"),
            **options.among(given, "bins", "draws", "scale"),
        )
    return deliver(result, chosen)


def _tables(
    files: Sequence[str], example: str | None, runs: int | None, seed: int, spec: DataSpec
) -> Sequence[Any]:
    """Give the tables to analyse: one, or the inputs and then the outputs."""
    from bnpkit.analysis.sources import from_example, from_files

    if example is None:
        if not files:
            raise InputError("Name a file of runs, or try --example levele.")
        if runs is not None:
            raise InputError("--runs sets the size of an --example: leave it out for a file.")
        return from_files(files, spec).tables
    if files:
        raise InputError("Give either a file or --example, not both.")
    from bnpkit._compiled.compiling import on_compilation
    from bnpkit._core.progress import announce_compilation

    with on_compilation(announce_compilation):
        return from_example(example, EXAMPLE_RUNS if runs is None else runs, seed).tables
