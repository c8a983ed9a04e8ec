"""What a result holds, as the rest of bnpkit reads it. None of this is public."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.estimators import METHODS
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.inference.trends import Trend, trend
from bnpkit.models.gaussian_process.fitted import FittedEmulator, fit_emulator
from bnpkit.result.summary import Settings, comparable
from bnpkit.runs.design import CHAIN
from bnpkit.runs.names import Finder
from bnpkit.runs.table import Column, Label, Runs, label_text

if TYPE_CHECKING:
    from bnpkit.verdict.assessment import Assessment

#: The measures that `Contents.with_totals` is sure to hold.
TOTAL_MEASURES = ("eta", "total")


@dataclass(frozen=True, eq=False)
class TotalEffects:
    """The emulator's η and total effects for one output, of a result whose table lacks them."""

    table: pd.DataFrame
    draws: Floats
    notes: tuple[Note, ...]
    settings: Settings
    summary: EmulatorSummary


@dataclass(eq=False)
class Contents:
    """The `table`, a row of `draws` for each of its rows, and what they came from.

    The class attributes and the last four methods are what a decision's result does differently.
    """

    table: pd.DataFrame
    draws: Floats
    notes: list[Note]
    settings: Settings
    runs: Runs
    #: For each output, if an emulator gave any of the table.
    together: Mapping[Label, EmulatorSummary] = field(default_factory=dict, kw_only=True)

    # These are worked out once, when first needed, and are saved with the rest. A copy by
    # `replace` starts without them, since they may not hold for it.
    models: dict[Label, FittedEmulator] = field(default_factory=dict, init=False)
    totals: dict[Label, TotalEffects] = field(default_factory=dict, init=False)
    assessed: "Assessment | None" = field(default=None, init=False)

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
        place = Finder.of_outputs(outputs, self.runs.schema.numbered_outputs).place(output)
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

    @property
    def assessment(self) -> "Assessment":
        """Every judgment of the result."""
        if self.assessed is None:
            from bnpkit.verdict.assessing import assess

            self.assessed = assess(self)
        return self.assessed

    @cached_property
    def by_output(self) -> dict[Label, pd.DataFrame]:
        """Each output's inputs, strongest first, marked `ranked`, `real` and `key` or not."""
        return by_output(self.table, self.assessment.standing)

    def ordered(self, output: Label | None) -> pd.DataFrame:
        """Give the inputs of the output that the user means, as in `by_output`."""
        return self.by_output[self.output(output)]

    def with_tolerance(self, tolerance: float) -> Self:
        """Give the same analysis and models, to be assessed at another tolerance."""
        settings = replace(self.settings, tolerance=float(tolerance))
        other = replace(self, settings=settings, notes=list(self.notes))
        other.models, other.totals = self.models, self.totals
        return other

    def model(self, output: Label | None) -> FittedEmulator:
        """Give an output's emulator, which is fitted to the runs if the result does not hold it."""
        name = self.output(output)
        if name not in self.models:
            y = _named(self.runs.outputs, name)
            if (model := fit_emulator(self.runs, y, self.settings.seed, lambda: None)) is None:
                raise InputError(f"No emulator could be fitted to '{name}': see the notes.")
            self.models[name] = model
        return self.models[name]

    @property
    def has_totals(self) -> bool:
        """Whether the table itself has η and the total effects."""
        return bool(self.together) and set(TOTAL_MEASURES) <= set(self.settings.built_in)

    def with_totals(self, output: Label) -> "Contents":
        """Give an analysis of one output by η and total effect: this one, or its emulator's."""
        if self.has_totals:
            return self
        if output not in self.totals:
            from bnpkit.analysis.on_request import add_totals

            add_totals(self, [output])
        own = self.totals[output]
        parts = own.table, own.draws, list(own.notes), own.settings, self.runs
        return Contents(*parts, together={output: own.summary})

    def summary(self, output: Label) -> EmulatorSummary:
        """Give what the emulator finds for one output, whichever method gave the table."""
        return (self.together or self.with_totals(output).together)[output]

    def fitted(self, outputs: Collection[Label]) -> list[Label]:
        """Name those of the `outputs` that already have total effects from a fitted emulator."""
        held = self.together if self.has_totals else self.totals
        return [name for name in outputs if name in held and self.summary(name).runs]

    def emulated(self, output: Label | None, asked: str) -> EmulatorSummary:
        """Give the `summary` for the user, or say how to get what was `asked` for."""
        # The paper's methods are about one input at a time. Only a report or a panel adds to them.
        fits_one = self.kind == Contents.kind and METHODS[self.settings.method].calibrated
        if not (fits_one or self.totals):
            raise _no_emulator(asked)
        return self.summary(self.output(output))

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
        return _named(self.runs.inputs, members[0]), _named(self.runs.outputs, self.output(output))

    def trend(self, input: str, output: Label) -> Trend | None:
        """Find which way one input moves one output. A group has no direction."""
        if len(members := self.runs.members(input)) > 1:
            return None
        if (pair := (members[0], output)) not in self._trends:
            x, y = _named(self.runs.inputs, members[0]), _named(self.runs.outputs, output)
            found = trend(x, y, self.runs.design, self.settings.seed, self.outputs_tested())
            self._trends[pair] = found
        return self._trends[pair]

    @cached_property
    def _trends(self) -> dict[tuple[str, Label], Trend]:
        return {}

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

    def method_choices(self) -> dict[str, Any]:
        """Give the arguments with which `analyze` would use the same method again."""
        groups = dict(self.runs.groups) or None
        return {"method": self.settings.method, "groups": groups, **self.settings.options}

    def outputs_tested(self) -> int:
        """Count the outputs for which a claim that an input matters must allow."""
        return len(self.outputs)

    def heading(self, output: Label) -> str:
        """Name one output above its table."""
        return label_text(output)

    def question(self, output: Label) -> str:
        """Title one output's chart."""
        name = self.runs.labels.get(output, output)
        return f"What drives {'the output at ' * (not isinstance(name, str))}{label_text(name)}"


def by_output(table: pd.DataFrame, standing: pd.DataFrame) -> dict[Label, pd.DataFrame]:
    """Join an assessment's `standing` to its rows of the table, and give them by output."""
    rows = table.iloc[standing["row"]].assign(**{k: standing[k].to_numpy() for k in standing})
    rows = rows.set_index("input")
    found = dict(list(rows.groupby("output", sort=False)))
    return {name: found.get(name, rows[:0]) for name in table["output"].drop_duplicates().tolist()}


def _named(columns: Sequence[Column], name: Label) -> Column:
    return next(column for column in columns if column.name == name)


def _no_emulator(asked: str) -> InputError:
    return InputError(
        f"This result has no emulator, and so no {asked}: call bk.analyze(..., method='emulator')."
    )
