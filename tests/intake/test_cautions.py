"""Notes appear when they should, and only then."""

import numpy as np
import pandas as pd
import pytest

from bnpkit.intake.building import gather_runs

N = 300


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def noted(*data, **choices):
    return {note.kind: note.columns for note in gather_runs(*data, **choices).notes}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("run", np.arange(N)),
        ("Unnamed: 0", np.arange(N)),
        ("RunID", np.arange(N) + 5000),
        ("Lauf", np.arange(N) + 1),
        ("Lauf", 1001 + np.arange(N) + np.arange(N) // 7),
        ("input record", 1001 + np.arange(N) + np.arange(N) // 7),
        ("sample_no", np.arange(N) // 3),
        ("rng seed", np.random.default_rng(0).integers(2**31, size=N)),
        ("timestamp", pd.date_range("2024", periods=N, freq="1500ms")),
    ],
)
def test_a_counter_is_skipped_in_any_row_order(name, values, rng):
    table = pd.DataFrame({name: values, "x": rng.random(N)}).eval("y = x**2")
    for rows in (table, table.sample(frac=1, random_state=0)):
        runs = gather_runs(rows, output="y")
        assert [column.name for column in runs.inputs] == ["x"]
        assert [(each.name, each.rule) for each in runs.schema.left_out] == [(name, "counter")]
        assert (runs.notes[0].kind, runs.notes[0].columns) == ("skipped_input", {name})


@pytest.mark.parametrize("name", ["run", "k"])
def test_the_counter_of_a_sorted_design_is_skipped_but_not_the_sorted_input(name, rng):
    x = np.sort(rng.random(N))
    runs = gather_runs({name: np.arange(N), "x": x}, x + rng.normal(0, 0.1, N))
    assert [column.name for column in runs.inputs] == ["x"]


@pytest.mark.parametrize(
    ("name", "values", "effect"),
    [
        ("depth", np.arange(N) + 1, 1),
        ("num_iter", np.arange(N) + 1, 1),
        ("index", np.random.default_rng(0).choice(10**6, N, replace=False), 1),
        ("year", np.arange(N) + 1900, 0),
        ("load", np.arange(N) * 5, 0),
        ("run", np.linspace(0, 1, N), 0),
        ("case", np.arange(N) % 4, 0),
        ("trial", np.random.default_rng(0).integers(100, size=N), 0),
        ("Reynolds number", np.random.default_rng(0).choice(10**6, N, replace=False), 0),
    ],
)
def test_a_real_input_is_not_taken_for_a_counter(name, values, effect, rng):
    y = effect * values / values.std() + rng.normal(size=N)
    assert noted({name: values, "x": rng.random(N)}, y) == {}


def test_failure_is_blamed_on_the_right_input_among_many(rng):
    X = rng.random((N, 60))
    notes = noted(X, np.where(X[:, 41] > 0.95, np.nan, X[:, 0]))
    assert notes["failure_depends_on_input"] == {"x42"}


@pytest.mark.slow
def test_random_failure_is_seldom_blamed_on_an_input(rng):
    failing = (np.where(rng.random(N) < 0.1, np.nan, rng.random(N)) for _ in range(60))
    # The rate is 1%, at which more than 3 of 60 has a chance of 0.003.
    assert sum("failure_depends_on_input" in noted(rng.random((N, 10)), y) for y in failing) <= 3


def test_the_output_left_among_the_inputs_is_pointed_out(rng):
    table = pd.DataFrame(rng.random((N, 2)), columns=["x", "dose"])
    assert noted(table, table["dose"])["output_among_inputs"] == {"dose"}


@pytest.mark.slow
def test_notes_stay_short_with_hundreds_of_columns(rng):
    X, Y = rng.random((2, 110, 300))
    X[:, :100], Y[:, :100], Y[0, 200:] = 1, 0, 1e9
    X[rng.random(X.shape) < 0.05] = np.nan
    Y[rng.random(Y.shape) < 0.05] = np.nan
    notes = gather_runs(X, Y).notes
    assert 5 <= len(notes) <= 8
    assert max(map(len, notes)) < 250


def test_outputs_that_each_rest_on_one_run_share_a_note(rng):
    X, wild = rng.random((N, 2)), 100 * (np.arange(N) == 7)
    outputs = {"up": X[:, 0] + wild, "tame": X[:, 1] ** 2, "down": X[:, 1] - wild}
    (note,) = [each for each in gather_runs(X, outputs).notes if each.kind == "extreme_run"]
    assert note.columns == {"up", "down"}
