"""Each widget draws in a real JupyterLab with no network, and its controls move the marks."""

import io
import os
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbconvert import HTMLExporter
from PIL import Image, ImageOps
from playwright.sync_api import expect

import bnpkit as bk
from bnpkit.rendering import small_png
from tests.charts.awkward import NAMES, awkward_runs

pytestmark = pytest.mark.browser

MARKS = """(svg) => [...svg.querySelectorAll(".role-mark > path, .role-mark > line")]
    .map((mark) => ["d", "transform", "x2", "y2"].map((key) => mark.getAttribute(key))).join()"""


def chart_of(output):
    return output.locator(".bnpkit-chart svg").first


def after(output, action):
    """Do something, and wait for the chart's marks to change."""
    before = chart_of(output).evaluate(MARKS)
    assert before.count(",") > 20
    action()
    output.page.wait_for_function(
        f"""(before) => {{
            const svg = document.querySelector(".bnpkit-chart svg");
            return svg && ({MARKS})(svg) !== before;
        }}""",
        arg=before,
    )
    expect(output.get_by_role("alert")).to_have_count(0)


def slide(output, label, share):
    """Click that far along a slider's track."""
    track = output.locator(".widget-slider", has_text=label).locator(".noUi-base")
    box = track.bounding_box()
    track.click(position={"x": share * box["width"], "y": box["height"] / 2})


@pytest.mark.parametrize(
    ("widget", "sliders"),
    [
        ("Slice", {"Window at": 0.1, "Its width": 0.6}),
        ("Partition", {"Bins, M": 0.4, "Runs, n": 0.5}),
        ("Urn", {"Values added": 0.9, "α": 0.4}),
        ("Mixture", {"Input at": 0.2, "Draw": 0.7}),
        ("LevelE", {"v1:": 0.9, "W:": 0.1}),
    ],
)
def test_sliders_move_the_marks(notebook, photograph, widget, sliders):
    output = notebook.run(f"bk.widgets.{widget}()")
    expect(chart_of(output)).to_be_visible()
    photograph(widget)
    for label, share in sliders.items():
        after(output, lambda label=label, share=share: slide(output, label, share))


def test_the_window_follows_a_drag_across_the_dots(notebook):
    output = notebook.run("bk.widgets.Slice('ishigami', 'x3', position=0.95)")
    strips = chart_of(output).locator('.mark-rect path[opacity="0"]')
    mouse = notebook.page.mouse
    strips.nth(40).hover()
    mouse.down()
    strips.nth(3).hover()
    mouse.up()
    position = output.locator(".widget-slider", has_text="Window at").locator(".widget-readout")
    expect(position).to_have_text("4%")


def test_a_new_simulator_redraws_the_chart(notebook):
    output = notebook.run("bk.widgets.Partition()")
    after(output, lambda: output.get_by_label("Simulator").select_option("levele"))
    expect(chart_of(output)).to_contain_text("peak_dose (log scale)")


def test_coverage_repeats_in_the_background(notebook, photograph):
    output = notebook.run("bk.widgets.Coverage(n=100, repeats=6)")
    expect(chart_of(output)).to_contain_text("of 6 hold it")
    after(output, output.get_by_role("button", name="Repeat 6 more").click)
    expect(chart_of(output)).to_contain_text("of 12 hold it")
    photograph("Coverage")


def test_the_panel_goes_from_an_upload_to_a_download(notebook, photograph, tmp_path):
    runs = awkward_runs()
    runs.to_csv(tmp_path / "my runs.csv", index=False)
    (tmp_path / "short.csv").write_text("a,b\n1,2\n3,5\n")
    page, output = notebook.page, notebook.run("bk.explore()")

    def upload(name):
        with page.expect_file_chooser() as chooser:
            output.get_by_role("button", name="Upload runs").click()
        chooser.value.set_files(tmp_path / name)

    expect(output).to_contain_text("choose an example")
    photograph("Panel-empty")
    upload("short.csv")
    expect(output.get_by_role("alert")).to_contain_text("only 2 runs")
    photograph("Panel-error")
    upload("my runs.csv")
    expect(output).to_contain_text(f"of {NAMES[-1]}")
    ranked, why = chart_of(output), output.locator(".bnpkit-chart svg").nth(1)
    for name in NAMES:
        expect(ranked).to_contain_text(name)
    assert output.locator("b", has_text="x").count() == output.locator("b", has_text="<b>").count()

    dot = ranked.locator('.mark-symbol path[aria-label*="input: x[0]"]').first
    dot.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text("x[0]")
    dot.click()
    expect(why).to_contain_text(f"What knowing x[0] does to {NAMES[-1]}")
    after(output, lambda: output.get_by_label("Method", exact=True).select_option(index=2))
    expect(ranked).to_contain_text("method cdf")

    with page.expect_download() as download:
        output.get_by_role("link", name="Download the table").click()
    assert download.value.suggested_filename == "my-runs-sensitivity.csv"
    table = pd.read_csv(download.value.path())
    expected = bk.analyze(tmp_path / "my runs.csv", method="cdf").table()
    pd.testing.assert_frame_equal(table[["input", "estimate"]], expected[["input", "estimate"]])
    photograph("Panel-upload")


def test_an_upload_can_be_larger_than_a_jupyter_message(notebook, tmp_path):
    awkward_runs(160_000).to_csv(tmp_path / "large.csv", index=False)
    assert (tmp_path / "large.csv").stat().st_size > 11 * 2**20
    output = notebook.run("bk.explore(method='cdf')")
    output.locator("input[type=file]").set_input_files(tmp_path / "large.csv")
    expect(chart_of(output)).to_contain_text("160,000 runs")


def test_cancel_stops_an_analysis(notebook, photograph):
    output = notebook.run("bk.explore(method='bnc', draws=20_000)")
    output.get_by_label("or an example").select_option("gaussian21")
    expect(output).to_contain_text("of 21")
    photograph("Panel-running")
    output.get_by_role("button", name="Cancel").click()
    expect(output).to_contain_text("Cancelled.")
    expect(output.get_by_role("button", name="Cancel")).to_be_hidden()


def test_the_panel_opens_on_an_example(notebook, photograph):
    output = notebook.run("bk.explore('levele')")
    why = output.locator(".bnpkit-chart svg").nth(1)
    expect(why).to_contain_text("What knowing W does")
    photograph("Panel")
    if path := os.environ.get("BNPKIT_PANEL_IMAGE"):
        box, end = output.locator(".widget-vbox").first.bounding_box(), why.bounding_box()
        clip = box | {"width": 850, "height": end["y"] + end["height"] - box["y"]}
        image = Image.open(io.BytesIO(notebook.page.screenshot(clip=clip))).convert("RGB")
        Path(path).write_bytes(small_png(ImageOps.expand(image, 12, "white")))


def test_a_saved_notebook_shows_the_picture_with_no_kernel(notebook):
    notebook.run("bk.widgets.Urn()")
    notebook.page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    saved = nbformat.read(notebook.folder / "test.ipynb", 4)
    assert "widgets" not in saved.metadata
    page, _ = HTMLExporter().from_notebook_node(saved)
    assert "data:image/png;base64," + saved.cells[0].outputs[0].data["image/png"][:200] in page


def test_chart_text_follows_the_theme(notebook):
    title = chart_of(notebook.run("bk.widgets.LevelE()")).locator(".role-title-text text")
    for theme, light_text in (("Dark", True), ("Light", False)):
        notebook.use_theme(theme)
        red = title.evaluate("(text) => Number(getComputedStyle(text).fill.match(/\\d+/)[0])")
        assert (red > 128) == light_text
