"""One panel of a Vega-Lite specification: the room that it needs, and how it makes do with less."""

import copy
import json
import math

from bnpkit.charts.render.guides import Guide, Scope, Spec, encoded, units
from bnpkit.charts.render.text import LINE_HEIGHT, MOST_LINES, quoted, widest, wrap_expression

# Lengths are in pixels.
_DEFAULT_STEP, _DEFAULT_LENGTH = 20, 300  # Vega-Lite's and Altair's.
_LABELS_SHARE, _LEAST_LABEL_ROOM = 0.26, 112  # Of the chart's room, for an axis's categories.
_NUMBERS, _POWERS, _TICKS = 27, 42, 10  # The widths of labels such as 0.25 and 2×10⁻⁸, and ticks.
_OVERHANG = 8  # Of the last label along the bottom.
_LEAST_SHARE, _LEAST_WIDTH = 0.65, 130  # A plot that would be narrower asks for its own row.
_MARK_ROOM, _FIGURE_ROOM = 11, 34  # For one of several marks in a band, and for a figure in it.
_LETTER_WIDTH = 5.7  # On average, in a sentence in bold.


class Panel:
    """Marks on one pair of axes. The labels of its y axis are wrapped at once.

    Attributes
    ----------
    left
        The width of what stands before the plot.
    natural, least
        The width of the plot and what follows it: as it was designed, and at its narrowest.
    """

    def __init__(self, view: Spec, scope: Scope) -> None:
        self.view, self._scope, self._units = view, scope, list(units(view, scope))
        self._x, self._y = self._axis("x"), self._axis("y")
        self.left = self._fit_y_axis(max(_LABELS_SHARE * scope.room, _LEAST_LABEL_ROOM))
        self._width = self._length("width", self._x, "xOffset")
        # The narrowest band whose contents do not collide.
        if side_by_side := len(self._axis("xOffset").categories):
            self._least_step = _MARK_ROOM * (side_by_side + 1)
        else:
            self._least_step = _FIGURE_ROOM * any("text" in unit.encoding for unit in self._units)
        self._bands_width = min(len(self._x.categories) * self._least_step, self._width)
        least = max(_LEAST_SHARE * self._width, _LEAST_WIDTH, self._bands_width)
        self.natural, self.least = self._width + _OVERHANG, min(least, self._width) + _OVERHANG

    def _axis(self, channel: str) -> Guide:
        return Guide("axis", list(encoded(self._units, channel)))

    def _length(self, key: str, axis: Guide, offset: str) -> float:
        """Give the plot's "width" or "height", as Vega-Lite would work it out."""
        views = (self.view, *(unit.view for unit in self._units))
        given = next((view[key] for view in views if key in view), None)
        if isinstance(given, int | float):
            return given
        step = given.get("step", _DEFAULT_STEP) if isinstance(given, dict) else _DEFAULT_STEP
        steps_in_band = 1.25 * len(self._axis(offset).categories) or 1  # With its padding.
        return len(axis.categories) * step * steps_in_band or _DEFAULT_LENGTH

    def _resize(self, key: str, length: float) -> None:
        for unit in self._units:
            unit.view.pop(key, None)
        self.view[key] = math.floor(length)

    def _fit_y_axis(self, label_room: float) -> float:
        """Wrap its labels and title, make the rows tall enough, and give its width."""
        axis, height = self._y, self._length("height", self._y, "yOffset")
        if not axis.shown:
            return 0
        hidden = axis.properties.get("labels") is False
        labels: float = _POWERS if "labelExpr" in axis.properties else _NUMBERS
        # Listed labels that are hidden are a neighbour's, with whose rows these must stay level.
        if axis.categories and (axis.domain or not hidden):
            labels, lines = axis.wrap_labels(label_room, centred=True)
            if lines > 1:
                height = max(height, len(axis.categories) * (lines * LINE_HEIGHT + 4))
                self._resize("height", height)
        lines = axis.wrap_title(max(height + 30, 120))
        return (0 if hidden else labels) + _TICKS + (8 + lines * LINE_HEIGHT if lines else 0)

    def take_y_axis(self, other: "Panel") -> None:
        """Take the axis of the panel whose labels served this one, on leaving its row."""
        own, lent = self._y.properties, other._y.properties
        relies = own.get("labels") is False and lent.get("labels") is not False
        if relies and other._y.shown and self._y.domain == other._y.domain:
            self._y.update(**{"labels": True} | lent)
            self.left = other.left

    def fit(self, room: float, stretch: float) -> None:
        """Take at most `room` in all, and at most `stretch` times the width as designed."""
        width = min(max(room - self.left - _OVERHANG, 60), stretch * self._width)
        if width != self._width:
            self._resize("width", width)
        self._x.wrap_title(width + 24)
        self._wrap_captions(room - self.left + _OVERHANG)  # They may reach into the next gap.
        if not (bands := len(self._x.categories)):
            return
        faceted = any(encoded(self._units, "facet", "row"))
        can_split = self._x.domain and "params" not in self.view and not faceted
        if width < self._bands_width and can_split:
            per_panel = balanced(bands, max(int(width // self._least_step), 1))
            self._fit_bands(width / per_panel)
            self._split(per_panel, width / per_panel)
        else:
            self._fit_bands(width / bands)

    def _wrap_captions(self, room: float) -> None:
        """Wrap text that is set at the plot's left edge. In a widget, its words will change."""
        for view, encoding, _ in self._units:
            text = view.get("encoding", {}).get("text", {})
            if encoding.get("x") != {"value": 0} or text.get("type") != "nominal":
                continue
            if str(text.get("field", "")).isidentifier() and "field" not in encoding.get("y", {}):
                lines = wrap_expression(f"datum.{text['field']}", max(int(room / _LETTER_WIDTH), 8))
                mark = view["mark"] if isinstance(view["mark"], dict) else {"type": view["mark"]}
                view["encoding"]["text"] = {"value": {"expr": lines}}
                view["mark"] = {"dy": {"expr": f"(1 - length({lines})) * {LINE_HEIGHT}"}} | mark

    def _fit_bands(self, step: float) -> None:
        """Wrap the labels of bands along the bottom, and turn them upright if no word would fit."""
        axis, longest = self._x, widest(self._x.categories)
        if "labelExpr" in axis.properties:
            return
        words = [word for label in axis.categories for word in label.replace("_", "_ ").split()]
        fits = widest(words) < step - 4 and longest < (MOST_LINES - 2) * step
        if fits and "labelAngle" in axis.properties:  # Vega-Lite's default is upright.
            if axis.wrap_labels(step - 4)[1] > 1:
                axis.update(labelAngle=0)
        else:
            lines = max(step // LINE_HEIGHT, 1)
            axis.wrap_labels(max(1.3 * longest / lines, _LEAST_LABEL_ROOM), centred=True)
            axis.update(labelAngle=-90)

    def _split(self, per_panel: int, step: float) -> None:
        """Share out the bands among copies of the panel, one above another."""
        moved = ("layer", "mark", "encoding", "transform", "data", "width", "height", "resolve")
        whole = {key: self.view.pop(key) for key in (*moved, "view") if key in self.view}
        self.view.update(vconcat=[], resolve={"scale": {"y": "shared"}})
        domain = self._x.domain or []
        for start in range(0, len(domain), per_panel):
            part, kept = copy.deepcopy(whole), domain[start : start + per_panel]
            for view, encoding, _ in units(part, self._scope):
                if "field" in (x := encoding.get("x", {})):
                    x["scale"] = x.get("scale", {}) | {"domain": kept}
                    test = f"indexof({quoted(kept)}, datum[{json.dumps(x['field'])}] + ' ') >= 0"
                    view["transform"] = [*view.get("transform", ()), {"filter": test}]
            self.view["vconcat"].append(part | {"width": math.floor(step * len(kept))})


def balanced(count: int, most: int) -> int:
    """Give the fewest to a row that need no more rows than `most` would: four go two and two."""
    return math.ceil(count / math.ceil(count / most))
