"""Opening the parts that only some saved results have: an emulator's, and a decision's."""

import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import check_count
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.result.outlook import ARRAYS, Outlook
from bnpkit.result.scrutiny import checked_array, list_of, require
from bnpkit.runs.table import Runs


def restored_together(
    stored: Mapping[str, Any], archive: zipfile.ZipFile, folder: str, runs: Runs
) -> EmulatorSummary:
    """Give what one emulator found, from its `stored` fields and the arrays in its `folder`."""
    order = stored["order"]
    check_count("its emulator's runs", stored["runs"], 0, len(runs))
    require(
        list_of(str, order)
        and 0 < len(order) == len({column.name for column in runs.inputs}.intersection(order))
        and all(isinstance(stored[name], bool) for name in ("dependent", "long_tailed")),
        "its emulator's inputs are not those of its runs",
    )
    pairs = checked_array(archive, f"{folder}/pairs", "i", (None, 2))
    shapes = {
        "predicted": (len(order), 3),
        "interactions": (len(pairs), 3),
        "left_out": (len(runs),),
    }
    shapes |= dict.fromkeys(["bounds", "pair_limits"], (len(order),))
    arrays = {
        name: checked_array(archive, f"{folder}/{name}", "f", shape)
        for name, shape in shapes.items()
    }
    detected = checked_array(archive, f"{folder}/detected", "b", (len(pairs),))
    shares = np.concatenate(
        [arrays["predicted"].ravel(), arrays["bounds"], np.nan_to_num(arrays["pair_limits"])]
    )
    estimates = np.vstack((arrays["predicted"], arrays["interactions"]))[:, [1, 0, 2]]
    require(
        ((shares >= 0) & (shares <= 1)).all()
        and np.isfinite(estimates).all()
        and (np.diff(estimates) >= 0).all()
        and (np.diff(arrays["bounds"]) <= 0).all()
        and not np.isinf(arrays["left_out"]).any()
        and all(0 <= first < second < len(order) for first, second in pairs),
        "its emulator's figures are out of range",
    )
    parts: dict[str, Any] = {**stored, **arrays, "order": tuple(order)}
    return EmulatorSummary(**parts, pairs=pairs, detected=detected)


def restored_outlook(
    strategies: Any, archive: zipfile.ZipFile, table: pd.DataFrame
) -> Outlook | None:
    """Give a decision's chances, shortfalls and intervals of the EVPI."""
    if strategies is None:  # A decision from format 1 has none, even if it was saved again.
        return None
    require(
        list_of(str, strategies)
        and 1 < len(set(strategies)) == len(strategies)
        and set(strategies) >= set(table["best_strategy"]),
        "its strategies are not those of its table",
    )
    choices = table.drop_duplicates("output")
    chances, shortfalls, ends = (
        checked_array(archive, f"outlook/{name}", "f", (len(choices), width))
        for name, width in zip(ARRAYS, (len(strategies), len(strategies), 2), strict=True)
    )
    best = np.arange(len(choices)), [strategies.index(each) for each in choices["best_strategy"]]
    require(
        ((chances >= 0) & (chances <= 1)).all() and np.allclose(chances.sum(axis=1), 1),
        "its strategies' chances do not add up to 1",
    )
    require(
        np.isfinite(shortfalls).all() and shortfalls.min() >= 0 and not shortfalls[best].any(),
        "its best strategy does not have the highest mean",
    )
    evpi, (lower, upper) = choices["evpi"].to_numpy(), ends.T
    require(
        ((lower >= 0) & (lower <= evpi) & (evpi <= upper) & (np.isinf(upper) == (evpi == 0))).all(),
        "its EVPI is not within its interval",
    )
    return Outlook(tuple(strategies), chances, shortfalls, ends)
