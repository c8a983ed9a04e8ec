"""A spike-and-slab prior on blocks of orthonormal terms, which learns their size and smoothness.

In units of its standard error, a coefficient is seen as z ~ N(β, 1). The terms of one block are all
idle, or else have

    β ~ N(0, τ² s(degree)),

where the spectrum s is that of a line, of a step, of a Matérn process or of a wave. Each block has
its own τ and s, on a grid. Their prior is a Pólya urn among the blocks of one kind, so that
a product of two inputs is judged by how the other such products turned out.
"""

import numpy as np
from scipy.special import softmax

from bnpkit._core.arrays import Floats, Integers

# Chosen, all of these, while working on `benchmarks.evppi`. The prior's entries are for a line, a
# step, each Matérn spectrum and each wave.
_LENGTHS = np.array([0.7, 2.0, 5.0, 12.0])  # The degrees at which the Matérn spectra begin to fall
_PITCHES, _BANDWIDTH = np.array([5.0, 8.0, 13.0]), 0.25  # Of waves, in degree and in its logarithm
_SPECTRUM_PRIOR = np.array([0.38, 0.08, 0.18, 0.13, 0.07, 0.04, 0.05, 0.04, 0.03])
_STEP = 4.0  # Between neighbouring values of τ²
_ACTIVE_BLOCKS = 2  # Of one kind, a priori, and at most half of them
_CONCENTRATION, _ROUNDS = 4.0, 6  # Of the urn, and of the fixed-point iteration for its posterior


class Shrinkage:
    """The posterior of the coefficients, for each of several sets of `scores`.

    Parameters
    ----------
    scores : (sets, terms)
        The values of z.
    degrees, blocks : (terms,)
        How wavy each term is, and the number of its block.
    kinds : (blocks,)
        Blocks of one kind share an urn.
    largest
        The most that τ² may be.
    """

    def __init__(
        self, scores: Floats, degrees: Integers, blocks: Integers, kinds: Integers, largest: float
    ) -> None:
        sizes = _STEP ** np.arange(np.ceil(np.log(max(largest, _STEP)) / np.log(_STEP)) + 1)
        degree = degrees[:, None].astype(float)
        matern = ((1 + _LENGTHS**-2) / (1 + (degree / _LENGTHS) ** 2)) ** 2
        waves = np.exp(-((np.log(degree / _PITCHES) / _BANDWIDTH) ** 2) / 2)
        spectra = np.hstack([degree == 1, degree**-2, matern, waves])
        variances = (spectra[:, :, None] * sizes).reshape(len(degrees), -1)
        variances = np.hstack([np.zeros((len(degrees), 1)), variances])
        self._scores, self._blocks = scores, blocks
        self._kept = variances / (1 + variances)
        member = (blocks == np.arange(len(kinds))[:, None]).astype(float)
        evidence = (member * scores[:, None, :] ** 2) @ self._kept - member @ np.log1p(variances)
        likelihood = softmax(evidence / 2, axis=2)
        alike = (kinds == kinds[:, None]).astype(float)
        active = np.minimum(0.5, _ACTIVE_BLOCKS / alike.sum(axis=1, keepdims=True))
        prior = np.hstack(
            [1 - active, active * np.repeat(_SPECTRUM_PRIOR, len(sizes)) / len(sizes)]
        )
        others, urn = alike - np.eye(len(kinds)), np.zeros(())
        for _ in range(_ROUNDS if others.any() else 1):
            self._posterior = likelihood * (_CONCENTRATION * prior + urn)
            self._posterior /= self._posterior.sum(axis=2, keepdims=True)
            urn = others @ self._posterior

    def means(self) -> Floats:
        """Give E[β | z] = z E[v / (1 + v)], where v = τ² s, by set and term."""
        return self._scores * np.einsum("stg,tg->st", self._posterior[:, self._blocks], self._kept)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw the coefficients given the last set of scores, by draw and term."""
        totals = self._posterior[-1].cumsum(axis=1)[:, :-1]
        picks = np.column_stack([np.searchsorted(each, rng.random(count)) for each in totals])
        kept = self._kept[np.arange(len(self._blocks)), picks[:, self._blocks]]
        return kept * self._scores[-1] + np.sqrt(kept) * rng.standard_normal(kept.shape)
