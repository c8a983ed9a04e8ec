"""``bnpkit analyze``."""

import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from bnpkit.cli.options import (
    WARNED,
    as_arguments,
    dask_client,
    data_choices,
    design_choices,
    gather_data,
    method_choices,
    method_options,
    reading_choices,
)
from bnpkit.prose import printable

if TYPE_CHECKING:
    from bnpkit.result import Result


@click.command(short_help="Rank the inputs in a file of runs, with intervals.")
@click.argument("file", required=False)
@click.argument("output_file", required=False)
@data_choices
@design_choices
@method_choices
@method_options
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "csv", "json"]),
    default="text",
    show_default=True,
    help="With csv, notes go to standard error.",
)
@click.option("--save", metavar="PATH", help="Also save the result, for bnpkit.load in Python.")
@click.option("--workers", type=int, help="The number of threads.  [default: all CPUs]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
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
      bnpkit analyze runs.xlsx --sheet Runs --format csv > table.csv
    """  # noqa: D301
    import bnpkit as bk
    from bnpkit.result.saving import check_destination

    if chosen["save"] is not None:
        check_destination(chosen["save"])
    files = [name for name in (file, output_file) if name is not None]
    given = as_arguments({name: each for name, each in chosen.items() if each not in (None, ())})
    reading = _among(given, "sheet", "decimal", "encoding", "header", "dayfirst")
    data = gather_data(files, chosen["example"], chosen["runs"], chosen["seed"], reading)
    with dask_client(chosen["scheduler"]) as client:
        result = bk.analyze(
            data[0],
            data[1] if len(data) > 1 else None,
            executor=client,
            **_among(given, "output", "inputs", "ignore", "unit", "key", "failed", "categorical"),
            **_among(given, "method", "measures", "level", "seed", "workers"),
            **_among(given, "bins", "draws", "scale"),
        )
    if chosen["save"] is not None:
        result.save(chosen["save"])
    _print(result, chosen["form"])
    return WARNED if chosen["strict"] and any(note.warning for note in result.notes) else 0


def _among(given: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def _print(result: "Result", form: str) -> None:
    from bnpkit.files import to_csv_text

    if form == "text":
        click.echo(str(result))
        return
    table = result.table()
    if form == "csv":
        click.echo(to_csv_text(table).encode(), nl=False)
    else:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        document = {"verdict": result.verdict, "table": rows, "notes": result.notes}
        document["warnings"] = [
            {"text": note, "kind": note.kind, "columns": sorted(note.columns, key=str)}
            for note in result.notes
            if note.warning
        ]
        click.echo(json.dumps(document | {"settings": asdict(result.settings)}, indent=2))
    for note in result.notes:
        click.echo(f"{'Warning' if note.warning else 'Note'}: {printable(note)}", file=sys.stderr)
