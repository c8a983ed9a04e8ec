"""Charts whatever the names in them, Altair's settings, or the limits on the process."""

import json
import os
import signal
import subprocess
import sys

import altair as alt
import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.charts.render import converter as converter_module
from bnpkit.charts.render import rendering
from bnpkit.charts.render.converter import converter
from tests.charts.reading import marks, words

pytestmark = pytest.mark.slow

RESERVED = ["if", "constructor", "toString", "valueOf", "hasOwnProperty", "__proto__"]


@pytest.fixture(scope="module")
def runs():
    """Inputs, levels and outputs, all named like parts of JavaScript."""
    rng = np.random.default_rng(0)
    x, level = rng.random(150), rng.integers(0, len(RESERVED), 150)
    y = 3 * x + level + rng.normal(0, 0.2, 150)
    columns = [x, np.array(RESERVED)[level], y, np.where(y > 4, "if", "constructor")]
    return pd.DataFrame(dict(zip(RESERVED, columns, strict=False)))


def shift(marginal, conditional):
    return abs(conditional.mean - marginal.mean)


@pytest.fixture(scope="module")
def result(runs):
    choices = {"measures": {"hasOwnProperty": shift}, "method": "pu", "draws": 20}
    return bk.analyze(runs, output=["toString", "valueOf"], **choices)


def test_names_that_mean_something_to_vega_are_drawn_as_they_are(runs, result):
    inputs, measure = {"if", "constructor"}, {"hasOwnProperty"}
    table = pd.concat(result.table().assign(method="pu", bins=5, n=n) for n in (75, 150))
    times = bk.analyze(runs[list(inputs)], {t: runs["toString"] * t for t in (1, 2)}, method="cdf")
    chains = bk.analyze(
        runs, output="toString", inputs="if", measures={"valueOf": shift}, method="bnj", draws=100
    )
    trials = table.assign(repeat=1, truth=0.5, covered=True, rmse=0.1, method="toString")
    for chart, expected in [
        (bk.charts.intervals(result), inputs | measure | {"toString", "valueOf"}),
        (bk.charts.ranks(result, output="toString"), inputs),
        (bk.charts.why(result, "constructor", "toString"), set(RESERVED)),
        (bk.charts.why(result, "if", "valueOf"), inputs | {"valueOf"}),
        (bk.charts.over_time(times, axis="toString"), inputs | {"toString"}),
        (bk.charts.traces(chains), {"valueOf"}),
        (bk.charts.comparison(table), inputs | measure),
        (bk.charts.growth(table), inputs | measure | {"toString", "valueOf"}),
        (bk.charts.coverage(trials), measure),
        (bk.charts.error_map(trials), {"hasOwnProperty, method toString"}),
        (bk.course.draw(alt.Chart(title=["if", "valueOf"]).mark_point()), {"if", "valueOf"}),
    ]:
        assert expected <= set(words(chart))


def test_widgets_draw_those_names_too(runs):
    for widget, expected in [
        (bk.widgets.Slice(runs, "constructor", "toString"), set(RESERVED)),
        (bk.widgets.Slice(runs, "if", "valueOf"), {"if", "constructor", "valueOf"}),
        (bk.widgets.Partition(runs, "if", "toString"), {"if", "toString"}),
        (bk.widgets.Urn(runs, "if", "toString"), {"toString"}),
        (bk.widgets.Mixture(runs, "if", "toString"), {"if", "toString"}),
        (bk.explore(runs, method="cdf"), {"if", "constructor", "toString", "valueOf"}),
    ]:
        assert widget.wait()
        assert expected <= set(words(widget.chart()))


def test_a_level_enters_no_expression_and_may_hold_any_letter(runs):
    levels = ["datum.x", '"]+pad("', "a\u2028b", "🙂", "\ufffe", "水"]
    renamed = runs.replace({"constructor": dict(zip(RESERVED, levels, strict=True))})
    chart = bk.charts.why(renamed, "constructor", "toString")
    expression = chart.to_dict()["hconcat"][0]["encoding"]["x"]["axis"]["labelExpr"]
    assert set(expression.removesuffix("[datum.value]")) <= set('[]", \\u0123456789abcdef')
    assert [words(chart).count(each) for each in (*levels[:4], "\\ufffe")] == [2] * 5


