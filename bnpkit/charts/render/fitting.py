"""Laying out any Vega-Lite chart for the room that it has, with its type at full size.

Long labels and titles break into lines. Panels narrow a little, legends move below, and then rows
of panels wrap. This works on the specification alone, so a report can use it with no Altair.
"""

import copy
import math
from typing import Any

from bnpkit.charts.render.lettering import width_of
from bnpkit.charts.render.panels import Channel, Panel, Spec, break_heading, break_labels, rows_of

#: In pixels: a cell's output in JupyterLab, in a window of 1280 with the sidebar open; a report's
#: column of text on a phone of 390; and no limit, as in a file of its own.
NOTEBOOK, PHONE, UNLIMITED = 800, 350, 20_000
#: The rooms for which a chart is laid out when only the reader's browser can choose.
ROOMS = (NOTEBOOK, 640, 490, PHONE)

_PADDING, _SPACING = 10, 22
_STRETCH = 1.6  # A panel that has a row to itself may fill some of it.
_KEYED = ("color", "fill", "stroke", "shape", "size", "opacity", "fillOpacity", "strokeDash")
_JOINS = ("hconcat", "vconcat", "concat")
_FACETS = ("facet", "column", "row")
_SYMBOL, _GRADIENT = 34, 70


def fitted(spec: Spec, room: float) -> Spec:
    """Give a copy of `spec` that is laid out to be at most `room` pixels wide.

    Examples
    --------
    >>> panel = {"mark": "point", "width": 300}
    >>> fitted({"hconcat": [panel, panel]}, PHONE)["columns"]
    1
    """
    tables = spec.get("datasets", {})
    own = copy.deepcopy({key: value for key, value in spec.items() if key != "datasets"})
    own.setdefault("description", words_for(spec))
    label_room = max(0.26 * room, 112)
    if _lay_out(_part(own, [], dict(tables), label_room), room - 2 * _PADDING, keyed=False):
        layout = own.setdefault("config", {}).setdefault("legend", {}).setdefault("layout", {})
        for side in ("top", "bottom"):  # Several legends would stand in one long row.
            layout.setdefault(side, {"direction": "vertical"})
    return own | ({"datasets": tables} if tables else {})


def words_for(spec: Spec) -> str:
    """Say what a chart shows, for readers who cannot see it: its title and small print."""
    parts = [words_for(part) for kind in _JOINS for part in spec.get(kind, ())]
    title = spec.get("title") or " ".join(each for each in parts if each != "Chart") or "Chart"
    title = title if isinstance(title, dict) else {"text": title}
    text, notes = (title.get(key) or "" for key in ("text", "subtitle"))
    text, notes = (" ".join(x) if isinstance(x, list) else str(x) for x in (text, notes))
    stop = "" if text.rstrip().endswith((".", "?")) or not notes else "."
    return spec.get("description") or f"{text.rstrip()}{stop} {notes}".strip()


def _part(node: Spec, rows: list[Any], tables: Spec, label_room: float) -> Any:
    if any(kind in node for kind in _JOINS):
        return _Grid(node, rows_of(node, rows, tables), tables, label_room)
    if "spec" in node or any(name in node.get("encoding", {}) for name in _FACETS):
        return _Multiples(node, rows_of(node, rows, tables), tables, label_room)
    return Panel(node, rows, tables, label_room)


def _has_own_keys(part: Any) -> bool:
    """Whether some legends belong to single panels within, and not to the whole."""
    if not isinstance(part, _Grid):
        return False
    resolve = part.node.get("resolve", {})
    ways = [resolve.get(kind, {}).get(name) for kind in ("scale", "legend") for name in _KEYED]
    return "independent" in ways or any(map(_has_own_keys, part.parts))


def _keys(part: Any) -> list[list[Channel]]:
    """Give the channels of each legend."""
    keys: dict[Any, list[Channel]] = {}
    for each in part.channels(*_KEYED):
        if None not in (each.definition.get("legend", {}), each.definition.get("scale", {})):
            keys.setdefault(str(each.definition.get("field")), []).append(each)
    return list(keys.values())


