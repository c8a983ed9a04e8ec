"""Any chart is laid out for its room, and loses nothing by it."""

import copy
import io
import re
from xml.etree import ElementTree

import altair as alt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import bnpkit as bk
from bnpkit.charts.render.fitting import NOTEBOOK, PHONE, alt_text, fitted
from bnpkit.charts.render.rendering import drawing, drawing_width, svg_to
from bnpkit.charts.render.text import letters_within, lines_of, width_of
from tests.charts.reading import marks, words

LONG = "the speed of the water in the first layer of rock below the vault (m/year)"
LABELS = {"x1": LONG, "x2": "leach rate", "x3": "leach rate", "y": "peak dose (Sv/year)"}
_RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(_RNG.random((24, 3)), columns=[*"xyz"]).assign(
    site=[f"the site beside borehole {k % 6}" for k in range(24)]
)
DOTS = alt.Chart(TABLE, height=60).mark_point().encode(x="x", y="y")


@pytest.fixture(scope="module")
def runs():
    return bk.simulators.ishigami.sample(100)


@pytest.fixture(scope="module")
def result(runs):
    return bk.analyze(runs, method="pu", draws=40, labels=LABELS)


def texts(svg):
    """Each piece of text that a drawing shows, with its lines joined."""
    found = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return [" ".join(each.itertext()) for each in found if each.get("opacity") != "0"]


def count_marks(svg):
    groups = re.findall(r"role-mark[^>]*>((?:<(?:path|line)[^>]*>)*)", svg)
    return sum(each.count("<") for each in groups)


def many_bins(result):
    table = result.table().query("measure == 'delta'")
    return pd.concat(
        table.assign(method=method, bins=bins, n=n)
        for n in (50, 100, 200)
        for method in ("pdf", "cdf", "bb", "pu")
        for bins in (3, 9, 21)
    )


