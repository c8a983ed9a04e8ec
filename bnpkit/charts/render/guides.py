"""The axes and legends of a Vega-Lite specification, which Vega calls guides, and its titles."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from bnpkit.charts.render import text

Spec = dict[str, Any]

CONCATS = ("hconcat", "vconcat", "concat")
LABEL_LIMIT = 275  # The look's `labelLimit` would cut a longer label short.
_TITLE_SIZE, _SUBTITLE_SIZE = 14, 11.5
_BOLD = 1.09  # How much wider bold type is.


class Scope(NamedTuple):
    """What a view inherits: the whole chart's room and tables, and its parent's rows."""

    room: float
    tables: Spec
    rows: list[Any]

    def within(self, view: Spec) -> "Scope":
        """Take the view's own rows, if it names any, as far as the specification holds them."""
        if not (source := view.get("data")):
            return self
        rows = source.get("values", self.tables.get(source.get("name")))
        if isinstance(rows, str) and rows.startswith("[{"):
            rows = json.loads(rows)
        rows = [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
        return self._replace(rows=rows)


class Unit(NamedTuple):
    """A view of one mark, with the encoding and the rows that it has or inherits."""

    view: Spec
    encoding: Spec
    rows: list[Any]


def children(view: Spec) -> list[Spec]:
    """Give the views of which this one is composed."""
    listed = [each for kind in ("layer", *CONCATS) for each in view.get(kind, ())]
    return [view["spec"]] if "spec" in view else listed


def units(view: Spec, scope: Scope, inherited: Spec | None = None) -> Iterator[Unit]:
    """Give every unit within a view."""
    scope, encoding = scope.within(view), (inherited or {}) | view.get("encoding", {})
    if not (inner := children(view)):
        yield Unit(view, encoding, scope.rows)
    for each in inner:
        yield from units(each, scope, encoding)


def encoded(found: list[Unit], *channels: str) -> Iterator[tuple[Spec, list[Any]]]:
    """Give each definition of a field, or of a count, on these channels, with its rows."""
    for unit in found:
        for definition in (unit.encoding[name] for name in channels if name in unit.encoding):
            for each in (definition, definition.get("condition")):
                if isinstance(each, dict) and ("field" in each or "aggregate" in each):
                    yield each, unit.rows


class Guide:
    """An "axis" or a "legend", which each unit that shares it defines again.

    Attributes
    ----------
    shown
        Whether it is drawn.
    domain
        The values that its scale lists, if it does.
    categories
        Its labels if it is discrete, or a guess if only a transform will tell. Otherwise none.
    """

    def __init__(self, kind: str, definitions: list[tuple[Spec, list[Any]]]) -> None:
        self._kind, self._definitions = kind, [each for each, _ in definitions]
        self.shown = bool(definitions) and all(
            each.get(kind, {}) is not None and each.get("scale", {}) is not None
            for each in self._definitions
        )
        domains = ((each.get("scale") or {}).get("domain") for each in self._definitions)
        self.domain = next((each for each in domains if isinstance(each, list)), None)
        values = []
        for each, rows in definitions:
            if each.get("type") in ("nominal", "ordinal"):
                field = str(each.get("field")).replace("\\", "")
                own = self.domain or [row[field] for row in rows if field in row]
                values += own or ["a category", "and another"]
        self.categories = list(dict.fromkeys(map(str, values)))
        self._has_own_labels = "labelExpr" in self.properties

    @property
    def properties(self) -> Spec:
        """What the first definition says of it, and the title that it has or takes by default."""
        first = self._definitions[0] if self.shown else {}
        return {"title": first.get("title", first.get("field"))} | first.get(self._kind, {})

    def update(self, **properties: Any) -> None:
        """Set these in every definition."""
        for each in self._definitions if self.shown else ():
            each.setdefault(self._kind, {}).update(properties)

    def wrap_title(self, room: float) -> int:
        """Fit its title to `room`, and count the lines."""
        title = self.properties["title"]
        if (lines := text.wrapped(title, room)) != title:
            self.update(title=lines)
        return len(lines) if isinstance(lines, list) else int(bool(lines))

    def wrap_labels(self, room: float, centred: bool = False) -> tuple[float, int]:
        """Fit its labels to `room`, and give their width and their most lines.

        Further lines hang below the first, unless they are `centred` on the tick.
        """
        letters = text.letters_within(self.categories, min(room, LABEL_LIMIT))
        if letters is None or self._has_own_labels:
            return min(text.widest(self.categories), LABEL_LIMIT), 1
        expression = text.wrap_expression("datum.label", letters)
        self.update(labelExpr=expression)
        if centred:
            offset = f"(1 - length({expression})) * {text.LINE_HEIGHT / 2}"
            self.update(labelOffset={"expr": offset})
        labels = [text.lines_of(label, letters) for label in self.categories]
        most = min(max(map(len, labels)), text.MOST_LINES + 1)
        return text.widest([line for label in labels for line in label]), most


def wrap_heading(view: Spec, room: float, left: float) -> None:
    """Fit a view's title and subtitle to `room`, of which `left` lies before the plot."""
    if not (title := view.get("title")):
        return
    title = view["title"] = title if isinstance(title, dict) else {"text": title}
    room -= left if title.get("frame") == "group" else 0
    for key, size, weight in (
        ("text", title.get("fontSize", _TITLE_SIZE), _BOLD),
        ("subtitle", title.get("subtitleFontSize", _SUBTITLE_SIZE), 1),
    ):
        if key in title and isinstance(size, int | float):
            title[key] = text.wrapped(title[key], room, weight * size)
