"""What a table of estimates says, in plain words."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, groupby

import numpy as np
import pandas as pd

from bnpkit.estimators import METHODS
from bnpkit.measures import symbol
from bnpkit.prose import counted, listing
from bnpkit.result.ranking import survives_multiplicity
from bnpkit.result.summary import Settings
from bnpkit.runs.table import Label, label_text

MOST_OUTPUTS_IN_FULL = 4
_MOST_NAMES = 12


def lead_measure(measures: Sequence[str]) -> str:
    """Give the measure that orders the inputs: δ, which sees any kind of effect, if it is there."""
    return "delta" if "delta" in measures else measures[0]


def verdict(table: pd.DataFrame, settings: Settings) -> str:
    """Give a paragraph for each output, or one for all when there are many."""
    by_output = dict(list(table.groupby("output", sort=False)))
    if len(by_output) > MOST_OUTPUTS_IN_FULL:
        return " ".join(_across_outputs(by_output, settings))
    return "\n\n".join(
        " ".join(_one_output(label_text(output), rows, settings))
        for output, rows in by_output.items()
    )


def ordered_rows(rows: pd.DataFrame, settings: Settings, outputs: int = 1) -> pd.DataFrame:
    """Give one output's rows for the lead measure, strongest first, marked `real` or not.

    An effect is real if it survives an allowance for the number of inputs tested, and of
    the `outputs` that one statement covers.
    """
    lead = rows[rows["measure"] == lead_measure(settings.measures)].set_index("input")
    lead = lead.assign(
        real=survives_multiplicity(lead["p_value"].to_numpy() * outputs, settings.level)
    )
    return lead.sort_values(["estimate", "upper"], ascending=False, kind="stable")


def key_drivers(ordered: pd.DataFrame) -> list[str]:
    """Name the real inputs above the largest drop, of those with half the first's strength."""
    real = ordered[ordered["real"]]
    if real.empty:
        return []
    estimates = real["estimate"].to_numpy()
    drops = -np.diff(estimates, append=0.0)
    drops[estimates < estimates[0] / 2] = -np.inf
    return list(real.index[: drops.argmax() + 1])


def _names(names: Sequence[str]) -> str:
    return listing(names, most=_MOST_NAMES)


def _verb(names: Sequence[str], one: str, several: str) -> str:
    return one if len(names) == 1 else several


def _one_output(output: str, rows: pd.DataFrame, settings: Settings) -> list[str]:
    ordered = ordered_rows(rows, settings)
    key = key_drivers(ordered)
    sentences = [_drivers(output, ordered, key, settings)]
    weaker = [name for name in ordered.index[ordered["real"]] if name not in key]
    if weaker:
        sentences.append(f"{_names(weaker)} also {_verb(weaker, 'matters', 'matter')}, but less.")
    sentences += _unsettled(ordered[ordered["real"]], settings)
    sentences += _disagreements(rows, list(ordered.index[ordered["real"]]), settings)
    doubtful = list(ordered.index[ordered["detected"] & ~ordered["real"]])
    if doubtful:
        sentences.append(
            f"{_names(doubtful)} {_verb(doubtful, 'shows', 'show')} a faint effect that could be "
            f"chance, with {counted(len(ordered), 'input')} tested."
        )
    idle = list(ordered.index[~ordered["detected"]])
    if idle:
        sentences.append(
            f"{_names(idle)} {_verb(idle, 'has', 'have')} no detectable effect alone. That is not "
            "the same as safe to fix: an input can still act together with others."
        )
    return sentences


def _drivers(output: str, ordered: pd.DataFrame, key: list[str], settings: Settings) -> str:
    if not key:
        runs = counted(int(ordered["runs"].max()), "run")
        return f"No key driver of {output} can be told from a dummy in {runs}."
    subject = _verb(key, f"The key driver of {output} is", f"The key drivers of {output} are")
    sentence = f"{subject} {_names(key)}, by {symbol(lead_measure(settings.measures))}"
    rest = ordered.drop(index=key)
    if rest.empty or ordered["lower"].isna().all():
        return f"{sentence}."
    if ordered.loc[key, "lower"].min() > rest["upper"].max():
        return f"{sentence}, and {_verb(key, 'it stands', 'they stand')} clear of the rest."
    return f"{sentence}, though not yet clear of the rest."