CHARTS = {
    "measures": lambda result: result.chart("all"),
    "joined": lambda result: (result.chart() | bk.charts.why(result)) & bk.charts.ranks(result),
    "comparison": lambda result: bk.charts.comparison(many_bins(result), inputs=result.inputs),
    "wide": lambda _: DOTS.encode(color="site").properties(width=1500, title=LONG * 3),
    "facets": lambda _: DOTS.encode(column="site"),
    "layered facets": lambda _: (DOTS + DOTS.mark_line()).facet(column="site"),
    "repeats": lambda _: DOTS.encode(x=alt.X(alt.repeat("column"), type="quantitative")).repeat(
        column=[*"xyz"]
    ),
    "bars": lambda _: DOTS.mark_bar().encode(x="site").properties(width=alt.Step(200)),
    "large type": lambda _: DOTS.encode(y="site").configure_axis(labelFontSize=16),
    "selection": lambda _: DOTS.add_params(alt.selection_interval()) | DOTS | DOTS.mark_boxplot(),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_fits_a_notebook_and_a_phone_with_all_its_marks(result, name):
    spec = bk.course.draw(CHARTS[name](result)).to_dict()
    before, whole = copy.deepcopy(spec), drawing(spec, 10_000)
    assert drawing_width(whole) > PHONE
    for room in (NOTEBOOK, PHONE):
        svg = drawing(spec, room)
        assert drawing_width(svg) <= room
        assert count_marks(svg) == count_marks(whole) > 0
        assert not any("…" in text for text in texts(svg))
    assert spec == before


@pytest.mark.slow
def test_a_stacked_panel_takes_the_labels_that_it_shared(result):
    spec = result.chart("all").to_dict()
    assert [texts(drawing(spec, room)).count(LONG) for room in (NOTEBOOK, PHONE)] == [1, 3]


@pytest.mark.slow
def test_an_axis_title_stands_clear_of_long_labels():
    def width(title):
        chart = DOTS.encode(alt.Y("name:N", title=title)).transform_calculate(name=f"'{LONG[:45]}'")
        return drawing_width(drawing(bk.course.draw(chart).to_dict()))

    assert width("Input") >= width(None) + 12


def test_a_legend_moves_below_though_another_channel_of_its_field_has_none():
    dots = DOTS.encode(color="site", shape=alt.Shape("site", legend=None))
    encoding = fitted(dots.to_dict(), PHONE)["encoding"]
    assert (encoding["color"]["legend"]["orient"], encoding["shape"]["legend"]) == ("bottom", None)


def test_a_chart_that_fits_keeps_its_size_and_gains_words():
    chart = bk.course.draw(DOTS.properties(width=400, title=alt.Title("Dots", subtitle="Few.")))
    layout = fitted(chart.to_dict(), NOTEBOOK)
    assert (layout["vconcat"][0]["width"], layout["description"]) == (400, "Dots. Few.")


@pytest.mark.parametrize("text", [LONG, "W" * 60, "水" * 40, "a_name_with_no_spaces_" * 3])
def test_lines_fit_and_lose_no_letter(text):
    lines = lines_of(text, letters_within([text], 110, 12))
    assert max(width_of(line, 12) for line in lines) <= 110
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


@pytest.mark.slow
def test_axes_agree_in_format_and_use_powers_of_ten():
    def ticks(top):
        return set(words(bk.course.draw(DOTS.encode(alt.X("x").scale(domain=[0, top])))))

    assert {"0", "0.05", "0.1", "0.5"} <= ticks(0.5)
    assert not any(re.search(r"\.\d*0$", text) for text in ticks(0.5))
    assert {"0", "2×10⁻⁹", "10⁻⁸"} <= ticks(1e-8)
    x = _RNG.random(200)
    drawn = words(bk.charts.why({"x": 1e-8 * x, "y": 10 ** (-9 + 4 * x)}, "x"))
    assert {"10⁻⁸", "10⁻⁶"} <= set(drawn)
    assert not any(re.search(r"\de[-+−]", text) for text in drawn)


@pytest.mark.slow
def test_powers_can_be_read_in_a_picture_from_a_machine_with_no_fonts(tmp_path, monkeypatch):
    from bnpkit.charts.render.converter import converter

    (tmp_path / "fonts.conf").write_text(f"<fontconfig><dir>{tmp_path}</dir></fontconfig>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="60" height="30">'
        '<text y="20" font-family="Liberation Sans">{}</text></svg>'
    )
    converter.stop()
    try:
        six, nine = (svg_to(svg.format(power), "png") for power in ("10⁻⁶", "10⁻⁹"))
    finally:
        converter.stop()
    assert Image.open(io.BytesIO(six)).tobytes() != Image.open(io.BytesIO(nine)).tobytes()


@pytest.mark.slow
def test_every_chart_of_a_result_shows_its_labels_and_takes_names(runs, result):
    emulated = bk.analyze(runs[:60], method="emulator", labels=LABELS)
    chains = bk.analyze(runs, inputs="x1", method="bnj", draws=60, burn_in=50, labels=LABELS)
    inputs = {"x1": LONG, "x2": "leach rate"}
    times = {t: runs["y"] + t * runs["x1"] for t in (1, 2, 3)}
    for chart in (
        result.chart(inputs=["x1", "x2"]),
        bk.charts.why(result, "x1"),
        bk.charts.ranks(result),
        bk.charts.totals(emulated),
        bk.charts.interactions(emulated),
        bk.charts.accumulation(emulated),
        bk.charts.surface(emulated, "x1", "x3") & bk.charts.left_out(emulated),
        bk.charts.traces(chains, "x1"),
        bk.analyze(runs[list(inputs)], times, method="cdf", labels=inputs).chart(),
        bk.growth(runs, sizes=[50, 100], method="cdf", labels=LABELS).chart(inputs=["x1"]),
        bk.compare(runs, methods=["cdf"], labels=LABELS).chart(inputs=["x1"]),
        bk.widgets.Slice(result, "x1").chart(),
    ):
        shown = texts(drawing(chart.to_dict()))
        assert any(LONG in text for text in shown)
        assert not any(re.search(r"\b(x1|y)\b", text) for text in shown)


def test_dots_keep_their_inputs_names_and_shared_labels_stay_apart(result):
    (rows,) = result.chart().to_dict()["datasets"].values()
    assert {row["input"] for row in rows} == {"x1", "x2", "x3"}
    assert len({row["label"] for row in rows}) == 3


@pytest.mark.slow
def test_marks_that_differ_in_colour_differ_in_shape_or_dash_too(runs, result):
    inputs = runs[["x1", "x2", "x3"]]
    times = bk.analyze(inputs, {t: runs["y"] + t * runs["x1"] for t in (1, 2, 3)}, method="cdf")
    tables = {"costs": {"wait": 0, "act": runs["x1"]}, "effects": {"wait": 0, "act": runs["x2"]}}
    decision = bk.value_of_information(inputs, **tables, willingness_to_pay=[1, 2], draws=20)
    chains = bk.analyze(runs, inputs="x1", method="bnj", draws=60, burn_in=50)
    trials = result.table().assign(method="pu", truth=0.3, input="x1", measure="eta")
    trials = trials.assign(repeat=trials.index, covered=trials.index % 2 == 0)
    for chart, kind, colour, form in (
        (bk.charts.why(result), "symbol", "fill", "d"),
        (bk.charts.why(runs.assign(y=runs["y"] > 3), "x1"), "symbol", "fill", "d"),
        (times.chart(), "symbol", "fill", "d"),
        (bk.charts.acceptability(decision), "symbol", "fill", "d"),
        (bk.charts.comparison(many_bins(result)), "symbol", "fill", "d"),
        (bk.charts.coverage(trials), "symbol", "fill", "d"),
        (bk.charts.traces(chains), "line", "stroke", "stroke-dasharray"),
    ):
        pairs = {(mark[colour], mark[form]) for mark in marks(chart, kind) if colour in mark}
        assert len({each for each, _ in pairs}) > 1
        assert len({each for _, each in pairs}) == len(pairs)


def test_joined_charts_are_described_by_their_parts():
    joined = DOTS.properties(title="Why?") & (DOTS | DOTS.properties(title="How"))
    assert alt_text(joined.to_dict()) == "Why? How"
