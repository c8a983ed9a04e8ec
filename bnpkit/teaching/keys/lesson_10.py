"""Keys to the capstone. They hold for a file made from any seed."""

import pandas as pd

from bnpkit.teaching.marking import Key

_NOT_INPUTS = frozenset({"run", "mesh", "pump_kW"})
_ANGLES = frozenset({"fracture_deg", "stress_deg"})
_IDLE = frozenset({"porosity", "salt_gL"})
_HEAT, _FAILED = "heat_MW", -999
_BREAK_EVEN = 19.5 / 2  # MW


def _worked(table: pd.DataFrame) -> pd.DataFrame:
    return table[table[_HEAT] != _FAILED]


def _point_means(table: pd.DataFrame) -> pd.Series:
    return table.groupby(list(table.columns.difference([*_NOT_INPUTS, _HEAT])))[_HEAT].mean()


def exercise_1() -> Key:
    """Tell the inputs from the other columns."""
    given = "One more was given by the simulator. What changes when no setting does?"
    return Key(
        _NOT_INPUTS,
        hint="Compare neighbouring rows. Which columns stay the same, and which do not?",
        mistakes=[
            ({"run", "mesh"}, f"bnpkit skips those two. {given}"),
            ({"run"}, f"Also look for a column that is not uncertain at all. {given}"),
            ({"run", "pump_kW"}, "Nearly. One more column is not uncertain at all."),
            ({"pump_kW"}, "That is the hard one. Add the columns that the notes say were skipped."),
            (_NOT_INPUTS | {_HEAT}, "Right, but leave heat_MW itself off the list."),
            (_NOT_INPUTS | {"rock"}, "The geologists are unsure of the rock, so it is an input."),
        ],
    )


def exercise_2() -> Key:
    """Find the input on which failure depends."""
    return Key(
        "temp_C",
        hint="Make a yes-or-no column for failure, and analyse it as an output.",
        mistakes={
            "pump_kW": "That column fails along with the heat. Is it an input?",
            "perm_mD": "The file is sorted by that. Do the failures gather at one end of it?",
        },
    )


def exercise_3(runs: pd.DataFrame) -> Key:
    """Write a function for a standard error that counts points, and leaves out failures."""
    half, worked = runs.head(len(runs) // 2), _worked(runs)
    return Key(
        lambda table: _point_means(_worked(table)).sem(),
        cases=[(runs,), (half,), (runs.tail(len(runs) // 3),), (pd.concat([worked, worked]),)],
        hint="What was sampled independently? Get one heat for each of those.",
        mistakes=[
            (
                lambda table: _worked(table)[_HEAT].sem(),
                "That takes the rows as independent. Look at their inputs, and at lesson 6.",
            ),
            (
                lambda table: table[_HEAT].sem(),
                "The failed runs are still in, and each row counts.",
            ),
            (lambda table: _point_means(table).sem(), "The failed runs are still in."),
            (
                lambda table: _point_means(_worked(table)).std(),
                "That is the spread of the heat. The mean is known better than that.",
            ),
        ],
        tolerance=0.03,  # Lesson 6's effective number of runs gives nearly the same.
    )


def exercise_4() -> Key:
    """Find the input whose numbers are codes."""
    angle = "A direction wraps round, but close values still mean close directions."
    return Key(
        "rock",
        hint="Count each input's distinct values, and read the modeller's list again.",
        mistakes={
            **dict.fromkeys(sorted(_ANGLES), angle),
            "salt_gL": "Those are whole numbers, but 40 grams are twice 20.",
            "mesh": "That is text, and is not an input.",
        },
    )


def exercise_5() -> Key:
    """Find the pair that every one-input measure misses."""
    alone = "Those lead when each input is taken alone. What does lesson 9 add?"
    return Key(
        _ANGLES,
        hint="The replicates show how small the noise is. What else can η miss?",
        mistakes=[
            ({"temp_C", "perm_mD"}, alone),
            ({"temp_C", "rock"}, alone),
            ({"rock", "perm_mD"}, alone),
            ({"pump_kW", "temp_C"}, "That is the draft's answer. Go back to checkpoint 1."),
        ],
    )


def exercise_6() -> Key:
    """Fix only the inputs that move neither the mean nor the spread."""
    spread = _IDLE | {"patchiness"}
    return Key(
        _IDLE,
        hint="Ask an emulator what is safe to fix, of the logarithm if its list is empty. "
        "Then think about risk.",
        mistakes=[
            (spread, "None of those moves the mean. Does one change how far replicates differ?"),
            (spread | _ANGLES, "Not detected alone does not mean idle. Recall checkpoint 5."),
            (spread | {"rock"}, "Did you pass categorical=? And check the spread of replicates."),
            *(({name}, "That one can be fixed, and so can another.") for name in sorted(_IDLE)),
        ],
    )


def exercise_7() -> Key:
    """Value each survey as a group."""
    advice = "Another is worth more. Did you value each survey's columns together, with groups=?"
    return Key(
        "image log",
        hint="Make the net benefits from the runs that worked, and value what each survey reveals.",
        mistakes=dict.fromkeys(["rock core", "water sample"], advice),
    )


def exercise_8(runs: pd.DataFrame) -> Key:
    """Find the heat at which the failed points would tip the decision."""

    def needed(heats: pd.Series) -> float:
        worked = heats[heats != _FAILED]
        return float((_BREAK_EVEN * len(heats) - worked.sum()) / (len(heats) - len(worked)))

    return Key(
        needed(_point_means(runs)),
        hint="Find the total heat that all the points need, and take off what the good ones give.",
        mistakes=[
            (needed(runs[_HEAT]), "That counts rows, and some points have more of them."),
            (_BREAK_EVEN, "That is the mean that all the points need, the good ones included."),
        ],
        tolerance=0.06,  # One decimal place is enough.
    )


def exercise_9() -> Key:
    """Buy the runs that could change the decision."""
    return Key(
        "d",
        hint="Which doubt could change the advice, and which runs would remove it?",
        mistakes={
            "a": "The price is small beside the stakes. Is there a doubt that runs could settle?",
            "b": "Replicates are much alike here. What would more of them be worth, by lesson 6?",
            "c": "That narrows the interval. But which of the new points would fail?",
            "(d)": "Right, but give the letter alone, with no brackets.",
        },
    )