def _unsettled(real: pd.DataFrame, settings: Settings) -> list[str]:
    """Name the runs of neighbours in the ranking that no gap between intervals divides."""
    if len(real) < 2:
        return []
    if not METHODS[settings.method].gives_intervals:
        return ["This method gives no intervals, so it cannot say how sure that order is."]
    lowest_above = np.minimum.accumulate(real["lower"].to_numpy())[:-1]
    highest_below = np.maximum.accumulate(real["upper"].to_numpy()[::-1])[::-1][1:]
    group = np.concatenate(([0], np.cumsum(lowest_above > highest_below)))
    groups = [list(real.index[group == each]) for each in range(group[-1] + 1)]
    tied = [_names(names) for names in groups if len(names) > 1]
    if not tied:
        return ["Their order is settled: no two intervals overlap."]
    others = "".join(f"; nor can {names}" for names in tied[1:4])
    return [f"{tied[0]} cannot yet be ordered, as neighbouring intervals overlap{others}."]


def _disagreements(rows: pd.DataFrame, real: list[str], settings: Settings) -> list[str]:
    by_measure = {
        measure: part.set_index("input").loc[real] for measure, part in rows.groupby("measure")
    }
    sentences = []
    shape_only = _shape_only(by_measure, settings)
    if shape_only:
        sentences.append(
            f"The measures disagree on {_names(shape_only)}: η is near 0 but δ is not. η misses "
            "changes of spread or shape, and shifts that are small beside the output's extremes."
        )
    for first, second in combinations(settings.measures, 2):
        flipped = np.argwhere(
            clearly_above(by_measure[first]) & clearly_above(by_measure[second]).T
        )
        if len(flipped):
            a, b = (real[place] for place in flipped[0])
            sentences.append(
                f"The measures disagree on the order: {symbol(first)} puts {a} above {b}, and "
                f"{symbol(second)} puts {b} above {a}."
            )
            break
    return sentences


def _shape_only(by_measure: dict[str, pd.DataFrame], settings: Settings) -> list[str]:
    """Name the inputs whose η is far below what a mere shift with their δ would give."""
    # Binning gives every weak input a δ far above its η.
    if METHODS[settings.method].binned or not {"eta", "delta"} <= by_measure.keys():
        return []
    eta, delta = by_measure["eta"], by_measure["delta"]
    # For a normal pair, η is about (πδ)² while δ is small.
    shift_eta = np.minimum((np.pi * delta["lower"]) ** 2, 0.2)
    return list(eta.index[(eta["estimate"] < shift_eta / 4) & (eta["upper"] < shift_eta)])


def clearly_above(rows: pd.DataFrame) -> np.ndarray:
    """Whether each input is above each other: by its interval, or else by a fifth and 0.02."""
    estimate = rows["estimate"]
    lower = rows["lower"].fillna(0.9 * estimate - 0.01).to_numpy()
    upper = rows["upper"].fillna(1.1 * estimate + 0.01).to_numpy()
    return lower[:, None] > upper[None, :]


def _across_outputs(by_output: dict[Label, pd.DataFrame], settings: Settings) -> list[str]:
    ordered = {
        output: ordered_rows(rows, settings, len(by_output)) for output, rows in by_output.items()
    }
    keys = {output: key_drivers(rows) for output, rows in ordered.items()}
    times_key: dict[str, int] = defaultdict(int)
    for name in (name for names in keys.values() for name in names):
        times_key[name] += 1
    outputs = counted(len(keys), "output")
    if not times_key:
        return [f"No key driver can be told from a dummy for any of the {outputs}."]
    ranked = sorted(times_key, key=lambda name: -times_key[name])
    tallies = listing([f"{name} (for {times_key[name]})" for name in ranked], most=_MOST_NAMES)
    measure = symbol(lead_measure(settings.measures))
    subject = _verb(ranked, f"key driver by {measure} is", f"key drivers by {measure} are")
    sentences = [f"Across the {outputs}, the {subject} {tallies}."]

    spells = [
        (leader, [label_text(output) for output in spell])
        for leader, spell in groupby(keys, key=lambda output: (keys[output] or ["none"])[0])
    ]
    if 1 < len(spells) <= 6 and not any(isinstance(output, str) for output in keys):
        spans = [
            f"{leader} at {spell[0]}"
            if len(spell) == 1
            else f"{leader} from {spell[0]} to {spell[-1]}"
            for leader, spell in spells
        ]
        sentences.append(f"The strongest is {listing(spans)}.")
    tested = dict.fromkeys(name for rows in ordered.values() for name in rows.index)
    real = {name for rows in ordered.values() for name in rows.index[rows["real"]]}
    idle = [name for name in tested if name not in real]
    if idle:
        sentences.append(
            f"{_names(idle)} {_verb(idle, 'has', 'have')} no detectable effect alone, allowing "
            "for the many tests, which is not the same as safe to fix."
        )
    return sentences
