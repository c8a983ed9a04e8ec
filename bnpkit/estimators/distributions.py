"""SciPy distributions that users give, above all `distributions=`: each input's known f_X."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.prose import counted

_QUANTILES = 4096  # Chosen: they stand for f_X, with a few in even the finest slice of its tails.
_TRIAL_QUANTILES = 9  # Enough to show that a distribution works at all.
_KOLMOGOROV_LIMIT = 2.5  # Derived: √n times the distance passes it about once in 100,000 samples.
_LEAST_GAP = 0.02  # Chosen: a smaller gap between the cdfs is let pass at any n, as harmless.
_SALIB_FAMILIES = ("unif", "logunif", "triang", "norm", "truncnorm", "lognorm", "weibull")


def by_input(distributions: Any, names: Sequence[str], offered: Sequence[str]) -> list[Any]:
    """Give a checked SciPy distribution, or None, for each of `names`.

    `offered` is all the user's input columns, in order, including those not analysed.
    """
    bounds = distributions.get("bounds") if isinstance(distributions, Mapping) else None
    if isinstance(bounds, Sequence | np.ndarray):  # It is a SALib problem.
        distributions = _from_salib(distributions, offered)
    if isinstance(distributions, Sequence | np.ndarray) and not isinstance(distributions, str):
        listed = names if len(distributions) == len(names) else offered
        if len(distributions) != len(listed):
            raise InputError(
                f"distributions lists {len(distributions)} for {counted(len(names), 'input')}: "
                "give one for each input, or a dict by name."
            )
        distributions = dict(zip(listed, distributions, strict=True))
    if isinstance(distributions, Mapping):
        named = {str(name): each for name, each in distributions.items()}
        for name in sorted(set(named).difference(offered, names)):
            raise unknown_name("input", name, offered)
        chosen = [named.get(name) for name in names]
    else:
        chosen = [distributions] * len(names)
    for name, each in zip(names, chosen, strict=True):
        if each is not None and not has_quantiles(each):
            raise InputError(
                f"The distribution of '{name}' has no finite quantiles: give a SciPy "
                "distribution with valid parameters, such as scipy.stats.gamma(3)."
            )
    return chosen


def quantiles(distribution: Any, count: int = _QUANTILES) -> Floats:
    """Give `count` values that stand for equal shares of the distribution."""
    # SciPy's frozen distributions call it ppf, and its newer random variables icdf.
    inverse_cdf = getattr(distribution, "ppf", None) or distribution.icdf
    return np.asarray(inverse_cdf((np.arange(count) + 0.5) / count), dtype=float)


def strays(values: Floats, counts: Integers, known: Floats, runs: int) -> bool:
    """Whether a Kolmogorov–Smirnov test of so many `runs` rejects the `known` quantiles."""
    between = values[:-1] / 2 + values[1:] / 2
    gap = np.searchsorted(known, between) / len(known) - np.cumsum(counts)[:-1] / counts.sum()
    return bool(np.abs(gap).max() > max(_KOLMOGOROV_LIMIT / np.sqrt(runs), _LEAST_GAP))


def has_quantiles(distribution: Any, count: int = _TRIAL_QUANTILES) -> bool:
    """Whether it is a distribution that gives `count` finite `quantiles`."""
    try:
        values = quantiles(distribution, count)
    except (AttributeError, TypeError, ValueError):
        return False
    return values.shape == (count,) and bool(np.isfinite(values).all())


def _from_salib(problem: Mapping[str, Any], names: Sequence[str]) -> Any:
    """Match a problem to the inputs by name, or by position when the inputs had no names."""
    bounds, families, labels = problem["bounds"], problem.get("dists"), problem.get("names")
    if families is None:
        families = ["unif"] * len(bounds)
    if len(families) != len(bounds) or (labels is not None and len(labels) != len(bounds)):
        raise InputError(
            "The problem's names, bounds and dists differ in length: give one of each per input."
        )
    found = [_salib_distribution(*each) for each in zip(families, bounds, strict=True)]
    labels = [] if labels is None else [str(label) for label in labels]
    unnamed = list(names) == [f"x{number + 1}" for number in range(len(found))]
    if unnamed and set(labels) != set(names):
        labels = list(names)
    return dict(zip(labels, found, strict=True)) if labels else found


def _salib_distribution(family: str, bounds: Any) -> Any:
    from scipy import stats

    if family not in _SALIB_FAMILIES:
        raise unknown_name("SALib distribution", family, _SALIB_FAMILIES)
    try:
        numbers = [float(number) for number in bounds]
    except (TypeError, ValueError):
        numbers = []
    match family, numbers:
        case "unif", [low, high]:
            return stats.uniform(low, high - low)
        case "logunif", [low, high]:
            return stats.loguniform(low, high)
        case "triang", [low, high, peak]:
            return stats.triang(peak, low, high - low)
        case "triang", [high, peak]:
            return stats.triang(peak, 0, high)
        case "norm", [mean, deviation]:
            return stats.norm(mean, deviation)
        case "truncnorm", [low, high, mean, deviation] if deviation > 0:
            ends = ((low - mean) / deviation, (high - mean) / deviation)
            return stats.truncnorm(*ends, mean, deviation)
        case "lognorm", [log_mean, log_deviation]:
            return stats.lognorm(log_deviation, scale=np.exp(log_mean))
        case "weibull", [shape, scale]:
            return stats.weibull_min(shape, 0, scale)
        case "weibull", [shape, scale, start]:
            return stats.weibull_min(shape, start, scale)
    raise InputError(
        f"The bounds {bounds!r} do not describe a '{family}' distribution: "
        "give the numbers that SALib takes for it."
    )
