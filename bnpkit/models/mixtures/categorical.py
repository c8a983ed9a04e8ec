"""The mixture for a text or few-valued input, where a normal kernel in X has no meaning.

It is bnpkit's own. The kernel K of the paper's Eq. (23) becomes a table of probabilities, in which
component ℓ draws level g with probability θ_gℓ. For G levels that hold shares p of the runs:

    f(y | g) = Σ_ℓ w_ℓ(g) N(y | a_ℓ, σ_ℓ²),        w_ℓ(g) ∝ ω_ℓ θ_gℓ
    ω_ℓ ~ Gamma(α/L, 1),      θ_·ℓ ~ Dirichlet(κ p),      log κ ~ N(log G, LOG_KAPPA_DEVIATION²)

A large κ makes all levels alike, and a small one gives each its own components. `auto` shares the
steps for the weights and the runs' components.
"""

import math

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit.models.mixtures.components import (
    LOG_HEIGHT,
    ROWS,
    allocate,
    log_gamma_draw,
    record,
    redraw_tied_outputs,
    sufficient_statistics,
)
from bnpkit.models.mixtures.markov_chain import Chain, LatentOutputs, Sample
from bnpkit.models.mixtures.regressions import LinePrior, draw_lines

LOG_KAPPA_DEVIATION = 3.0  # Chosen: vague, so κ may well be 400 times more or less than G.


@kernel
def _log_posterior(log_kappa: float, table: Floats, shares: Floats) -> float:
    """Give the log full conditional of log κ, with θ summed out, up to a constant.

        prior × Π_ℓ Γ(κ) / Γ(κ + n_ℓ) Π_g Γ(κ p_g + n_gℓ) / Γ(κ p_g)

    `table`, of shape (G, L), holds the counts n_gℓ, and `shares`, of shape (G,), is p.
    """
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
def draw_level_weights(
    level: Integers,
    labels: Integers,
    shares: Floats,
    alpha: float,
    log_kappa: float,
    rng: np.random.Generator,
    log_weights: Floats,
) -> float:
    """Move log κ by a Metropolis step and return it, then draw θ and ω from their conditionals.

    With n_gℓ runs of level g in component ℓ, and n_ℓ of all levels:

        θ_·ℓ | … ~ Dirichlet(κ p + n_·ℓ),        ω_ℓ | … ∝ Gamma(α/L + n_ℓ, 1)

    Parameters
    ----------
    level, labels : (n,)
        Each run's level and component.
    shares : (G,)
        p.
    alpha, log_kappa
        α, and the present log κ.
    log_weights : (G, L)
        Receives log(ω_ℓ θ_gℓ).
    """
    levels, size = log_weights.shape
    table = np.zeros((levels, size))
    for i in range(len(labels)):
        table[level[i], labels[i]] += 1
    proposal = log_kappa + rng.standard_normal()
    gain = _log_posterior(proposal, table, shares) - _log_posterior(log_kappa, table, shares)
    if math.log(1 - rng.random()) < gain:
        log_kappa = proposal
    kappa = math.exp(log_kappa)
    for k in range(size):
        highest, total = -np.inf, 0.0
        for g in range(levels):
            log_weights[g, k] = log_gamma_draw(kappa * shares[g] + table[g, k], rng)
            highest = max(highest, log_weights[g, k])
        for g in range(levels):
            total += math.exp(log_weights[g, k] - highest)
        for g in range(levels):
            log_weights[g, k] -= highest + math.log(total)
    for k in range(size):
        count = 0.0
        for g in range(levels):
            count += table[g, k]
        log_omega = log_gamma_draw(alpha / size + count, rng)
        for g in range(levels):
            log_weights[g, k] += log_omega
    return log_kappa


@kernel
def allocate_level(
    x: Singles,
    y: Singles,
    log_weights: Floats,
    mixture: Floats,
    rng: np.random.Generator,
    labels: Integers,
) -> None:
    """Draw the components of one level's runs, as `allocate` does, but with that level's weights.

    `x`, `y` and `labels` hold those runs alone. `log_weights`, of shape (L,), overwrites the
    heights of the `mixture`, whose gates must be flat (τ = 0).
    """
    for k in range(len(log_weights)):
        mixture[LOG_HEIGHT, k] = log_weights[k]
    allocate(x, y, mixture, rng, labels)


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
) -> tuple[float, Floats, Integers, Floats]:
    """Run `times` sweeps, of (a, σ), (κ, θ, ω), components and tied outputs.

    Parameters
    ----------
    level, y : (n,)
        The runs, best sorted by level. The tied entries of `y` are updated.
    tied, limits : (T,) and (T, 2)
        As for `redraw_tied_outputs`.
    shares, alpha, log_kappa
        As for `draw_level_weights`.
    labels, mixture, log_weights : (n,), (ROWS, L) and (G, L)
        The chain's state, which is updated.

    Returns
    -------
    float, (times, ROWS, L), (times, L) and (times, G, L)
        The last log κ; and after each sweep the mixture, the number of runs in each component, and
        the log weights.
    """
    levels, size = log_weights.shape
    mixtures, sizes = np.empty((times, ROWS, size)), np.empty((times, size), np.int64)
    by_level = np.empty((times, levels, size))
    x = np.zeros(len(y), np.float32)  # Every line is taken at 0, so that its slope plays no part.
    statistics = sufficient_statistics(x, y, labels, size)
    for s in range(times):
        draw_lines(statistics, prior, rng, mixture)
        log_kappa = draw_level_weights(level, labels, shares, alpha, log_kappa, rng, log_weights)
        start = 0
        for stop in range(1, len(y) + 1):
            if stop == len(y) or level[stop] != level[start]:
                own = log_weights[level[start]]
                allocate_level(x[start:stop], y[start:stop], own, mixture, rng, labels[start:stop])
                start = stop
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
        statistics = sufficient_statistics(x, y, labels, size)
        record(mixture, statistics, mixtures[s], sizes[s])
        for g in range(levels):
            for k in range(size):
                by_level[s, g, k] = log_weights[g, k]
    return log_kappa, mixtures, sizes, by_level


class CategoricalChain(Chain):
    """The chain of both methods for an input with levels."""

    def __init__(
        self,
        level: Integers,
        y: LatentOutputs,
        size: int,
        slices: int,
        rng: np.random.Generator,
        prior: LinePrior,
        alpha: float,
    ) -> None:
        super().__init__(np.zeros(len(level)), y, size, slices, rng)
        self.level, self.prior, self.alpha = level, prior, alpha
        self.shares = np.bincount(level) / len(level)
        self.log_kappa = math.log(len(self.shares))
        self.level_weights = np.empty((len(self.shares), size))

    def sweep(self, times: int) -> Sample:
        """Update the whole state `times` over, and give the states that it passed."""
        runs = (self.level, self.y, self.tied, self.limits)
        priors = (self.shares, self.prior, self.alpha)
        state = (self.labels, self.mixture, self.level_weights)
        passed = sweep(times, *runs, *priors, self.log_kappa, self.rng, *state)
        self.log_kappa = passed[0]
        return Sample(*passed[1:])
