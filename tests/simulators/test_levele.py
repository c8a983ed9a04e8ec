"""LevelE against reference runs, its NumPy twin, and physics."""

import itertools
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import bnpkit as bk
from benchmarks.levele import numpy_doses
from bnpkit.simulators import levele
from bnpkit.simulators.level_e import solver
from bnpkit.simulators.level_e.inversion import fill_transfer
from bnpkit.simulators.level_e.specification import LIMITS

HERE = Path(__file__).parent
NAMES = list(levele.inputs.index)
BOX = np.array([law.support() for law in levele.distributions.values()])
CORNERS = np.array(list(itertools.product(*BOX)))
# A run with an iodine peak before 10⁵ years and a chain peak of like height after it.
RUN = dict(zip(NAMES, [500, 0.009, 2e-6, 0.023, 205, 2.6, 4, 0.04, 57, 4.8, 9, 1e6], strict=True))


def log_uniform(lows, highs, n):
    return np.exp(np.random.default_rng(0).uniform(np.log(lows), np.log(highs), (n, len(lows))))


def anywhere_allowed(n):
    lows, highs = np.array([LIMITS[name] for name in NAMES]).T
    return log_uniform(np.where(lows > 0, lows, 1e-10), highs, n)


def highest_by_search(run, start, stop):
    """Find the largest dose between two times by zooming in on a grid."""
    for _ in range(4):
        times = np.geomspace(start, stop, 200)
        doses = levele.doses(run, times).to_numpy()[0]
        start, stop = times[np.clip(doses.argmax() + np.array([-1, 1]), 0, 199)]
    return doses.max(), times[doses.argmax()]


@pytest.mark.slow
def test_doses_and_peaks_match_the_exact_reference():
    reference = pd.read_csv(HERE / "levele_exact.csv")
    expected = reference.filter(regex=r"^dose_")
    doses, peaks = levele.doses(reference), levele.peak(reference)
    assert [f"dose_{time:.0f}" for time in doses.columns] == list(expected.columns)
    # The file has seven digits, and its peaks were read from a grid of times.
    assert (abs(doses.to_numpy() - expected).max(axis=1) / reference.peak_dose).max() < 1e-6
    np.testing.assert_array_equal(doses == 0, expected == 0)
    np.testing.assert_allclose(peaks.peak_dose, reference.peak_dose, rtol=1e-4)
    np.testing.assert_allclose(peaks.peak_time, reference.peak_time, rtol=3e-3)


def test_agreement_with_the_jrc_program_is_as_documented():
    reference = pd.read_csv(HERE / "levele_jrc.csv")
    theirs, ours = reference.filter(regex=r"^dose_").to_numpy(), levele.doses(reference).to_numpy()
    means = ours.mean(axis=0) / theirs.mean(axis=0)
    assert 0.90 < means.min() < means.max() < 1.01
    assert np.mean(abs(ours.max(axis=1) / theirs.max(axis=1) - 1) < 0.1).round(2) == 0.96


@pytest.mark.parametrize("peclet", [1e-4, 1, 50, 1e4])
@pytest.mark.parametrize("size", [1e-9, 1e-3, 1, 1e5])
def test_the_transfer_kernel_matches_complex_arithmetic(peclet, size):
    out = np.empty((1, 61), complex)
    fill_transfer(out, 0, float(peclet), float(size), size / 3)
    z = size * (1 + 1j * np.arange(61) / 3)
    expected = np.exp(-peclet / 2 * z / (1 + np.sqrt(1 + z)))
    # Rounding an exponent of some hundreds costs that many units in the last place.
    np.testing.assert_allclose(out[0], expected, rtol=1e-12, atol=1e-149)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("X", "terms"), [(CORNERS[::67], 80), (anywhere_allowed(60), 1200)], ids=["box", "limits"]
)
def test_each_nuclide_matches_the_numpy_twin(X, terms):
    peaks = levele.peak(X)
    reached = peaks.peak_time > X[:, 0] * (1 + 1e-9)
    assert reached.sum() > 20
    for run, (peak, when) in zip(X[reached], peaks[reached].to_numpy(), strict=True):
        times = run[0] + (when - run[0]) * np.array([0.2, 0.8, 1, 1.2, 3, 30, 300])
        expected = numpy_doses(run, times, terms, damping=20) / peak
        found = levele.doses(run, times, by_nuclide=True).to_numpy().reshape(4, -1) / peak
        assert abs(found - expected)[found > 0].max() < 1e-8
        assert (expected[found == 0] < 1.1e-7).all()


