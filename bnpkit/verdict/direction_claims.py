"""What a verdict claims of the way in which each key driver moves the output."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from bnpkit.inference.trends import BOTH, DIFFERS, FALLS, RISES, SPREAD, UNCLEAR, Trend
from bnpkit.runs.table import Label, label_text
from bnpkit.verdict.claims import Claim, Names, _few, _verb

#: Gives the trend of an output in an input, or None for a group, which has no direction.
Trends = Callable[[str, Label], Trend | None]
_MOST_CONTRASTS = 2
_VARIES = "varies"
VERBS = {RISES: "rises with", FALLS: "falls with", BOTH: "both rises and falls with"}


def followed(output: Label, level: str | None) -> str:
    """Name what has a direction: an output, or the chance of one of its levels."""
    name = output if isinstance(output, str) else f"the output at {label_text(output)}"
    return name if level is None else f"the chance that {name} is '{level}'"


class Direction(Claim):
    """The `subject` moves in each way, RISES, FALLS or BOTH, with some inputs."""

    subject: str
    ways: tuple[tuple[str, Names], ...]

    def __str__(self) -> str:
        *first, last = (f"{VERBS[way]} {_few(x)}" for way, x in self.ways)
        # A slight turn the other way may have gone unseen.
        return f"On the whole, {self.subject} {', '.join([*first, 'and ' * bool(first) + last])}."


class HigherFor(Claim):
    """The `subject` is higher for one category of the `input` than for another."""

    subject: str
    input: str
    higher: str
    lower: str

    def __str__(self) -> str:
        return (
            f"When {self.input} is '{self.higher}', {self.subject} is higher than when it is "
            f"'{self.lower}'."
        )


class OnlySpread(Claim):
    """The `inputs` change the output's spread, and are not seen to change its level."""

    inputs: Names

    def __str__(self) -> str:
        names, verb = _few(self.inputs), _verb(self.inputs, "s", "")
        return f"As far as the runs show, {names} change{verb} only the spread."


class NoDirection(Claim):
    """The runs do not show which way the `inputs` act, which may be `all_inputs` in question."""

    inputs: Names
    all_inputs: bool

    def __str__(self) -> str:
        if self.all_inputs:
            return "No direction is clear."
        return f"No direction is clear for {_few(self.inputs)} alone."


class DirectionVaries(Claim):
    """Each of the `inputs` moves some outputs in one way, and some in another."""

    inputs: Names

    def __str__(self) -> str:
        return f"The direction of the effect of {_few(self.inputs)} differs between the outputs."


def directions(inputs: Iterable[str], output: Label, trends: Trends) -> Iterator[Claim]:
    """Say how each of these `inputs` moves one output."""
    found = {name: each for name in inputs if (each := trends(name, output)) is not None}
    contrasts = [(name, each) for name, each in found.items() if each.kind == DIFFERS]
    yield from _told({name: (followed(output, x.level), x.kind) for name, x in found.items()})
    for name, each in contrasts[:_MOST_CONTRASTS]:
        yield HigherFor(followed(output, each.level), name, each.high.level, each.low.level)


def directions_across(leads: Mapping[str, Sequence[Label]], trends: Trends) -> Iterator[Claim]:
    """Say how each input moves the outputs that it `leads`."""
    kinds = {}
    for name, outputs in leads.items():
        found = [each for output in outputs if (each := trends(name, output)) is not None]
        seen = {each.kind for each in found if each.level is None}
        if len(seen - {UNCLEAR}) > 1:
            kinds[name] = "", _VARIES
        elif seen:
            kinds[name] = "each output so driven", seen.pop() if len(seen) == 1 else UNCLEAR
    yield from _told(kinds)


def _told(kinds: Mapping[str, tuple[str, str]]) -> Iterator[Claim]:
    """Gather the inputs that move the same subject, and then those that move none."""
    ways: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, (subject, kind) in kinds.items():
        if kind in VERBS:
            ways[subject][kind].append(name)
    for subject, by_way in ways.items():
        yield Direction(subject, tuple((way, tuple(names)) for way, names in by_way.items()))
    spread, varies, unclear = (
        tuple(name for name, (_, own) in kinds.items() if own == kind)
        for kind in (SPREAD, _VARIES, UNCLEAR)
    )
    if spread:
        yield OnlySpread(spread)
    if varies:
        yield DirectionVaries(varies)
    if unclear:
        yield NoDirection(unclear, all_inputs=len(unclear) == len(kinds))


DIRECTION_CLAIMS = (Direction, HigherFor, OnlySpread, DirectionVaries, NoDirection)
