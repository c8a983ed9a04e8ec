"""How alike the rows of a sequence are, and how many independent runs they are worth."""

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.inference.contrasts import mid_ranks
from bnpkit.runs.table import BLANK, Column


def standard_ranks(column: Column, rows: Integers | None = None) -> Floats:
    """Give the mid-rank of each row, or of some, with mean 0 and variance 1 over all the rows.

    A blank gets the mean.
    """
    counts = np.bincount(column.codes - BLANK, minlength=len(column.values) + 1)[1:]
    ranks = mid_ranks(counts) - counts.sum() / 2
    spread = np.sqrt(counts @ ranks**2 / len(column.codes))
    codes = column.codes if rows is None else column.codes[rows]
    return np.append(ranks / max(spread, 1e-300), 0.0)[codes]


def autocorrelations(series: Floats) -> Floats:
    """Give the autocorrelation of each row of `series` at every lag, from 0."""
    length = series.shape[-1]
    size = 2 ** int(2 * length - 1).bit_length()
    spectrum = np.fft.rfft(series - series.mean(axis=-1, keepdims=True), size)
    sums = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :length]
    return sums / np.maximum(sums[..., :1], 1e-300)


def autocorr_time(correlations: Floats) -> float:
    """Give τ = 1 + 2 Σ ρ(h), the factor by which dependence inflates the variance of a mean.

    This is the integrated autocorrelation time, by the initial monotone sequence estimator: the sum
    is over pairs of lags while they stay positive, and never rising. See Geyer (1992), Practical
    Markov chain Monte Carlo, Statistical Science 7, 473–483.
    """
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1.0, 2 * float(np.minimum.accumulate(np.maximum(pairs, 0)).sum()) - 1)
