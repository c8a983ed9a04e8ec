"""What the panel is asked for: its caller's arguments, and the remedies that the user applies."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from bnpkit._core.errors import InputError, check_choice, check_share
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.intake.column_roles import ColumnRoles
from bnpkit.intake.remedies import Remedy, remedies_for
from bnpkit.intake.spec import DATA_ARGUMENTS, READING, DataSpec
from bnpkit.result import Result, contents_of
from bnpkit.runs.names import as_list, quoted
from bnpkit.runs.schema import Role
from bnpkit_widgets.loading import Dataset
from bnpkit_widgets.remarks import Remark

# The panel has controls of its own for reading, and for the roles that these three state.
_ON_DATA = set(DATA_ARGUMENTS) - {*READING, "output", "inputs", "ignore"}
_FOR_ANY_METHOD = ("measures", "level", "tolerance", "seed", "workers")


def check_options(method: str, options: Mapping[str, Any]) -> None:
    """Refuse at once an option that the panel could never pass on."""
    check_choice("method", method, METHODS)
    shared = {*_FOR_ANY_METHOD, *_ON_DATA}
    choose_estimator(method, {name: each for name, each in options.items() if name not in shared})
    if "tolerance" in options:
        check_share("tolerance", options["tolerance"])
    if not isinstance(options.get("labels") or {}, Mapping):
        raise InputError("labels must be a dict such as {'W': 'stream flow'}.")


@dataclass(eq=False)
class Wishes:
    """All that has been asked of one `dataset`, but for the method."""

    dataset: Dataset
    #: The caller's arguments of `analyze`, apart from the output and inputs.
    given: Mapping[str, Any]
    #: The remedies that change those arguments, in order.
    applied: list[Remedy] = field(default_factory=list)
    #: Whether someone has answered the table of columns, or the first analysis has begun.
    seen: bool = False
    columns: ColumnRoles = field(init=False)

    def __post_init__(self) -> None:
        spec = DataSpec.among(self.options | {"labels": self.labels or None})
        self.columns = ColumnRoles(self.dataset.survey, spec)

    @classmethod
    def carried_to(cls, dataset: Dataset, given: Mapping[str, Any], output: Any) -> Self:
        """Begin on data that the user chose, with those of the caller's names that it has."""
        find, groups = dataset.survey.find, given.get("groups") or ()
        labels = {
            name: words
            for name, words in (given.get("labels") or {}).items()
            if name in groups or find(name) is not None or find(name, outputs=True) is not None
        }
        wishes = cls(dataset, {**given, "labels": labels})
        known = all(find(name, outputs=True) is not None for name in as_list(output))
        wishes.start_with(output if known else None, None)
        return wishes

    def start_with(self, output: Any, inputs: Any) -> None:
        """Take the caller's `output=` and `inputs=`, or else guess. An example's output is last."""
        columns = self.columns
        if output is None and self.dataset.simulator is not None:
            output = columns.survey.profiles[-1].name
        elif output is None and inputs is not None and not columns.survey.apart:
            named = set(map(columns.survey.place, as_list(inputs)))
            rest = [place for place in columns.survey.side(outputs=True) if place not in named]
            # To name every column but one as an input is to name the output.
            output = columns.survey.names(rest) if len(rest) == 1 else None
        columns = columns if output is None else columns.with_outputs(output)
        columns = columns if inputs is None else columns.with_inputs(inputs)
        self.columns = columns.resolved() if output is None else columns

    @property
    def options(self) -> dict[str, Any]:
        """The caller's arguments, as the remedies leave them."""
        options = dict(self.given)
        for remedy in self.applied:
            before = as_list(options.get("failed"))
            options |= remedy.arguments
            if "failed" in remedy.arguments:  # One code can hide another.
                options["failed"] = [*before, *remedy.arguments["failed"]]
        return {name: value for name, value in options.items() if value is not None}

    @property
    def labels(self) -> dict[Any, str]:
        """An example's own labels, and the caller's."""
        simulator = self.dataset.simulator
        return {**(simulator.labels if simulator else {}), **(self.given.get("labels") or {})}

    def suggested(self) -> list[str]:
        """Say which roles the panel chose for the user, and why."""
        columns = self.columns
        alike: dict[str, list[Any]] = defaultdict(list)
        for place, reason in sorted(columns.suggestions.items()):
            alike[f"as {columns.roles[place]} ({reason})"] += columns.survey.names([place])
        return [f"{', '.join(map(str, names))} {how}" for how, names in alike.items()]

    def labels_by_place(self) -> dict[int, str]:
        """Give the label of each column that has one."""
        find = self.dataset.survey.find
        pairs = ((find(x, side), text) for x, text in self.labels.items() for side in (False, True))
        return {place: str(words) for place, words in pairs if place is not None}

    def remarks(self, result: Result, apply: Callable[[Remedy, list[int]], Any]) -> list[Remark]:
        """Give the warnings with their remedies, and what was done to the runs unasked or since.

        Each button will `apply` a remedy to the columns at some places.
        """
        survey, schema, remarks = self.dataset.survey, contents_of(result).runs.schema, []
        for note in (each for each in result.notes if each.warning):
            places = [place for place in map(survey.find, note.columns) if place is not None]
            remedies = filter(self._would_change_anything, remedies_for(note, schema))
            actions = {each.label: partial(apply, each, sorted(places)) for each in remedies}
            remarks.append(Remark(note, actions, warning=True))
        if self.columns.cautious and self.columns.outputs_guessed and not survey.apart:
            (place,) = self.columns.having(Role.OUTPUT)
            name, reason = quoted(survey.names([place])), self.columns.suggestions[place]
            remarks.append(Remark(f"The output {name} is only a guess: {reason}."))
        if places := list(self.columns.resolution.suspects):
            words = f"Left out for looking like other outputs: {quoted(survey.names(places))}."
            back = Remedy(f"Make {'them inputs' if places[1:] else 'it an input'}", Role.INPUT)
            remarks.append(Remark(words, {back.label: partial(apply, back, places)}))
        for place in self.columns.unreadable:
            words, accept = f"{self.columns.reason(place)} It was left out.", "Do without it"
            actions = {accept: partial(apply, Remedy(accept, Role.IGNORED), [place])}
            remarks.append(Remark(words, actions, warning=True))
        return remarks + [
            Remark(f"As you chose: {each.label}.", {"Undo": partial(apply, each, [])})
            for each in self.applied
        ]

    def _would_change_anything(self, remedy: Remedy) -> bool:
        options = self.options
        changes = [options.get(name) != value for name, value in remedy.arguments.items()]
        return any(changes) or not changes

    def toggle(self, remedy: Remedy) -> None:
        """Apply a remedy's arguments, or withdraw them if it has been applied."""
        kept = [each for each in self.applied if each != remedy]
        self.applied = kept if remedy in self.applied else [*kept, remedy]
        changed = {name: self.options.get(name) for name in remedy.arguments}
        given = DataSpec.among(self.columns.given.stated | changed)
        self.columns = replace(self.columns, given=given)

    def method_choices(self, method: str) -> dict[str, Any]:
        """Give the arguments of `analyze` that do not concern the data."""
        taken = (*_FOR_ANY_METHOD, *options_of(method))
        choices = {name: value for name, value in self.options.items() if name in taken}
        return {"method": method, **choices}
