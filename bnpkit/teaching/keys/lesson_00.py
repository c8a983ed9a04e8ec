"""Keys to lesson 0, Start here."""

from functools import partial

import pandas as pd

from bnpkit.analysis.analyzing import analyze
from bnpkit.teaching.marking import Key


def exercise_1() -> Key:
    """Read "not detected" as a bound. The choices are far apart, so no digit decides it."""
    return Key(
        "b",
        hint="Find the row of T in the table delta. Which values does its interval allow?",
        mistakes={
            "a": "The estimate may be 0, but how far up does the interval reach?",
            "c": "Compare the upper end of T's interval with the lower end of v1's.",
        },
    )


def exercise_2() -> Key:
    """Find the panel in which the first two intervals overlap."""
    return Key(
        "eta",
        hint="Compare the top two lines in each panel. Where do they overlap most?",
        mistakes={
            name: f"In the {letter} panel the two lines barely meet, if at all. "
            "Look for a wide overlap."
            for name, letter in [("delta", "δ"), ("beta", "β")]
        },
    )


def exercise_3(runs: pd.DataFrame, seed: int) -> Key:
    """Write a function that gives the width of an input's interval for δ."""

    def row(some_runs: pd.DataFrame, name: str, measure: str = "delta") -> pd.Series:
        table = analyze(some_runs, output="peak_dose", inputs=name, seed=seed).table()
        return table.set_index("measure").loc[measure]

    def width(some_runs: pd.DataFrame, name: str, measure: str = "delta") -> float:
        ends = row(some_runs, name, measure)
        return ends["upper"] - ends["lower"]

    return Key(
        width,
        cases=[(runs.head(100), "W"), (runs.head(200), "v1"), (runs, "T"), (runs.head(300), "T")],
        hint="Repeat the cells that made result and delta, with some_runs. Take upper minus lower.",
        mistakes=[
            (lambda _, name: width(runs, name), "That uses all the runs. Analyse some_runs."),
            (lambda *case: -width(*case), "That is lower minus upper. Turn it round."),
            (lambda *case: row(*case)["upper"], "That is the upper end. Subtract the lower."),
            (partial(width, measure="eta"), "That is η's interval. Pick the rows of δ."),
            (partial(width, measure="beta"), "That is β's interval. Pick the rows of δ."),
            (lambda some, _: width(some, "W"), "That is always W's interval. Use name."),
        ],
        tolerance=0.015,
    )
