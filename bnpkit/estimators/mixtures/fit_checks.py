"""Telling the user when a fit is not to be trusted."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.estimators.distributions import strays
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures.components import LEAST_VARIANCE
from bnpkit.models.mixtures.markov_chain import Sample

# Chosen: these mark chains that are plainly unfit, and so are looser than the 1.01 and 400 of
# Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian Analysis 16, 667–718.
LARGEST_R_HAT = 1.05
LEAST_EFFECTIVE_DRAWS = 50
# Chosen: with k of L components in use, a new one comes at 1 − k/L of the Dirichlet process's rate.
_CROWDED = 0.75
_OFTEN = 0.1  # Chosen: the share of draws, or of runs, from which a sign of trouble earns a note.
_COLLAPSED = 10 * LEAST_VARIANCE  # Chosen: within an order of magnitude of the floor.
_SQUEEZED = 0.1  # Chosen: an interquartile range in standard units, where a normal's is 1.35.


@cache
def arviz() -> Any:
    """Load ArviZ's statistics for plain arrays, which takes about a second.

    Call it once before threads start, since it must put the warning filters back.
    """
    with warnings.catch_warnings():
        from arviz_stats.base import array_stats
    return array_stats


def review_convergence(job: Job, values: Mapping[str, Floats], lengths: Sequence[int]) -> None:
    """Record each measure's split R-hat and bulk effective sample size, by ranks."""
    converged, ends = True, np.cumsum(lengths)[:-1]
    for measure, draws in values.items():
        chains = np.array([part[: min(lengths)] for part in np.split(draws, ends)])
        if chains.min() == chains.max():
            r_hat, ess = 1.0, float(chains.size)
        else:
            with np.errstate(divide="ignore", invalid="ignore"):  # A chain may be constant.
                r_hat = float(arviz().rhat(chains, method="rank"))
                ess = float(arviz().ess(chains, method="bulk"))
        job.diagnostics.setdefault(measure, {}).update(r_hat=r_hat, ess=ess)
        converged &= r_hat <= LARGEST_R_HAT and ess >= LEAST_EFFECTIVE_DRAWS
    if not converged:
        job.note(
            f"the chains have not converged (R-hat above {LARGEST_R_HAT}, or under "
            f"{LEAST_EFFECTIVE_DRAWS} effective draws), so the intervals may mislead; "
            'try a larger burn_in= and draws=, or method="auto".',
            "not_converged",
            warning=True,
        )


def signs_of_trouble(sample: Sample) -> Floats:
    """Give, for each draw, whether it is short of components, and its share of collapsed runs."""
    crowded = sample.occupied > _CROWDED * sample.sizes.shape[1]
    collapsed = sample.deviations**2 < _COLLAPSED
    return np.column_stack((crowded, (sample.sizes * collapsed).sum(1) / sample.sizes.sum(1)))


def review_components(job: Job, signs: Floats, size: int) -> None:
    """Note a truncation that binds, and components with no width."""
    crowded, collapsed = signs.mean(axis=0) > _OFTEN
    if crowded:
        job.note(
            f"the truncation to {size} components binds, as most of them were in use; "
            f"try components={2 * size}.",
            "truncation_binds",
            warning=True,
        )
    if collapsed:
        job.note(
            "components collapsed to the least width allowed, because the output follows the "
            "input almost exactly or its values bunch; δ and β may read low, and "
            'scale="rank" mends bunching.',
            "components_collapsed",
            warning=True,
        )


def review_spread(job: Job, *transforms: Transform) -> None:
    """Note a scale on which a few far values squeeze the rest together."""
    for transform in transforms:
        first, third = np.searchsorted(transform.axis.mid_ranks[:-1], [0.25, 0.75])
        spread = transform.upper[third] - transform.lower[first]
        if not transform.axis.few_valued and spread < _SQUEEZED:
            job.note(
                "a few extreme values squeeze the rest together on the raw scale, so the fit "
                'may miss the relation; try scale="rank".',
                "squeezed_scale",
                warning=True,
            )
            return


def review_distribution(job: Job, known: Floats) -> None:
    """Note a known distribution, given by its quantiles, that the runs plainly do not follow."""
    if strays(job.pair.x.values, job.pair.x.counts, known, len(job.pair)):
        job.note(
            "the runs do not follow the distribution given, so the measures describe that "
            "distribution and may rest on extrapolation; check distributions=.",
            "distribution_mismatch",
            warning=True,
        )
