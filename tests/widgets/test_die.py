"""The Die widget: its draws against the Dirichlet distribution, and its controls."""

import re

import numpy as np
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.teaching.dice import FACES, SEEN, TRUTH, UNSEEN, Dice, true_cdf
from tests.charts.reading import words
from tests.widgets.test_teaching import shown

# A right sampler fails a test at this level for one seed in a thousand.
LEVEL = 0.001


@pytest.fixture(scope="module")
def dice():
    return Dice(seed=0, draws=1_500)


@pytest.mark.parametrize(("faces", "alpha", "n"), [(2, 3, 0), (6, 3, 8), (6, 50, 0), (20, 20, 200)])
def test_each_face_s_chance_has_its_beta_distribution(dice, faces, alpha, n):
    chances = dice.chances(faces, alpha, n)
    counts = np.histogram(dice.throws[:n], faces, (0, 1))[0]
    assert chances.sum(axis=1) == pytest.approx(1)
    for face in (0, 3 * faces // 4):
        a = alpha / faces + counts[face]
        assert stats.kstest(chances[:, face], stats.beta(a, alpha + n - a).cdf).pvalue > LEVEL


@pytest.mark.parametrize("alpha", [0.5, 3, 50])
def test_two_throws_of_an_endless_die_agree_as_often_as_the_urn_says(dice, alpha):
    agree = (dice.posterior(alpha, 0)[1] ** 2).sum(axis=1)
    assert agree.mean() == pytest.approx(1 / (alpha + 1), abs=4 * stats.sem(agree))


def test_the_throws_come_from_the_die_that_is_revealed():
    throws = np.concatenate([Dice(seed, draws=1).throws for seed in range(10)])
    assert stats.kstest(throws, true_cdf).pvalue > LEVEL


def test_the_interval_holds_95_percent_of_the_draws(dice):
    _, mean, lower, upper = dice.lower_half(3, 10)
    halves = dice.chances(2, 3, 10)[:, 0]
    assert halves.mean() == pytest.approx(mean, abs=4 * stats.sem(halves))
    assert np.mean((lower < halves) & (halves < upper)) == pytest.approx(0.95, abs=0.02)


def test_cutting_the_faces_finer_keeps_the_die_and_the_interval():
    widget, halves, summaries = bk.widgets.Die(n=10), [], set()
    for widget.faces.value in FACES:
        stems = shown(widget, "stems")
        middle = 0.5 if widget.faces.value == "endless" else widget.faces.value / 2 + 0.5
        halves.append(stems.loc[stems["x"] < middle, "chance"].sum())
        summaries.add(widget.summary.words)
    assert np.ptp(halves) < 0.002  # The endless die's least stems are not drawn.
    assert len(summaries) == 1


def test_a_flat_prior_is_summarised_exactly():
    summary = bk.widgets.Die(alpha=2).summary.words
    assert re.findall(r"0\.\d+", summary) == ["0.50", "0.03", "0.97"]


def test_each_control_acts():
    widget = bk.widgets.Die(6)
    assert set(shown(widget, "stems")["kind"]) == {UNSEEN}
    widget.throw.click()
    assert shown(widget, "stems")["kind"].tolist().count(SEEN) == widget.n.value == 1
    assert TRUTH not in set(shown(widget, "cdfs")["kind"])
    widget.reveal.value = True
    assert TRUTH in set(shown(widget, "cdfs")["kind"])
    widget.alpha.value = 9
    assert "90%" in widget.summary.words
    before, summary = shown(widget, "stems"), widget.summary.words
    widget.redraw.click()
    assert not shown(widget, "stems").equals(before)
    assert widget.summary.words == summary


def test_the_seed_decides_the_draws():
    first, again, other = (bk.widgets.Die(n=5, seed=seed).view.tables for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.slow
def test_the_picture_names_what_it_shows():
    drawn = words(bk.widgets.Die(6, n=1).chart())
    assert {"One draw from the posterior, after 1 throw", "the guess, G", *"123456"} <= set(drawn)


@pytest.mark.parametrize(
    "options",
    [{"faces": 7}, {"faces": "many"}, {"faces": [2]}, {"n": 201}, {"n": 2.5}, {"alpha": 0}],
    ids=str,
)
def test_a_start_that_the_controls_cannot_show_is_refused(options):
    with pytest.raises(bk.InputError, match=f"^{next(iter(options))} must be"):
        bk.widgets.Die(**options)
