import base64
import io
import subprocess
import sys

import altair as alt
import pytest
from PIL import Image

import bnpkit as bk
from tests.charts.awkward import awkward_runs
from tests.charts.reading import words


@pytest.fixture(scope="module")
def result():
    return bk.analyze(awkward_runs(), method="pu", draws=40)


@pytest.mark.slow
def test_a_chart_displays_as_a_small_picture_and_a_live_chart(result):
    chart = (result.chart() | bk.charts.why(result)).properties(title="Mine")
    data, _ = chart._repr_mimebundle_()
    assert Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).width > 1_000
    assert "application/vnd.vegalite.v5+json" in data
    assert "Mine" in words(chart)
    for each in (result.chart(), bk.charts.why(result)):
        assert len(each._repr_mimebundle_()[0]["image/png"]) < 70_000  # Ten fit in a lesson.


@pytest.mark.slow
def test_altair_is_left_as_it_was(result):
    result.chart()._repr_mimebundle_()
    assert alt.renderers.active == alt.theme.active == alt.data_transformers.active == "default"
    assert isinstance(result.chart(), alt.LayerChart)
    assert alt.hconcat(result.chart(), result.chart()).to_dict()["hconcat"]


def test_laying_out_and_drawing_need_no_altair():
    code = "import sys, bnpkit.charts.render.rendering; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"altair", "numpy", "PIL"} & set(loaded)


def test_a_users_configuration_wins(result):
    config = result.chart().configure_axis(labelFontSize=20).to_dict()["config"]
    assert config["axis"]["labelFontSize"] == 20
    assert result.chart().to_dict()["config"]["axis"]["labelFontSize"] == 11


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<svg"), ("html", b"<!DOCTYPE html>")]
)
def test_charts_save(result, tmp_path, suffix, start):
    result.chart().save(tmp_path / f"chart.{suffix}")
    content = (tmp_path / f"chart.{suffix}").read_bytes()
    assert content.startswith(start)
    assert b"<b>x</b>" not in content
    assert b"<script src" not in content


def test_saving_refuses_an_unknown_format_or_folder(result, tmp_path):
    with pytest.raises(bk.InputError, match="end the name in"):
        result.chart().save(tmp_path / "runs.csv")
    with pytest.raises(bk.InputError, match="no folder"):
        result.chart().save(tmp_path / "nowhere" / "chart.svg")


@pytest.mark.slow
def test_a_result_displays_with_no_script_and_names_as_text(result):
    bundle = result._repr_mimebundle_()
    assert bundle["text/plain"] == str(result)
    html = bundle["text/html"]
    assert all(part in html for part in ("&lt;b&gt;x&lt;/b&gt;", "data:image/png", "<table"))
    assert not any(part in html for part in ("<b>x</b>", "<script", "http://", "https://"))
