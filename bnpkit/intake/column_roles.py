"""The roles that a user gives to columns in the panel, as a `DataSpec` and its `Schema`.

The guesses are those of `analyze`. Where that would only warn or refuse, the panel has someone to
check its table, and so suggests a change to the `DataSpec`: another output, or a column to ignore.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit.intake.spec import DataSpec
from bnpkit.intake.survey import Survey
from bnpkit.runs.names import as_list, quoted
from bnpkit.runs.schema import INPUT_ROLES, ColumnSchema, DecidedBy, Role, Schema

LIKE_OUTPUT = "looks like another output, since other columns seem to determine it"
_NO_OUTPUT = "No column is the output: choose one."
# Chosen: a table may end in a few labels, such as a run's number and seed, but not in many.
_MOST_LABELS = 3


@dataclass(frozen=True)
class Resolution:
    """What follows from the user's choices."""

    #: `spec`, `schema`: the choices with the suggestions, and what `analyze` makes of that.
    spec: DataSpec = field(default_factory=DataSpec)
    schema: Schema = field(default_factory=Schema)
    #: `output`, `output_reason`, `suspects`: the suggestions: the output's place and why, and the
    #: inputs to ignore as other outputs.
    output: int | None = None
    output_reason: str = ""
    suspects: Collection[int] = ()
    #: Why the choices cannot be analysed. The rest is then from the last choices that could be.
    fault: InputError | None = None


