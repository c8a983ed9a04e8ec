"""The teaching widgets, driven from the kernel's side."""

import json

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.teaching.urns import NEW
from tests.charts.awkward import NAMES, awkward_runs
from tests.charts.reading import words

QUICK_CHAINS = {"draws": 24, "burn_in": 50}


def shown(widget, table):
    assert "alert" not in widget.message.value
    return pd.DataFrame(json.loads(widget.view.tables)[table])


def test_slice_sees_a_change_of_spread_that_eta_misses():
    widget = bk.widgets.Slice("ishigami", "x3", position=0.0)
    edge = shown(widget, "window").iloc[0]
    assert edge["eta"] < 0.02
    assert edge["delta"] > 0.25
    widget.view.pointed = {"value": 0.5}
    middle = shown(widget, "window").iloc[0]
    assert middle["start"] < 0 < middle["end"]


@pytest.mark.slow
def test_partition_estimates_cross_the_truth():
    widget = bk.widgets.Partition(bins=2)

    def eta():
        return shown(widget, "now").query("measure == 'eta'")["estimate"]

    assert (eta() < 0.4).all()
    widget.bins.value = 57
    assert (eta() > 0.52).all()
    widget.n.value = 40
    assert widget.bins.value == len(shown(widget, "bins")) == 20


def test_urn_adds_one_value_a_step_and_pu_spreads_further():
    widget = bk.widgets.Urn(step=0, alpha=0)

    def held():
        stacks = shown(widget, "stacks")
        return (stacks["count"] - stacks["base"]).groupby(stacks["method"]).sum().tolist()

    real = held()[0]
    widget.add_one.click()
    assert held() == [real + 1, real + 1]
    widget.step.value = widget.step.max
    assert held() == [300, 300]
    assert NEW not in set(shown(widget, "stacks")["origin"])
    ends = shown(widget, "paths").query("step == step.max()").groupby("method")["mean"].std()
    assert ends["pu"] > 2 * ends["bb"]
    widget.alpha.value = 30
    assert NEW in set(shown(widget, "stacks")["origin"])


@pytest.mark.slow
def test_mixture_density_follows_the_input_and_refits_in_the_background():
    widget = bk.widgets.Mixture("ratio", "x1", n=100, position=0.95, **QUICK_CHAINS)

    def centre():
        curve = shown(widget, "bnc_densities").query("draw == -1")
        return np.average(curve["y"], weights=curve["density"])

    assert centre() > 0.6
    widget.input.value = "x2"
    assert widget.wait(120)
    assert centre() < 0.4


def test_coverage_starts_afresh_when_the_experiment_changes():
    widget = bk.widgets.Coverage(n=100, methods="bb", repeats=2, draws=20)
    widget.more.click()
    assert widget.wait(120)
    assert widget.trials["estimate"].is_unique
    assert widget.trials["repeat"].max() == 4
    widget.simulator.value = "ishigami"
    assert widget.wait(120)
    assert (widget.trials["repeat"].max(), set(widget.trials["input"])) == (2, {"x2"})
    widget.methods["bb"].value = False
    assert "tick at least one" in widget.message.value


def test_levele_dose_falls_in_proportion_to_the_streams_flow():
    widget = bk.widgets.LevelE(W=1e5)
    before = shown(widget, "peak")["dose"][0]
    widget.sliders["W"].value = 1e7
    assert shown(widget, "peak")["dose"][0] == pytest.approx(before / 100, rel=1e-3)
    widget.shuffle.click()
    widget.reset.click()
    assert shown(widget, "peak")["dose"][0] == before
    assert len(widget.sliders) == 12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Slice", "Partition", "Urn", "Mixture"])
@pytest.mark.parametrize("input", [NAMES[2], NAMES[3]], ids=["numbers", "text"])
def test_names_appear_exactly(name, input):
    options = QUICK_CHAINS if name == "Mixture" else {}
    text = words(getattr(bk.widgets, name)(awkward_runs(), input, **options).chart())
    assert NAMES[-1] in text
    assert any(input in each for each in text)


def test_a_chosen_input_is_shown_by_its_label():
    borehole = bk.simulators.borehole
    result = bk.analyze(borehole.sample(100), method="cdf", labels=borehole.labels)
    widget = bk.widgets.Slice(result, "rw")
    widget.input.value = "Hu"
    assert all(each in widget.chart().title.text for each in ("upper head", "water flow"))


def test_coverage_takes_a_users_simulator():
    own = bk.simulators.Simulator(lambda X: X.sum(axis=-1), dict.fromkeys(NAMES[-2:], stats.norm()))
    truth = pd.DataFrame({"eta": 0.5}, NAMES[-2:])
    widget = bk.widgets.Coverage(
        own, NAMES[-1], measure="eta", methods="bb", repeats=1, truth=truth
    )
    assert any("η" in each and NAMES[-1] in each for each in words(widget.chart()))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Slice", "Partition", "Urn", "Mixture"])
@pytest.mark.parametrize("kind", ["binary", "mostly zero"])
def test_outputs_with_point_masses_draw(name, kind):
    x, noise = np.random.default_rng(0).random((2, 150))
    y = np.where(x > noise, "yes", "no") if kind == "binary" else (x > 0.6) * 1e-9**noise
    options = QUICK_CHAINS if name == "Mixture" else {}
    widget = getattr(bk.widgets, name)({"x": x, "y": y}, **options)
    assert ("yes" if kind == "binary" else "0") in words(widget.chart())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Slice", "Partition", "Urn"])
def test_100_000_runs_send_little_to_the_page(name):
    view = getattr(bk.widgets, name)(awkward_runs(100_000)).view
    assert len(view.spec + view.tables) < 250_000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bk.widgets.Slice("ratio", "x3"), "no input 'x3'"),
        (lambda: bk.widgets.Slice(width=2), "width must be"),
        (lambda: bk.widgets.Partition(bins=1), "bins must be"),
        (lambda: bk.widgets.Coverage(awkward_runs()), "needs a simulator"),
        (lambda: bk.widgets.LevelE(W=1), "W must be"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(bk.InputError, match=message):
        make()


@pytest.mark.slow
def test_every_widget_leaves_a_picture_under_papermill(tmp_path):
    calls = [
        "bk.explore()",
        "bk.explore('ratio')",
        *(f"bk.widgets.{name}()" for name in ("Slice", "Partition", "Urn", "LevelE")),
        *(f"bk.widgets.{name}()" for name in ("Die", "Emulator")),
        f"bk.widgets.Mixture(n=100, **{QUICK_CHAINS})",
        "bk.widgets.Coverage(n=100, repeats=2)",
    ]
    cells = [nbformat.v4.new_code_cell(f"import bnpkit as bk\n{call}") for call in calls]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "in.ipynb")
    book = papermill.execute_notebook(
        tmp_path / "in.ipynb", None, kernel_name="python3", language="python", progress_bar=False
    )
    pictures = [cell.outputs[-1].data["image/png"] for cell in book.cells]
    assert all("Run this cell" in cell.outputs[-1].data["text/html"] for cell in book.cells)
    assert all(15_000 < len(picture) < 100_000 for picture in pictures[1:])
    assert all(out.output_type != "stream" for cell in book.cells for out in cell.outputs)
    assert "vega-lite" not in json.dumps(book.metadata).replace("schema/vega-lite", "")
