"""The paper's check on a ranking: repeat the analysis with other methods and bin counts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError, check_count
from bnpkit._core.prose import listing
from bnpkit._core.seeds import whole_seed
from bnpkit.analysis.analyzing import analyze
from bnpkit.analysis.reanalysis import Repeats, one_output
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.estimators.binned.one_sample import default_bins
from bnpkit.estimators.estimator import Estimator
from bnpkit.measures import BUILT_IN, symbol
from bnpkit.result import Result, contents_of
from bnpkit.runs.design import LOCAL
from bnpkit.runs.labels import capitalised
from bnpkit.runs.names import as_list

Variant = tuple[str, int | None]
# Chosen: a point estimate is taken to be sure to this share of itself, and this much besides.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.1, 0.01


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Repeats):
    """Analyses of the same runs by several methods and bin counts.

    Attributes
    ----------
    results
        Each `Result`, by (method, bins); bins is None for a method that has none.
    survives
        Whether every analysis puts the same key drivers on top, and none reverses an order that
        the first one finds clear.
    verdict
        The same in words.
    """

    survives: bool

    def chart(self, **choices: Any) -> Any:
        """Chart the analyses side by side, as `bnpkit.charts.comparison` does."""
        from bnpkit.charts import comparison

        return comparison(self, **choices)


def compare(
    X: Any,
    y: Any = None,
    *,
    methods: str | Iterable[str] = ("auto", "pdf", "cdf", "bb", "pu"),
    bins: int | Iterable[int] | None = None,
    **choices: Any,
) -> Comparison:
    """Analyse the same runs in several ways, and say whether the ranking survives.

    Parameters
    ----------
    X, y
        The runs, as for `analyze`, with one output. `X` may also be a `Result`.
    methods : list of str
        The methods. The first is the one against which the others are judged.
    bins : list of int, optional
        The bin counts for methods that have bins. The default is the paper's rule, a half of it
        and a quarter of it.
    **choices
        Other arguments of `analyze`. A method's own option goes to the methods that take it.

    Returns
    -------
    Comparison
        With `survives`, `verdict`, `results`, `table()` and `chart()`.

    Examples
    --------
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ratio.sample(300)
    >>> comparison = bk.compare(runs, methods=["auto", "pu"], bins=[3, 9])
    >>> list(comparison.results), comparison.survives
    ([('auto', None), ('pu', 3), ('pu', 9)], True)
    """
    methods = list(dict.fromkeys(as_list(methods)))
    takes = {method: options_of(method) for method in methods}
    if choices.get("measures") is None:
        # Not the total effect, which most methods lack.
        held = X.settings.built_in if isinstance(X, Result) else Estimator.default_measures
        choices.pop("measures", None)
        choices |= {"measures": shared} if (shared := [m for m in held if m in BUILT_IN]) else {}
    groups = contents_of(X).runs.groups if isinstance(X, Result) and "groups" not in choices else {}
    if groups and all(METHODS[method].calibrated for method in methods):
        choices["groups"], groups = groups, {}
    runs, choices = one_output(X, y, choices)
    choices["seed"] = whole_seed(choices.get("seed", 0))
    present, effective = runs.outputs[0].present, runs.design.effective_sample_size
    size, fewest = effective(present), min(effective(x.present & present) for x in runs.inputs)
    usual = min(default_bins(size), fewest // 2)  # Blanks may leave one input with few runs.
    counts = as_list(bins) or sorted({max(2, usual // part) for part in (4, 2, 1)})
    for count in counts:
        check_count("bins", count, 2)
    variants: list[Variant] = [
        (method, count)
        for method in methods
        for count in (dict.fromkeys(map(int, counts)) if "bins" in takes[method] else [None])
    ]
    if len(variants) < 2:
        raise InputError("There is nothing to compare: give at least two methods or bin counts.")
    if "method" in choices:
        raise InputError("compare takes a list of methods: write methods=, not method=.")
    every_option = {option for method in METHODS for option in options_of(method)}
    options = {name: choices.pop(name) for name in every_option & choices.keys()}
    for name in options.keys() - {option for own in takes.values() for option in own}:
        choose_estimator(methods[0], {name: options[name]})  # Refuses it, and says who takes it.

    results = {}
    for method, count in variants:
        own = {name: value for name, value in options.items() if name in takes[method]}
        own |= {} if count is None else {"bins": count}
        results[method, count] = analyze(runs, method=method, **choices, **own)
    comparison = comparison_of(results, size)
    apart = " The groups' inputs were taken one at a time, as not all these methods take groups."
    return replace(comparison, verdict=comparison.verdict + apart) if groups else comparison


def comparison_of(results: Mapping[Variant, Result], size: int) -> Comparison:
    """Judge analyses of the same `size` runs against the first of them."""
    table = pd.concat(
        [
            result.table().assign(method=method, bins=np.nan if count is None else count, n=size)
            for (method, count), result in results.items()
        ],
        ignore_index=True,
    )
    survives, verdict = _judge(results)
    return Comparison(results, verdict, table, survives)


def _judge(results: Mapping[Variant, Result]) -> tuple[bool, str]:
    (first, reference), *_ = results.items()
    key, runs = reference.key_drivers(), contents_of(reference).runs
    if not key:
        if runs.design.kind == LOCAL:
            return False, "There is no ranking to test: the design of these runs gives none."
        return False, "There is no ranking to test: no input can be told from a dummy."
    ordered = contents_of(reference).ordered(None)
    real = ordered[ordered["real"]]
    clear = _apart(real)
    # The first analysis may itself score an input above a key driver, and put that down to chance.
    passed_over = ordered.index[: ordered.index.get_loc(key[-1])].difference(key)
    other_tops, reversals, swapped = [], [], np.zeros_like(clear)
    for variant, result in results.items():
        ranks = result.ranking(reference.settings.lead)["rank"].drop(passed_over)
        if set(ranks.index[: len(key)]) != set(key):
            other_tops.append((variant, list(ranks.index[: len(key)])))
        places = ranks.loc[real.index].to_numpy()
        flipped = np.triu(places[:, None] > places[None, :])
        for high, low in np.argwhere(flipped & clear)[:1]:
            reversals.append((variant, real.index[high], real.index[low]))
        swapped |= flipped & ~clear

    label = runs.label
    measure, top = symbol(reference.settings.lead), listing(map(label, key))
    survives = not other_tops and not reversals
    if other_tops:
        variant, names = other_tops[0]
        sentences = [
            f"The ranking by {measure} does not survive: {_name(first)} puts {top} on top, but "
            f"{len(other_tops)} of the {len(results)} analyses do not, such as {_name(variant)}, "
            f"with {listing(map(label, names))}."
        ]
    else:
        how = "survives" if survives else "survives at the top only"
        sentences = [
            f"The ranking by {measure} {how}: all {len(results)} analyses put {top} on top."
        ]
    if reversals:
        variant, above, below = reversals[0]
        sentences.append(
            f"By {_name(first)}, {label(above)} is well above {label(below)}, but "
            f"{_name(variant)} reverses them."
        )
    if swapped.any():
        moving = map(label, real.index[swapped.any(axis=0) | swapped.any(axis=1)])
        sentences.append(
            f"{listing(moving, most=12)} change places, but only with inputs that are too "
            "close to order."
        )
    if not survives:
        sentences.append("Prefer the methods without bins, and if they differ too, add runs.")
    return survives, " ".join(capitalised(each, runs.labels.values()) for each in sentences)


def _apart(rows: pd.DataFrame) -> np.ndarray:
    """Whether each input is above each other, by its interval or else by a rough margin."""
    margin = _RELATIVE_ERROR * rows["estimate"] + _ABSOLUTE_ERROR
    lower = rows["lower"].fillna(rows["estimate"] - margin).to_numpy()
    upper = rows["upper"].fillna(rows["estimate"] + margin).to_numpy()
    return lower[:, None] > upper[None, :]


def _name(variant: Variant) -> str:
    method, bins = variant
    return method if bins is None else f"{method} with {bins} bins"
