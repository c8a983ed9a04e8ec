"""``bnpkit analyze``."""

from typing import Any

import click

from bnpkit.cli.delivery import deliver
from bnpkit.cli.options import (
    among,
    as_arguments,
    dask_client,
    data_choices,
    design_choices,
    gather_data,
    group_choice,
    label_choice,
    method_choices,
    method_options,
    reading_choices,
    running_choices,
)
from bnpkit.intake.spec import DataSpec


@click.command(short_help="Rank the inputs in a file of runs, with intervals.")
@click.argument("file", required=False)
@click.argument("output_file", required=False)
@data_choices
@design_choices
@group_choice
@label_choice
@method_choices
@method_options
@running_choices
@reading_choices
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
    from bnpkit.storage.saving import check_destination

    if chosen["save"] is not None:
        check_destination(chosen["save"])
    files = [name for name in (file, output_file) if name is not None]
    given = as_arguments({name: each for name, each in chosen.items() if each not in (None, ())})
    spec = DataSpec.among(given)
    data = gather_data(files, chosen["example"], chosen["runs"], chosen["seed"], spec)
    with dask_client(chosen["scheduler"]) as client:
        result = bk.analyze(
            data[0],
            data[1] if len(data) > 1 else None,
            executor=client,
            **spec.arguments,
            **among(given, "method", "measures", "level", "tolerance", "seed", "workers"),
            **among(given, "bins", "draws", "scale"),
        )
    return deliver(result, chosen)
