"""The panel's table of columns, in which each is given its role."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import altair as alt
import anywidget
import pandas as pd
import traitlets

from bnpkit._core.prose import counted, listing, printable
from bnpkit.charts import look
from bnpkit.charts.look import shown
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.intake.column_roles import ColumnRoles
from bnpkit.intake.profiles import Profile
from bnpkit.runs.names import quoted
from bnpkit.runs.schema import INPUT_ROLES, Role
from bnpkit.verdict import markup
from bnpkit_widgets.controls import without_flags

_HERE = Path(__file__).parent
_MOST_IN_A_PICTURE = 20


class ColumnTable(anywidget.AnyWidget):
    """Shows `ColumnRoles`, and calls `choose` with some columns' places and their new role.

    It also carries the style sheet of the whole panel.
    """

    _esm = (_HERE / "column_table.js").read_text(encoding="utf-8")
    _css = (_HERE / "panel.css").read_text(encoding="utf-8")

    role_names = traitlets.List([role.value for role in Role]).tag(sync=True)
    #: For each column, what never changes: its name, table, histogram and blanks.
    columns = traitlets.List[Any]().tag(sync=True)
    #: For each column: its role, the roles that it can have, the reason, whether it is a guess,
    #: and whether it is listed first when the table is built, as the likely outputs are.
    roles = traitlets.List[Any]().tag(sync=True)
    #: The line that stands for the table while it is folded.
    summary = traitlets.Unicode("").tag(sync=True)
    unfolded = traitlets.Bool(True).tag(sync=True)

    def __init__(self, choose: Callable[[list[int], Role], Any]) -> None:
        super().__init__()
        self.choose = choose
        self.on_msg(self._take)

    def show(self, columns: ColumnRoles, labels: dict[int, str]) -> None:
        """Show each column with its role, and with its label if it has one."""
        profiles, apart = columns.survey.profiles, columns.survey.apart
        with self.hold_sync():
            self.columns = [
                _column(each, labels.get(k, ""), apart) for k, each in enumerate(profiles)
            ]
            self.roles = [
                {
                    "role": role.value,
                    "choices": [each.value for each in columns.choices(place)],
                    "reason": printable(without_flags(columns.reason(place))),
                    "guessed": place not in columns.stated,
                    "first": not apart and (role is Role.OUTPUT or place in columns.lookalikes),
                }
                for place, role in enumerate(columns.roles)
            ]
            self.summary = _summary(columns)

    def _take(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        self.choose(message["places"], Role(message["role"]))
        # The page has already moved its mark, and must move it back if the role was not taken.
        self.send("answered")


def _column(column: Profile, label: str, apart: bool) -> dict[str, Any]:
    share = column.blanks / max(column.rows, 1)
    percent = "under 1%" if share < 0.01 else f"{share:.0%}"
    return {
        "name": shown(column.name),
        "label": printable(label),
        "table": f"{('Inputs', 'Outputs')[column.table]}, in {printable(column.where)}" * apart,
        "bars": column.bars,
        "span": column.span,
        "blanks": f"{column.blanks:,} ({percent})" if column.blanks else "none",
    }


def _summary(columns: ColumnRoles) -> str:
    outputs = [shown(name) for name in columns.survey.names(columns.having(Role.OUTPUT))]
    inputs = len(columns.having(*INPUT_ROLES))
    named = f"output{'s' * (len(outputs) > 1)} {listing(outputs, most=3)}"
    parts = [named if outputs else "no output", counted(inputs, "input")]
    if rest := len(columns.roles) - inputs - len(outputs):
        parts.append(f"{rest:,} left out")
    return f"Columns: {'; '.join(parts)}"


def question(columns: ColumnRoles) -> str:
    """Ask, in HTML, for the roles to be checked."""
    first, second = _question(columns)
    role = "alert" if _fault(columns) else "status"
    return f'<p role="{role}">{markup.element("b", first)} {markup.text(second)}</p>'


def question_card(columns: ColumnRoles) -> Chart:
    """Picture the question and the first columns' roles, for a reader with no kernel."""
    outputs = columns.having(Role.OUTPUT)[:3]
    every = list(dict.fromkeys([*outputs, *range(len(columns.roles))]))
    cells = [
        {"row": row, "left": left, "text": printable(text)}
        for row, place in enumerate(every[:_MOST_IN_A_PICTURE])
        for left, text in (
            (0, shown(columns.survey.profiles[place].name)[:28]),
            (190, columns.roles[place].value),
            (290, columns.reason(place)[:70]),
        )
    ]
    lines = marks(pd.DataFrame(cells)).mark_text(align="left", fontSize=12)
    lines = lines.encode(x=alt.X("left:Q", scale=None), y=alt.Y("row:O", axis=None), text="text:N")
    first, second = _question(columns)
    title = look.heading(printable(first), [second, _summary(columns)])
    return offline(alt.layer(lines).properties(width=680, height=6 * len(cells), title=title))


def _fault(columns: ColumnRoles) -> str:
    fault = columns.resolution.fault if columns.up_to_date else None
    return without_flags(str(fault or ""))


def _question(columns: ColumnRoles) -> tuple[str, str]:
    outputs = columns.survey.names(columns.having(Role.OUTPUT))
    if fault := _fault(columns):
        return "This cannot be analysed as it stands.", fault
    if not outputs:
        return "Which column is the output?", "Mark it below, then press Analyse."
    if not columns.outputs_guessed:
        return "Are these roles right?", "If so, press Analyse."
    asked = f"Are the outputs {quoted(outputs, 3)}?" if outputs[1:] else None
    asked = asked or f"Is the output {quoted(outputs)}?"
    words = "The roles below are guesses. Change any that is wrong, then press Analyse."
    others = [quoted([name]) for name in columns.survey.names(columns.lookalikes)]
    if others and not columns.survey.apart:
        words = f"It could also be {listing(others, 'or', 3)}. {words}"
    return asked, words
