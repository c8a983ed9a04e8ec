"""Reading back what a chart really draws, from its SVG."""

import io
from xml.etree import ElementTree

_SVG = "{http://www.w3.org/2000/svg}"


def drawn(chart):
    buffer = io.StringIO()
    chart.save(buffer, format="svg")
    return ElementTree.fromstring(buffer.getvalue())


def words(chart):
    """Every piece of text that is drawn, in order."""
    tree = drawn(chart)
    return [each.text for tag in ("text", "tspan") for each in tree.iter(_SVG + tag) if each.text]


def marks(chart, kind):
    """The attributes of each data mark of this kind: "symbol", "rule", "line", "area" or "rect"."""
    return [
        mark.attrib
        for group in drawn(chart).iter(_SVG + "g")
        if f"mark-{kind} role-mark" in group.get("class", "")
        for mark in group
    ]


def position(mark):
    return tuple(map(float, mark["transform"].removeprefix("translate(").split(")")[0].split(",")))
