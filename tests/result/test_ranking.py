import numpy as np
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.inference.significance import holm
from tests.result.made_up import result_of


def test_probabilities_match_normal_theory():
    result = result_of({"b": 0.28, "a": 0.30, "c": 0.1}, error=0.02, draws=20_000)
    ranking, expected = result.ranking(top=2), stats.norm.cdf(0.02 / (0.02 * np.sqrt(2)))
    assert ranking.index.tolist() == ["a", "b", "c"]
    assert ranking[["rank", "rank_lower", "rank_upper"]].to_numpy().tolist() == [
        [1, 1, 2],
        [2, 1, 2],
        [3, 3, 3],
    ]
    # 20,000 draws give a standard error of 0.003.
    assert ranking["p_first"].tolist() == pytest.approx([expected, 1 - expected, 0], abs=0.012)
    assert ranking["p_top"].tolist() == [1, 1, 0]
    beats = result.beats()
    assert beats.loc["a", "b"] == pytest.approx(expected, abs=0.012)
    assert (beats + beats.T).to_numpy() == pytest.approx(1)
    assert result.rank_probabilities()[1].tolist() == ranking["p_first"].tolist()


def test_tied_draws_favour_no_input():
    result = result_of({"a": -1, "b": -1}, draws=4000)  # Every draw is clipped to 0.
    assert result.ranking()["p_first"].tolist() == pytest.approx([0.5, 0.5], abs=0.03)
    assert result.beats().loc["a", "b"] == 0.5


def test_a_point_method_has_ranks_but_no_probabilities():
    result = bk.analyze(bk.simulators.ishigami.sample(600), method="pdf")
    ranking = result.ranking("eta")
    assert ranking["rank"].to_dict() == {"x2": 1, "x1": 2, "x3": 3}
    assert ranking[["rank_lower", "rank_upper", "p_first", "p_top"]].isna().all(axis=None)
    with pytest.raises(bk.InputError, match="no draws"):
        result.beats()


def test_holms_rule():
    p_values = np.array([0.03, 0.012, 0.001, 0.04])
    assert holm(p_values, 0.95).tolist() == [False, True, True, False]


def test_a_result_cannot_be_changed_through_what_it_gives():
    result = result_of({"a": 0.3, "b": 0.1})
    table, draws = result.table(), result.draws()
    table["estimate"], draws.iloc[:] = 9, 9
    assert result == result_of({"a": 0.3, "b": 0.1})


def test_a_dummys_noise_does_not_outrank_a_small_real_effect():
    result = result_of({"dummy": 0.06, "real": 0.02}, p_values={"dummy": 0.5}, error=0.005)
    assert result.beats().loc["real", "dummy"] > 0.6
    assert result.ranking()["p_first"].idxmax() == "real"
