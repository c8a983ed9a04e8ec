"""Laying out any Vega-Lite chart for a width, with its type at full size. `fitted` is the entry.

Long labels and titles wrap. Panels narrow a little, legends move below, and then rows of panels
wrap. This works on the specification alone, so a report can use it with no Altair.

Vega-Lite 6.4 cannot do this for us. Its ``autosize: fit-x`` and ``width: "container"`` size only
a single column of panels, and draw a row or a facet at a width of 0. Even for one panel they clip
a title or a legend that is too wide, and squeeze the plot to nothing beside long labels.
``labelLimit`` cuts names short and ``labelOverlap`` hides them. Neither ``width`` nor ``columns``
takes an expression. So the numbers are chosen here, and Vega pads the chart, which never clips.
"""

import copy
import json
from typing import Any

from bnpkit.charts.render import guides
from bnpkit.charts.render.guides import CONCATS, Guide, Scope, Spec
from bnpkit.charts.render.panels import Panel, balanced
from bnpkit.charts.render.text import widest

#: In pixels: a cell's output in JupyterLab, in a window of 1280 with the sidebar open; a report's
#: column of text on a phone of 390; and no limit, as in a file of its own.
NOTEBOOK, PHONE, UNLIMITED = 800, 350, 20_000
#: The rooms for which a chart is laid out when only the reader's browser can choose.
ROOMS = (NOTEBOOK, 640, 490, PHONE)

_PADDING, _SPACING, _ROW_HEADER = 10, 22, 45
_STRETCH = 1.6  # A panel that has come to have a row to itself may fill some of it.
_LEGEND_SHARE = 0.22  # Of the chart's room, for the text of a legend beside the plot.
_SYMBOL, _GRADIENT_LABELS, _GRADIENT_LENGTH = 34, 36, 200
_LEGENDS = ("color", "fill", "stroke", "shape", "size", "opacity", "fillOpacity", "strokeDash")


def fitted(spec: Spec, room: float) -> Spec:
    """Give a copy of `spec` that is laid out to be at most `room` pixels wide, by estimate.

    Examples
    --------
    >>> panel = {"mark": "point", "width": 300}
    >>> fitted({"hconcat": [panel, panel]}, PHONE)["columns"]
    1
    """
    tables = spec.get("datasets", {})
    own = copy.deepcopy({key: value for key, value in spec.items() if key != "datasets"})
    own.setdefault("description", alt_text(spec))
    _fit(_layout(own, Scope(room, tables, []), False), room - 2 * _PADDING, 1)
    legends = own.setdefault("config", {}).setdefault("legend", {}).setdefault("layout", {})
    for side in ("top", "bottom"):  # Several legends would stand in one long row.
        legends.setdefault(side, {"direction": "vertical"})
    return own | ({"datasets": tables} if tables else {})


def alt_text(spec: Spec) -> str:
    """Say what a chart shows, for readers who cannot see it: its title and subtitle."""
    parts = [alt_text(part) for kind in CONCATS for part in spec.get(kind, ())]
    title = spec.get("title") or " ".join(each for each in parts if each != "Chart") or "Chart"
    title = title if isinstance(title, dict) else {"text": title}
    text, notes = (title.get(key) or "" for key in ("text", "subtitle"))
    text, notes = (" ".join(x) if isinstance(x, list) else str(x) for x in (text, notes))
    stop = "" if text.rstrip().endswith((".", "?")) or not notes else "."
    return spec.get("description") or f"{text.rstrip()}{stop} {notes}".strip()


def _layout(view: Spec, scope: Scope, legends_placed: bool) -> "_Layout":
    """Measure a view. Each kind of layout has a `Panel`'s attributes, and its method `fit`."""
    scope = scope.within(view)
    if not legends_placed and _shares_legends(view):
        return _WithLegends(view, scope)
    if any(kind in view for kind in CONCATS):
        return _Concat(view, scope, legends_placed)
    if "spec" in view or {"facet", "column", "row"} & view.get("encoding", {}).keys():
        return _Facet(view, scope)
    return Panel(view, scope)


def _fit(layout: "_Layout", room: float, stretch: float) -> None:
    layout.fit(room, stretch)
    guides.wrap_heading(layout.view, room, layout.left)


def _shares_legends(view: Spec) -> bool:
    """Whether all legends belong to the whole view, and none to just one of its panels."""
    if not any(kind in view for kind in CONCATS):
        return True
    resolve = view.get("resolve", {})
    ways = [resolve.get(kind, {}).get(name) for kind in ("scale", "legend") for name in _LEGENDS]
    return "independent" not in ways and all(map(_shares_legends, guides.children(view)))


