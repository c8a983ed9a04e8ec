"""A Bayesian orthogonal series regression, with cross-validated predictions of each run.

With the terms T and weights W, let T'WT = LL' be Cholesky's factors. Then z = L⁻¹ T'Wy / σ are the
scores of orthonormal terms, whose posterior `shrinkage` gives in closed form. The runs enter only
through T'WT and T'Wy. So many runs cost little, and the whole fit, with its prior's parameters, can
be repeated without each fold of them.

A score's variance is 1 only if the noise is alike everywhere. With the orthonormal term q and the
held-out residuals r, it is raised to Σ q² r² / mean r², so that one large run earns no term. That
is White's sandwich estimator.

References
----------
White (1980). A heteroskedasticity-consistent covariance matrix estimator and a direct test for
heteroskedasticity. Econometrica 48, 817–838.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.basis.shrinkage import Shrinkage
from bnpkit.models.basis.strata import orders_to_cut, refined
from bnpkit.models.basis.terms import Terms
from bnpkit.runs.table import Column

FOLDS = 10  # Chosen, as is usual in cross-validation
# Chosen: the matrix of terms takes about 100 MB. Runs beyond it are predicted and not fitted.
_MOST_NUMBERS = 12_000_000
_MOST_PASSES = 4  # Chosen, for speed: the fits in which strata may be found and weighted
# Chosen: a term with so large a score goes first, or others would take a part of it by chance.
_STRONG = 4.0
_SPARE_VARIANCE = 0.25  # Chosen: the grid of τ² passes Σ z² by this much for each run.
# Chosen, as guards against rounding: shares of a term's sum of squares, and of the largest variance
_RIDGE, _LEAST_VARIANCE = 1e-9, 1e-12


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """The mean of a response given some inputs."""

    #: Its posterior mean at each run, from a fit that did not see that run.
    held_out: Floats
    #: What the fit to all the runs leaves of each, and 0 for any that were too many to fit.
    residuals: Floats
    #: Each run's stratum. Within one, the noise is thought alike.
    strata: Integers
    #: Gives so many posterior draws, at each of the runs that were chosen as probes.
    curves: Callable[[int], Floats]
    #: For each term, the square of its shrunk score.
    signals: Floats
    #: What of each held-out residual comes from not knowing where a spike ends, and is no noise.
    misplaced: Floats | float = 0.0


class BasisRegression:
    """Regresses any response on the same `terms`. Run i is in fold i mod `FOLDS`.

    The runs may be divided into strata by any of the `inputs`.
    """

    def __init__(self, terms: Terms, inputs: Sequence[Column], probes: Integers) -> None:
        self._terms, self._probes = terms, probes
        self._cuts = [ranks for x in inputs for ranks in orders_to_cut(x)]
        self._fitted = min(len(inputs[0].codes), _MOST_NUMBERS // (len(terms.blocks) + 1))
        self._folds = [slice(k, self._fitted, FOLDS) for k in range(FOLDS)]
        self._parts = [terms.at(fold) for fold in self._folds]
        self._probed = terms.at(probes)

    def regress(self, y: Floats, rng: np.random.Generator) -> RegressionFit:
        """Fit `y`, and again with weights for as long as its residuals show new strata."""
        found = self._fit(y, np.zeros(len(y), np.int64), np.ones(1), rng)
        for _ in range(_MOST_PASSES - 1):
            squares = (y - found.held_out) ** 2
            strata = refined(found.strata, squares, self._cuts)
            if not strata.any():
                break
            settled = strata.max() == found.strata.max()
            variances = np.bincount(strata, squares) / np.bincount(strata)
            found = self._fit(y, strata, (variances / variances.max()).clip(_LEAST_VARIANCE), rng)
            if settled:
                break
        return found

    def _fit(
        self, y: Floats, strata: Integers, variances: Floats, rng: np.random.Generator
    ) -> RegressionFit:
        folds, scales, sizes = self._folds, variances[strata] ** -0.5, np.bincount(strata)

        def design(terms: Floats, rows: slice | Integers) -> Floats:
            """Give a constant and the `terms`, then a level for each stratum but the largest."""
            levels = [strata[rows] == k for k in range(len(sizes)) if k != sizes.argmax()]
            return np.vstack([np.ones(terms.shape[1]), terms, *levels])

        parts = [design(*each) * scales[each[1]] for each in zip(self._parts, folds, strict=True)]
        fit = _Fit(self._terms, parts, [y[fold] * scales[fold] for fold in folds])
        held_out, residuals = np.empty(len(y)), np.zeros(len(y))
        for k, (part, fold) in enumerate(zip(parts, folds, strict=True)):
            held_out[fold], whole = fit.means[[k, -1]] @ part / scales[fold]
            residuals[fold] = y[fold] - whole
        for start in range(self._fitted, len(y), self._fitted // FOLDS):
            rest = slice(start, start + self._fitted // FOLDS)
            held_out[rest] = fit.means[-1] @ design(self._terms.at(rest), rest)
        probed = design(self._probed, self._probes)
        signals = fit.signals[1 : len(self._probed) + 1]
        return RegressionFit(
            held_out, residuals, strata, lambda n: fit.draws(n, rng) @ probed, signals
        )


class _Fit:
    """The posterior of the coefficients without each fold in turn, and last with all of them.

    Each fold's `parts`, by term and run, and its `responses` are weighted already.

    Attributes
    ----------
    means : (folds + 1, terms)
        The posterior means.
    signals : (terms,)
        The squares of the shrunk scores, with all the runs.
    """

    def __init__(self, terms: Terms, parts: list[Floats], responses: list[Floats]) -> None:
        folds = list(zip(parts, responses, strict=True))
        # Sums, since taking one fold from the total would lose the digits of the others.
        used = 1 - np.eye(FOLDS + 1, FOLDS)
        grams = np.tensordot(used, [rows @ rows.T for rows in map(np.vstack, folds)], 1)
        runs = used @ [len(y) for y in responses]
        freedom = np.maximum(runs - len(parts[0]), 1)
        order = _strongest_first(grams[-1], freedom[-1])
        # With the response as the last term, the factor's last row is σz and then √RSS.
        factors = np.array([_factor(gram[order][:, order]) for gram in grams])
        self._order, self._runs = order[:-1], runs[-1]
        # Each stratum's level is a block of its own, of degree 1, and they are all of one kind.
        levels, place = np.arange(len(parts[0]) - 1 - len(terms.blocks)), self._order[1:] - 1
        self._degrees = np.append(terms.degrees, np.ones_like(levels))[place]
        self._blocks = np.append(terms.blocks, len(terms.orders) + levels)[place]
        self._kinds = np.append(terms.orders, np.zeros_like(levels))
        self._factors, self._projections = factors[:, :-1, :-1], factors[:, -1, :-1]
        noise = (factors[:, -1, -1] / np.sqrt(freedom))[:, None]
        self._shrink(noise * np.ones(len(self._order)))
        seen, total = np.zeros(len(self._order)), 1e-300
        for (part, y), means in zip(folds, self.means[:-1], strict=True):
            squares = (y - means @ part) ** 2
            seen += _solved(self._factors[-1], part[self._order]) ** 2 @ squares
            total += squares.sum()
        self._shrink(noise * np.sqrt(np.maximum(seen * runs[-1] / total, 1)))

    def _shrink(self, errors: Floats) -> None:
        """Find the posterior, given the standard error of each projection."""
        self._errors, self._scores = errors, self._projections / errors
        scores = self._scores[:, 1:]
        largest = scores[-1] @ scores[-1] + _SPARE_VARIANCE * self._runs
        self._rest = Shrinkage(scores, self._degrees, self._blocks, self._kinds, largest)
        shrunk = np.hstack([self._scores[:, :1], self._rest.means()])
        self.means = np.array([self._coefficients(k, each) for k, each in enumerate(shrunk)])
        self.signals = shrunk[-1, np.argsort(self._order)] ** 2

    def _coefficients(self, fold: int, scores: Floats) -> Floats:
        solved = _solved(self._factors[fold], (scores * self._errors[fold]).T, "T")
        return solved[np.argsort(self._order)].T

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw the coefficients given all the runs. The constant has a flat prior."""
        constant = rng.normal(self._scores[-1, 0], 1, (count, 1))
        return self._coefficients(-1, np.hstack([constant, self._rest.draws(count, rng)]))


def _factor(gram: Floats) -> Floats:
    """Give Cholesky's lower factor, with a ridge for terms that others repeat or no run shows."""
    diagonal = gram.diagonal()
    ridge = np.diag(np.where(diagonal > 0, _RIDGE * diagonal, 1.0))
    return cholesky(gram + ridge, lower=True, check_finite=False)


def _solved(factor: Floats, right: Floats, transposed: str = "N") -> Floats:
    return solve_triangular(factor, right, transposed, lower=True, check_finite=False)


def _strongest_first(gram: Floats, freedom: float) -> Integers:
    """Order the terms between the constant and the response, which keep their places."""
    order = np.arange(len(gram))
    for _ in range(2):
        last = _factor(gram[order][:, order])[-1]
        sizes = np.abs(last[1:-1]) / last[-1] * np.sqrt(freedom)
        order[1:-1] = order[1:-1][np.lexsort((order[1:-1], -sizes * (sizes > _STRONG)))]
    return order
