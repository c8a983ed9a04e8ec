"""What a command does with its result: saves it, prints it, and gives an exit code."""

import json
import math
import sys
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from bnpkit._core.prose import printable
from bnpkit.cli.options import WARNED

if TYPE_CHECKING:
    import pandas as pd

    from bnpkit.result import Result


def deliver(result: "Result", chosen: Mapping[str, Any], **more: Any) -> int:
    """Act on --save, --format and --strict. JSON gets `more` fields."""
    from bnpkit.files import to_csv_text

    if chosen["save"] is not None:
        result.save(chosen["save"])
    if chosen["form"] == "text":
        click.echo(str(result))
    else:
        if chosen["form"] == "csv":
            click.echo(to_csv_text(result.table()).encode(), nl=False)
        else:
            click.echo(json.dumps(_document(result, more), indent=2))
        for note in result.notes:
            label = "Warning" if note.warning else "Note"
            click.echo(f"{label}: {printable(note)}", file=sys.stderr)
    return WARNED if chosen["strict"] and any(note.warning for note in result.notes) else 0


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Give a table's rows for JSON, which has only null for a blank or an infinity."""
    return table.astype(object).where(table.notna() & table.ne(math.inf), None).to_dict("records")


def _document(result: "Result", more: Mapping[str, Any]) -> dict[str, Any]:
    from bnpkit.result import contents_of

    table = records(result.table())
    document = {"verdict": result.verdict, "table": table, "notes": result.notes, **more}
    document["warnings"] = [
        {"text": note, "kind": note.kind, "columns": sorted(note.columns, key=str)}
        for note in result.notes
        if note.warning
    ]
    if emulated := contents_of(result).together:
        document["together"] = [
            {
                "output": output,
                "explained": result.explained(output).to_dict(),
                "safe_to_fix": result.safe_to_fix(output=output),
                "interactions": result.interactions(output).to_dict("records"),
            }
            for output in emulated
        ]
    return document | {"settings": asdict(result.settings)}