class _WithLegends:
    """A view and its legends, which stand beside it if there is room, and otherwise below."""

    def __init__(self, view: Spec, scope: Scope) -> None:
        self.view, self._inner = view, _layout(view, scope, True)
        by_field: dict[str, list[tuple[Spec, list[Any]]]] = {}
        for definition, rows in guides.encoded(list(guides.units(view, scope)), *_LEGENDS):
            if Guide("legend", [(definition, [])]).shown:
                by_field.setdefault(str(definition.get("field")), []).append((definition, rows))
        self._legends = [Guide("legend", each) for each in by_field.values()]
        self._text_room = min(_LEGEND_SHARE * scope.room, guides.LABEL_LIMIT)
        self._width = max(map(self._width_beside, self._legends), default=0)
        self.left: float = self._inner.left
        self.natural: float = self._inner.natural + self._width
        self.least: float = self._inner.least + self._width

    def _width_beside(self, legend: Guide) -> float:
        if legend.properties.get("orient", "right") not in ("left", "right"):
            return 0
        title = legend.properties["title"] or ""
        text = widest([*(title if isinstance(title, list) else [str(title)]), *legend.categories])
        return _SYMBOL + max(
            min(text, self._text_room), 0 if legend.categories else _GRADIENT_LABELS
        )

    def fit(self, room: float, stretch: float) -> None:
        crowded, under_plot = self.left + self.least > room, room - self.left
        for legend in self._legends:
            side = legend.properties.get("orient", "right")
            if side not in ("top", "bottom") and not (crowded and side in ("left", "right")):
                legend.wrap_title(self._text_room)
                legend.wrap_labels(self._text_room)
                continue
            legend.update(orient="top" if side == "top" else "bottom")
            legend.wrap_title(under_plot)
            entry = legend.wrap_labels(under_plot - 24)[0] + 26
            if not legend.categories:
                legend.update(gradientLength=min(_GRADIENT_LENGTH, under_plot - 30))
            elif sum(widest([each]) + _SYMBOL for each in legend.categories) > under_plot - 60:
                legend.update(columns=max(int(under_plot // entry), 1), titleOrient="top")
        self._inner.fit(room if crowded else room - self._width, stretch)


class _Concat:
    """Views in rows and columns."""

    def __init__(self, view: Spec, scope: Scope, legends_placed: bool) -> None:
        self.view = view
        self._parts = [_layout(each, scope, legends_placed) for each in guides.children(view)]
        count = len(self._parts)
        self._columns = min(1 if "vconcat" in view else view.get("columns") or count, count)
        self.left: float = max(
            (each.left for each in self._parts[:: self._columns or 1]), default=0
        )
        self.natural = sum(self._spans(self._columns, "natural")) - _SPACING - self.left
        self.least = sum(self._spans(self._columns, "least")) - _SPACING - self.left

    def _spans(self, columns: int, size: str) -> list[float]:
        """Give each column's width, with a gap. Vega lines up its plots, whatever their labels."""
        return [
            max(x.left for x in column) + max(getattr(x, size) for x in column) + _SPACING
            for column in (self._parts[start::columns] for start in range(columns))
        ]

    def fit(self, room: float, stretch: float) -> None:
        columns = self._columns
        while columns > 1 and sum(self._spans(columns, "least")) - _SPACING > room:
            columns = balanced(len(self._parts), columns - 1)
            self._wrap(columns)
        least, natural = self._spans(columns, "least"), self._spans(columns, "natural")
        # The room to spare goes to the columns in proportion to what each has given up.
        spare = room + _SPACING - sum(least)
        claims = [high - low + 1 for low, high in zip(least, natural, strict=True)]
        for start in range(columns):
            column = self._parts[start::columns]
            span = least[start] + spare * claims[start] / sum(claims) - _SPACING
            plot = span - max(each.left for each in column)
            for each in column:
                _fit(each, each.left + plot, _STRETCH if columns == 1 < self._columns else stretch)

    def _wrap(self, columns: int) -> None:
        view, first = self.view, self._parts[0]
        view.update(concat=view.pop("hconcat" if "hconcat" in view else "concat"), columns=columns)
        if view.pop("bounds", None) == "flush":  # Its spacing held the next panel's labels.
            view.pop("spacing", None)
        for each in self._parts[columns::columns]:
            if isinstance(each, Panel) and isinstance(first, Panel):
                each.take_y_axis(first)


class _Facet:
    """One view that Vega-Lite draws many times, by facet or by repeat."""

    def __init__(self, view: Spec, scope: Scope) -> None:
        self.view = view
        self._inner = _layout(view["spec"], scope, True) if "spec" in view else Panel(view, scope)
        self._key = next(key for key in ("repeat", "facet", "encoding") if key in view)
        ways = view[self._key]
        if isinstance(ways, list) or "field" in ways:
            ways = {"facet": ways}
        self._across: Any = ways.get("column") or ways.get("facet") or []
        self._can_wrap = not {"row", "layer"} & ways.keys()
        panels, most = self._across, view.get("columns")
        if isinstance(panels, dict):
            most = most or panels.get("columns")
            panels = Guide("header", [(panels | {"type": "nominal"}, scope.rows)]).categories
        self._count = max(len(panels), 1)
        self._columns = min(most or self._count, self._count)
        # A facet's panels share the first one's axis, but a repeat's each have their own.
        self._gap: float = _SPACING + (self._inner.left if self._key == "repeat" else 0)
        self.left: float = self._inner.left + _ROW_HEADER * ("row" in ways)
        self.natural: float = self._columns * (self._inner.natural + self._gap) - self._gap
        self.least: float = self._columns * (self._inner.least + self._gap) - self._gap

    def fit(self, room: float, stretch: float) -> None:
        columns, spare = self._columns, room - self.left + self._gap
        most = max(int(spare // (self._inner.least + self._gap)), 1)
        if self._can_wrap and most < columns:
            columns = balanced(self._count, most)
            if self._key == "encoding":
                self.view["encoding"].pop("column", None)
                self.view["encoding"]["facet"] = self._across | {"columns": columns}
            else:
                self.view.update({self._key: self._across, "columns": columns})
        each = spare / columns - self._gap + self._inner.left
        self._inner.fit(each, 1)
        guides.wrap_heading(self.view.get("spec", {}), each, self._inner.left)
        if self._key == "repeat" and columns < self._columns:  # Its fields now come from one list.
            inner = json.dumps(self.view["spec"])
            self.view["spec"] = json.loads(
                inner.replace('"repeat": "column"', '"repeat": "repeat"')
            )


_Layout = Panel | _WithLegends | _Concat | _Facet
