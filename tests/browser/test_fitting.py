"""Charts fit their room: beside JupyterLab's sidebar, in a widget, and in a report on a phone."""

import altair as alt
import pytest
from playwright.sync_api import expect

import bnpkit as bk
from bnpkit.charts.render.rendering import live_bundle, picture, picture_tag
from tests.browser.chromium import open_page
from tests.browser.clipping import faults_in
from tests.browser.lesson_charts import clipped

pytestmark = pytest.mark.browser


def output_of(data, metadata):
    return [{"output_type": "display_data", "data": data, "metadata": metadata}]


def test_a_chart_that_is_too_wide_is_found_unless_it_is_fitted(notebook):
    runs = bk.simulators.ratio.sample(20)
    panel = alt.Chart(runs, width=400, height=80).mark_point().encode(x="x1", y="y")
    chart = bk.course.draw(alt.hconcat(panel, panel, panel, title="Three"))
    data, metadata = chart._repr_mimebundle_()
    whole = {"image/png": {"width": picture(chart.to_dict())[1], "alt": "Three"}}
    with notebook.beside_sidebar():
        (fault,) = clipped(notebook, output_of(*live_bundle(chart.to_dict())))
        assert "is clipped" in fault
        (fault,) = clipped(notebook, output_of({"text/html": picture_tag(data, whole)}, {}))
        assert "has type of" in fault
        assert clipped(notebook, output_of(data, metadata)) == []


def test_a_widget_lays_its_chart_out_again_as_its_room_changes(notebook):
    output = notebook.run("bk.widgets.Slice(n=300)")
    captions = output.locator(".bnpkit-chart .mark-text.role-mark text")
    expect(captions).to_have_count(3)
    for width, rows in ((1280, 1), (800, 3), (1280, 1)):
        with notebook.beside_sidebar(width):
            notebook.page.wait_for_function(
                """(rows) => new Set([...document.querySelectorAll(".bnpkit-chart .role-mark text")]
                    .map((text) => Math.round(text.getBoundingClientRect().y))).size === rows""",
                arg=rows,
            )
            assert faults_in(output) == []


def test_the_report_can_be_read_at_any_width_with_no_script(browser, tmp_path):
    labels = {
        "x1": "the speed of the water in the first layer of rock below the vault (m/year)",
        "x2": "a_name_with_no_spaces_that_goes_on_for_far_too_long",
        "y": "the highest yearly dose to the most exposed person (Sv/year)",
    }
    runs = bk.simulators.ishigami.sample(200)
    result = bk.analyze(runs.assign(y=runs["y"] * 1e-8), labels=labels)
    saved = bk.report(result, to=tmp_path / "report.html")
    page = open_page(browser).page
    page.goto(saved.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    assert page.locator("script").count() == 0
    figures = page.locator("figure.chart").count()
    assert figures >= 4
    for width in (390, 500, 600, 700, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("figure.chart svg:visible").count() == figures
        assert faults_in(page.locator("main")) == []
    title = page.locator(".role-title-text text").first
    for medium, scheme, light_text in (
        ("screen", "dark", True),
        ("screen", "light", False),
        ("print", "dark", False),
    ):
        page.emulate_media(media=medium, color_scheme=scheme)
        red = title.evaluate("(text) => Number(getComputedStyle(text).fill.match(/\\d+/)[0])")
        assert (red > 128) == light_text
    page.context.close()
