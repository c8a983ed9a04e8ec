"""One panel of a Vega-Lite specification: the room that it needs, and how it makes do with less."""

import copy
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bnpkit.charts.render.lettering import (
    MOST_LINES,
    breaking,
    broken,
    letters_within,
    lines_of,
    width_of,
)

Spec = dict[str, Any]

LINE = 14  # From one line of small type to the next.
_SIZE = 12
_STEP, _WIDTH = 20, 300  # Vega-Lite's and Altair's defaults.
_LONGEST = 275  # A longer label would be cut short.
_OVERHANG = 8  # Of the last label along the bottom.
_LEAST_SHARE, _LEAST_WIDTH = 0.65, 130
_SLOT, _FIGURE = 11, 34  # The least room for one of several marks in a band, and for a figure.
_OWN = ("layer", "mark", "encoding", "transform", "data", "width", "height", "resolve", "view")


@dataclass
class Channel:
    """A field's encoding, which may be changed in place, and the rows that it reads."""

    definition: Spec
    rows: list[Any]

    @property
    def discrete(self) -> bool:
        """Whether its values are categories."""
        return self.definition.get("type") in ("nominal", "ordinal")

    @property
    def domain(self) -> list[Any] | None:
        """The values that its scale lists, if it does."""
        listed = (self.definition.get("scale") or {}).get("domain")
        return listed if isinstance(listed, list) else None

    def labels(self) -> list[str]:
        """Give each category's words, or a guess if only a transform will tell."""
        field = str(self.definition.get("field")).replace("\\", "")
        values = self.domain or [row[field] for row in self.rows if field in row]
        return list(dict.fromkeys(map(str, values))) or ["a category", "and another"]

    def guide(self, kind: str) -> Spec:
        """Give its "axis" or "legend", to read or change."""
        return self.definition.setdefault(kind, {})

    def title(self, kind: str) -> Any:
        """Give the title of its "axis" or "legend"."""
        own = self.definition.get("title", self.definition.get("field"))
        return self.definition.get(kind, {}).get("title", own)

    def break_title(self, kind: str, room: float) -> int:
        """Fit that title to `room`, and count its lines."""
        if not (title := self.title(kind)) or not isinstance(title, str | list):
            return int(bool(title))
        if (lines := broken(title, room, _SIZE)) != title:
            self.guide(kind)["title"] = lines
        return len(lines) if isinstance(lines, list) else 1


def break_labels(channels: list[Channel], kind: str, room: float) -> tuple[float, int]:
    """Fit the labels of an "axis" or "legend" to `room`, and give their width and lines."""
    labels = [label for each in channels for label in each.labels()]
    own = any("labelExpr" in each.definition.get(kind, {}) for each in channels)
    if own or (letters := letters_within(labels, min(room, _LONGEST), _SIZE)) is None:
        return min(max(width_of(label, _SIZE) for label in labels), _LONGEST), 1
    for each in channels:
        each.guide(kind).update(labelExpr=breaking("datum.label", letters))
    lines = [lines_of(label, letters) for label in labels]
    widest = max(width_of(line, _SIZE) for each in lines for line in each)
    return widest, min(max(map(len, lines)), MOST_LINES + 1)


def break_heading(node: Spec, room: float, left: float) -> None:
    """Fit a title and its small print to `room`, of which `left` lies before the plot."""
    if not (title := node.get("title")):
        return
    title = title if isinstance(title, dict) else {"text": title}
    room -= left if title.get("frame") == "group" else 0
    for key, size, weight in (
        ("text", title.get("fontSize", 14), 1.09),
        ("subtitle", title.get("subtitleFontSize", 11.5), 1),
    ):
        if isinstance(title.get(key), str | list) and isinstance(size, int | float):
            title[key] = broken(title[key], room, weight * size)
    node["title"] = title


def rows_of(node: Spec, inherited: list[Any], tables: Spec) -> list[Any]:
    """Give the rows that a part of a chart reads, as far as its specification holds them."""
    if not (source := node.get("data")):
        return inherited
    name = source.get("name")
    if isinstance(tables.get(name), str) and tables[name].startswith("[{"):
        tables[name] = json.loads(tables[name])
    rows = source.get("values", tables.get(name))
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []


def _units(node: Spec, encoding: Spec, rows: list[Any], tables: Spec) -> Iterator[Any]:
    """Give each mark, with the encoding and rows that it has or inherits."""
    encoding, rows = encoding | node.get("encoding", {}), rows_of(node, rows, tables)
    if "layer" not in node:
        yield node, encoding, rows
    for layer in node.get("layer", ()):
        yield from _units(layer, encoding, rows, tables)


