"""What a result holds, as the rest of bnpkit reads it. None of this is public."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.inference.trends import Trend, trend
from bnpkit.result.claims import Verdict
from bnpkit.result.direction_claims import followed
from bnpkit.result.ranking import comparable
from bnpkit.result.summary import Settings
from bnpkit.result.verdict import ordered_rows, sensitivity_verdict
from bnpkit.runs.design import CHAIN
from bnpkit.runs.labels import renamed
from bnpkit.runs.names import output_finder
from bnpkit.runs.table import Column, Label, Runs, label_text


@dataclass(frozen=True, eq=False)
class Contents:
    """The `table`, a row of `draws` for each of its rows, and what they came from.

    The class attributes and the last six methods are what a decision's result does differently.
    """

    table: pd.DataFrame
    draws: Floats
    notes: Sequence[Note]
    settings: Settings
    runs: Runs
    #: For each output, if an emulator was fitted.
    together: Mapping[Label, EmulatorSummary] = field(default_factory=dict, kw_only=True)

    #: What a saved file calls this kind of result.
    kind: ClassVar[str] = "sensitivity"
    #: What tells the outputs apart: in a table's heading, and along a chart's axis.
    outputs_are: ClassVar[str] = "output"
    axis_title: ClassVar[str] = "Time, or other index of the output"
    #: The title of a chart along that axis.
    trend_title: ClassVar[str] = "How the drivers change"
    #: The table's column, if any, that no estimate can pass.
    ceiling: ClassVar[str | None] = None
    #: What a chart's key says of an input that is not detected.
    undetected: ClassVar[str] = "cannot be told from a dummy"

    @property
    def outputs(self) -> list[Label]:
        """The names of the outputs."""
        return self.table["output"].drop_duplicates().tolist()

    @property
    def warnings(self) -> list[Note]:
        """The notes that could change the conclusion."""
        return [note for note in self.notes if note.warning]

    def output(self, output: Label | None) -> Label:
        """Find the output that the user means; None will do if there is only one."""
        outputs = self.outputs
        if output is None:
            if len(outputs) > 1:
                names = listing([repr(each) for each in outputs], "or")
                raise InputError(f"There are several outputs: pick one with output={names}.")
            return outputs[0]
        place = output_finder(outputs, self.notes).place(output)
        if place is None:
            raise unknown_name("output", output, map(label_text, outputs))
        return outputs[place]

    def measure(self, measure: Any) -> str:
        """Find the measure that the user means, by its name or its function."""
        names = self.settings.measures
        if measure is None:
            return self.settings.lead
        name = getattr(measure, "__name__", str(measure)).strip("<>")
        preferred = [f"own {name}", name] if callable(measure) else [str(measure), f"own {name}"]
        for each in preferred:
            if each in names:
                return each
        if name == "total":
            raise _no_emulator("total effects")
        raise unknown_name("measure in this result called", name, names)

    def select(self, measure: Any, output: Label | None) -> tuple[pd.DataFrame, Floats]:
        """Give the table's rows for one measure and output, and their draws."""
        chosen = (self.table["measure"] == self.measure(measure)) & (
            self.table["output"] == self.output(output)
        )
        if not chosen.any():
            raise InputError(
                f"The output '{self.output(output)}' is classes, with no {self.measure(measure)}: "
                "ask for 'delta'."
            )
        return self.table[chosen], self.draws[chosen.to_numpy()]

    def emulated(self, output: Label | None, asked: str) -> EmulatorSummary:
        """Give what the emulator found for an output, or say how to get what was `asked` for."""
        if not self.together:
            raise _no_emulator(asked)
        return self.together[self.output(output)]

    def ordered(self, output: Label | None) -> pd.DataFrame:
        """Give one output's inputs, strongest first, and `real` if an effect is beyond doubt."""
        rows = self.table[self.table["output"] == self.output(output)]
        return ordered_rows(rows, self.settings, self.outputs_tested())

    def comparable_draws(self, measure: Any, output: Label | None) -> tuple[pd.Index, Floats]:
        """Give the inputs, and draws by which they can be ranked."""
        rows, draws = self.select(measure, output)
        if rows["lower"].isna().all():
            raise InputError(
                f"The method '{self.settings.method}' gives no draws, so no probabilities: "
                "use the default method."
            )
        return pd.Index(rows["input"], name="input"), comparable(rows, draws)

    def columns(self, input: str, output: Label | None) -> tuple[Column, Column]:
        """Give the runs of one input and one output."""
        rows, _ = self.select(None, output)
        grouped = {member for members in self.runs.groups.values() for member in members}
        if input not in {*rows["input"], *grouped}:
            raise unknown_name("input", input, rows["input"])
        members = self.runs.members(input)
        if len(members) > 1:
            raise InputError(
                f"'{input}' is a group: name one of its inputs, {listing(members, 'or')}."
            )
        name = self.output(output)
        return (
            next(column for column in self.runs.inputs if column.name == members[0]),
            next(column for column in self.runs.outputs if column.name == name),
        )

    def trend(self, input: str, output: Label) -> Trend | None:
        """Find which way one input moves one output. A group has no direction."""
        if len(members := self.runs.members(input)) > 1:
            return None
        x = next(column for column in self.runs.inputs if column.name == members[0])
        y = next(column for column in self.runs.outputs if column.name == output)
        return trend(x, y, self.runs.design, self.settings.seed, self.outputs_tested())

    def in_words(self) -> Self:
        """Give the same with each label in its name's place, so that all that is said uses it."""
        if not (labels := self.runs.labels):
            return self

        def worded(names: Iterable[Any]) -> list[Any]:
            return [labels.get(name, name) for name in names]

        table = self.table.assign(**{key: worded(self.table[key]) for key in ("input", "output")})
        notes = [Note(x, x.kind, worded(x.columns), warning=x.warning) for x in self.notes]
        together = {
            labels.get(output, output): replace(each, order=tuple(worded(each.order)))
            for output, each in self.together.items()
        }
        return replace(self, table=table, notes=notes, runs=renamed(self.runs), together=together)

    def verdict(self) -> Verdict:
        """Give the claims that the table supports, in the user's words."""
        return replace(self.in_words().claims(), labels=tuple(self.runs.labels.values()))

    def extent(self, rows: pd.DataFrame) -> str:
        """Say how many runs lie behind some `rows` of the table."""
        runs, design = int(rows["runs"].max()), self.runs.design
        if not design.dependent:
            return counted(runs, "run")
        names = set(rows["output"])
        used = max(int(each.present.sum()) for each in self.runs.outputs if each.name in names)
        if used == runs:
            return counted(runs, "run")
        if design.kind == CHAIN:
            return f"{used:,} rows, worth about {runs:,} independent runs"
        return f"{used:,} rows, {runs:,} independent points"

    def own_parts(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Give the fields and arrays that only this kind of result adds to a saved file."""
        return {}, {}

    def method_choices(self) -> dict[str, Any]:
        """Give the arguments with which `analyze` would use the same method again."""
        groups = dict(self.runs.groups) or None
        return {"method": self.settings.method, "groups": groups, **self.settings.options}

    def outputs_tested(self) -> int:
        """Count the outputs for which a claim that an input matters must allow."""
        return len(self.outputs)

    def claims(self) -> Verdict:
        """Give the claims that the table supports, by the names in it."""
        doubts = [note.columns for note in self.warnings if note.kind == "dependent_inputs"]
        return sensitivity_verdict(
            self.table, self.settings, frozenset().union(*doubts), self.together, self.trend
        )

    def heading(self, output: Label) -> str:
        """Name one output above its table."""
        return label_text(output)

    def question(self, output: Label) -> str:
        """Title one output's chart."""
        return f"What drives {followed(self.runs.labels.get(output, output), None)}"


def _no_emulator(asked: str) -> InputError:
    return InputError(
        f"This result has no emulator, and so no {asked}: call bk.analyze(..., method='emulator')."
    )