def test_a_data_transformer_changes_no_chart(runs, result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = alt.Chart(pd.DataFrame({"x": [1, 2, 3]})).mark_circle().encode(x="x")

    def shown():
        charts = [result.chart(), bk.course.draw(own)]
        widget = bk.widgets.Slice(runs, "if", "toString")
        return [each._repr_mimebundle_() for each in charts], widget.view.spec, charts[1].to_html()

    expected, transformers = shown(), alt.data_transformers
    for name, options in (("json", {}), ("csv", {}), ("default", {"max_rows": 1})):
        with transformers.enable(name, **options):
            assert shown() == expected, name
            assert (transformers.active, transformers.options) == (name, options)
    assert not list(tmp_path.iterdir())


def test_an_altair_newer_than_vl_convert_still_draws(result, monkeypatch):
    monkeypatch.setattr(alt, "SCHEMA_VERSION", "v6.99.0")
    monkeypatch.setattr(rendering, "_version", rendering._version.__wrapped__)
    assert "if" in words(result.chart())


def test_saving_takes_altairs_options(tmp_path):
    table = pd.DataFrame({"x": np.linspace(0, 1, 5001)})
    chart = bk.course.draw(alt.Chart(table).mark_tick().encode(x="max(x)"))
    chart.save(tmp_path / "a.svg", embed_options={"formatLocale": "de-DE"})
    assert ">0,4<" in (tmp_path / "a.svg").read_text("utf-8")
    chart.save(tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    chart.save(tmp_path / "a.json", json_kwds={"indent": 1})
    assert (tmp_path / "a.json").read_text("utf-8").startswith('{\n "')
    widths = []
    for scale in (1, 3):
        chart.save(tmp_path / "a.png", scale_factor=scale)
        widths.append(int.from_bytes((tmp_path / "a.png").read_bytes()[16:20]))
    assert widths[1] == 3 * widths[0]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_the_converter_outlasts_ctrl_c_a_crash_and_a_faulty_chart_and_rests(result, monkeypatch):
    dots = len(marks(result.chart(), "symbol"))
    process = converter._process
    process.send_signal(signal.SIGINT)
    with pytest.raises(ValueError):
        rendering.drawing({"mark": "no such mark"})
    assert converter._process is process
    process.kill()
    process.wait()
    monkeypatch.setattr(converter_module, "_IDLE_SECONDS", 0)
    assert len(marks(result.chart(), "symbol")) == dots == 4
    converter._idle.join()
    assert converter._process is None


UNDER_A_LIMIT = """
import json, resource
resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30, 8 * 2**30))
import altair as alt, bnpkit as bk
result = bk.analyze(bk.simulators.ratio.sample(100), method="cdf", progress=False)
panel, sent = bk.explore("ratio", method="cdf"), []
panel.view.send = lambda words, buffers=(): sent.extend(map(len, buffers))
panel.view._send_library()
result.chart().save("chart.html")
refusals = []
for kind in ("png", "svg", "pdf"):
    try:
        result.chart().save(f"chart.{kind}")
    except bk.InputError as error:
        refusals.append(str(error))
charts = [result.chart(), bk.course.draw(alt.Chart().mark_point()), panel]
shown = [result._repr_mimebundle_(), *(each._repr_mimebundle_()[0] for each in charts)]
print(json.dumps([shown, refusals, sent]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_nothing_aborts_under_a_limit_on_addresses(tmp_path):
    command = [sys.executable, "-c", UNDER_A_LIMIT]
    few_threads = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    done = subprocess.run(command, cwd=tmp_path, env=few_threads, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:2000]
    (result, chart, own, panel), refusals, sent = json.loads(done.stdout)
    assert "<table" in result["text/html"] and "ulimit" in result["text/html"]
    for each in (chart, own):
        assert "application/vnd.vegalite.v5+json" in each and "ulimit" in each["text/plain"]
    assert "application/vnd.jupyter.widget-view+json" in panel and sent[0] > 500_000
    assert len(refusals) == 3 and all("ulimit" in each for each in refusals)
    assert [path.name for path in tmp_path.iterdir()] == ["chart.html"]
