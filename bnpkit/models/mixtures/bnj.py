"""BNJ: a Dirichlet-process mixture of bivariate normals, of the paper's Section 4.1.

    f(x, y) = ∑_ℓ w_ℓ N₂(x, y | μ_ℓ, Σ_ℓ)                                              Eq. (20)

This is the model of Müller, Erkanli and West (1996), Biometrika 83, 67–79.
The priors are those of Appendix A.2.2, whose m₁ and ψ₁⁻¹ are m and Ψ here. They are for
standardised X and Y, because the preprint's scale has the units of an inverse variance:

    μ_ℓ | Σ_ℓ ~ N₂(m, Σ_ℓ / γ),      Σ_ℓ ~ inverse-Wishart(ν, Ψ),      ν = 4
    m ~ N₂(0, I),      γ ~ Gamma(½, ½),      Ψ ~ Wishart(4, I)

In place of the stick-breaking weights of Eq. (19) there are L, with w ~ Dirichlet(α/L, …, α/L).
That tends to the same Dirichlet process as L grows (Ishwaran and Zarepour, 2002, Canadian Journal
of Statistics 30, 269–283). The blocked Gibbs sampler is bnpkit's own:
`sweep` lists its updates, and `draw_base` and `draw_components` have the full conditionals.

A bivariate normal is held as X's normal times Y's regression on X, the form of `components`:

    f(y | x) = ∑_ℓ w_ℓ(x) N(y | a_ℓ + b_ℓ x, σ_ℓ²),      w_ℓ(x) ∝ w_ℓ N(x | μ_ℓ₁, Σ_ℓ₁₁)
    b = Σ₁₂ / Σ₁₁,      a = μ₂ − b μ₁,      σ² = Σ₂₂ − Σ₁₂² / Σ₁₁

This is Eq. (29), corrected: the preprint prints constant weights w_ℓ.
"""

import math
from typing import NamedTuple

import numpy as np

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit.models.mixtures.components import (
    CENTRE,
    COUNT,
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    LOG_HEIGHT,
    PRECISION,
    ROWS,
    SLOPE,
    SUM_X,
    SUM_XX,
    SUM_XY,
    SUM_Y,
    SUM_YY,
    allocate,
    log_gamma_draw,
    record,
    redraw_tied_outputs,
    sufficient_statistics,
)
from bnpkit.models.mixtures.markov_chain import Chain, LatentOutputs, Sample

#: The entries of the base measure: its mean m, the prior sample size γ of m, and its scale Ψ.
BASE_ENTRIES = 6
MEAN_X, MEAN_Y, GAMMA, PSI_XX, PSI_XY, PSI_YY = range(BASE_ENTRIES)

_WEAK_START = 0.1  # Chosen: a weak γ and Ψ, so that the first components follow their own runs.


class JointPrior(NamedTuple):
    """The fixed numbers of BNJ's prior, in standard units; `BNJ` says what each means."""

    alpha: float
    degrees: float
    psi_degrees: float
    psi_scale: float
    mean_variance: float
    gamma_shape: float
    gamma_rate: float


