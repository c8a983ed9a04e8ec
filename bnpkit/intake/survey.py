"""What an analysis would take each column to be, and why, before anything is estimated.

Nothing is judged here. The runs are gathered as `analyze` gathers them, and the notes are read.
"""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note, details_of
from bnpkit._core.progress import Report
from bnpkit.intake.building import gather_runs
from bnpkit.intake.profiles import profiles_of
from bnpkit.intake.roles import Role, named_columns
from bnpkit.runs.names import Finder, quoted
from bnpkit.runs.table import Runs, label_text

_MOST_LABELS = 3  # At the end of a table, after the output
_PAIRING = ("joined", "shared_column", "unmatched_key")
#: For a kind of note that says what its columns are: their role, and the reason.
_BY_KIND = {
    "guessed_categories": (Role.CATEGORY, "whole numbers that act on the output in no order"),
    "dates_not_output": (Role.IGNORED, "dates"),
    "failure_code": (Role.OUTPUT, "holds what looks like a code for failure"),
    "conditional_input": (None, "exists only in particular runs"),
    "joined": (Role.IDENTIFIER, "in both tables, which are joined on it"),
    "shared_column": (Role.IDENTIFIER, "in both tables, in the same order"),
    "unmatched_key": (Role.IDENTIFIER, "numbers the runs differently in the two tables"),
}


@dataclass(frozen=True)
class Guess:
    """A column's role, and the reason.

    It is `certain` if no analysis could use the column as an input.
    """

    role: Role
    reason: str = ""
    certain: bool = False
    like_output: bool = False

    @property
    def suspect(self) -> bool:
        """Whether an analysis would use it as an input, though it looks like an output."""
        return self.like_output and self.role is not Role.IGNORED


@dataclass(frozen=True)
class Guesses:
    """The guess for each column by its place, notes on the tables' pairing, and any refusal."""

    columns: Mapping[int, Guess] = field(default_factory=dict)
    pairing: Sequence[Note] = ()
    fault: InputError | None = None


