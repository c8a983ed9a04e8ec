"""A user's own measure, written as users write them."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import bnpkit as bk

METHODS = ["auto", "pdf", "cdf", "bb", "pu", "bnj", "bnc"]
X, NOISE, DUMMY = np.random.default_rng(1).normal(size=(3, 900))
Y = 0.7 * X + np.sqrt(0.51) * NOISE


def my_beta(marginal, conditional):
    gaps = conditional.cdf - marginal.cdf
    return np.abs(gaps).max()


def my_kl(marginal, conditional):
    return (conditional.mass * np.log(conditional.mass / marginal.mass)).sum()


def wasserstein(marginal, conditional):
    return (np.abs(conditional.cdf - marginal.cdf)[:-1] * np.diff(marginal.y)).sum()


def variance_ratio(marginal, conditional):
    return conditional.variance / marginal.variance


def analyze(x, y, method, measures):
    options = {} if method in ("pdf", "cdf") else {"draws": 40}
    return bk.analyze(x, y, method=method, measures=measures, **options)


def estimates(result):
    return result.table().set_index("measure")["estimate"]


@pytest.mark.parametrize("method", METHODS[1:])
def test_own_beta_and_kl_are_the_built_in_ones_draw_for_draw(method):
    result = analyze(X, np.maximum(Y, -1), method, ["beta", my_beta, "kl", my_kl])
    np.testing.assert_allclose(result.draws(my_beta), result.draws("beta"), atol=1e-9)
    # Smoothed conditionals need not average exactly to the marginal.
    np.testing.assert_allclose(result.draws(my_kl), result.draws("kl"), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_natural_measures_find_their_closed_forms(method):
    found = estimates(analyze(X, 1e3 + 10 * Y, method, [wasserstein, variance_ratio, my_beta]))
    z = np.random.default_rng(0).normal(size=(2, 1_000_000))
    truth = 10 * np.abs(0.7 * z[0] + (np.sqrt(0.51) - 1) * z[1]).mean()
    # Sampling error is about 4%; bb and pu also pull each bin a tenth of the way to their prior.
    assert found["wasserstein"] == pytest.approx(truth, rel=0.1)
    assert found["variance_ratio"] == pytest.approx(0.51, abs=0.1)
    assert found["my_beta"] == pytest.approx(0.28, abs=0.07)


@pytest.mark.parametrize("method", ["auto", "pdf", "bnj", "bnc"])
def test_variances_add_up_for_a_skewed_output(method):
    found = estimates(analyze(X, np.exp(Y), method, ["eta", variance_ratio]))
    # Only auto's η is corrected, and so not the model's own.
    assert found.sum() == pytest.approx(1, abs=0.08 if method == "auto" else 0.002)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("y", [Y, np.maximum(Y, 0), Y > 0, np.where(X.max() == X, 1e10, Y)])
def test_distributions_keep_their_promises(method, y):
    seen = []
    analyze(X, y, method, lambda marginal, conditional: seen.append((marginal, conditional)) or 0)
    for marginal, conditional in seen[::37]:
        np.testing.assert_array_equal(marginal.y, conditional.y)
        for each in (marginal, conditional):
            assert (np.diff(each.y) > 0).all()
            assert (each.mass > 0).all()
            assert (each.mass.sum(), each.cdf[-1]) == pytest.approx((1, 1), abs=1e-4)
            assert each.variance >= 0
            assert not any(array.flags.writeable for array in (each.y, each.cdf, each.mass))
    if y.min() == 0:
        assert marginal.y[0] == 0


def test_auto_says_what_it_does_not_vouch_for():
    notes = analyze(X, Y, "auto", ["delta", "kl", my_beta]).notes
    notes = [note for note in notes if note.kind == "uncalibrated_measure"]
    assert sorted(("kl" in note, "my_beta" in note) for note in notes) == [(0, 1), (1, 0)]
    assert not bk.analyze(X, Y, measures=["delta"]).notes


def test_a_dummy_gets_the_value_of_no_effect():
    table = analyze(DUMMY, Y, "auto", [my_beta, variance_ratio]).table()
    assert table["estimate"].tolist() == [0, 1]
    assert table["estimate"].between(table["lower"], table["upper"]).all()


@pytest.mark.slow
def test_it_is_ranked_charted_and_saved(tmp_path):
    result = analyze({"dummy": DUMMY, "real": X}, Y, "auto", {"W1": wasserstein})
    assert result.ranking("W1").index.tolist() == ["real", "dummy"]
    assert "W1" in result.chart().to_json()
    result.save(tmp_path / "own")
    assert bk.load(tmp_path / "own") == result


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda m, c: m.pdf, "AttributeError.*y, cdf, mass"),
        (lambda m: 0, "TypeError.*two distributions"),
        (lambda m, c: m.cdf - c.cdf, "an array of shape"),
        (lambda m, c: None, "gave None"),
        (lambda m, c: float("nan"), "gave nan"),
    ],
)
def test_a_faulty_measure_is_explained(measure, message):
    with pytest.raises(bk.InputError, match=message):
        analyze(X, Y, "pdf", measure)


@pytest.mark.slow
def test_executors():
    choices = {"method": "pdf", "measures": {"gap": lambda m, c: abs(m.mean - c.mean)}}
    with ThreadPoolExecutor(1) as threads:
        assert bk.analyze(X, Y, executor=threads, **choices) == bk.analyze(X, Y, **choices)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(bk.InputError, match=r"'gap' cannot be sent.*top level"):
            bk.analyze(X, Y, executor=pool, **choices)
        choices["measures"] = [my_beta]
        assert bk.analyze(X, Y, executor=pool, **choices) == bk.analyze(X, Y, **choices)


def test_a_function_with_a_built_in_name_does_not_pass_for_that_measure():
    def delta(marginal, conditional):
        return abs(conditional.mean - marginal.mean)

    result = bk.analyze(bk.simulators.ratio.sample(100), method="pdf", measures=["delta", delta])
    assert result.settings.measures == ("delta", "own delta")
