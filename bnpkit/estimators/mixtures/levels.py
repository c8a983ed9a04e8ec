"""The sampler for a text or few-valued input, where a normal kernel in X has no meaning.

The kernel becomes a table of probabilities: component k draws level g with probability θ[g, k],
so its weight at that level is proportional to ω[k] θ[g, k]. Each column of θ is
Dirichlet(κ × the levels' shares). A large κ makes all levels alike and a small one gives each
its own components; κ is learnt, with a log-normal prior centred on the number of levels.
"""

import math

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    COUNT,
    LOG_HEIGHT,
    allocate,
    log_gamma_draw,
    redraw_tied_outputs,
    summarise,
)
from bnpkit.estimators.mixtures.conditional import LinePrior, draw_lines

LOG_KAPPA_DEVIATION = 3.0


@kernel
def _log_posterior(log_kappa: float, table: Floats, shares: Floats) -> float:
    """Give the log density of log κ given the runs by level and component, with θ summed out."""
    kappa = math.exp(log_kappa)
    total = -(((log_kappa - math.log(len(shares))) / LOG_KAPPA_DEVIATION) ** 2) / 2
    for k in range(table.shape[1]):
        runs = 0.0
        for g in range(len(shares)):
            if table[g, k] > 0:
                runs += table[g, k]
                pseudo_count = kappa * shares[g]
                total += math.lgamma(pseudo_count + table[g, k]) - math.lgamma(pseudo_count)
        if runs > 0:
            total += math.lgamma(kappa) - math.lgamma(kappa + runs)
    return total


@kernel
def draw_level_kernels(
    table: Floats, shares: Floats, log_kappa: float, rng: np.random.Generator, log_theta: Floats
) -> float:
    """Move log κ by a Metropolis step and return it, then draw `log_theta` given it."""
    proposal = log_kappa + rng.standard_normal()
    gain = _log_posterior(proposal, table, shares) - _log_posterior(log_kappa, table, shares)
    if math.log(1 - rng.random()) < gain:
        log_kappa = proposal
    kappa = math.exp(log_kappa)
    for k in range(table.shape[1]):
        highest, total = -np.inf, 0.0
        for g in range(len(shares)):
            log_theta[g, k] = log_gamma_draw(kappa * shares[g] + table[g, k], rng)
            highest = max(highest, log_theta[g, k])
        for g in range(len(shares)):
            total += math.exp(log_theta[g, k] - highest)
        for g in range(len(shares)):
            log_theta[g, k] -= highest + math.log(total)
    return log_kappa


@kernel
def sweep(
    times: int,
    level: Integers,
    y: Singles,
    tied: Integers,
    limits: Floats,
    shares: Floats,
    prior: LinePrior,
    alpha: float,
    log_kappa: float,
    rng: np.random.Generator,
    labels: Integers,
    mixture: Floats,
    log_weights: Floats,
) -> float:
    """Update `labels`, `y`, `mixture` and `log_weights` (log ωθ) in place, and return log κ.

    It is quickest when the runs are sorted by level.
    """
    levels, size = log_weights.shape
    x = np.zeros(len(y), np.float32)  # Every line is read at 0, so that its slope plays no part.
    for _ in range(times):
        table = np.zeros((levels, size))
        for i in range(len(y)):
            table[level[i], labels[i]] += 1
        statistics = summarise(x, y, labels, size)
        draw_lines(statistics, prior, rng, mixture)
        log_kappa = draw_level_kernels(table, shares, log_kappa, rng, log_weights)
        for k in range(size):
            log_omega = log_gamma_draw(alpha / size + statistics[k, COUNT], rng)
            for g in range(levels):
                log_weights[g, k] += log_omega

        start = 0
        for stop in range(1, len(y) + 1):
            if stop == len(y) or level[stop] != level[start]:
                for k in range(size):
                    mixture[LOG_HEIGHT, k] = log_weights[level[start], k]
                allocate(x[start:stop], y[start:stop], mixture, rng, labels[start:stop])
                start = stop
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
    return log_kappa