@kernel
def draw_components(
    statistics: Floats,
    base: Floats,
    degrees: float,
    alpha: float,
    rng: np.random.Generator,
    mixture: Floats,
) -> None:
    """Draw every component's weight, mean and covariance from their full conditionals.

    For a component's n_ℓ runs v_i = (x_i, y_i):

        γ_ℓ = γ + n_ℓ,        m_ℓ = (γ m + ∑ v_i) / γ_ℓ
        Ψ_ℓ = Ψ + ∑ v_i v_iᵀ + γ m mᵀ − γ_ℓ m_ℓ m_ℓᵀ

        w_ℓ | … ∝ Gamma(α/L + n_ℓ, 1), which is w ~ Dirichlet once normalised
        Σ_ℓ | … ~ inverse-Wishart(ν + n_ℓ, Ψ_ℓ)
        μ_ℓ | Σ_ℓ, … ~ N₂(m_ℓ, Σ_ℓ / γ_ℓ)

    With xx, xy and yy the entries of Ψ_ℓ, the inverse-Wishart factorises into

        Σ₁₁ = xx / χ²(ν + n_ℓ − 1),   σ² = (yy − xy²/xx) / χ²(ν + n_ℓ),   b ~ N(xy/xx, σ²/xx).

    Parameters
    ----------
    statistics : (L, STATISTICS)
        From `sufficient_statistics`.
    base : (BASE_ENTRIES,)
        m, γ and Ψ.
    degrees, alpha
        ν and α.
    mixture : (ROWS, L)
        Receives the draws. A gate's height is w_ℓ / √Σ₁₁.
    """
    size = len(statistics)
    prior_x, prior_y, gamma = base[MEAN_X], base[MEAN_Y], base[GAMMA]
    for k in range(size):
        count, sum_x, sum_y = statistics[k, COUNT], statistics[k, SUM_X], statistics[k, SUM_Y]
        posterior_size = gamma + count
        mean_x, mean_y = (
            (gamma * prior_x + sum_x) / posterior_size,
            (gamma * prior_y + sum_y) / posterior_size,
        )
        xx = statistics[k, SUM_XX] + gamma * prior_x * prior_x - posterior_size * mean_x * mean_x
        xy = statistics[k, SUM_XY] + gamma * prior_x * prior_y - posterior_size * mean_x * mean_y
        yy = statistics[k, SUM_YY] + gamma * prior_y * prior_y - posterior_size * mean_y * mean_y
        xx += base[PSI_XX] + count * LEAST_VARIANCE
        xy += base[PSI_XY]
        yy += base[PSI_YY] + count * LEAST_VARIANCE

        precision = 2 * rng.standard_gamma((degrees + count - 1) / 2) / xx
        unexplained = max(yy - xy * xy / xx, 1e-12)  # Rounding could leave it below 0.
        deviation = math.sqrt(unexplained / (2 * rng.standard_gamma((degrees + count) / 2)))
        slope = xy / xx + deviation / math.sqrt(xx) * rng.standard_normal()
        at_mean_x = mean_y + deviation / math.sqrt(posterior_size) * rng.standard_normal()
        log_weight = log_gamma_draw(alpha / size + count, rng)
        mixture[LOG_HEIGHT, k] = log_weight + math.log(precision) / 2
        mixture[CENTRE, k] = mean_x + rng.standard_normal() / math.sqrt(posterior_size * precision)
        mixture[PRECISION, k] = precision
        mixture[INTERCEPT, k] = at_mean_x - slope * mean_x
        mixture[SLOPE, k] = slope
        mixture[DEVIATION, k] = deviation


@inlined
def _root_of_inverse(xx: float, xy: float, yy: float) -> tuple[float, float, float]:
    """Give the lower Cholesky factor, by rows, of the inverse of a symmetric 2 by 2 matrix."""
    first = math.sqrt(yy / (xx * yy - xy * xy))
    return first, -first * xy / yy, 1 / math.sqrt(yy)


