"""The benchmark that switches off each of the emulator's corrections."""

import pandas as pd
import pytest

from benchmarks.ablation_emulator import SWITCHES, scored, trial


@pytest.mark.parametrize("name", SWITCHES)
def test_each_switch_still_finds_its_place_and_puts_it_back(name):
    function = SWITCHES[name].function
    before = function.__code__
    with SWITCHES[name].off():
        assert function.__code__ != before
    assert function.__code__ is before


@pytest.mark.slow
def test_a_switch_changes_only_what_it_acts_on():
    names = ["hidden effects", "auto's η if missed"]
    rows = scored(pd.DataFrame(trial("noisy", 60, 0, {name: SWITCHES[name] for name in names})))
    widths = rows.pivot_table("width", "switch", "state")
    assert widths.loc[names[0], "off"] < 0.9 * widths.loc[names[0], "on"]
    assert widths.loc[names[1], "off"] == widths.loc[names[1], "on"]
