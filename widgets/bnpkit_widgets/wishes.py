"""What the panel is asked for: its caller's arguments, and the remedies that the user applies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from bnpkit._core.errors import InputError, check_choice
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.intake.casting import Casting
from bnpkit.intake.examination import GUIDANCE
from bnpkit.intake.remedies import Remedy, remedies_for
from bnpkit.intake.roles import Role
from bnpkit.result import Result
from bnpkit.runs.names import as_list, quoted
from bnpkit_widgets.loading import Dataset
from bnpkit_widgets.remarks import Remark

_ON_DATA = (*GUIDANCE, "dayfirst")
_SHARED = ("measures", "level", "seed", "workers", "groups")


def check_options(method: str, options: Mapping[str, Any]) -> None:
    """Refuse at once an option that the panel could never pass on."""
    check_choice("method", method, METHODS)
    shared = (*_SHARED, *GUIDANCE, "labels")
    choose_estimator(method, {name: each for name, each in options.items() if name not in shared})
    if not isinstance(options.get("labels") or {}, Mapping):
        raise InputError("labels must be a dict such as {'W': 'stream flow'}.")


@dataclass(eq=False)
class Wishes:
    """All that has been asked of one `dataset`, but for the method.

    Attributes
    ----------
    given
        The caller's arguments of `analyze`, apart from the output and inputs.
    applied
        The remedies that change those arguments, in order.
    seen
        Whether someone has answered the table of columns, or the first analysis has begun.
    """

    dataset: Dataset
    given: Mapping[str, Any]
    applied: list[Remedy] = field(default_factory=list)
    seen: bool = False
    casting: Casting = field(init=False)

    def __post_init__(self) -> None:
        guidance = {name: value for name, value in self.given.items() if name in _ON_DATA}
        self.casting = Casting(self.dataset.survey, guidance)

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
        casting = self.casting
        if output is None and self.dataset.simulator is not None:
            output = casting.survey.profiles[-1].name
        elif output is None and inputs is not None and not casting.survey.apart:
            named = set(map(casting.survey.place, as_list(inputs)))
            rest = [place for place in casting.survey.side(outputs=True) if place not in named]
            # To name every column but one as an input is to name the output.
            output = casting.survey.names(rest) if len(rest) == 1 else None
        casting = casting.guessed() if output is None else casting.with_outputs(output)
        self.casting = casting if inputs is None else casting.with_inputs(inputs)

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

    def labels_by_place(self) -> dict[int, str]:
        """Give the label of each column that has one."""
        find = self.dataset.survey.find
        pairs = (
            (find(x, side), words) for x, words in self.labels.items() for side in (False, True)
        )
        return {place: str(words) for place, words in pairs if place is not None}

    def remarks(self, result: Result, apply: Callable[[Remedy, list[int]], Any]) -> list[Remark]:
        """Give the warnings with their remedies, and what was done to the runs unasked or since.

        Each button will `apply` a remedy to the columns at some places.
        """
        survey, remarks = self.dataset.survey, []
        for note in (each for each in result.notes if each.warning):
            places = [place for place in map(survey.find, note.columns) if place is not None]
            remedies = filter(self._would_change_anything, remedies_for(note))
            actions = {each.label: partial(apply, each, sorted(places)) for each in remedies}
            remarks.append(Remark(note, actions, warning=True))
        if self.casting.cautious and self.casting.outputs_guessed and not survey.apart:
            (place,) = self.casting.having(Role.OUTPUT)
            name, reason = quoted(survey.names([place])), self.casting.reason(place)
            remarks.append(Remark(f"The output {name} is only a guess: {reason}."))
        if places := self.casting.suspects_left_out:
            words = f"Left out for looking like other outputs: {quoted(survey.names(places))}."
            back = Remedy(f"Make {'them inputs' if places[1:] else 'it an input'}", Role.INPUT)
            remarks.append(Remark(words, {back.label: partial(apply, back, places)}))
        for place in self.casting.unreadable:
            words, accept = f"{self.casting.reason(place)} It was left out.", "Do without it"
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
        changed = {name: self.options.get(name) for name in remedy.arguments if name in _ON_DATA}
        self.casting = replace(self.casting, guidance={**self.casting.guidance, **changed})

    def method_choices(self, method: str) -> dict[str, Any]:
        """Give the arguments of `analyze` that do not concern the roles of the columns."""
        taken = (*_SHARED, *options_of(method))
        choices = {name: value for name, value in self.options.items() if name in taken}
        return {"method": method, **choices, **({"labels": self.labels} if self.labels else {})}
