"""Each awkward kind of data in docs/input.md, through `bk.analyze` and by every method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import bnpkit as bk
from bnpkit.estimators import METHODS, options_of
from bnpkit.intake.building import gather_runs
from bnpkit.result import contents_of
from tests.intake.layouts import pick_and_freeze

N = 200
_rng = np.random.default_rng(3)
X = pd.DataFrame(_rng.normal(size=(N, 2)), columns=["strong", "idle"])
NOISE = _rng.normal(size=N)
Y = (X["strong"] + 0.5 * NOISE).rename("y")
GROUP = _rng.integers(3, size=N)
NUMBERS = ["estimate", "lower", "upper"]


@pytest.fixture(params=list(METHODS))
def analyze(request):
    quick = {"draws": 60, "burn_in": 60}
    options = {name: quick[name] for name in options_of(request.param) if name in quick}

    def run(*data, **choices):
        result = bk.analyze(*data, method=request.param, **options, **choices)
        values = result.table()[NUMBERS]
        assert values["estimate"].notna().all()
        assert not ((values < 0) | (values > 1)).any(axis=None)
        return result

    run.sees_all_inputs = request.param == "emulator"
    run.options = options_of(request.param)
    return run


def estimates(result):
    return result.table().pivot(index="input", columns="measure", values="estimate")


def noted(result, kind):
    """Give the columns of each note of a kind."""
    return [set(note.columns) for note in result.notes if note.kind == kind]


def left_out(result):
    return {each.name: each.rule for each in contents_of(result).runs.schema.left_out}


def independent_runs(result):
    return set(result.table()["runs"])


def assert_same(first, second):
    np.testing.assert_array_equal(first.table()[NUMBERS], second.table()[NUMBERS])
    np.testing.assert_array_equal(first.table()["detected"], second.table()["detected"])


def assert_leads(result, name, by=0.05):
    table = estimates(result)
    assert (table.loc[name] > table.drop(name).max() + by).all()


@pytest.mark.parametrize(
    "levels", [["clay", "sand", "peat"], [True, False, True], [0.1, 0.2, 1000.0]], ids=str
)
def test_text_boolean_and_few_valued_inputs_have_a_cell_for_each_level(analyze, levels):
    y = 3.0 * (GROUP == 1) + NOISE
    result = analyze({"soil": np.array(levels)[GROUP], "idle": X["idle"]}, y)
    assert_leads(result, "soil")
    between = pd.Series(y).groupby(GROUP).transform("mean").var() / pd.Series(y).var()
    # Bb and Pu shrink η to 0.83 of itself, which is 0.12 here.
    assert estimates(result).loc["soil", "eta"] == pytest.approx(between, abs=0.16)


def test_renaming_levels_changes_nothing(analyze):
    y = GROUP + NOISE
    assert_same(*(analyze({"soil": np.array(list(names))[GROUP]}, y) for names in ("abc", "zam")))


@pytest.mark.slow
def test_ties_are_never_split(analyze):
    # Splitting ties in rows sorted by the output would make an idle input look strong.
    order = np.argsort(Y.to_numpy())
    tied = np.where(X["idle"] < 0.7, 0, X["idle"])
    result = analyze(tied[order], Y.to_numpy()[order])
    assert estimates(result).loc["x1", "eta"] < 0.1
    assert_same(result, analyze(tied, Y))


@pytest.mark.parametrize(
    "y",
    [Y > 0, np.floor(np.exp(Y / 2 + 0.5)), np.maximum(Y - 0.6, 0)],
    ids=["binary", "count", "mostly zero"],
)
def test_outputs_with_point_masses(analyze, y):
    assert_leads(analyze(X, y), "strong")


def test_a_binary_text_output_is_the_same_as_zeros_and_ones(analyze):
    assert_same(analyze(X, np.where(Y > 0, "yes", "no")), analyze(X, 1 * (Y > 0)))


def test_one_enormous_run_spares_delta_and_beta(analyze):
    plain, wild = analyze(X, Y), analyze(X, Y.mask(Y.index == Y.idxmax(), 1e10))
    kept = ["delta", "beta"]
    # A binned method moves to the rank scale, which shifts estimates by a few hundredths.
    np.testing.assert_allclose(estimates(wild)[kept], estimates(plain)[kept], atol=0.06)
    assert noted(wild, "extreme_run") == [{"y"}]
    assert not noted(plain, "extreme_run")


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "factor"), [(0, 1e-30), (0, 1e30), (1e9, 1)])
def test_scale_and_offset_do_not_matter(analyze, shift, factor):
    moved = analyze(shift + factor * X, shift + factor * Y)
    # Adding 1e9 rounds the data at 1e-7, which can send a Markov chain down another path.
    tolerance = 0.04 if shift and "burn_in" in analyze.options else 0.002
    np.testing.assert_allclose(estimates(moved), estimates(analyze(X, Y)), atol=tolerance)


def test_failed_runs_are_dropped_for_their_output_and_their_cause_is_named(analyze):
    failed = X["idle"] > 1
    broken = Y.mask(failed, np.array([np.nan, np.inf, -np.inf])[GROUP])
    result = analyze(X, {"broken": broken, "whole": Y})
    assert noted(result, "failed_runs") == [{"broken"}]
    assert noted(result, "failure_depends_on_input") == [{"idle"}]
    assert independent_runs(result) == {N, N - failed.sum()}
    table = result.table().set_index("output")[NUMBERS]
    np.testing.assert_array_equal(table.loc["whole"], analyze(X, Y).table()[NUMBERS])
    survivors = analyze(X[~failed], Y[~failed])
    np.testing.assert_array_equal(table.loc["broken"], survivors.table()[NUMBERS])


def test_blanks_in_an_input_cost_only_that_input(analyze):
    result = analyze(X.assign(idle=X["idle"].mask(X.index < 15)), Y)
    assert noted(result, "blank_inputs") == [{"idle"}]
    strong, whole = (estimates(each).loc["strong"] for each in (result, analyze(X, Y)))
    # An emulator needs every input, so it loses the rows too: 15 of 200 move it by under 0.04.
    np.testing.assert_allclose(strong, whole, rtol=0, atol=0.04 * analyze.sees_all_inputs)
    assert estimates(result).loc["idle"].equals(estimates(analyze(X[15:], Y[15:])).loc["idle"])


@pytest.mark.slow
def test_constants_counters_and_labels_are_skipped_unless_asked_for(analyze):
    table = X.assign(y=Y).sort_values("strong")
    table = table.assign(g=9.81, run=range(N), label=[f"case {k}" for k in range(N)])
    result = analyze(table, output="y")
    assert set(result.table()["input"]) == {"strong", "idle"}
    assert left_out(result) == {"g": "constant", "run": "counter", "label": "unique_text"}
    assert noted(result, "skipped_input") == [{"g"}, {"run"}, {"label"}]
    asked = analyze(table, output="y", inputs=["run", "label"])
    assert set(asked.table()["input"]) == {"run", "label"}


def test_unusable_data_is_refused_with_its_counts(analyze):
    with pytest.raises(bk.InputError, match=r"constant.*200"):
        analyze(X, np.ones(N))
    with pytest.raises(bk.InputError, match=r"19 runs.*20"):
        analyze(X[:19], Y[:19])
    with pytest.raises(bk.InputError, match=r"12 usable runs out of 200.*20"):
        analyze(X, Y.where(Y.index < 12))
    with pytest.raises(bk.InputError, match=r"200 rows.*199"):
        analyze(X, Y.to_numpy()[1:])


@pytest.mark.parametrize("runs", [20, 99, 100])
def test_under_a_hundred_runs_work_with_a_caution(analyze, runs):
    assert bool(noted(analyze(X[:runs], Y[:runs]), "few_runs")) == (runs < 100)


def test_indexes_are_aligned_or_refused(analyze):
    assert_same(analyze(X, Y.sample(frac=1, random_state=0)), analyze(X, Y))
    with pytest.raises(bk.InputError, match="index"):
        analyze(X, Y.set_axis(Y.index + 1))
    with pytest.raises(bk.InputError, match="repeat labels"):
        analyze(X.set_axis(X.index // 2), Y.set_axis(Y.index // 2)[::-1])


@pytest.mark.slow
def test_repeated_points_are_noted(analyze):
    twice = analyze(pd.concat([X, X]), pd.concat([Y, Y]))
    assert (noted(twice, "repeated_points"), independent_runs(twice)) == ([set(X)], {N})
    design = pick_and_freeze(np.random.default_rng(0), 40, 3)
    blocks = analyze(design, design.sum(axis=1))
    # No input is constant within a block, so the note names none.
    assert (noted(blocks, "repeated_points"), independent_runs(blocks)) == ([set()], {40})
    once = analyze(X, Y)
    assert (noted(once, "repeated_points"), independent_runs(once)) == ([], {N})


def test_an_input_that_borrows_by_correlation_is_named(analyze):
    echo = X["strong"] + X["idle"]
    result = analyze({"echo": echo, "strong": X["strong"]}, Y)
    (named,) = noted(result, "dependent_inputs")
    assert "echo" in named
    assert not noted(analyze(X, Y), "dependent_inputs")


def test_an_input_that_borrows_by_the_designs_pattern_is_named(analyze):
    design = qmc.Sobol(12, seed=0).random(1024)[:600]
    result = analyze(design, design[:, 3] + design[:, 11], inputs=["x4", "x7", "x12"])
    (named,) = noted(result, "dependent_inputs")
    assert "x7" in named


@pytest.mark.slow
def test_more_inputs_than_runs(analyze):
    wide = np.random.default_rng(0).normal(size=(30, 32))
    table = estimates(analyze(wide, wide[:, 5] + 0.1 * NOISE[:30]))
    assert len(table) == 32
    assert table["eta"].idxmax() == "x6"


@pytest.mark.slow
def test_row_order_names_and_other_inputs_change_nothing(analyze):
    table = X.assign(soil=np.array(list("abc"))[GROUP], y=Y.round(1))
    plain = analyze(table)
    assert_same(plain, analyze(table.sample(frac=1, random_state=0), workers=1))
    assert_same(plain, analyze(table.set_axis(["id", "run", "index", "z"], axis=1)))
    alone = analyze(table, inputs="soil")
    assert analyze.sees_all_inputs or estimates(alone).loc["soil"].equals(
        estimates(plain).loc["soil"]
    )


def test_the_callers_data_and_global_state_are_untouched(analyze):
    x, y = X.to_numpy(copy=True), Y.mask(Y.index < 3).to_numpy(copy=True)
    filters, state = list(warnings.filters), np.random.get_state()[1].copy()  # noqa: NPY002
    analyze(x, y)
    np.testing.assert_array_equal(x, X)
    np.testing.assert_array_equal(y, Y.mask(Y.index < 3))
    assert x.flags.writeable
    assert warnings.filters == filters
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_real_file_with_constants_and_a_counter(samples):
    others = ["Incremental cost", "Less than 10%", "Greater than 90%"]
    result = bk.analyze(samples / "bryant2010.csv", ignore=others, method="pdf")
    assert noted(result, "guessed_output") == [{"Expen change"}]
    assert left_out(result) == {
        **{"renew req %": "constant", "Pricing": "constant", "input record": "counter"},
        **dict.fromkeys(others, ""),
    }
    assert len(estimates(result)) == 9


def test_real_file_with_a_text_input_and_repeated_points(samples):
    result = bk.analyze(samples / "crying.csv", output="thresh p_hungry", method="pdf")
    assert independent_runs(result) == {1_000}
    (repeated,) = noted(result, "repeated_points")
    assert repeated == set(result.inputs) - {"solver"}
    assert not noted(result, "dependent_inputs")
    assert estimates(result)["eta"].idxmax() == "solver"


def test_real_files_with_correlated_inputs(samples):
    paths = samples / "gaussian21_x.txt", samples / "gaussian21_y.txt"
    assert gather_runs(*paths).notes == ()
    assert len(noted(bk.analyze(*paths, method="pdf"), "dependent_inputs")) == 1
    stress = bk.analyze(samples / "stress.csv", output="delta_sig", method="pdf")
    assert any("Rp0.2" in named for named in noted(stress, "dependent_inputs"))