@dataclass(frozen=True, eq=False)
class ColumnRoles:
    """The role of every column of a `survey`. Each change gives a new one."""

    survey: Survey
    #: What the caller said about the data, apart from the outputs and inputs.
    given: DataSpec = field(default_factory=DataSpec)
    #: The roles that the user chose, by place.
    stated: Mapping[int, Role] = field(default_factory=dict)
    #: The inputs, if they were named, as by `inputs=`. Then no other is guessed to be one.
    listed: tuple[int, ...] | None = None
    #: Whether a column that only looks like an output stays an input, as in `analyze`, which then
    #: warns. Otherwise it is left out, which needs someone to have seen the table.
    cautious: bool = False
    #: `resolution`, `resolved_for`: what last followed, and from which choices. Inferring a schema
    #: takes time, so until `resolved` is called, the `roles` are the stated ones laid over the last
    #: schema's.
    resolution: Resolution = field(default_factory=Resolution)
    resolved_for: str = ""

    def with_role(self, places: Iterable[int], role: Role) -> Self:
        """Give a role to those of these columns that can have it."""
        changed = {}
        for place in places:
            own = Role.CATEGORY if role is Role.INPUT and self._is_text(place) else role
            if own in self.choices(place):
                changed[place] = own
        given = self.given
        for argument in ("unit", "key", "categorical"):  # The user's choice overrules the caller's.
            value = getattr(given, argument)
            named = [] if isinstance(value, bool) else as_list(value)
            rest = [name for name in named if self.survey.find(name) not in changed]
            if len(rest) < len(named):
                given = DataSpec.among(given.stated | {argument: rest or None})
        return replace(self, stated={**self.stated, **changed}, given=given)

    def with_outputs(self, names: Any) -> Self:
        """Make these the only outputs, as `output=` does."""
        places = [self.survey.place(name, outputs=True) for name in as_list(names)]
        stated = {k: role for k, role in self.stated.items() if role is not Role.OUTPUT}
        # A second table's other columns are outputs until they are ignored, but its key is not.
        known = self.resolved() if self.survey.apart else self
        if self.survey.apart:
            stated |= dict.fromkeys(known.having(Role.OUTPUT), Role.IGNORED)
        return replace(known, stated=stated | dict.fromkeys(places, Role.OUTPUT))

    def with_inputs(self, names: Any) -> Self:
        """Make these the only inputs, as `inputs=` does."""
        places = tuple(self.survey.place(name) for name in as_list(names))
        agreeing = {
            place: role
            for place, role in self.stated.items()
            if role is Role.OUTPUT or (role in INPUT_ROLES) == (place in places)
        }
        return replace(self, stated=agreeing, listed=places)

    def choices(self, place: int) -> list[Role]:
        """Give the roles that a column can have."""
        column = self.survey.profiles[place]
        barred = {Role.INPUT} if self._is_text(place) else set()
        if column.table or self._is_unusable(place):
            barred |= set(INPUT_ROLES)
        if self.survey.apart and not column.table:
            barred.add(Role.OUTPUT)
        return [Role.IGNORED] if column.fault else [role for role in Role if role not in barred]

    # From the choices to a DataSpec

    @property
    def up_to_date(self) -> bool:
        """Whether the `resolution` is that of the present choices."""
        return self.resolved_for == repr((self.given, self.stated, self.listed, self.cautious))

    def resolved(self, report: Report | None = None) -> Self:
        """Infer the schema for the present choices. `report` is called first, and may raise."""
        if report is not None:
            report(0, 0)
        try:
            resolution = self._resolution()
        except InputError as fault:
            resolution = replace(self.resolution, fault=fault.with_traceback(None))
        choices = repr((self.given, self.stated, self.listed, self.cautious))
        return replace(self, resolution=resolution, resolved_for=choices)

    @property
    def spec(self) -> DataSpec:
        """The arguments with which `analyze` gives the columns these roles, once `resolved`."""
        if self.resolution.fault is not None:
            raise self.resolution.fault
        if not self.having(Role.OUTPUT):
            raise InputError(_NO_OUTPUT)
        return self.resolution.spec

    def _resolution(self) -> Resolution:
        survey, found = self.survey, Resolution()
        outputs = self._stated_as(Role.OUTPUT)
        if survey.apart and self.stated.keys() & set(survey.side(outputs=True)):
            outputs = [k for k in self.having(Role.OUTPUT) if survey.namesake(k) not in self._keys]
            if not outputs:
                raise InputError(_NO_OUTPUT)
        elif not survey.apart and not outputs:
            found = self._suggested_output(())
            if found.output in (self.listed or ()):
                found = self._suggested_output(self.listed or ())
            if found.output is None or found.output in self.stated:
                return replace(found, output=None)
            outputs = [found.output]
        spec = self._stated_spec(outputs)
        spec, suspects = self._amended(spec, survey.schema(spec))
        return replace(found, spec=spec, schema=survey.schema(spec), suspects=suspects)

    def _suggested_output(self, barred: Collection[int]) -> Resolution:
        """Follow the guess of `analyze` back past any labels, or to the column that fits better."""
        profiles, labels = self.survey.profiles, 0
        for place, column in reversed(list(enumerate(profiles))):
            if place in barred or column.dates or (column.text and column.output_fault):
                continue
            if column.output_fault:  # The column before a faulty output is likely an input.
                raise InputError(column.output_fault)
            later = range(place + 1, len(profiles))
            ignored = self.survey.names(sorted({*later, *self._faulty}))
            schema = self.survey.schema(replace(self.given, ignore=ignored))
            if schema.likelier_output is not None:
                last = quoted([column.name])
                reason = f"it follows from other columns, and {last} varies like an input"
                place = self.survey.place(schema.likelier_output)
                return Resolution(schema=schema, output=place, output_reason=reason)
            if schema.output_doubtful and (labels := labels + 1) <= _MOST_LABELS:
                continue
            if any(profiles[k].text and profiles[k].distinct < column.rows / 2 for k in later):
                return Resolution()  # Classes may be an input or the output: places say nothing.
            reason = "the last column that could be one" if later else "the last column"
            return Resolution(schema=schema, output=place, output_reason=reason)
        raise InputError("No column looks like an output: choose one.")

    def _stated_spec(self, outputs: list[int]) -> DataSpec:
        """Write the stated roles as arguments, and ignore the columns that cannot be read."""
        names, first_table = self.survey.names, self.survey.side(outputs=False)
        unused = {*self._stated_as(Role.IGNORED, Role.IDENTIFIER), *self._keys}
        unused.intersection_update(first_table)
        ignored = sorted({*unused.difference(self._units), *self._faulty})
        wanted = first_table if self.listed is None else self.listed
        taken = {*unused, *self._faulty, *outputs}
        inputs = [
            k for k in dict.fromkeys([*wanted, *self._stated_as(*INPUT_ROLES)]) if k not in taken
        ]
        if not inputs:
            raise InputError("No input is chosen: select at least one.")
        arguments = {
            "output": names(outputs)[0] if len(outputs) == 1 else names(outputs),
            "inputs": [] if self.listed is None else names(inputs),
            "ignore": names(ignored),
            "unit": names(self._units)[0] if len(self._units) == 1 else names(self._units),
            "key": [] if self.given.key is False else names(self._keys),
        }
        said = {name: value for name, value in arguments.items() if value != []}
        return DataSpec.among(self.given.stated | said)

    def _amended(self, spec: DataSpec, schema: Schema) -> tuple[DataSpec, list[int]]:
        """Overrule the guesses that the user differs from, and ignore the suspects that remain."""
        names, columns = self.survey.names, schema.columns
        used = [k for k, each in enumerate(columns) if each.role in INPUT_ROLES]
        suspects = [k for k in used if columns[k].like_output and k not in self.stated]
        suspects = [] if self.cautious else suspects
        if suspects:
            spec = replace(spec, ignore=[*as_list(spec.ignore), *names(suspects)])
        insisted = [
            k
            for k in self._stated_as(*INPUT_ROLES)
            if columns[k].decided_by is DecidedBy.GUESS
            if columns[k].like_output or k not in used
        ]
        inputs = sorted({*used, *insisted}.difference(suspects))
        if insisted:
            spec = replace(spec, inputs=names(inputs))
        numeric = [k for k in inputs if not self._is_text(k)]
        coded = [k for k in numeric if self.stated.get(k, columns[k].role) is Role.CATEGORY]
        if coded != [k for k in numeric if columns[k].role is Role.CATEGORY]:
            spec = replace(spec, categorical=names(coded) or False)
        return spec, suspects

    def _stated_as(self, *roles: Role) -> list[int]:
        return sorted(place for place, role in self.stated.items() if role in roles)

    @cached_property
    def _faulty(self) -> list[int]:
        """The unreadable columns, but for outputs whose name `ignore=` would find in the inputs."""
        faulty = [(k, each.table) for k, each in enumerate(self.survey.profiles) if each.fault]
        return [k for k, table in faulty if table == 0 or self.survey.namesake(k) is None]

    @cached_property
    def _keys(self) -> list[int]:
        """The stated identifiers that are in both tables, by their places in the first."""
        pairs = ((place, self.survey.namesake(place)) for place in self._stated_as(Role.IDENTIFIER))
        return sorted({min(place, other) for place, other in pairs if other is not None})

    @cached_property
    def _units(self) -> list[int]:
        """The stated identifiers whose values repeat, unless they are parts of one key."""
        return [
            place
            for place in self._stated_as(Role.IDENTIFIER)
            if self.survey.profiles[place].table == 0 and self.survey.profiles[place].repeats
            if place not in self._keys or len(self._keys) == 1
        ]

    # What the table shows

    @cached_property
    def roles(self) -> list[Role]:
        """Each column's role."""
        return [self._role(place) for place in range(len(self.survey.profiles))]

    def having(self, *roles: Role) -> list[int]:
        """Give the places of the columns with any of these roles."""
        return [place for place, role in enumerate(self.roles) if role in roles]

    @cached_property
    def outputs_guessed(self) -> bool:
        """Whether nobody has chosen an output."""
        return Role.OUTPUT not in self.stated.values()

    @cached_property
    def lookalikes(self) -> list[int]:
        """The columns that look like outputs, but were not taken for any."""
        alike = [k for k, each in enumerate(self.resolution.schema.columns) if each.like_output]
        return sorted({*alike, *self.resolution.suspects}.difference(self.having(Role.OUTPUT)))

    @property
    def unreadable(self) -> dict[int, str]:
        """The faults of the columns that would have been used, had they been readable."""
        wanted = set(self.survey.side(outputs=False) if self.listed is None else self.listed)
        if self.survey.apart and self.outputs_guessed:
            wanted.update(self.survey.side(outputs=True))
        faults = {place: self.survey.profiles[place].fault for place in sorted(wanted)}
        return {k: fault for k, fault in faults.items() if fault and k not in self.stated}

    @cached_property
    def suggestions(self) -> dict[int, str]:
        """The reason for each role that the `spec` states though the user did not."""
        found = self.resolution
        output = {} if found.output is None else {found.output: found.output_reason}
        suggested = dict.fromkeys(found.suspects, LIKE_OUTPUT) | output
        return {k: why for k, why in suggested.items() if k not in self.stated}

    def reason(self, place: int) -> str:
        """Say why a column has its role, and what else is known of it."""
        column, role = self._column(place), self.roles[place]
        if fault := self.survey.profiles[place].fault:
            return fault
        if role is Role.IDENTIFIER and place in self._keys:
            return "the tables are joined on it"
        if column is None or (column.role is not role and place in self.stated):
            return ""
        parts = [
            self.suggestions.get(place, column.reason),
            LIKE_OUTPUT * (column.like_output and role in INPUT_ROLES),
            "exists only in particular runs" * column.conditional,
            "holds what looks like a code for failure" * bool(column.failure_codes),
        ]
        return "; ".join(filter(None, parts))

    def _role(self, place: int) -> Role:
        stated, column = self.stated.get(place), self._column(place)
        if stated is not None and stated not in INPUT_ROLES:
            return stated
        if self._is_unusable(place):
            return Role.IGNORED
        if self.survey.profiles[place].table:
            return column.role if column else Role.OUTPUT
        if place == self.resolution.output and self.outputs_guessed and stated is None:
            return Role.OUTPUT
        plain = Role.CATEGORY if self._is_text(place) else Role.INPUT
        role = plain if column is None or column.role is Role.OUTPUT else column.role
        if stated is not None or self.listed is None:
            return stated or role
        if place in self.listed:
            return role if role in INPUT_ROLES else plain
        return Role.IGNORED if role in INPUT_ROLES else role

    def _column(self, place: int) -> ColumnSchema | None:
        columns = self.resolution.schema.columns
        return columns[place] if columns else None

    def _is_unusable(self, place: int) -> bool:
        column = self._column(place)
        certain = column is not None and column.decided_by is DecidedBy.VALUES
        return certain or self.survey.profiles[place].fault is not None

    def _is_text(self, place: int) -> bool:
        column = self.survey.profiles[place]
        return column.text and not (column.dates and self.given.dayfirst is not None)
