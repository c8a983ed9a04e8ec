import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.charts import look
from bnpkit.charts.output_index import output_index, suits_log
from tests.charts.awkward import NAMES, awkward_runs
from tests.charts.reading import marks, position, words

QUICK = {"method": "pu", "draws": 40}


@pytest.fixture(scope="module")
def result():
    return bk.analyze(awkward_runs(), **QUICK)


@pytest.fixture(scope="module")
def stacked(result):
    table = result.table()
    return pd.concat(
        table.assign(method=method, bins=bins, n=n)
        for n in (100, 300)
        for method, bins in (("pu", 3), ("pu", 21), ("bnj", np.nan))
    )


def test_inputs_are_ranked_and_the_undetected_are_grey(result):
    ranking = result.ranking()
    dots = marks(result.chart(), "symbol")
    across, down = np.array([position(dot) for dot in dots]).T
    assert (np.diff(down) > 0).all()
    # Tables are rounded to five digits.
    np.testing.assert_allclose(
        across / across[0], ranking["estimate"] / ranking["estimate"].iloc[0], 1e-3
    )
    assert [dot["stroke"] == look.GREY for dot in dots] == list(~ranking["detected"])
    assert not ranking["detected"].all()


def test_the_truth_is_marked_where_it_is_known(result):
    estimate = result.ranking().loc["a.b", "estimate"]
    chart = result.chart(truth={"a.b": estimate})
    (tick,) = marks(chart, "rect")
    left = float(tick["d"][1:].split(",")[0])
    assert left + 1 == pytest.approx(position(marks(chart, "symbol")[0])[0], abs=0.1)


def test_300_inputs_fit_a_page():
    X = np.random.default_rng(0).random((40, 300))
    chart = bk.analyze(X, X[:, 0], method="cdf").chart()
    assert chart.height < 600
    assert {"x1", "… the other 270"} <= set(words(chart))


@pytest.mark.slow
def test_names_appear_exactly(result, stacked):
    runs = awkward_runs()
    y = runs.pop(NAMES[-1])
    times = bk.analyze(runs, {1: y, 2: y + runs["a.b"], 3: y**2}, **QUICK)
    for chart in (
        result.chart(),
        times.chart(),
        bk.charts.ranks(result),
        bk.charts.comparison(stacked),
        bk.charts.growth(stacked.query("bins == 3")),
    ):
        assert set(NAMES[:-1]) <= set(words(chart))
    for name in NAMES[:-1]:
        assert {name, NAMES[-1]} <= set(words(bk.charts.why(result, name)))
    assert set(NAMES[:3]) <= set(words(bk.charts.why(result, NAMES[3])))


@pytest.mark.slow
def test_comparison_has_a_row_per_measure_and_a_column_per_size(stacked):
    chart = bk.charts.comparison(stacked, inputs=["a.b"])
    assert [len(row.hconcat) for row in chart.vconcat] == [2, 2, 2]
    fills = [dot["fill"] for dot in marks(chart, "symbol")]
    assert fills == [look.METHOD_COLOURS[name] for name in ("pu", "pu", "bnj")] * 6
    assert {"n = 100", "n = 300", "3", "21"} <= set(words(chart))


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        ([2e4, 5e4], [2e4, 5e4]),
        (["10", "2e3"], [10, 2000]),
        (["dose_20000", "dose_300"], [20000, 300]),
        (["day-1", "day-2"], [1, 2]),
        (["T=-5 C", "T=2.5 C"], [-5, 2.5]),
        (["y2030", "y2040"], [2030, 2040]),
        (["y1", "y2"], None),
        (["cost", "dose"], None),
        (["a1", "b2"], None),
        (["t1", "t01"], None),
    ],
)
def test_outputs_are_indexed_by_the_one_number_that_differs(names, numbers):
    index = output_index(names)
    assert (index and list(index.numbers.values())) == numbers


def test_the_index_is_logarithmic_only_where_that_spreads_it():
    assert suits_log(bk.simulators.levele.times)
    assert not suits_log(range(1, 101))
    assert not suits_log([0, 10, 100, 1000])


def test_indexed_outputs_get_bands_and_others_get_panels():
    runs = bk.simulators.ratio.sample(100)
    X, columns = runs[["x1", "x2"]], [runs.y, runs.y**2, runs.y + runs.x1]
    bands = bk.analyze(X, dict(zip([1, 30, 1000], columns, strict=True)), **QUICK).chart()
    assert len(marks(bands, "area")) == 2
    assert any("log scale" in text for text in words(bands))
    panels = bk.analyze(X, np.column_stack(columns), **QUICK).chart()
    assert len(panels.concat) == 3


