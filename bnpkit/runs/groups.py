"""`groups=`: sets of inputs that are measured as one, and take their members' place."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.limits import MOST_GROUPS
from bnpkit.runs.names import as_list
from bnpkit.runs.schema import DecidedBy
from bnpkit.runs.table import Label, Runs


def with_groups(runs: Runs, groups: Any) -> Runs:
    """Check the user's `groups=` against the inputs, and attach them to the runs."""
    if not isinstance(groups, Mapping):
        raise InputError(
            f"groups must be a dict such as {{'rock': ['v1', 'l1']}}, not {type(groups).__name__}."
        )
    if len(groups) > MOST_GROUPS:
        raise InputError(
            f"There are {len(groups):,} groups and the limit is {MOST_GROUPS}: merge some."
        )
    inputs = [str(column.name) for column in runs.inputs]
    # A member that was skipped, such as for being constant, is passed over: a note says why.
    unwanted = [x for x in runs.schema.left_out if x.decided_by is DecidedBy.USER and not x.rule]
    skipped = set(runs.offered).difference(x.name for x in unwanted if x.table == 0)
    checked: dict[str, tuple[str, ...]] = {}
    for label, listed in groups.items():
        name, members = str(label), list(dict.fromkeys(map(str, as_list(listed))))
        for member in members:
            if member not in inputs and member not in skipped:
                raise unknown_name(f"input, for the group '{name}', called", member, inputs)
        members = [member for member in members if member in inputs]
        if not members:
            raise InputError(
                f"The group '{name}' has no input that is analysed: name at least one."
            )
        if not name.strip() or name in checked or (name in inputs and members != [name]):
            raise InputError(f"A group cannot be called '{name}': give it a name of its own.")
        checked[name] = tuple(members)
    return replace(runs, groups=checked)


def entries(runs: Runs, output: Label) -> dict[str, tuple[str, ...]]:
    """Give what the table lists for an output, with the inputs of each: groups, and the rest.

    A group stands where its first member would.
    """
    inputs = [str(each.name) for each in runs.inputs if (each.name, output) not in runs.skipped]
    listed: dict[str, tuple[str, ...]] = {}
    for name in inputs:
        own = {group: members for group, members in runs.groups.items() if name in members}
        for group, members in (own or {name: (name,)}).items():
            listed.setdefault(group, tuple(member for member in members if member in inputs))
    return listed
