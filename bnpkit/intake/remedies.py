"""What can be done about a warning, as changes that a program can make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bnpkit._core.notes import Note
from bnpkit._core.prose import listing
from bnpkit.runs.schema import Role, Schema


@dataclass(frozen=True)
class Remedy:
    """One way to settle a warning."""

    #: What it does, in the imperative.
    label: str
    #: A role to give to the columns of the note.
    role: Role | None = None
    #: `arguments`, `reading`: arguments of `analyze`, and of `read`. None stands for the default.
    arguments: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)


_AUTO = Remedy("Switch to auto", arguments={"method": "auto"})
_RANKS = Remedy("Fit on the scale of ranks", arguments={"scale": "rank"})
_BY_KIND = {
    "uncalibrated_method": [_AUTO],
    "not_converged": [_AUTO],
    "truncation_binds": [_AUTO],
    "components_collapsed": [_RANKS, _AUTO],
    "squeezed_scale": [_RANKS, _AUTO],
    "few_draws": [Remedy("Use the usual number of draws", arguments={"draws": None})],
    "distribution_mismatch": [
        Remedy("Use the runs' own distributions", arguments={"distributions": None})
    ],
    "unmatched_key": [Remedy("Pair the rows by position", arguments={"key": False})],
    "ambiguous_dates": [
        Remedy("Read the day first", arguments={"dayfirst": True}),
        Remedy("Read the month first", arguments={"dayfirst": False}),
    ],
    "rising_first_row": [
        Remedy("Read that row as names", reading={"header": True}),
        Remedy("Keep it as a run", reading={"header": False}),
    ],
    "output_among_inputs": [Remedy("Ignore it as an input", Role.IGNORED)],
}


def remedies_for(note: Note, schema: Schema) -> list[Remedy]:
    """Give the remedies of a warning, the likeliest first. Some have none but other runs."""
    if note.kind == "failure_code" and (codes := schema.failure_codes):
        failed = [int(code) if code.is_integer() and abs(code) < 2**53 else code for code in codes]
        shown = listing(f"{code:.9g}".replace("-", "−") for code in codes)
        return [Remedy(f"Treat {shown} as failed", arguments={"failed": failed})]
    if note.kind == "possible_output":
        one = len(note.columns) == 1
        return [
            Remedy("Ignore it" if one else "Ignore them", Role.IGNORED),
            Remedy("Make it an output" if one else "Make them outputs", Role.OUTPUT),
            Remedy("Keep it as an input" if one else "Keep them as inputs", Role.INPUT),
        ]
    return _BY_KIND.get(note.kind, [])