def test_the_value_of_information_is_drawn_under_its_ceiling():
    X = bk.simulators.ratio.sample(200)[["x1", "x2"]]
    costs, effects = (np.column_stack([0 * X.x1, each]) for each in (1e4 * X.x2, X.x1))
    result = bk.value_of_information(
        X, costs=costs, effects=effects, willingness_to_pay=[5e3, 1e4, 2e4], draws=20
    )
    assert "Willingness to pay" in " ".join(words(result.chart()))
    assert sum("stroke-dasharray" in line for line in marks(result.chart(), "line")) == 1
    one = result.chart(output=1e4)
    (ceiling,) = (rule for rule in marks(one, "rule") if "stroke-dasharray" in rule)
    assert position(ceiling)[0] > max(position(dot)[0] for dot in marks(one, "symbol"))


def test_a_users_own_measure_titles_its_axis():
    def gap(marginal, conditional):
        return 1e9 * abs(marginal.mean - conditional.mean)

    result = bk.analyze(bk.simulators.ratio.sample(100), measures=[gap], method="pdf")
    assert "gap" in words(result.chart())


def runs_drawn(chart):
    """The dots of the runs, which are fainter than the shapes along the curves."""
    return [dot for dot in marks(chart, "symbol") if float(dot["opacity"]) < 1]


def test_why_cuts_into_quarters_unless_they_would_hide_the_effect():
    def parts(*arguments, **options):
        return sum(" to " in text for text in words(bk.charts.why(*arguments, **options))[:-2])

    runs = bk.simulators.ishigami.sample(600)  # x2's wave is alike in all four quarters.
    assert parts(runs, "x1") == parts(runs, "x2", parts=4) == 4 != parts(runs, "x2")


def test_skewed_columns_get_log_axes_with_a_place_for_zero():
    rng = np.random.default_rng(0)
    x = rng.random(500)
    y = np.where(x < 0.3, 0, np.exp(3 * rng.normal(size=500)))
    chart = bk.charts.why({"x": x, "y": y}, "x")
    assert {"x", "y (log scale)", "0", "Share at or below"} <= set(words(chart))
    assert len(runs_drawn(chart)) == 500


@pytest.mark.slow
def test_100_000_runs_are_thinned():
    chart = bk.charts.why(awkward_runs(100_000), "a.b")
    assert 990 <= len(runs_drawn(chart)) <= 1_000
    assert any("of the 100,000 runs" in text for text in words(chart))


def test_traces_draw_each_chain():
    result = bk.analyze(awkward_runs(100), inputs="x[0]", method="bnj", draws=60, burn_in=50)
    chart = bk.charts.traces(result)
    assert len(marks(chart, "line")) == 2 * len(result.fit("x[0]").traces().groupby("chain"))
    assert "The bnj chains for x[0]" in words(chart)


def test_coverage_counts_and_colours_the_misses():
    trials = pd.DataFrame(
        {"repeat": [1, 2, 3], "lower": [0.1, 0.4, 0.2], "covered": [True, False, True]}
    ).assign(method="pu", input="a.b", measure="eta", estimate=0.45, upper=0.5, truth=0.3)
    chart = bk.charts.coverage(trials)
    assert "pu: 2 of 3 hold it" in words(chart)
    assert [dot["fill"] for dot in marks(chart, "symbol")] == [look.GREY, look.RED, look.GREY]


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [[100], [40, 100]])
def test_the_error_map_has_a_tile_for_each_pair(sizes):
    grid = bk.experiments.error_grid("ratio", sizes, [3, 30], inputs="x1", repeats=2)
    assert len(marks(bk.charts.error_map(grid), "rect")) == len(grid)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda r: bk.charts.intervals(r.table()), "needs a Result"),
        (lambda r: r.chart("detla"), "did you mean 'delta'"),
        (lambda r: r.chart(inputs=["a.c"]), "did you mean 'a.b'"),
        (lambda r: r.chart(truth=bk.simulators.ratio.truth), "truth must be"),
        (lambda r: bk.charts.why(r, "a.c"), "did you mean 'a.b'"),
        (lambda r: bk.charts.over_time(r), "not indexed by a number"),
        (lambda r: bk.charts.comparison(r), "lacks 'method'"),
        (lambda r: bk.charts.traces(r), "no mixture"),
    ],
)
def test_mistakes_get_a_sentence(result, draw, message):
    with pytest.raises(bk.InputError, match=message):
        draw(result)
