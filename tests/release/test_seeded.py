"""Seeded results stay where a release left them. README.md explains BNPKIT_EXACT."""

import copy
from functools import cache

import pytest

from tests.release.cases import SEEDED
from tests.release.corrections import WRONG_RESULTS
from tests.release.figures import differences, snapshot
from tests.release.records import entries, read, runs_of, strictness

# The samplers, and the calls that make many analyses, are most of the time.
SLOW = ("bnj", "bnc", "compare", "growth", "coverage")


@cache
def today(release, name):
    return snapshot(SEEDED[name](runs_of(release), 0), exact=strictness() == "exact")


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, marks=[pytest.mark.slow] if name.startswith(SLOW) else [])
        for release, name in entries("seeded")
    ],
)
def test_a_seeded_result_holds(release, name):
    corrected, _ = WRONG_RESULTS.get((release, name), ((), ""))
    found = differences(
        read(release, "seeded")[name], today(release, name), strictness(), corrected
    )
    assert not found, "\n".join(found)


if strictness() == "exact":
    # Apart from the figures, so that a rewording cannot hide a change in them.
    @pytest.mark.parametrize(
        ("release", "name", "text"),
        [
            (release, name, text)
            for release, name in entries("seeded")
            for text in read(release, "seeded")[name]["words"]
            if (release, name) not in WRONG_RESULTS
        ],
    )
    def test_the_wording_holds(release, name, text):
        assert today(release, name)["words"][text] == read(release, "seeded")[name]["words"][text]


def test_each_correction_names_recorded_columns_and_a_reason():
    for (release, name), (corrected, reason) in WRONG_RESULTS.items():
        tables = read(release, "seeded")[name]["tables"].values()
        assert set(corrected) <= {column for table in tables for column in table}
        assert reason


@pytest.mark.parametrize(
    ("name", "factor", "caught_by"),
    [
        ("auto", 1, []),
        ("auto", 1 + 1e-12, ["exact"]),
        ("auto", 1 + 1e-5, ["exact", "rounding"]),
        ("auto", 1.05, ["exact", "rounding", "monte carlo"]),
        ("pdf", 1 + 1e-5, ["exact", "rounding", "monte carlo"]),
    ],
)
def test_each_mode_catches_a_planted_error_of_its_own_size(name, factor, caught_by):
    recorded = read("0.1.0", "seeded")[name]
    later = copy.deepcopy(recorded)
    later["tables"]["table"]["estimate"][0] *= factor
    modes = ["exact", "rounding", "monte carlo"]
    assert [mode for mode in modes if differences(recorded, later, mode)] == caught_by
