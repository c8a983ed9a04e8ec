"""The look that all charts share: colours, type, and the names of measures and axes."""

import math
from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

import altair as alt

from bnpkit._core.numbers import RAISED
from bnpkit._core.prose import printable
from bnpkit.charts.render.text import quoted
from bnpkit.measures import MEANINGS, symbol
from bnpkit.runs.table import label_text

# Pictures carry their own paper, so they read on any page. Widgets swap these four colours for
# the notebook theme's own, by value: see chart_view.css.
PAPER, INK, SOFT_INK, GRID = "#ffffff", "#212529", "#5f666d", "#e6e8ea"
GREY = "#9aa0a6"

# From Okabe and Ito's and Paul Tol's palettes, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PINK, SKY, OLIVE, PURPLE = "#cc79a7", "#56b4e9", "#999933", "#aa4499"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, OLIVE, PURPLE)
MEASURE_COLOURS = {
    "eta": ORANGE,
    "delta": BLUE,
    "beta": GREEN,
    "total": PURPLE,
    "kl": PINK,
    "kuiper": RED,
    "evppi": SKY,
}
METHOD_MARKS = {
    "pdf": (PINK, "cross"),
    "cdf": (ORANGE, "triangle-down"),
    "bb": (RED, "square"),
    "pu": (SKY, "diamond"),
    "bnj": (PURPLE, "triangle-up"),
    "bnc": (GREEN, "triangle-right"),
    "auto": (BLUE, "circle"),
    "emulator": (OLIVE, "triangle-left"),
}
METHOD_COLOURS = {method: colour for method, (colour, _) in METHOD_MARKS.items()}
# There is one more than there are colours, so no pair of them recurs for 72 series.
SHAPES = (
    *("circle", "square", "triangle-up", "diamond", "cross", "triangle-down"),
    *("triangle-right", "triangle-left", "M-1,-.4H1V.4H-1Z"),
)
DASHED = [5, 3]
#: For the legend of lines that differ in their dashes.
STROKES: dict[str, Any] = {"symbolType": "stroke", "symbolSize": 500, "symbolStrokeWidth": 2}
_DASHES = ([1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [2, 6])

# Vega turns each title into a quoted string in an expression. Its parser then takes the string for
# a name if it is "if", or a property that every JavaScript object has.
_MISREAD = frozenset(
    {"if", "constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "valueOf"}
    | {"toString", "toLocaleString", "__proto__"}
    | {"__defineGetter__", "__defineSetter__", "__lookupGetter__", "__lookupSetter__"}
)


def in_powers(digits: int) -> str:
    """Give the expression that writes a tick as 2.5×10⁻⁸, or as 10⁻⁸."""
    parts = f"split(format(datum.value, '.{digits}~e'), 'e')"
    power = f"'' + toNumber({parts}[1])"
    for plain, raised in RAISED.items():
        power = f"replace({power}, regexp('{plain}', 'g'), '{raised}')"
    factor = f"replace({parts}[0] + '×', regexp('^([−-]?)1×'), '$1')"
    return f"(datum.value ? {factor} + '10' + {power} : '0')"


_POWERS = in_powers(12)
_UNWIELDY = "^.?0[.]0000|[0-9]e[-+]"
_GUIDE = {
    "labelColor": INK,
    "labelFontSize": 11,
    "labelLimit": 280,
    "titleColor": INK,
    "titleFontSize": 12,
    "titleFontWeight": "normal",
}
# By default a title stands at most 200 px from its axis, and so on top of longer labels.
_AXIS_TITLE = {"titlePadding": 7, "maxExtent": 300}
CONFIG: dict[str, Any] = {
    "background": PAPER,
    "padding": 10,
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "axis": _GUIDE | {"gridColor": GRID, "domainColor": GREY, "tickColor": GREY} | _AXIS_TITLE,
    "axisX": {"labelSeparation": 6},
    # No trailing zeros, so that axes with different steps agree; and no long run of leading ones.
    "axisQuantitative": {
        "format": ",~f",
        "labelExpr": f"test(regexp('{_UNWIELDY}'), datum.label) ? {_POWERS} : datum.label",
    },
    "header": {"labelColor": INK, "labelFontSize": 11, "titleColor": INK},
    "legend": _GUIDE | {"titleLimit": 280, "symbolOpacity": 1},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 14,
        "subtitleColor": SOFT_INK,
        "subtitleFontSize": 11.5,
        "subtitlePadding": 5,
        "offset": 10,
    },
    "text": {"color": INK, "fontSize": 11},
    "concat": {"spacing": 22},
}


def measure_colour(measure: str) -> str:
    """Give a measure's fixed colour; users' own measures share one."""
    return MEASURE_COLOURS.get(measure, PURPLE)


def measure_title(measure: str) -> str:
    """Title a measure's axis with its symbol and what it responds to."""
    return f"{symbol(measure)}: {MEANINGS[measure]}" if measure in MEANINGS else shown(measure)


def shown(name: Any) -> str:
    """Write a user's name as text that a picture can hold."""
    return printable(label_text(name))


def escape_titles(part: Any) -> None:
    """Add a space, which is not drawn, to any title in a specification that Vega would misread."""
    if isinstance(part, list):
        for each in part:
            escape_titles(each)
    elif isinstance(part, dict):
        for key, value in part.items():
            if key in ("title", "subtitle", "text"):
                part[key] = list(map(_escaped, value)) if type(value) is list else _escaped(value)
            if key not in ("data", "datasets"):
                escape_titles(value)


def _escaped(line: Any) -> Any:
    return f"{line} " if isinstance(line, str) and line in _MISREAD else line


def labels_by_number(labels: Sequence[str]) -> str:
    r"""Give the expression that labels the ticks 0, 1, ... of an axis.

    Examples
    --------
    >>> print(labels_by_number(["if"]))
    ["\u0069\u0066\u0020"][datum.value]
    """
    return f"{quoted(list(labels))}[datum.value]"


def output_name(output: Any) -> str:
    """Name an output in a title, where a bare number would puzzle."""
    return shown(output) if isinstance(output, str) else f"the output at {shown(output)}"


def axis(title: str | None, *, size: float = 1.0, **more: Any) -> alt.Axis:
    """Title an axis whose numbers are of about this `size`.

    Users' names go here, and never in a field's name or title, which Vega-Lite would parse.
    """
    if not 1e-3 <= abs(size) < 1e7 and size:
        more = {"labelExpr": _POWERS} | more
    more.setdefault("tickCount", 5)
    return alt.Axis(title=title, **more)


def log_axis(title: str | None, low: float, high: float, zero_at: float | None = None) -> alt.Axis:
    """Title a logarithmic axis, with a few round ticks, and one for 0 if it has a place."""
    powers = range(math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 307) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5), range(1, 10)):
        ticks = [float(f"{digit}e{power}") for power in powers for digit in digits]
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) >= 3:
            break
    ticks = ticks[:: 1 + len(ticks) // 8] or [low, high]
    plain = ticks[0] >= 1e-3 and ticks[-1] <= 1e6
    label = "format(datum.value, ',.3~r')" if plain else in_powers(2)
    if zero_at is not None:
        ticks, label = [zero_at, *ticks], f"datum.value < {low!r} ? '0' : {label}"
    scaled = None if title is None else f"{title} (log scale)"
    return alt.Axis(title=scaled, values=ticks, labelExpr=label, labelOverlap="greedy")


def heading(text: str, notes: Sequence[str] = ()) -> alt.TitleParams:
    """Title a whole chart, with a line of small print for each of `notes`."""
    return alt.TitleParams(text, subtitle=list(notes) or alt.Undefined)


def panel_heading(text: str | list[str]) -> alt.TitleParams:
    """Title one panel of a chart."""
    return alt.TitleParams(text, fontSize=12, anchor="start", frame="group", offset=6)


def colours(field: str, palette: dict[str, str], title: str | None = None, **legend: Any) -> Any:
    """Colour marks by `field`, with a legend in the order of `palette`."""
    scale = alt.Scale(domain=list(palette), range=list(palette.values()))
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(title=title, **legend))


