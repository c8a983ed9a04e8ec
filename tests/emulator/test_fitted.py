"""The emulator as a value: its predictions, its reuse, and its check of itself."""

import dataclasses
from dataclasses import replace

import numpy as np
import pytest

import bnpkit as bk
from bnpkit.analysis.emulating import emulator_tasks
from bnpkit.estimators.emulator import Emulator
from bnpkit.measures import TOTAL
from bnpkit.models.gaussian_process.fitted import fit_emulator
from bnpkit.models.gaussian_process.transforms import InputTransform
from bnpkit.result.summary import Settings
from bnpkit.runs.table import Column, Runs


def sample(count, seed, levels=("clay", "sand", "silt")):
    """A skewed input, one of few values, a text and an idle one, and a positive output."""
    rng = np.random.default_rng(seed)
    rate, size = np.exp(rng.normal(size=count)), rng.choice([0.1, 0.2, 1000.0], count)
    soil = rng.integers(3, size=count)
    y = 50 * np.sqrt(rate) * (1 + (size == 0.2)) * (1 + (np.array(levels)[soil] == "sand"))
    inputs = {"rate": rate, "size": size, "idle": rng.random(count)}
    columns = [Column.from_numbers(*each) for each in inputs.items()]
    columns.append(Column.from_numbers("soil", soil.astype(float), levels))
    return Runs(tuple(columns), (Column.from_numbers("y", y),))


RUNS = sample(90, 0)


@pytest.fixture(scope="module")
def model():
    return fit_emulator(RUNS, RUNS.outputs[0], 0)


@pytest.fixture
def no_tuning(monkeypatch):
    monkeypatch.setattr(
        "bnpkit.models.gaussian_process.ensemble.tuned", lambda *_: pytest.fail("It was tuned.")
    )


def test_it_predicts_new_runs_in_the_users_units_whatever_their_order(model, no_tuning):
    new = sample(1500, 1, levels=("silt", "clay", "sand"))
    errors = model.predict(RUNS, new.inputs[::-1]) / new.outputs[0].numbers() - 1
    assert np.quantile(np.abs(errors), 0.95) < 0.01


@pytest.mark.parametrize("soil", [(), (Column.from_numbers("soil", np.arange(90.0)),)])
def test_a_prediction_needs_each_input_as_it_was(model, soil):
    with pytest.raises(bk.InputError, match=r"'soil'.*text"):
        model.predict(RUNS, RUNS.inputs[:3] + soil)


def test_it_holds_only_plain_values_and_no_square_matrix(model):
    def leaves(value):
        if dataclasses.is_dataclass(value):
            value = tuple(getattr(value, each.name) for each in dataclasses.fields(value))
        return [x for each in value for x in leaves(each)] if type(value) is tuple else [value]

    assert {type(each) for each in leaves(model)} == {str, float, type(None), np.ndarray}
    arrays = [each for each in leaves(model) if type(each) is np.ndarray]
    assert {each.dtype.name for each in arrays} == {"float64", "int64"}
    assert max(each.size for each in arrays) == len(RUNS)


def test_an_analysis_keeps_this_model_and_can_be_given_it(model, request):
    def emulated(**given):
        settings = Settings("emulator", ("eta", "total"), 0.95, 0, {}, ())
        (task,) = emulator_tasks(RUNS, Emulator(), [TOTAL], settings, **given)
        return task.run(RUNS, lambda: None)[0]

    fresh = emulated()
    np.testing.assert_array_equal(*(x.predict(RUNS, RUNS.inputs) for x in (fresh.model, model)))
    request.getfixturevalue("no_tuning")
    again = emulated(models={"y": model})
    for name, effects in fresh.effects.items():
        np.testing.assert_equal(again.effects[name].draws, effects.draws)


def test_too_few_runs_give_no_model():
    few = RUNS.take(np.arange(8))
    assert fit_emulator(few, few.outputs[0], 0) is None


def edits(value):
    """Give copies of a value, each with one array or number spoilt."""
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            for each in edits(getattr(value, field.name)):
                yield replace(value, **{field.name: each})
    elif isinstance(value, tuple):
        for k, own in enumerate(value):
            yield from ((*value[:k], each, *value[k + 1 :]) for each in edits(own))
    elif isinstance(value, np.ndarray):
        yield from (value[..., 1:], value[None], value.ravel()[0].reshape(()))
        for bad in (-1, 10**6) if value.dtype.kind == "i" else (np.nan, np.inf):
            spoilt = value.copy()
            spoilt.flat[0] = bad
            yield spoilt
    elif value is not None:
        yield "other" if isinstance(value, str) else np.nan


def test_any_damage_is_refused(model):
    model.check(RUNS)
    damaged = [*edits(model), replace(model, fits=model.fits[1:]), replace(model, inputs=())]
    assert len(damaged) > 300
    for each in damaged:
        with pytest.raises(bk.InputError, match="damaged"):
            each.check(RUNS)
    with pytest.raises(bk.InputError, match="damaged"):
        model.check(RUNS.take(np.arange(50)))


@pytest.mark.parametrize(
    "values",
    [
        np.linspace(-1, 1, 50) * 1.7e308,
        np.linspace(1, 2, 50) * 1e-300,
        1e15 + np.arange(50),
        np.geomspace(1e-300, 1e300, 50),
        np.append(np.linspace(-1, 1, 49), 1e12),
    ],
    ids=["huge", "tiny", "offset", "skewed", "outlier"],
)
def test_a_transform_spreads_any_input(values):
    positions = InputTransform.of(Column.from_numbers("x", values)).positions(values)
    assert (positions.mean(), positions.std()) == pytest.approx((0, 1), abs=0.01)
    assert np.diff(positions).min() > 0.005
