"""The panel in a real JupyterLab, used as an analyst would use it."""

import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageOps
from playwright.sync_api import expect

import bnpkit as bk
from bnpkit.charts.render.rendering import small_png
from tests.charts.awkward import NAMES, awkward_runs

pytestmark = pytest.mark.browser
CASES = Path(__file__).parents[1] / "cases"


class User:
    """Someone at a new panel, whose every click is counted by the page itself."""

    def __init__(self, notebook, code="bk.explore()"):
        self.page = notebook.page
        self.panel = notebook.run(code).locator(".bnpkit-panel")
        self.panel.evaluate(
            """(panel) => {
                window.clicks = 0;
                panel.addEventListener("pointerdown", () => window.clicks++, true);
            }"""
        )
        self.verdict = self.panel.locator(".verdict")
        self.summary = self.panel.locator(".bnpkit-columns summary")

    @property
    def clicks(self):
        return self.page.evaluate("window.clicks")

    def press(self, name):
        self.panel.get_by_role("button", name=name, exact=True).click()

    def upload(self, path, button="Upload runs…"):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(path)

    def role(self, column, role):
        return self.panel.get_by_role("radio", name=f"{column}: {role}", exact=True)

    def download(self, name):
        with self.page.expect_download() as download:
            self.panel.get_by_role("link", name=name).click()
        return download.value

    def chart(self, place):
        return self.panel.locator(".bnpkit-chart svg").nth(place)


def finish_with_a_report(user, output, driver, stem):
    headline = f"key drivers? of {output} (is|are) {driver}\\b"
    expect(user.verdict).to_contain_text(re.compile(headline))
    user.press("Write a report")
    report = user.download("Download the report")
    assert report.suggested_filename == f"{stem}-report.html"
    text = re.sub(r"<[^>]+>", "", report.path().read_text("utf-8"))
    assert re.search(headline, text)
    assert 4 <= user.clicks <= 5


def test_an_output_that_comes_first_takes_five_clicks_at_most(notebook, samples, photograph):
    user = User(notebook)
    user.upload(samples / "stress.csv")
    expect(user.panel).to_contain_text("Is the output 'delta_sig'?")
    expect(user.verdict).to_have_count(0)
    photograph("Panel-asking")
    user.press("Analyse")
    finish_with_a_report(user, "delta_sig", "sigma_res", "stress")


def test_one_of_four_outputs_takes_five_clicks_at_most(notebook, samples):
    user = User(notebook)
    user.upload(samples / "bryant2010.csv")
    user.role("Expen change", "output").click()
    user.press("Analyse")
    expect(user.summary).to_contain_text("output Expen change; 9 inputs; 6 left out")
    finish_with_a_report(user, "Expen change", "Demand elasticity", "bryant2010")


def test_a_failure_code_takes_five_clicks_at_most(notebook, photograph):
    user = User(notebook)
    user.upload(CASES / "failure_code.csv")
    user.press("Analyse")
    expect(user.panel.locator(".bnpkit-warning").first).to_contain_text("a code for failure")
    photograph("Panel-warning")
    user.press("Treat −9999 as failed")
    expect(user.panel).to_contain_text("Whether a run fails depends on 'c'")
    finish_with_a_report(user, "y", "a", "failure_code")


def test_hostile_names_stay_text_from_an_upload_to_a_download(notebook, photograph, tmp_path):
    awkward_runs().to_csv(tmp_path / "my runs.csv", index=False)
    (tmp_path / "short.csv").write_text("a,b\n1,2\n3,5\n")
    user = User(notebook, "bk.explore(method='pdf')")
    panel = user.panel
    expect(panel).to_contain_text("choose an example")
    user.upload(tmp_path / "short.csv")
    expect(panel.get_by_role("alert")).to_contain_text("2 usable runs")
    user.upload(tmp_path / "my runs.csv")
    expect(panel.get_by_role("rowheader")).to_have_text([NAMES[-1], *NAMES[:-1]])
    user.press("Analyse")
    ranked, why = user.chart(0), user.chart(1)
    for name in NAMES:
        expect(ranked).to_contain_text(name)
    assert panel.locator("b", has_text=re.compile("^x$")).count() == 0

    dot = ranked.locator('.mark-symbol path[aria-label*="input: x[0]"]').first
    dot.hover()
    expect(user.page.locator("#vg-tooltip-element")).to_contain_text("x[0]")
    dot.click()
    expect(why).to_contain_text(f"What knowing x[0] does to {NAMES[-1]}")
    panel.get_by_label("Method", exact=True).select_option(index=2)
    expect(ranked).to_contain_text("method cdf")

    download = user.download("Download the table")
    assert download.suggested_filename == "my-runs-sensitivity.csv"
    table = pd.read_csv(download.path())
    expected = bk.analyze(tmp_path / "my runs.csv", method="cdf").table()
    pd.testing.assert_frame_equal(table[["input", "estimate"]], expected[["input", "estimate"]])
    photograph("Panel-upload")