def series(
    field: str,
    palette: Sequence[str] | dict[str, str],
    title: str | None = None,
    shapes: Sequence[str] = SHAPES,
    **legend: Any,
) -> dict[str, Any]:
    """Tell series apart by colour and by shape, in one legend. Give names, or each one's colour."""
    if not isinstance(palette, dict):
        palette = dict(zip(palette, cycle(SERIES)))
    scale = alt.Scale(domain=list(palette), range=list(islice(cycle(shapes), len(palette))))
    return {
        "color": colours(field, palette, title, **legend),
        "shape": alt.Shape(f"{field}:N", scale=scale, legend=alt.Legend(title=title, **legend)),
    }


def dashes(field: str, names: Sequence[str], title: str | None = None, **legend: Any) -> Any:
    """Tell lines apart by their dashes. Give the same `title` and `legend` as to `colours`."""
    scale = alt.Scale(domain=list(names), range=list(islice(cycle(_DASHES), len(names))))
    return alt.StrokeDash(f"{field}:N", scale=scale, legend=alt.Legend(title=title, **legend))


def either(test: Any, then: Any, otherwise: Any) -> Any:
    """Give a channel one value where `test` holds, and another elsewhere."""
    return alt.condition(test, alt.value(then), alt.value(otherwise))


def tips(*words: str, numbers: Sequence[str] = ()) -> list[alt.Tooltip]:
    """Give a tooltip of these fields of text, and then these of numbers."""
    return [
        *(alt.Tooltip(f"{field}:N") for field in words),
        *(alt.Tooltip(f"{field}:Q", format=",.4~g") for field in numbers),
    ]
