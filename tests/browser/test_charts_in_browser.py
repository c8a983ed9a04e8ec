"""Charts and results draw with no network, in JupyterLab and as saved pages."""

import pytest
from playwright.sync_api import expect

import bnpkit as bk
from tests.browser.chromium import open_page
from tests.charts.awkward import NAMES, awkward_runs

pytestmark = pytest.mark.browser

GALLERY = """
import pandas as pd
ratio = bk.simulators.ratio
runs = ratio.sample(200)
result = bk.analyze(runs, method="bnj", draws=100)
table = pd.concat(
    bk.analyze(runs[:n], method=method, bins=M, draws=50).table().assign(method=method, bins=M, n=n)
    for n in (100, 200) for method in ("bb", "pu") for M in (3, 9)
)
times = bk.analyze(runs[["x1", "x2"]], {t: runs.x1 * t + runs.x2 * 10 for t in (1, 10, 100)})
emulated = bk.analyze(bk.simulators.borehole.sample(60), method="emulator")
tables = {"costs": {"wait": 0, "act": runs.x1}, "effects": {"wait": 0, "act": runs.x2}}
decision = bk.value_of_information(runs[["x1"]], **tables, willingness_to_pay=[0.5, 1, 2])
display(
    bk.charts.intervals(result, "all", truth=ratio.truth),
    bk.charts.why(result),
    bk.charts.ranks(result),
    bk.charts.traces(result),
    bk.charts.over_time(times),
    bk.charts.comparison(table, ratio.truth),
    bk.charts.growth(table.query("method == 'pu' and bins == 9"), ratio.truth),
    bk.charts.error_map(bk.experiments.error_grid(ratio, [100, 300], inputs="x1", repeats=2)),
    bk.charts.coverage(bk.experiments.coverage(ratio, 100, methods="pu", inputs="x1", repeats=4)),
    bk.charts.acceptability(decision),
    bk.charts.totals(emulated),
    bk.charts.interactions(emulated),
    bk.charts.accumulation(emulated),
    bk.charts.surface(emulated),
    bk.charts.left_out(emulated),
)
"""


def test_every_chart_is_live_in_a_notebook(notebook, photograph):
    charts = notebook.run(GALLERY).locator(".vega-embed svg.marks")
    expect(charts).to_have_count(len(bk.charts.__all__))
    for chart in charts.all():
        assert chart.locator(".role-mark > path").count() >= 2
    charts.first.locator(".mark-symbol path").first.hover()
    expect(notebook.page.locator("#vg-tooltip-element")).to_contain_text("estimate")
    photograph("charts")


def test_a_result_shows_its_verdict_chart_and_table(notebook, photograph):
    names = {"a.b": "cost $", "x[0]": "price $"}
    awkward_runs().rename(columns=names).to_csv(notebook.folder / "runs.csv", index=False)
    output = notebook.run("bk.analyze('runs.csv')")
    expect(output).to_contain_text(f"of {NAMES[-1]}")
    expect(output.locator("img")).to_have_js_property("complete", True)
    assert output.locator("img").evaluate("(image) => image.naturalWidth") > 500
    expect(output.locator("table")).to_contain_text("price $")
    photograph("result")
    expect(output.locator("mjx-container")).to_have_count(0)


def test_a_saved_page_draws_and_keeps_names_as_text(browser, tmp_path):
    name = "</script><i id='stray'>"
    result = bk.analyze(awkward_runs().rename(columns={"a.b": name}), method="cdf")
    (result.chart() & bk.charts.why(result, name)).save(tmp_path / "chart.html")
    offline = open_page(browser)
    offline.page.goto((tmp_path / "chart.html").as_uri())
    for each in (name, *NAMES[1:]):
        expect(offline.page.locator("svg.marks")).to_contain_text(each)
    assert offline.page.locator("#stray").count() == 0
    assert offline.blocked == offline.errors == []
    offline.page.context.close()