def test_a_wide_table_is_worked_by_keyboard(notebook, photograph, tmp_path):
    runs = pd.DataFrame(np.random.default_rng(0).random((60, 450))).add_prefix("p")
    runs.assign(y=3 * runs["p449"] + runs["p440"]).to_csv(tmp_path / "wide.csv", index=False)
    user = User(notebook, f"bk.explore({str(tmp_path / 'wide.csv')!r}, method='cdf')")
    keys = user.page.keyboard
    expect(user.summary).to_contain_text("output y; 450 inputs")
    photograph("Panel-wide")

    def type_keys(*names):
        for name in names:
            keys.press(name)

    user.summary.focus()
    type_keys(*["Tab"] * 6, "Enter")  # Past the filter, to "Set all but outputs to: ignored"
    expect(user.summary).to_contain_text("output y; 0 inputs; 450 left out")
    type_keys(*["Shift+Tab"] * 5)
    keys.type("p44")
    expect(user.panel.get_by_role("rowheader")).to_have_count(11)
    type_keys("Tab", "Space")
    expect(user.summary).to_contain_text("11 inputs")
    type_keys("Shift+Tab", *["Backspace"] * 3, *["Tab"] * 6, "End", "ArrowUp")
    expect(user.role("p448", "input")).to_be_focused()
    type_keys("ArrowLeft")
    expect(user.summary).to_contain_text("10 inputs")
    expect(user.role("p448", "ignored")).to_be_checked()
    type_keys("Tab", "Enter")
    expect(user.verdict).to_contain_text("key driver of y is p449")
    assert user.clicks == 0


def test_a_second_file_is_joined_and_the_tolerance_moves_by_keyboard(notebook, photograph):
    user = User(notebook, "bk.explore(method='cdf')")
    user.upload(CASES / "keyed_inputs.csv")
    user.upload(CASES / "keyed_outputs.csv", "Upload outputs…")
    expect(user.panel).to_contain_text("Is the output 'y'?")
    photograph("Panel-two-files")
    user.press("Analyse")
    expect(user.panel).to_contain_text("c can be fixed: it accounts")
    user.panel.get_by_role("slider", name="Tolerance").press("End")
    expect(user.panel).to_contain_text("b and c can be fixed")
    expect(user.panel.locator("pre")).to_contain_text("outputs, tolerance=0.3)")
    expect(user.chart(2)).to_contain_text("alone and with others")
    photograph("Panel-together")


def test_an_upload_can_be_larger_than_a_jupyter_message(notebook, tmp_path):
    awkward_runs(160_000).to_csv(tmp_path / "large.csv", index=False)
    assert (tmp_path / "large.csv").stat().st_size > 11 * 2**20
    user = User(notebook)
    user.upload(tmp_path / "large.csv")
    expect(user.panel).to_contain_text("160,000 rows")


def test_cancel_stops_an_analysis(notebook, photograph):
    user = User(notebook, "bk.explore(method='bnc', draws=20_000)")
    user.panel.get_by_label("or an example").select_option("gaussian21")
    expect(user.panel).to_contain_text("of 21")
    photograph("Panel-running")
    user.press("Cancel")
    expect(user.panel).to_contain_text("Cancelled.")
    expect(user.panel.get_by_role("button", name="Cancel")).to_be_hidden()


def test_the_panel_opens_on_an_example(notebook, photograph):
    user = User(notebook, "bk.explore('levele')")
    flow = bk.simulators.levele.labels["W"].split(" (")[0]
    expect(user.chart(1)).to_contain_text(f"What knowing {flow}")
    photograph("Panel")
    if path := os.environ.get("BNPKIT_PANEL_IMAGE"):
        user.summary.click()
        user.panel.locator(".bnpkit-scroller").evaluate("(box) => (box.style.maxHeight = '200px')")
        user.panel.locator(".bnpkit-question").evaluate("(box) => (box.style.minHeight = 0)")
        box, end = user.panel.bounding_box(), user.chart(0).bounding_box()
        clip = box | {"height": end["y"] + end["height"] - box["y"]}
        image = Image.open(io.BytesIO(user.page.screenshot(clip=clip))).convert("RGB")
        Path(path).write_bytes(small_png(ImageOps.expand(image, 12, "white")))
    # The emulator would otherwise run on, under the next test.
    cancel = user.panel.get_by_role("button", name="Cancel", include_hidden=True).last
    cancel.evaluate("(button) => button.click()")
