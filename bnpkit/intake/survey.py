"""The columns of the panel's tables, and the schema that `analyze` would give them."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from bnpkit._core.errors import unknown_name
from bnpkit.intake.building import gather_runs
from bnpkit.intake.profiles import profile_of
from bnpkit.intake.roles import named_columns
from bnpkit.intake.spec import DataSpec
from bnpkit.runs.names import Finder
from bnpkit.runs.schema import Schema
from bnpkit.runs.table import label_text


class Survey:
    """The columns of one table, or of the inputs and then the outputs, each known by its place."""

    def __init__(self, tables: Sequence[Any]) -> None:
        sides = named_columns(*tables)
        self.profiles = [profile_of(column) for side in sides for column in side]
        self.apart = len(tables) > 1
        self._tables, self._sheets = tables, [side[0].sheet for side in sides]
        self._sides = [
            [place for place, each in enumerate(self.profiles) if each.table == table]
            for table in range(len(tables))
        ]
        self._finders = [Finder("column", self.names(side)) for side in self._sides]
        self._schemas: dict[str, Schema] = {}
        self._one_at_a_time = threading.Lock()  # Each gathering may hold a copy of the table.

    def names(self, places: Iterable[int]) -> list[Any]:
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

    def namesake(self, place: int) -> int | None:
        """Find the column of the same name in the other table."""
        column = self.profiles[place]
        return self.find(column.name, not column.table) if self.apart else None

    def schema(self, spec: DataSpec) -> Schema:
        """Infer the schema as `analyze` would, with a column for each place."""
        spec = replace(spec, labels=None, groups=None)
        with self._one_at_a_time:
            if repr(spec) not in self._schemas:
                # The sheets keep their encoded columns, but a reading option changes the cells.
                X, y = [*(self._tables if spec.reading else self._sheets), None][:2]
                schema = gather_runs(X, y, spec).schema
                # Joining on a DataFrame's index adds it to the end of its table.
                columns = tuple(
                    column
                    for table, side in enumerate(self._sides)
                    for column in [x for x in schema.columns if x.table == table][: len(side)]
                )
                self._schemas[repr(spec)] = replace(schema, columns=columns)
            return self._schemas[repr(spec)]