def test_doses_are_smooth_where_the_ingrowth_formula_is_zero_over_zero():
    # Neptunium's and uranium's q are equal at this s, which the series' first term can hit.
    s = (10 * 4.37e-6 - 100 * 3.24e-7) / 90
    slow = np.array([*{**RUN, "kI": 0, "v1": 0.002, "RC1": 30}.values()])
    times = RUN["T"] + 21 / (2 * s) * (1 + np.array([0, 1e-15, -1e-12, 1e-9, 1e-6, 0.0101, -0.01]))
    expected = numpy_doses(slow, times).sum(axis=0)
    assert expected.min() > 1e-3 * levele.run(slow)
    np.testing.assert_allclose(levele.doses(slow, times).iloc[0], expected, rtol=1e-6)


@pytest.mark.slow
def test_every_corner_has_sound_doses_and_none_above_its_peak():
    peaks = levele.run(CORNERS)[:, None]
    doses = levele.doses(CORNERS, np.geomspace(500, 3e7, 150)).to_numpy() / peaks
    assert ((doses == 0) | (doses >= 0.999e-7)).all()
    assert doses.max() < 1 + 1e-7
    # The grid's steps are half the narrowest peak's deviation, so it misses at most 3%.
    assert doses.max(axis=1).min() > 0.96


def test_no_dose_beats_the_peak_anywhere_within_the_limits():
    X = anywhere_allowed(150)
    X[:, 0] = 0
    doses = levele.doses(X, np.geomspace(1e-15, 1e11, 1000)).to_numpy()
    assert doses.min() >= 0
    assert (doses.max(axis=1) <= levele.run(X) * (1 + 1e-7)).all()


@pytest.mark.slow
@pytest.mark.parametrize("lead", [-1e-2, -1e-5, 1e-5, 1e-2])
def test_the_higher_of_two_nearly_equal_peaks_wins(lead):
    def both(kC):
        run = {**RUN, "kC": kC}
        return highest_by_search(run, 1e3, 1e5), highest_by_search(run, 1e5, 1e8)

    def excess(kC):
        (early, _), (late, _) = both(kC)
        return late / early - 1 - lead

    kC = optimize.brentq(excess, 1e-8, 1e-5, xtol=1e-16)
    height, when = both(kC)[lead > 0]
    found = levele.peak({**RUN, "kC": kC}).iloc[0]
    assert found.peak_dose == pytest.approx(height, rel=1e-8)
    assert found.peak_time == pytest.approx(when, rel=1e-4)


def test_all_iodine_that_does_not_decay_reaches_the_stream():
    X = levele.sample(12).assign(kC=0.0)
    times = np.geomspace(100, 1e8, 3000)
    flux = levele.doses(X, times, nuclide="I-129").mul(X.W / (0.73 * 56), axis=0)
    # Undoing the decay of each atom since time 0 must give back the first 100 mol.
    moles = integrate.simpson(flux * np.exp(4.41e-8 * times), x=times)
    np.testing.assert_allclose(moles, 100, rtol=1e-5)


def test_with_no_time_to_decay_the_whole_chain_reaches_the_stream():
    flushed = {**RUN, "T": 0, "kC": 10, "v1": 1e5, "v2": 1e5}
    times = np.geomspace(1e-4, 100, 3000)
    for nuclide, factor, moles in [
        ("Np-237", 6.8e3, 1e3),
        ("U-233", 5.9e3, 100),
        ("Th-229", 1.8e6, 1e3),
    ]:
        flux = levele.doses(flushed, times, nuclide=nuclide).iloc[0] * RUN["W"] / (0.73 * factor)
        # About a year passes, in which thorium loses a ten-thousandth; the floor trims the tails.
        assert integrate.simpson(flux, x=times) == pytest.approx(moles, rel=1e-3)


def test_dose_is_inversely_proportional_to_the_streams_flow():
    X = levele.sample(50)
    np.testing.assert_allclose(levele.doses(X.assign(W=7 * X.W)) * 7, levele.doses(X), rtol=1e-12)
    np.testing.assert_allclose(levele.run(X.assign(W=7 * X.W)) * 7, X.peak_dose, rtol=1e-12)