class Survey:
    """The columns of one table, or of the inputs and then the outputs, each known by its place."""

    def __init__(self, tables: Sequence[Any]) -> None:
        self.tables, self.profiles = tables, profiles_of(tables)
        self.apart = len(tables) > 1
        self._sides = [
            [place for place, each in enumerate(self.profiles) if each.table == table]
            for table in range(len(tables))
        ]
        self._finders = [Finder("column", self.names(side)) for side in self._sides]
        self._known: dict[str, Guesses] = {}
        self._one_at_a_time = threading.Lock()  # Each gathering holds a copy of the table.

    def names(self, places: Sequence[int]) -> list[Any]:
        """Name some columns."""
        return [self.profiles[place].name for place in places]

    def side(self, outputs: bool) -> list[int]:
        """Give the places of the columns that could be inputs, or could be `outputs`."""
        return self._sides[-1 if outputs else 0]

    def find(self, name: Any, outputs: bool = False) -> int | None:
        """Give the place of a column among the inputs, or among the `outputs`."""
        found = self._finders[-1 if outputs else 0].place(name)
        return None if found is None else self.side(outputs)[found]

    def place(self, name: Any, outputs: bool = False) -> int:
        """Find a column, or refuse its name."""
        if (place := self.find(name, outputs)) is None:
            raise unknown_name("column", name, map(label_text, self.names(self.side(outputs))))
        return place

    def known(self, question: Mapping[str, Any]) -> Guesses | None:
        """Give the guesses for these arguments of `analyze`, if they have been made."""
        return self._known.get(repr(question))

    def guess(self, question: Mapping[str, Any], report: Report | None = None) -> Guesses:
        """Make the guesses for these arguments. `report` is called first, and may raise to stop."""
        with self._one_at_a_time:
            if report is not None:
                report(0, 0)
            if (found := self.known(question)) is None:
                guesses_output = not self.apart and "output" not in question
                try:
                    found = (self._find_output if guesses_output else self._read_notes)(question)
                except InputError as fault:
                    found = Guesses(fault=fault.with_traceback(None))
                self._known[repr(question)] = found
            return found

    def _gather(self, question: Mapping[str, Any], last: int | None = None) -> Runs:
        """Gather the runs, as if the column at the place `last` ended the table."""
        tables = self.tables
        if last not in (None, len(self.profiles) - 1):
            (columns,) = named_columns(*tables)
            columns.append(columns.pop(last))
            tables = [{each.name: each.cells for each in columns}]
        faulty = [each.name for each in self.profiles if each.fault]
        return gather_runs(*tables, ignore=faulty, **question)

    def _find_output(self, question: Mapping[str, Any]) -> Guesses:
        """Take the last column that is no label, unless the runs speak for another."""
        labels = 0
        for place, column in reversed(list(enumerate(self.profiles))):
            if column.dates or (column.text and column.output_fault):
                continue
            if column.output_fault:  # The column before a faulty output is likely an input.
                raise column.output_fault
            runs = self._gather(question, place)
            passed = place < len(self.profiles) - 1
            doubts = [each for each in runs.notes if each.kind == "doubtful_output"]
            reason = "the last column that could be one" if passed else "the last column"
            if doubts and "instead" in details_of(doubts[0]):
                place = self.place(details_of(doubts[0])["instead"])
                last = quoted([column.name])
                reason = f"it follows from other columns, and {last} varies like an input"
            elif doubts and (labels := labels + 1) <= _MOST_LABELS:
                continue
            elif any(
                each.text and each.distinct < each.rows / 2 for each in self.profiles[place + 1 :]
            ):
                # Classes may be an input or the output, so their place says nothing.
                return self._guesses(runs, {place: Guess(Role.INPUT)})
            if doubts or passed:
                runs = self._gather({**question, "output": self.names([place])})
            return self._guesses(runs, {place: Guess(Role.OUTPUT, reason)})
        raise InputError("No column looks like an output: choose one.")

    def _read_notes(self, question: Mapping[str, Any]) -> Guesses:
        runs = self._gather(question)
        if not self.apart:
            return self._guesses(runs, {})
        found = {place: Guess(Role.IGNORED) for place in self.side(outputs=True)}
        for column in runs.outputs:
            found[self.place(column.name, True)] = Guess(Role.OUTPUT, "in the table of outputs")
        return self._guesses(runs, found)

    def _guesses(self, runs: Runs, outputs: Mapping[int, Guess]) -> Guesses:
        found = {
            self.place(each.name): Guess(Role.INPUT if each.levels is None else Role.CATEGORY)
            for each in runs.inputs
        }
        found |= outputs
        # The pairing comes last, as a key is also skipped for being a counter.
        for note in sorted(runs.notes, key=lambda each: each.kind in _PAIRING):
            for place in self._concerned(note):
                before = found.get(place, Guess(Role.OUTPUT if not self.apart else Role.INPUT))
                if (guess := _amended(before, note)) is not before:
                    found[place] = guess
        return Guesses(found, [each for each in runs.notes if each.kind in _PAIRING])

    def _concerned(self, note: Note) -> set[int]:
        of_outputs = note.kind in ("skipped_output", "dates_not_output", "failure_code")
        sides = (False, True) if note.kind in _PAIRING else (of_outputs,)
        places = {self.find(name, side) for name in note.columns for side in sides}
        if of_outputs and not self.apart and None in places:  # With no header, it is called y.
            places.add(len(self.profiles) - 1)
        return {place for place in places if place is not None}


def _amended(guess: Guess, note: Note) -> Guess:
    """Give a column's guess, once a `note` on it is read."""
    if skip := details_of(note).get("skip"):
        other_output = skip.role is Role.OUTPUT
        role = Role.IGNORED if other_output else skip.role
        return Guess(role, skip.reason, not skip.guess, other_output)
    if note.kind == "possible_output":
        reason = "looks like another output, since other columns seem to determine it"
        return Guess(guess.role, reason, like_output=True)
    if note.kind in _BY_KIND:
        role, reason = _BY_KIND[note.kind]
        both = guess.reason and role in (guess.role, None) and note.kind not in _PAIRING
        reason = f"{guess.reason}; {reason}" if both else reason
        return replace(guess, role=role or guess.role, reason=reason)
    return guess