class Panel:
    """Marks on one pair of axes. Its labels are broken at once, to be at most `label_room` wide.

    Attributes
    ----------
    left
        The width of what stands before the plot.
    natural, least
        The width of the plot and what follows it: as it was designed, and at its narrowest.
    """

    def __init__(self, node: Spec, rows: list[Any], tables: Spec, label_room: float) -> None:
        self.node, self._rows, self._tables, self._label_room = node, rows, tables, label_room
        self._units = list(_units(node, {}, rows, tables))
        self.left = self._side()
        across = self._axes("x")
        self._bands = max((len(each.labels()) for each in across if each.discrete), default=0)
        self._width = self._length("width", self._bands)
        far = any(each.guide("axis").get("orient") == "right" for each in self._axes("y"))
        self._right = 60 if far else _OVERHANG
        captions = [width for _, _, width, _ in self._captions()]
        least = max(_LEAST_SHARE * self._width, _LEAST_WIDTH, self._bands * self._step(), *captions)
        self.natural = self._width + self._right
        self.least = min(least, self._width) + self._right

    def channels(self, *names: str) -> list[Channel]:
        """Give every encoding of a field, or of a count, on these channels."""
        found = []
        for _, encoding, rows in self._units:
            for definition in (encoding[name] for name in names if name in encoding):
                condition = definition.get("condition")
                for each in (definition, condition if isinstance(condition, dict) else {}):
                    if "field" in each or "aggregate" in each:
                        found.append(Channel(each, rows))
        return found

    def _axes(self, name: str) -> list[Channel]:
        found = self.channels(name)
        return [] if any(each.definition.get("axis", {}) is None for each in found) else found

    def _length(self, key: str, bands: int) -> float:
        given = next((x[key] for x in (self.node, *(u[0] for u in self._units)) if key in x), None)
        if isinstance(given, int | float):
            return given
        if not bands:
            return _WIDTH
        offsets = self.channels("xOffset" if key == "width" else "yOffset")
        step = given.get("step", _STEP) if isinstance(given, dict) else _STEP
        return bands * step * max((1.25 * len(each.labels()) for each in offsets), default=1)

    def _set(self, key: str, length: float) -> None:
        for unit, _, _ in self._units:
            unit.pop(key, None)
        self.node[key] = math.floor(length)

    def _side(self) -> float:
        """Fit the labels and title of the upright axis, and give their width."""
        if not (axes := self._axes("y")):
            return 0
        rows = max((len(each.labels()) for each in axes if each.discrete), default=0)
        height, axis = self._length("height", rows), axes[0].guide("axis")
        if axis.get("labels") is False:
            labels = 0.0
        elif rows:
            labels, lines = break_labels(axes, "axis", self._label_room)
            if lines > 1:
                height = max(height, rows * (lines * LINE + 4))
                self._set("height", height)
                centred = f"(1 - length({axis['labelExpr']})) * {LINE / 2}"
                for each in axes:
                    each.guide("axis")["labelOffset"] = {"expr": centred}
        else:
            labels = 42 if "labelExpr" in axis else 27
        lines = max(each.break_title("axis", max(height + 30, 120)) for each in axes)
        return labels + 10 + (8 + lines * LINE if lines else 0)

    def borrow_side(self, other: "Panel") -> None:
        """Take the upright axis of the panel whose labels served this one, on leaving its row."""
        own, lent = self._axes("y"), other._axes("y")
        if own and lent and own[0].guide("axis").get("labels") is False:
            axis = lent[0].guide("axis")
            if axis.get("labels") is not False and own[0].domain == lent[0].domain:
                for each in own:
                    each.definition["axis"] = dict(axis)
                self.left = other.left

    def match_height(self, other: "Panel") -> None:
        """Keep rows level with those of a panel whose labels may have made it taller."""
        own, lent = self._axes("y"), other._axes("y")
        if own and lent and own[0].discrete and "labelOffset" in lent[0].guide("axis"):
            unlabelled = own[0].guide("axis").get("labels") is False
            if unlabelled and own[0].domain == lent[0].domain:
                self._set("height", other.node["height"])

    def _step(self) -> float:
        """Give the narrowest band whose contents do not collide."""
        if slots := self.channels("xOffset"):
            return _SLOT * (len(slots[0].labels()) + 1)
        has_figures = any("text" in encoding for _, encoding, _ in self._units)
        return _FIGURE if has_figures else 0

    def _captions(self) -> Iterator[tuple[Spec, str, float, int]]:
        """Give each text that is set at the plot's left edge: its mark, field, width and length."""
        for unit, encoding, rows in self._units:
            field = encoding.get("text", {}).get("field", "")
            if encoding.get("x") != {"value": 0} or not str(field).isidentifier():
                continue
            for step in unit.get("transform", ()):
                if isinstance(test := step.get("filter"), dict) and "equal" in test:
                    rows = [row for row in rows if row.get(test["field"]) == test["equal"]]
            texts = [str(row[field]) for row in rows if field in row]
            if texts and isinstance(unit.get("mark"), dict) and "text" in unit.get("encoding", {}):
                longest = max(texts, key=len)
                yield unit, field, 1.04 * width_of(longest, _SIZE), len(longest)

    def fit(self, room: float, stretch: float = 1) -> None:
        """Take at most `room` in all, and at most `stretch` times the width as designed."""
        width = min(max(room - self.left - self._right, 60), stretch * self._width)
        break_heading(self.node, room, self.left)
        if width < min(self._width, self._bands * self._step()) and self._split(room, width):
            return
        if width != self._width:
            self._set("width", width)
        axes = self._axes("x")
        for each in axes:
            each.break_title("axis", width + 24)
        if self._bands:
            self._fit_bands(axes, width / self._bands)
        spare = room - self.left
        for unit, field, wide, letters in self._captions():
            if wide > 0.85 * spare:  # Its words may yet change.
                lines = breaking(f"datum.{field}", max(int(letters * spare / wide), 8))
                unit["encoding"]["text"] = {"value": {"expr": lines}}
                unit["mark"]["dy"] = {"expr": f"(1 - length({lines})) * {LINE}"}

    def _fit_bands(self, axes: list[Channel], step: float) -> None:
        """Break the labels of bands along the bottom, or turn them upright."""
        axis, labels = axes[0].guide("axis"), axes[0].labels()
        widest = max(width_of(label, _SIZE) for label in labels)
        if "labelExpr" in axis or (widest < min(step - 4, _LONGEST) and "labelAngle" in axis):
            return
        words = (word for label in labels for word in label.replace("_", "_ ").split())
        level = max((width_of(word, _SIZE) for word in words), default=0) < step - 6
        if "labelAngle" in axis and widest < 45 and step > LINE and not level:
            turn: Spec = {"labelAngle": -40}
        elif level and widest < (MOST_LINES - 2) * step and "labelAngle" in axis:
            break_labels(axes, "axis", step - 6)
            turn = {"labelAngle": 0}
        else:
            lines = max(int(step // LINE), 1)
            _, lines = break_labels(axes, "axis", max(1.3 * widest / lines, 110))
            turn = {"labelAngle": -90}
            if lines > 1:
                turn["labelOffset"] = {"expr": f"(1 - length({axis['labelExpr']})) * {LINE / 2}"}
        for each in axes:
            each.guide("axis").update(turn)

    def _split(self, room: float, width: float) -> bool:
        """Share out the bands among panels, one above another, if they are known."""
        domain = self._axes("x")[0].domain or []
        if len(domain) < 2 or "params" in self.node or self.channels("facet", "row"):
            return False
        count = math.ceil(len(domain) / max(width // self._step(), 1))
        size = math.ceil(len(domain) / count)
        whole = {key: self.node.pop(key) for key in _OWN if key in self.node}
        parts = []
        for start in range(0, len(domain), size):
            part, kept = copy.deepcopy(whole), domain[start : start + size]
            for unit, encoding, _ in _units(part, {}, [], self._tables):
                if "field" in (across := encoding.get("x", {})):
                    across["scale"] = across.get("scale", {}) | {"domain": kept}
                    test = f"indexof({quoted(kept)}, datum[{json.dumps(across['field'])}] + ' ')"
                    unit["transform"] = [*unit.get("transform", ()), {"filter": f"{test} >= 0"}]
            panel = Panel(part, self._rows, self._tables, self._label_room)
            panel.left, panel._width = self.left, width * len(kept) / size
            panel._set("width", panel._width)
            panel.fit(room + 1)
            parts.append(part)
        self.node.update(vconcat=parts, resolve={"scale": {"y": "shared"}})
        return True


def quoted(values: list[Any]) -> str:
    r"""Write users' text as a list in a Vega expression, in character codes and nothing else.

    Each ends in a space, since Vega's parser takes a few strings, such as "if", for names.

    Examples
    --------
    >>> print(quoted(["if"]))
    ["\u0069\u0066\u0020"]
    """
    codes = (f"{value} ".encode("utf-16-be").hex(" ", 2).split() for value in values)
    strings = ('"' + "".join(f"\\u{code}" for code in each) + '"' for each in codes)
    return f"[{', '.join(strings)}]"