def test_nothing_arrives_before_the_vault_leaks():
    quick = {**RUN, "v1": 1e3, "v2": 1e3}
    doses = levele.doses(quick, [0, 250, 499.999, 500, 503]).iloc[0]
    assert list(doses > 0) == [False, False, False, False, True]


def test_a_vault_that_never_leaks_gives_no_dose_and_no_peak_time():
    sealed = {**RUN, "kI": 0, "kC": 0}
    assert levele.run(sealed) == 0
    assert levele.peak(sealed).peak_time.isna().all()
    assert not levele.doses(sealed).to_numpy().any()


@pytest.mark.slow
def test_the_streams_true_eta_follows_from_the_runs():
    # Dose is c/W with c independent of W, so η needs only two moments of each.
    runs = levele.sample(16_384, design="sobol")
    c, flow = runs.peak_dose * runs.W, levele.distributions["W"]
    first, second = (flow.expect(lambda w, power=power: w**-power) for power in (1, 2))
    eta = (second - first**2) * c.mean() ** 2 / (second * (c**2).mean() - (first * c.mean()) ** 2)
    assert eta == pytest.approx(levele.truth.eta["W"], abs=0.01)  # c has a long tail.


@pytest.mark.filterwarnings("error")
def test_doses_are_labelled_by_run_nuclide_and_time():
    X = levele.sample(3).set_axis(["p", "q", "r"])
    times = [1_000_000, 50_000, 300_000]
    total, parts = levele.doses(X, times), levele.doses(X, times, by_nuclide=True)
    pd.testing.assert_index_equal(total.columns, pd.Index(times, dtype=float, name="time (yr)"))
    assert list(total.index) == list(parts.index) == list(levele.peak(X).index) == ["p", "q", "r"]
    for nuclide in levele.nuclides:
        pd.testing.assert_frame_equal(parts[nuclide], levele.doses(X, times, nuclide=nuclide))
    # Each of the four parts is floored separately.
    gap = total - sum(parts[nuclide] for nuclide in levele.nuclides)
    assert (gap.abs().max(axis=1) < 4e-7 * X.peak_dose).all()
    assert levele.doses(RUN, 1e5).shape == (1, 1)
    assert levele.doses(X[:0]).shape == (0, 26)


@pytest.mark.slow
def test_threads_and_other_runs_or_times_change_nothing():
    X = levele.sample(600, workers=1)
    assert X.equals(levele.sample(600, workers=3))
    doses = levele.doses(X, workers=3)
    assert doses.equals(levele.doses(X, workers=1))
    many = levele.doses(X[7:8], [*np.geomspace(1e3, 1e7, 2500), *levele.times])
    assert many.iloc[:, -26:].equals(doses[7:8])


def test_an_interruption_abandons_the_waiting_pieces(monkeypatch):
    levele.run(RUN)  # Compiled, before the kernel is replaced.
    started = []

    def interrupted(plan, out):
        started.append(len(plan))
        time.sleep(0.01)
        if len(started) >= 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(solver, "fill_peaks", interrupted)
    with pytest.raises(KeyboardInterrupt):
        levele.run(np.tile(CORNERS, (2, 1)), workers=2)
    assert sum(started) < len(CORNERS)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("value", "fault"), [(-1, "impossible"), (1e30, "limits"), (np.nan, "finite")]
)
def test_bad_values_are_refused_by_name(name, value, fault):
    for method in (levele.run, levele.peak, levele.doses):
        with pytest.raises(bk.InputError, match=f"'{name}'.* run 2.*{fault}"):
            method({**RUN, name: [RUN[name], value]})


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"W": 0}, {}, "'W'.*impossible"),
        ({"RI2": 0.5}, {}, "'RI2'.*impossible"),
        ({}, {"times": [1e4, -1]}, "0 or more"),
        ({}, {"times": [np.inf]}, "finite"),
        ({}, {"times": []}, "one or more"),
        ({}, {"times": "soon"}, "number of years"),
        ({}, {"nuclide": "I129"}, "did you mean 'I-129'"),
        ({}, {"nuclide": "I-129", "by_nuclide": True}, "pass one"),
        ({}, {"workers": 0}, "workers"),
        ({"T": np.ones(30_000)}, {"times": np.ones(10_000)}, "limit"),
    ],
)
def test_bad_requests_for_doses_are_refused(changes, options, message):
    with pytest.raises(bk.InputError, match=message):
        levele.doses({**RUN, **changes}, **options)