def _side(key: list[Channel]) -> str:
    return key[0].definition.get("legend", {}).get("orient", "right")


def _key_width(key: list[Channel], room: float) -> float:
    """Estimate the width of a legend beside the plot, whose text may take `room`."""
    title = key[0].title("legend") or ""
    words = [*title] if isinstance(title, list) else [str(title)]
    words += key[0].labels() if key[0].discrete else []
    widest = max((width_of(each, 12) for each in words), default=0)
    return _SYMBOL + max(min(widest, room), 0 if key[0].discrete else _GRADIENT - _SYMBOL)


def _keys_width(part: Any, room: float) -> float:
    beside = [key for key in _keys(part) if _side(key) in ("left", "right")]
    return max((_key_width(key, room) for key in beside), default=0)


def _lay_out(part: Any, room: float, keyed: bool, stretch: float = 1) -> bool:
    """Fit a part with its legends, unless those are already `keyed`; tell whether any is level."""
    if keyed or _has_own_keys(part):
        if isinstance(part, _Grid):
            part.keyed = keyed
        return bool(part.fit(room, stretch))
    text_room = min(0.22 * room, 280)
    beside = _keys_width(part, text_room)
    crowded = part.left + part.least + beside > room
    level = False
    for key in _keys(part):
        side = _side(key)
        below = side in ("top", "bottom") or (crowded and side in ("left", "right"))
        spare = room - part.left if below else text_room
        for each in key:
            each.break_title("legend", spare)
        widest = break_labels(key, "legend", spare - 24 * below)[0] if key[0].discrete else 50
        if below:
            level = True
            placing: Spec = {"orient": "top" if side == "top" else "bottom"}
            if not key[0].discrete:
                placing["gradientLength"] = min(200, spare - 30)
            elif sum(width_of(x, 11) + _SYMBOL for x in key[0].labels()) > spare - 60:
                placing |= {"columns": max(int(spare // (widest + 26)), 1), "titleOrient": "top"}
            for each in key:
                each.guide("legend").update(placing)
    title = part.node.pop("title", None)  # It may run on above the legends.
    level |= _lay_out(part, room - (0 if crowded else beside), True, stretch)
    if title:
        part.node["title"] = title
        break_heading(part.node, room, part.left)
    return level


def _repeat_in_one_list(part: Any) -> None:
    """Let fields that came from a repeat's columns come from its one list."""
    if isinstance(part, dict) and part.get("repeat") == "column":
        part["repeat"] = "repeat"
    for each in part.values() if isinstance(part, dict) else part if type(part) is list else ():
        _repeat_in_one_list(each)


def _balanced(count: int, columns: int) -> int:
    """Give the fewest columns that need no more rows: four panels go two and two."""
    return math.ceil(count / math.ceil(count / columns))


class _Grid:
    """Parts in rows and columns, with the same attributes as a `Panel`."""

    def __init__(self, node: Spec, rows: list[Any], tables: Spec, label_room: float) -> None:
        self.node, self.keyed = node, True
        self._kind = next(kind for kind in _JOINS if kind in node)
        self.parts = [_part(each, rows, tables, label_room) for each in node[self._kind]]
        count = len(self.parts)
        self._columns = min(1 if self._kind == "vconcat" else node.get("columns") or count, count)
        panels = [each for each in self.parts if isinstance(each, Panel)]
        for each in panels[1:]:
            each.match_height(panels[0])
        self.left = max((each.left for each in self.parts[:: self._columns or 1]), default=0)
        self.natural, self.least = (
            self._total(self._spans(self._columns, kind)) - self.left
            for kind in ("natural", "least")
        )

    def channels(self, *names: str) -> list[Channel]:
        return [channel for each in self.parts for channel in each.channels(*names)]

    def _spans(self, columns: int, kind: str) -> list[float]:
        """Give each column's width. Vega lines up the plots in a column, whatever their labels."""
        keyed = self.keyed and not _has_own_keys(self)
        return [
            max(each.left for each in column)
            + max(getattr(x, kind) + (0 if keyed else _keys_width(x, 170)) for x in column)
            for column in (self.parts[start::columns] for start in range(columns))
        ]

    def _total(self, spans: list[float]) -> float:
        spacing = self.node.get("spacing", _SPACING)
        spacing = spacing.get("column", _SPACING) if isinstance(spacing, dict) else spacing
        if self.node.get("bounds") == "flush":  # Then the spacing holds the next panel's labels.
            spacing = max(spacing - self.parts[-1].left - 8, 0)
        return sum(spans) + spacing * (len(spans) - 1)

    def fit(self, room: float, stretch: float = 1) -> bool:
        columns, count = self._columns, len(self.parts)
        while columns > 1 and self._total(self._spans(columns, "least")) > room:
            columns = _balanced(count, columns - 1)
            self._wrap(columns)
        if columns == 1 < self._columns:
            stretch = _STRETCH
        least, natural = self._spans(columns, "least"), self._spans(columns, "natural")
        spare, wanted = room - self._total(least), sum(natural) - sum(least)
        level = False
        for start, (low, high) in enumerate(zip(least, natural, strict=True)):
            share = (high - low) / wanted if wanted > max(spare, 0) else None
            span = high + (spare - wanted) / columns if share is None else low + spare * share
            column = self.parts[start::columns]
            left = max(each.left for each in column)
            for each in column:
                level |= _lay_out(each, span - left + each.left, self.keyed, stretch)
        break_heading(self.node, room, self.left)
        return level

    def _wrap(self, columns: int) -> None:
        node, first = self.node, self.parts[0]
        node["concat"] = node.pop("hconcat" if "hconcat" in node else "concat")
        node["columns"] = columns
        if node.pop("bounds", None) == "flush":
            node.pop("spacing", None)
        for each in self.parts[columns::columns]:
            if isinstance(each, Panel) and isinstance(first, Panel):
                each.borrow_side(first)


class _Multiples:
    """One part that Vega-Lite draws many times, by facet or by repeat."""

    def __init__(self, node: Spec, rows: list[Any], tables: Spec, label_room: float) -> None:
        self.node = node
        inner = node.get("spec")
        self._part = (
            _part(inner, rows, tables, label_room)
            if inner
            else Panel(node, rows, tables, label_room)
        )
        self._key = "repeat" if "repeat" in node else "facet" if inner else "encoding"
        ways = node[self._key]
        wraps = isinstance(ways, list) or "field" in ways
        self._across: Any = ways if wraps else ways.get("column") or ways.get("facet") or []
        self._can_wrap = wraps or not {"row", "layer"} & {*ways}
        panels, most = self._across, node.get("columns")
        if isinstance(panels, dict):
            most = most or panels.get("columns")
            panels = Channel(panels, rows).labels()
        self._count = max(len(panels), 1)
        self._columns = min(most or self._count, self._count)
        # A facet's panels share the first one's axis, and its rows have headings.
        self._gap = _SPACING + (self._part.left if self._key == "repeat" else 0)
        self.left = self._part.left + (45 if not wraps and "row" in ways else 0)
        self.natural, self.least = (
            self._columns * (each + self._gap) - self._gap
            for each in (self._part.natural, self._part.least)
        )

    def channels(self, *names: str) -> list[Channel]:
        return self._part.channels(*names)

    def fit(self, room: float, stretch: float = 1) -> bool:
        columns, spare = self._columns, room - self.left + self._gap
        most = max(int(spare // (self._part.least + self._gap)), 1)
        if self._can_wrap and most < columns:
            columns = _balanced(self._count, most)
            if self._key == "encoding":
                self.node["encoding"].pop("column", None)
                self.node["encoding"]["facet"] = self._across | {"columns": columns}
            else:
                self.node.update({self._key: self._across, "columns": columns})
                _repeat_in_one_list(self.node["spec"])
        title = self.node.pop("title", None)
        level = _lay_out(self._part, spare / columns - self._gap + self._part.left, True)
        if title:
            self.node["title"] = title
            break_heading(self.node, room, self.left)
        return level
