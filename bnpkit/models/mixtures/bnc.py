"""BNC: a mixture of regressions whose weights depend on the input, of the paper's Section 4.2.

    f(y | x) = Σ_ℓ w_ℓ(x) N(y | a_ℓ + b_ℓ x, σ_ℓ²)                                     Eq. (24)
    w_ℓ(x) = ω_ℓ K(x | μ_ℓ, τ) / Σ_k ω_k K(x | μ_k, τ)                                 Eq. (23)
    K(x | μ, τ) ∝ exp(−τ (x − μ)² / 2)                                            Appendix A.2.3

This is the model of Antoniano-Villalobos, Wade and Walker (2014), JASA 109, 477–490. As in a
mixture of experts, each unnormalised weight ω_ℓ K is called a gate.

The priors are those of Appendix A.2.3, for standardised X and Y: `regressions` has the lines', and
`bnc_weights` the weights'. The conditional mean is Σ_ℓ w_ℓ(x) (a_ℓ + b_ℓ x), where the preprint's
Eq. (36) misprints w as ω.

The sampler is bnpkit's own. The lines are drawn by Gibbs steps, given each run's component. The
gates ω_ℓ K take Metropolis steps with the components summed out: given them, a gate could move
only as far as no run objects.
"""

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit.models.mixtures.bnc_weights import (
    GatePrior,
    move_each_gate,
    scratch_for,
    sharpen_gates,
    slide_gates,
)
from bnpkit.models.mixtures.components import (
    CENTRE,
    COUNT,
    LOG_HEIGHT,
    PRECISION,
    ROWS,
    SUM_X,
    allocate,
    record,
    redraw_tied_outputs,
    sufficient_statistics,
)
from bnpkit.models.mixtures.markov_chain import Chain, LatentOutputs, Sample
from bnpkit.models.mixtures.regressions import LinePrior, draw_lines

# Chosen: these set only the speed of mixing. Sharpening costs a third of a sweep, so it is tried in
# this share of them. The Gibbs steps are cheaper and as slow to mix, so they are repeated.
_SHARPENING_SHARE, _GIBBS_REPEATS = 0.5, 2


@kernel
def sweep(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    lines_prior: LinePrior,
    gate_prior: GatePrior,
    rng: np.random.Generator,
    labels: Integers,
    mixture: Floats,
    scratch: Singles,
) -> tuple[Floats, Integers]:
    """Run `times` sweeps: the weights by Metropolis steps, then components and lines by Gibbs.

    Parameters
    ----------
    x, y : (n,)
        The runs, on the model's scale. The tied entries of `y` are updated.
    tied, limits : (T,) and (T, 2)
        As for `redraw_tied_outputs`.
    labels, mixture : (n,) and (ROWS, L)
        The chain's state, which is updated.
    scratch
        From `scratch_for`.

    Returns
    -------
    (times, ROWS, L) and (times, L)
        The mixture after each sweep, and the number of runs in each component.
    """
    size = mixture.shape[1]
    mixtures, sizes = np.empty((times, ROWS, size)), np.empty((times, size), np.int64)
    for s in range(times):
        log_likelihood = move_each_gate(x, y, gate_prior, rng, mixture, scratch)
        if rng.random() < _SHARPENING_SHARE:
            sharpen_gates(x, scratch, log_likelihood, gate_prior, rng, mixture)
        slide_gates(gate_prior, rng, mixture)
        for _ in range(_GIBBS_REPEATS):
            allocate(x, y, mixture, rng, labels)
            redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
            statistics = sufficient_statistics(x, y, labels, size)
            draw_lines(statistics, lines_prior, rng, mixture)
        record(mixture, statistics, mixtures[s], sizes[s])
    return mixtures, sizes


class ConditionalChain(Chain):
    """BNC's chain. Each starting group has a gate of about its own width."""

    def __init__(
        self,
        x: Floats,
        y: LatentOutputs,
        size: int,
        slices: int,
        rng: np.random.Generator,
        lines_prior: LinePrior,
        gate_prior: GatePrior,
    ) -> None:
        super().__init__(x, y, size, slices, rng)
        self.lines_prior, self.gate_prior = lines_prior, gate_prior
        self.scratch = scratch_for(size, len(x))
        statistics = self.statistics()
        counts = statistics[:, COUNT] + 1e-6  # An empty component needs a finite log ω.
        draw_lines(statistics, lines_prior, rng, self.mixture)
        self.mixture[LOG_HEIGHT] = np.log(counts / len(x))
        self.mixture[CENTRE] = statistics[:, SUM_X] / counts
        # Groups are about 4 / slices standard units wide, and a gate's deviation is 0.7 of that.
        self.mixture[PRECISION] = slices * slices / 8

    def sweep(self, times: int) -> Sample:
        """Update the whole state `times` over, and give the states that it passed."""
        runs = (self.x, self.y, self.tied, self.limits)
        state = (self.labels, self.mixture, self.scratch)
        return Sample(*sweep(times, *runs, self.lines_prior, self.gate_prior, self.rng, *state))