@inlined
def draw_base(
    statistics: Floats, mixture: Floats, prior: JointPrior, rng: np.random.Generator, base: Floats
) -> None:
    """Draw γ, m and Ψ in turn from their full conditionals, given the k occupied components.

    With sums over those, and the prior's numbers named as in `BNJ`:

        γ | … ~ Gamma(gamma_shape + k, gamma_rate + ½ ∑ (μ_ℓ − m)ᵀ Σ_ℓ⁻¹ (μ_ℓ − m))
        m | … ~ N₂(Q⁻¹ γ ∑ Σ_ℓ⁻¹ μ_ℓ, Q⁻¹),        Q = I / mean_variance + γ ∑ Σ_ℓ⁻¹
        Ψ | … ~ Wishart(psi_degrees + k ν, (I / psi_scale + ∑ Σ_ℓ⁻¹)⁻¹)

    The empty components are integrated out, so they must be redrawn before they are next used.

    Parameters
    ----------
    statistics : (L, STATISTICS)
        From `sufficient_statistics`; only the counts are used.
    mixture : (ROWS, L)
        The components.
    base : (BASE_ENTRIES,)
        m, γ and Ψ, which are updated.
    """
    occupied, distance = 0, 0.0
    xx = xy = yy = pull_x = pull_y = 0.0  # The sums of Σ⁻¹ and of Σ⁻¹μ.
    for k in range(len(statistics)):
        if statistics[k, COUNT] == 0:
            continue
        centre, precision = mixture[CENTRE, k], mixture[PRECISION, k]
        intercept, slope = mixture[INTERCEPT, k], mixture[SLOPE, k]
        y_precision = 1 / mixture[DEVIATION, k] ** 2
        occupied += 1
        xx += precision + slope * slope * y_precision
        xy -= slope * y_precision
        yy += y_precision
        pull_x += precision * centre - slope * intercept * y_precision
        pull_y += intercept * y_precision
        distance += precision * (centre - base[MEAN_X]) ** 2
        distance += y_precision * (intercept + slope * base[MEAN_X] - base[MEAN_Y]) ** 2
    gamma = rng.standard_gamma(prior.gamma_shape + occupied) / (prior.gamma_rate + distance / 2)
    base[GAMMA] = gamma

    ridge = 1 / prior.mean_variance
    a, b, c = _root_of_inverse(ridge + gamma * xx, gamma * xy, ridge + gamma * yy)
    first = gamma * (a * pull_x + b * pull_y) + rng.standard_normal()
    second = gamma * c * pull_y + rng.standard_normal()
    base[MEAN_X], base[MEAN_Y] = a * first, b * first + c * second

    # Bartlett's decomposition of a Wishart variable.
    a, b, c = _root_of_inverse(1 / prior.psi_scale + xx, xy, 1 / prior.psi_scale + yy)
    degrees = prior.psi_degrees + occupied * prior.degrees
    first = math.sqrt(2 * rng.standard_gamma(degrees / 2))
    cross = b * first + c * rng.standard_normal()
    base[PSI_XX] = (a * first) ** 2
    base[PSI_XY] = a * first * cross
    base[PSI_YY] = cross * cross + c * c * 2 * rng.standard_gamma((degrees - 1) / 2)


@kernel
def sweep(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    prior: JointPrior,
    rng: np.random.Generator,
    labels: Integers,
    mixture: Floats,
    base: Floats,
) -> tuple[Floats, Integers]:
    """Run `times` Gibbs sweeps: each run's component, the tied outputs, (γ, m, Ψ), then (w, μ, Σ).

    Parameters
    ----------
    x, y : (n,)
        The runs, on the model's scale. The tied entries of `y` are updated.
    tied, limits : (T,) and (T, 2)
        As for `redraw_tied_outputs`.
    labels, mixture, base : (n,), (ROWS, L) and (BASE_ENTRIES,)
        The chain's state, which is updated.

    Returns
    -------
    (times, ROWS, L) and (times, L)
        The mixture after each sweep, and the number of runs in each component.
    """
    size = mixture.shape[1]
    mixtures, sizes = np.empty((times, ROWS, size)), np.empty((times, size), np.int64)
    for s in range(times):
        allocate(x, y, mixture, rng, labels)
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
        statistics = sufficient_statistics(x, y, labels, size)
        draw_base(statistics, mixture, prior, rng, base)
        draw_components(statistics, base, prior.degrees, prior.alpha, rng, mixture)
        record(mixture, statistics, mixtures[s], sizes[s])
    return mixtures, sizes


class JointChain(Chain):
    """BNJ's chain. Tied inputs are spread over their interval before it starts."""

    def __init__(
        self,
        x: Floats,
        y: LatentOutputs,
        size: int,
        slices: int,
        rng: np.random.Generator,
        prior: JointPrior,
    ) -> None:
        super().__init__(x, y, size, slices, rng)
        self.prior = prior
        self.base = np.zeros(BASE_ENTRIES)
        self.base[[GAMMA, PSI_XX, PSI_YY]] = _WEAK_START
        draw_components(self.statistics(), self.base, prior.degrees, prior.alpha, rng, self.mixture)

    def sweep(self, times: int) -> Sample:
        """Update the whole state `times` over, and give the states that it passed."""
        runs = (self.x, self.y, self.tied, self.limits)
        state = (self.labels, self.mixture, self.base)
        return Sample(*sweep(times, *runs, self.prior, self.rng, *state))
