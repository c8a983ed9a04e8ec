import numpy as np
import pandas as pd

from bnpkit.teaching.exercises import key_of
from bnpkit.teaching.marking import CORRECT


def the_draft_copies_its_numbers_rightly(first, correlations, runs):
    ranking = first.ranking()
    assert ranking.index[:2].tolist() == ["pump_kW", "temp_C"]
    assert not ranking["detected"][["fracture_deg", "stress_deg"]].any()
    assert correlations["pump_kW"] > 0.95
    assert correlations["temp_C"] < -0.5
    assert 900 < len(runs) < 1000


def the_notes_point_to_the_first_traps(first):
    kinds = {note.kind for note in first.notes}
    assert {"skipped_input", "failure_code", "repeated_points"} <= kinds


def the_pump_changes_when_no_input_does(good, inputs):
    assert (good.groupby(inputs)["pump_kW"].nunique() > 1).mean() > 0.9


def the_hottest_runs_fail_and_among_the_rest_hotter_is_better(runs, good, failed):
    assert good["temp_C"].corr(good["heat_MW"]) > 0.2
    assert (good["temp_C"] < runs["temp_C"][failed].median()).mean() > 0.98


def counting_rows_halves_the_error(runs, good, inputs, standard_error):
    assert set(runs.groupby(inputs).size()) == {3, 4, 5}
    assert 0.45 < good["heat_MW"].sem() / standard_error(runs) < 0.55


def the_effective_number_of_runs_is_marked_correct_too(runs, inputs):
    def by_lesson_6(table):
        table = table[table["heat_MW"] != -999]
        heat, by_point = table["heat_MW"], table.groupby(inputs)["heat_MW"]
        rho = 1 - by_point.var().mean() / heat.var()
        return heat.std() * np.sqrt((1 + (by_point.size().mean() - 1) * rho) / len(heat))

    assert key_of("10.3", {"runs": runs}).feedback(by_lesson_6) == CORRECT


def the_rock_has_14_codes_and_is_detected_once_they_are_named(runs, alone):
    assert runs["rock"].nunique() == 14
    assert alone.ranking()["detected"]["rock"]


def the_angle_holds_half_of_the_variance_and_doubles_the_heat(together, points, angle):
    assert 0.45 < together.interactions()["estimate"][0] < 0.6
    assert together.ranking("eta")["estimate"][["fracture_deg", "stress_deg"]].max() < 0.03
    assert together.explained()["lower"] > 0.8
    assert points["mean"][angle <= 30].mean() > 2 * points["mean"][angle > 60].mean()


def patchiness_passes_for_idle_and_sets_the_spread(idle_for_the_mean, spread):
    assert sorted(idle_for_the_mean) == ["patchiness", "porosity", "salt_gL"]
    assert spread.key_drivers() == ["patchiness"]


def the_image_log_is_worth_several_times_its_price_but_is_not_clear_of_the_rest(worth, prices):
    assert worth["lower"]["image log"] > 3 * prices["image log"]
    assert worth["lower"]["image log"] < worth["upper"].drop("image log").min()
    assert (worth["estimate"] - pd.Series(prices)).idxmax() == "image log"


def the_missing_points_could_turn_a_loss_into_a_gain(points, break_even, hottest, cost):
    assert 2 * points["mean"].mean() < cost
    assert points["mean"].mean() < break_even < hottest.mean()


def new_points_would_narrow_the_interval_by_a_quarter(points, new_points):
    assert 0.7 < np.sqrt(len(points) / (len(points) + new_points)) < 0.8
