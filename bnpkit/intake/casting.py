"""The roles that a user gives to columns, laid over the guesses, as arguments of `analyze`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit.intake.roles import Role
from bnpkit.intake.survey import Guess, Guesses, Survey
from bnpkit.runs.names import as_list, quoted

USED = (Role.INPUT, Role.CATEGORY)
_NAMING = {"unit": Role.IDENTIFIER, "key": Role.IDENTIFIER, "categorical": Role.CATEGORY}


@dataclass(frozen=True, eq=False)
class Casting:
    """The role of every column of a `survey`. Each change gives a new one.

    Attributes
    ----------
    guidance
        The caller's `unit`, `key`, `failed`, `categorical` and `dayfirst`.
    stated
        The roles that the user chose, by place.
    listed
        The inputs, if they were named, as by `inputs=`. Then no other is guessed to be one.
    cautious
        Whether a column that only looks like an output stays an input, as in `analyze`, which then
        warns. Otherwise it is left out, which needs someone to have seen the guess.
    guesses
        What the survey last found. `guessed` brings them up to date.
    """

    survey: Survey
    guidance: Mapping[str, Any] = field(default_factory=dict)
    stated: Mapping[int, Role] = field(default_factory=dict)
    listed: tuple[int, ...] | None = None
    cautious: bool = False
    guesses: Guesses = field(default_factory=Guesses)

    def with_role(self, places: Iterable[int], role: Role) -> Self:
        """Give a role to those of these columns that can have it."""
        changed = {}
        for place in places:
            own = Role.CATEGORY if role is Role.INPUT and self._is_text(place) else role
            if own in self.choices(place):
                changed[place] = own
        guidance = dict(self.guidance)
        for name in _NAMING:  # What the user chooses now stands over what the caller said.
            if changed.keys() & self._named_by(name):
                left = [place for place in self._named_by(name) if place not in changed]
                guidance[name] = self.survey.names(left) or None
        return replace(self, stated={**self.stated, **changed}, guidance=guidance)

    def with_outputs(self, names: Any) -> Self:
        """Make these the only outputs, as `output=` does."""
        places = [self.survey.place(name, outputs=True) for name in as_list(names)]
        stated = {k: role for k, role in self.stated.items() if role is not Role.OUTPUT}
        if self.survey.apart:
            roles = self.guessed().roles
            others = (k for k in self.survey.side(True) if roles[k] is not Role.IDENTIFIER)
            stated |= dict.fromkeys(others, Role.IGNORED)
        stated = {k: role for k, role in stated.items() if k not in places}
        return replace(self, stated=stated | dict.fromkeys(places, Role.OUTPUT))

    def with_inputs(self, names: Any) -> Self:
        """Make these the only inputs, as `inputs=` does."""
        places = tuple(self.survey.place(name) for name in as_list(names))
        agreeing = {
            place: role
            for place, role in self.stated.items()
            if role is Role.OUTPUT or (role in USED) == (place in places)
        }
        return replace(self, stated=agreeing, listed=places)

    def choices(self, place: int) -> list[Role]:
        """Give the roles that a column can have."""
        column = self.survey.profiles[place]
        barred = {Role.INPUT} if self._is_text(place) else set()
        if column.table or self._guess(place).certain:
            barred |= set(USED)
        if self.survey.apart and not column.table:
            barred.add(Role.OUTPUT)
        return [Role.IGNORED] if column.fault else [role for role in Role if role not in barred]

    @property
    def up_to_date(self) -> bool:
        """Whether the guesses are those for the present outputs."""
        return self.survey.known(self._question) is self.guesses

    def guessed(self, report: Report | None = None) -> Self:
        """Bring the guesses up to date, which for a large table is slow the first time."""
        return replace(self, guesses=self.survey.guess(self._question, report))

    @cached_property
    def roles(self) -> list[Role]:
        """Each column's role."""
        return [self._role(place) for place in range(len(self.survey.profiles))]

    def having(self, *roles: Role) -> list[int]:
        """Give the places of the columns with any of these roles."""
        return [place for place, role in enumerate(self.roles) if role in roles]

    @property
    def outputs_guessed(self) -> bool:
        """Whether nobody has chosen an output."""
        return Role.OUTPUT not in self.stated.values()

    @cached_property
    def lookalikes(self) -> list[int]:
        """The columns that look like outputs, but were not taken for any."""
        guesses = self.guesses.columns.items()
        alike = (place for place, guess in guesses if guess.like_output)
        return sorted(place for place in alike if self.roles[place] is not Role.OUTPUT)

    @property
    def suspects_left_out(self) -> list[int]:
        """The columns that are ignored only because they look like outputs."""
        ignored = (place for place in self.having(Role.IGNORED) if place not in self.stated)
        return [place for place in ignored if self._guess(place).suspect and self.listed is None]

    @property
    def unreadable(self) -> dict[int, InputError]:
        """The faults of the columns that would have been used, had they been readable."""
        wanted = set(self.survey.side(outputs=False) if self.listed is None else self.listed)
        if self.survey.apart and self.outputs_guessed:
            wanted.update(self.survey.side(outputs=True))
        faults = {place: self.survey.profiles[place].fault for place in sorted(wanted)}
        return {k: fault for k, fault in faults.items() if fault and k not in self.stated}

    def reason(self, place: int) -> str:
        """Say why a column was guessed to have its role, or what follows from the user's choice."""
        guess, role = self._guess(place), self.roles[place]
        if place in self.stated and role is Role.IDENTIFIER:
            if place in self._keys or self._namesake(place) in self._keys:
                return "the tables are joined on it"
            if place in self._units:
                return "rows that share a value count as one run"
        if role is not guess.role and not guess.certain:
            if place in self.stated or role in USED:
                return guess.reason if guess.suspect and role is not Role.OUTPUT else ""
            if self.listed is not None:
                return "not among the inputs that were named"
        return guess.reason or ("text" if role is Role.CATEGORY and self._is_text(place) else "")

    def arguments(self) -> dict[str, Any]:
        """Give the fewest arguments with which `analyze` casts the columns in these roles."""
        names, outputs = self.survey.names, self.having(Role.OUTPUT)
        if not outputs:
            raise self.guesses.fault or InputError("No column is the output: choose one.")
        if not self.having(*USED):
            raise self.guesses.fault or InputError("No input is chosen: select at least one.")
        found: dict[str, Any] = {}
        faulty = [place for place, each in enumerate(self.survey.profiles) if each.fault]
        if not self.survey.apart or {*self.stated, *faulty} & set(self.survey.side(outputs=True)):
            found["output"] = names(outputs) if len(outputs) > 1 else names(outputs)[0]
        if self._must_list_inputs():
            first = [place for place in self.listed or () if self.roles[place] in USED]
            found["inputs"] = names(list(dict.fromkeys([*first, *self.having(*USED)])))
        unused = (Role.IGNORED, Role.IDENTIFIER)
        ignored = [k for k, role in self.stated.items() if role in unused and k not in self._units]
        ignored += [*self.suspects_left_out, *faulty]
        if ignored := sorted(set(ignored).intersection(self.survey.side(outputs=False))):
            found["ignore"] = names(ignored)
        if len(self._units) > 1:
            raise InputError(
                f"{quoted(names(self._units))} are all run identifiers whose values repeat: keep "
                "the one that says which rows belong together, and ignore the rest."
            )
        own = {
            "unit": names(self._units)[0] if self._units else None,
            "key": self._question.get("key"),
            "categorical": self._categorical(),
        }
        for source in (self.guidance, own):
            found |= {name: value for name, value in source.items() if value is not None}
        return found

    def _role(self, place: int) -> Role:
        guess, stated = self._guess(place), self.stated.get(place)
        if stated is not None:
            return Role.IGNORED if stated in USED and guess.certain else stated
        if self.survey.profiles[place].table and self._namesake(place) in self._keys:
            return Role.IDENTIFIER
        role = guess.role
        if role is Role.OUTPUT and not (self.survey.apart or self.outputs_guessed):
            role = self._plain_role(place)  # The user's choice takes the place of the guess.
        if place in (self.listed or ()) and role is not Role.OUTPUT and not guess.certain:
            return role if role in USED else self._plain_role(place)
        left_out = self.listed is not None or (guess.suspect and not self.cautious)
        return Role.IGNORED if role in USED and left_out else role

    def _guess(self, place: int) -> Guess:
        if fault := self.survey.profiles[place].fault:
            return Guess(Role.IGNORED, str(fault), certain=True)
        return self.guesses.columns.get(place) or Guess(self._plain_role(place))

    def _plain_role(self, place: int) -> Role:
        if self.survey.profiles[place].table:
            return Role.OUTPUT
        return Role.CATEGORY if self._is_text(place) else Role.INPUT

    def _is_text(self, place: int) -> bool:
        column = self.survey.profiles[place]
        return column.text and not (column.dates and self.guidance.get("dayfirst") is not None)

    def _named_by(self, argument: str) -> list[int]:
        value = self.guidance.get(argument)
        found = [] if isinstance(value, bool) else map(self.survey.find, as_list(value))
        return [place for place in found if place is not None]

    def _namesake(self, place: int) -> int | None:
        """Find the column of the same name in the other table."""
        column = self.survey.profiles[place]
        return self.survey.find(column.name, not column.table) if self.survey.apart else None

    @cached_property
    def _keys(self) -> list[int]:
        """The stated identifiers that are in both tables, by their places in the first."""
        stated = (place for place, role in self.stated.items() if role is Role.IDENTIFIER)
        pairs = ((place, self._namesake(place)) for place in stated)
        return sorted({min(place, other) for place, other in pairs if other is not None})

    @cached_property
    def _units(self) -> list[int]:
        """The stated identifiers whose values repeat, unless they are parts of one key."""
        return [
            place
            for place in self.survey.side(outputs=False)
            if self.stated.get(place) is Role.IDENTIFIER and self.survey.profiles[place].repeats
            if place not in self._keys or len(self._keys) == 1
        ]

    @cached_property
    def _question(self) -> dict[str, Any]:
        """The arguments on which the guesses depend."""
        question = {name: value for name, value in self.guidance.items() if value is not None}
        outputs = sorted(place for place, role in self.stated.items() if role is Role.OUTPUT)
        if outputs and not self.survey.apart:
            question["output"] = self.survey.names(outputs)
        if self._keys and question.get("key") is not False:
            question["key"] = self.survey.names(self._keys)
        return question

    def _must_list_inputs(self) -> bool:
        """Whether the user overrules a guess, which only `inputs=` can do."""
        guesses = [self._guess(place) for place, role in self.stated.items() if role in USED]
        skipped = (Role.IGNORED, Role.IDENTIFIER)
        overruled = any(each.suspect or each.role in skipped for each in guesses)
        return overruled or self.listed is not None

    def _categorical(self) -> Any:
        """Name all the numbers that are codes, if the user differs from the guess on any."""
        numeric = [place for place in self.having(*USED) if not self._is_text(place)]
        coded = [place for place in numeric if self.roles[place] is Role.CATEGORY]
        if coded == [place for place in numeric if self._guess(place).role is Role.CATEGORY]:
            return None
        return self.survey.names(coded) or False
