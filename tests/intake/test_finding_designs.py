"""Each design is recognised, and nothing else is taken for one."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from scipy.stats import qmc

import bnpkit as bk
from benchmarks.designs import chain, cross, metropolis, morris, nested, saltelli
from bnpkit.intake.building import gather_runs
from tests.intake.layouts import fast_curves, pick_and_freeze, sweeps


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def found(X, y=None, **choices):
    """Give the kind of design, and the number of groups in each of its groupings."""
    X = np.asarray(X, float)
    if y is None:
        y = 3 * X[:, 0] + X[:, -1] + np.random.default_rng(0).normal(0, 0.1, len(X))
    design = gather_runs(X, y, **choices).design
    counts = [int(each.max()) + 1 for each in design.groupings]
    return design.kind, *(counts if design.kind != "chain" else ())


def correlated(rng, runs, inputs, share):
    common, own = rng.normal(size=(runs, 1)), rng.normal(size=(runs, inputs))
    return share**0.5 * common + (1 - share) ** 0.5 * own


def grid(*levels):
    return np.array(list(itertools.product(*map(range, levels))))


UNITS = {
    "replicates": (lambda r: np.repeat(r.random((100, 4)), 5, 0), 100),
    "of two inputs": (lambda r: np.repeat(r.random((25, 2)), 20, 0), 25),
    "rounded": (lambda r: np.repeat(r.random((300, 5)).round(2), 3, 0), 300),
    "uneven": (lambda r: np.repeat(r.random((100, 4)), r.geometric(0.3, 100), 0), 100),
    "a few copies": (lambda r: r.random((300, 3))[np.r_[:300, :5]], 300),
    "one base case": (lambda r: r.random((200, 3))[np.r_[:200, [0] * 50]], 200),
    "few-valued": (lambda r: np.repeat(r.integers(3, size=(100, 5)), 5, 0), 100),
    "policies": (lambda r: cross(r.random((100, 4)), grid(4)), 100),
    "few-valued scenarios": (lambda r: cross(r.integers(5, size=(100, 10)), grid(4)), 100),
    "a grid of levers": (lambda r: cross(r.random((60, 3)), grid(2, 3)), 60),
    "sampled levers": (lambda r: cross(r.random((50, 3)), r.random((30, 2))), 50, 30),
    "six policies": (lambda r: cross(r.random((80, 3)), r.random((6, 3))), 80, 6),
    "one column each": (lambda r: cross(r.random((30, 1)), r.random((25, 1))), 30, 25),
    "two loops": (nested(40, 25), 40),
    "three loops": (
        lambda r: np.hstack((np.repeat(nested(30, 5)(r), 4, 0), r.random((600, 1)))),
        30,
    ),
    "time steps": (lambda r: cross(r.random((30, 4)), grid(200)), 30),
    "Saltelli, with failed runs gone": (
        lambda r: r.permutation(saltelli(64, 5, True)(r))[:700],
        64,
    ),
    "Saltelli by groups": (
        lambda r: np.hstack(((X := pick_and_freeze(r, 64, 3)), 999 * X % 1)),
        64,
    ),
    "Morris on a large grid": (morris(30, 14), 30),
}


@pytest.mark.parametrize("name", UNITS)
def test_units_are_found_in_any_row_order(name, rng):
    layout, *counts = UNITS[name]
    X = layout(rng)
    assert found(X) == found(rng.permutation(X)) == ("units", *counts)


@pytest.mark.parametrize("inputs", [2, 3, 7, 21])
@pytest.mark.parametrize("second_order", [False, True])
def test_pick_and_freeze_has_a_unit_for_each_base_point(inputs, second_order, rng):
    assert found(rng.permutation(pick_and_freeze(rng, 32, inputs, second_order))) == ("units", 32)


@pytest.mark.parametrize("inputs", [2, 3, 6])
def test_a_samplers_own_order_shows_blocks_whose_values_recur_elsewhere(inputs, rng):
    assert found(morris(40, inputs)(rng)) == ("units", 40)
    assert found(saltelli(128, inputs + 1, False)(rng).round(2)) == ("units", 128)


def test_a_table_that_was_pasted_in_twice_shows_in_its_output(rng):
    X, y = rng.integers(3, size=(300, 2)), rng.random(300)
    assert found(np.tile(X, (2, 1)), np.tile(y, 2)) == ("units", 300)


def switched_off(rng, inputs):
    X = rng.random((500, inputs)).round(3)
    X[rng.random(500) < 0.4, :2] = 0
    return X


def with_derived(rng):
    X = rng.integers(5, size=(500, 3))
    return np.column_stack((X, 1.3 * X[:, 0] + 0.17 * X[:, 1], X[:, 0] * X[:, 1]))


def with_function_of_a_code(rng, function):
    code = rng.integers(30, size=300)
    return np.column_stack((code, function(code), rng.random(300)))


PLAIN = {
    "random": lambda r: r.random((300, 5)),
    "rounded": lambda r: r.random((2000, 3)).round(2),
    "rounded and correlated": lambda r: correlated(r, 2000, 4, 0.8).round(1),
    "discrete": lambda r: r.integers(3, size=(400, 4)),
    "one discrete input": lambda r: r.integers(40, size=(2000, 1)),
    "a lone repeating column": lambda r: np.hstack(
        (r.random((50, 1)).repeat(8, 0), r.random((400, 2)))
    ),
    "switches set alike": lambda r: correlated(r, 600, 8, 0.8) > 0,
    "indicators": lambda r: np.hstack((np.eye(20)[r.integers(20, size=400)], r.random((400, 2)))),
    "mostly zero": lambda r: np.maximum(r.normal(size=(200, 2)), 0),
    "switched off together": lambda r: switched_off(r, 2),
    "two of four switched off": lambda r: switched_off(r, 4),
    "derived columns": with_derived,
    "a code and its square": lambda r: with_function_of_a_code(r, lambda a: (a - 11.3) ** 2),
    "a site and its region": lambda r: with_function_of_a_code(r, r.integers(5, size=30).take),
    "Halton": lambda r: qmc.Halton(21, rng=r).random(100),
    "plain Halton": lambda r: qmc.Halton(30, scramble=False).random(300),
    "discrete Halton": lambda r: np.floor(qmc.Halton(6, rng=r).random(300) * [2, 3, 5, 20, 40, 99]),
    "Sobol'": lambda r: qmc.Sobol(8, rng=r).random(256),
    "a hypercube on a grid": lambda r: np.floor(qmc.LatinHypercube(4, rng=r).random(200) * 100),
}


@pytest.mark.parametrize("name", PLAIN)
def test_plain_runs_have_no_design_however_they_are_sorted(name, rng):
    X = np.asarray(PLAIN[name](rng), float)
    y = (X / X.std(axis=0)).sum(axis=1) + rng.normal(0, 0.1, len(X))
    for order in (np.arange(len(X)), np.argsort(y), np.argsort(X[:, 0]), np.lexsort(X.T)):
        assert found(X[order], y[order]) == ("independent",)


@pytest.mark.parametrize(
    ("layout", "memory"),
    # For a correlation ρ between neighbours, the correlation time is (1 + ρ) / (1 − ρ).
    [(chain(4000, 0.9), 19), (chain(1000, 0.5), 3), (chain(4000, 0.8, 20), 9), (metropolis, 14)],
)
def test_a_chain_is_found_with_its_memory(layout, memory, rng):
    X = layout(rng)
    runs = gather_runs(X, X[:, 0] + rng.normal(size=len(X)))
    assert runs.design.kind == "chain"
    assert runs.design.memory == pytest.approx(memory, rel=0.35)  # Three of its standard errors
    assert not any(note.warning for note in runs.notes)


def test_a_search_that_narrows_is_no_random_sample(rng):
    X = rng.normal(size=(500, 4)) * np.geomspace(1, 0.05, 500)[:, None]
    (warning,) = [note for note in gather_runs(X, (X**2).sum(axis=1)).notes if note.warning]
    assert warning.kind == "drifting_rows"


@pytest.mark.parametrize("levels", [(3, 2, 4, 2), (20, 20), (2,) * 6])
@pytest.mark.parametrize("copies", [1, 3])
def test_a_complete_grid_is_a_factorial(levels, copies, rng):
    X = rng.permutation(np.tile(grid(*levels), (copies, 1)))
    assert found(X) == ("factorial", *levels)
    assert found(X[1:])[0] != "factorial"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("X", "kind"),
    [
        (sweeps(5, 30), "one_at_a_time"),
        (sweeps(12, 3), "one_at_a_time"),
        (sweeps(2, 20)[::-1], "one_at_a_time"),
        (fast_curves(3, 65), "search_curves"),
        (fast_curves(8, 500), "search_curves"),
        (ndtri(fast_curves(5, 200).clip(1e-9, 1 - 1e-9)), "search_curves"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "pdf"])
def test_a_design_that_cannot_answer_names_no_driver(X, kind, method):
    result = bk.analyze(X, 5 * X[:, 0] + X[:, 1], method=method)
    (warning,) = [note for note in result.notes if note.warning]
    assert (warning.kind, "Latin hypercube" in warning) == (kind, True)
    assert result.key_drivers() == []
    assert not result.table()["detected"].any()
    assert "no detectable effect" not in result.verdict


def test_the_design_is_found_from_all_the_columns_unless_it_is_stated(rng):
    table = pd.DataFrame(np.repeat(rng.random((40, 3)), 5, 0), columns=list("abc"))
    table = table.assign(batch=np.arange(200) // 10, y=rng.random(200))

    def points(**choices):
        return gather_runs(
            table.drop(columns=choices.pop("drop", [])), **choices
        ).design.effective_sample_size(np.ones(200, bool))

    assert points(drop="batch", inputs="a") == points(drop="batch", ignore=["b", "c"]) == 40
    assert points(unit=False) == 200
    assert points(unit="batch") == points(unit="batch", inputs="a") == 20
    assert "batch" not in [each.name for each in gather_runs(table, unit="batch").inputs]


@pytest.mark.parametrize(
    ("unit", "complaint"),
    [
        ("bach", "did you mean 'batch'"),
        (True, "one column"),
        ("y", "output"),
        ("batch", "leaves 2"),
    ],
)
def test_a_unit_that_cannot_serve_is_refused(unit, complaint, rng):
    table = {"a": rng.random(40), "batch": np.arange(40) // 20, "y": rng.random(40)}
    with pytest.raises(bk.InputError, match=complaint):
        bk.analyze(table, unit=unit)


def named(X, **more):
    return pd.DataFrame(np.asarray(X, float)).rename(columns="abcdefgh".__getitem__).assign(**more)


def warned(table, **choices):
    return {note.kind for note in gather_runs(table, **choices).notes if note.warning}


@pytest.mark.parametrize(
    "clock",
    [
        {"gen": np.arange(400) // 20},
        {"k": np.arange(400) // 20},
        {"datetime_start": pd.date_range("2024-01-01", periods=400, freq="37s")},
        {"elapsed": np.arange(400) ** 1.1},
    ],
)
def test_a_clock_does_not_pass_a_search_off_as_a_sorted_table(clock, rng):
    X = (rng.random((400, 4)) - 0.5) * 0.85 ** (np.arange(400) // 20)[:, None]
    table = named(X, **clock, y=X[:, 0] ** 2)
    assert "drifting_rows" in warned(table) & warned(table, ignore=list(clock))


@pytest.mark.parametrize("steps", [{}, {"step": np.arange(6400) // 32}])
@pytest.mark.parametrize("refusals", [0, 0.6])
def test_an_ensemble_is_a_chain_with_or_without_its_steps_and_refused_moves(steps, refusals, rng):
    X = rng.normal(size=(200, 32, 4))
    for t in range(1, 200):
        X[t] = np.where(rng.random((32, 1)) < refusals, X[t - 1], 0.8 * X[t - 1] + 0.6 * X[t])
    design = gather_runs(named(X.reshape(-1, 4), **steps, y=rng.random(6400))).design
    correlation = refusals + 0.8 * (1 - refusals)
    assert design.memory == pytest.approx((1 + correlation) / (1 - correlation), rel=0.35)


@pytest.mark.parametrize("key", [lambda X: X[:, 0] + X[:, 2], lambda X: ((X - 0.5) ** 2).sum(1)])
def test_runs_sorted_by_a_column_that_is_gone_are_still_independent(key, rng):
    X = rng.random((300, 4))
    assert found(X[np.argsort(key(X))], rng.random(300)) == ("independent",)


def test_planned_experiments_in_their_standard_order_are_no_chain(rng):
    corners, centre = 2 * grid(*[2] * 5) - 1, np.zeros((5, 5))
    for X in (
        np.vstack((corners, centre)),
        np.vstack((corners, 2 * np.eye(5), -2 * np.eye(5), centre)),
        grid(4, 5, 6)[np.r_[:120, 7]],
    ):
        assert found(X)[0] in ("independent", "units")


@pytest.mark.parametrize(
    "levers",
    [
        lambda r: r.integers(5, size=(8, 4)),
        lambda r: r.random((3, 4)),
        lambda r: grid(*[2] * 6)[r.choice(64, 15, replace=False)],
    ],
)
def test_levers_of_few_values_or_few_policies_count_the_policies(levers, rng):
    levers = levers(rng)
    assert found(cross(rng.random((100, 2)), levers)) == ("units", 100, len(levers))


def test_indicators_and_balanced_levers_are_measured_on_every_scenario(rng):
    half = grid(2, 2, 2)[[0, 3, 5, 6]]
    for levers in (np.eye(4), half, np.outer(range(5), [1, 0.1])):
        assert found(cross(rng.random((100, 2)), levers)) == ("units", 100)


def test_replicates_of_a_few_rounded_points_are_found(rng):
    X = np.repeat(rng.random((12, 4)).round(1), 30, 0)
    assert found(X) == found(rng.permutation(X)) == ("units", 12)


def test_a_few_settings_leave_the_freely_sampled_inputs_all_their_runs(rng):
    X, soil = rng.random((300, 2)), rng.integers(5, size=300)
    properties = np.array([[0.3, 3], [0.45, 1], [0.2, 20], [0.5, 0.1], [0.41, 7]])[soil]
    result = bk.analyze(named(np.hstack((X, properties)), y=X[:, 0]))
    assert result.key_drivers() == ["a"]
    assert set(result.table().query("input in ['a', 'b']")["runs"]) == {300}
    assert result.verdict.startswith("Of the inputs that can be measured")
    assert [(n.kind, n.columns) for n in result.notes if n.warning] == [("few_settings", {*"cd"})]


def test_sweeps_are_found_however_they_are_kept():
    X, step = sweeps(4, 20), np.arange(80) % 20
    described = named(X, varied=np.repeat(list("abcd"), 20), value=step / 19, step=step)
    later = np.arange(4) < (np.arange(80) // 20)[:, None]
    for table in (described, named(np.where(later, [0.21, 0.9, 0.4, 0], X))):
        assert warned(table.assign(y=table["a"] + table["b"])) == {"one_at_a_time"}
    for X in (fast_curves(5, 500).round(2), fast_curves(4, 100).repeat(3, axis=0)):
        assert warned(named(X, y=X[:, 0])) == {"search_curves"}


@pytest.mark.parametrize("off", [0, np.nan])
def test_inputs_that_exclude_one_another_are_no_sweeps(off, rng):
    X = np.where(rng.integers(3, size=(300, 1)) == range(3), rng.random((300, 3)), off)
    assert found(np.column_stack((X, rng.random(300))), rng.random(300)) == ("independent",)


def test_a_grid_on_which_one_factor_is_the_output_gives_it_everything():
    X = grid(3, 3, 3)
    assert bk.analyze(X, X[:, 0]).ranking("eta")["estimate"].tolist() == pytest.approx(
        [1, 0, 0], abs=0.01
    )


def test_a_short_wandering_chain_still_gets_advice_on_more_runs(rng, tmp_path):
    X = rng.normal(size=(200, 3)).cumsum(axis=0)
    named(X, y=X[:, 0]).to_csv(tmp_path / "walk.csv", index=False)
    assert bk.reports.Study(tmp_path / "walk.csv").more_runs().blocks
