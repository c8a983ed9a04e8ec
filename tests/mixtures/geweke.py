"""Geweke's joint-distribution test, with each model written out again in NumPy and SciPy.

Alternately simulating runs from the parameters and sweeping must leave the parameters
distributed as their prior. The models are tiny, and the priors tamer than the defaults so that
the chain crosses them quickly; no two prior numbers are equal, so swapping any would show.
"""

import numpy as np
from scipy import stats

from bnpkit.models.mixtures import bnc, bnj, categorical
from bnpkit.models.mixtures.bnc_weights import GatePrior, scratch_for
from bnpkit.models.mixtures.regressions import LinePrior

RUNS, SIZE = 5, 3
LINES = LinePrior(
    intercept=0.4, slope=-0.7, sample_size=1.3, shape=3.0, rate=1.7, pivot=0.6, reach=1.4
)
TIED = np.array([0, 1])  # Of these runs, the sampler is told only the output's sign.


def pick(probabilities, rng):
    cumulative = probabilities.cumsum(axis=-1)
    return (cumulative < rng.random((RUNS, 1)) * cumulative[..., -1:]).sum(axis=1)


def outputs(x, mixture, labels, rng):
    intercept, slope, deviation = mixture[3:, labels]
    y = (intercept + slope * x + deviation * rng.standard_normal(RUNS)).astype("f4")
    return y, np.where(y[TIED, None] > 0, [0, np.inf], [-np.inf, 0])


def prior_lines(rng):
    deviation = rng.gamma(LINES.shape, 1 / LINES.rate, SIZE) ** -0.5
    spread = deviation / LINES.sample_size**0.5
    tilt = rng.normal(0, spread / LINES.reach)  # About the pivot, where the height is independent.
    return rng.normal(LINES.intercept - tilt * LINES.pivot, spread), LINES.slope + tilt, deviation


def shared_figures(x, y, mixture, labels):
    intercept, slope, deviation = mixture[3:, labels]
    residuals = (y - intercept - slope * x) / deviation
    first = mixture[3, 0], mixture[4, 0], np.log(mixture[5, 0])
    return [*first, residuals[0], residuals[-1], y[0], len(set(labels)) - 2]


class Joint:
    module = bnj
    prior = bnj.JointPrior(1.5, 7.0, 6.0, 0.6, 0.4, 4.0, 3.0)

    def __init__(self, rng):
        p = self.prior
        m, gamma = (
            rng.normal(0, p.mean_variance**0.5, 2),
            rng.gamma(p.gamma_shape, 1 / p.gamma_rate),
        )
        # A Wishart variable with whole degrees of freedom is a scatter matrix of normals.
        normals = rng.normal(0, p.psi_scale**0.5, (int(p.psi_degrees), 2))
        psi = normals.T @ normals
        normals = rng.normal(size=(SIZE, int(p.degrees), 2)) @ np.linalg.inv(
            np.linalg.cholesky(psi)
        )
        sigma = np.linalg.inv(normals.transpose(0, 2, 1) @ normals)
        mu = m + (np.linalg.cholesky(sigma / gamma) @ rng.normal(size=(SIZE, 2, 1)))[..., 0]
        xx, xy, yy = sigma[:, 0, 0], sigma[:, 0, 1], sigma[:, 1, 1]
        heights = np.log(rng.dirichlet([p.alpha / SIZE] * SIZE) / xx**0.5)
        line = mu[:, 1] - xy / xx * mu[:, 0], xy / xx, (yy - xy * xy / xx) ** 0.5
        self.mixture = np.array([heights, mu[:, 0], 1 / xx, *line])
        self.base = np.array([*m, gamma, psi[0, 0], psi[0, 1], psi[1, 1]])

    def weights(self):
        weights = np.exp(self.mixture[0]) / self.mixture[2] ** 0.5
        return weights / weights.sum()

    def simulate(self, rng):
        self.labels = pick(self.weights(), rng)
        centre, precision = self.mixture[1:3, self.labels]
        self.x = (centre + rng.standard_normal(RUNS) / precision**0.5).astype("f4")
        self.y, self.limits = outputs(self.x, self.mixture, self.labels, rng)

    def update(self, sweep, rng):
        runs = self.x, self.y, TIED, self.limits
        sweep(1, *runs, self.prior, rng, self.labels, self.mixture, self.base)

    def figures(self):
        m_x, m_y, gamma, xx, xy, yy = self.base
        centre, precision = self.mixture[1:3, self.labels[0]]
        return [
            *shared_figures(self.x, self.y, self.mixture, self.labels),
            *(m_x, m_y, np.log(gamma), np.log(xx / 3), np.log(yy / 3), xy / (xx * yy) ** 0.5),
            *(centre, np.log(precision), (self.x[0] - centre) * precision**0.5),
            (centre - m_x) * (gamma * precision) ** 0.5,
            self.mixture[4, 0] * xy / xx,
            self.weights()[self.labels[0]],
        ]


class Conditional:
    module = bnc
    prior = GatePrior(alpha=1.5, shape=3.0, rate=2.0, spread=2.5)
    x = np.array([-1.5, -0.4, 0.1, 0.9, 1.7], "f4")

    def __init__(self, rng):
        tau = rng.gamma(self.prior.shape, 1 / self.prior.rate)
        heights = np.log(rng.gamma(self.prior.alpha / SIZE, size=SIZE))
        centres = rng.normal(0, (self.prior.spread / tau) ** 0.5, SIZE)
        self.mixture = np.array([heights, centres, [tau] * SIZE, *prior_lines(rng)])

    def weights(self):
        height, centre, tau = self.mixture[:3]
        gates = np.exp(height - tau * (self.x[:, None] - centre) ** 2 / 2)
        return gates / gates.sum(axis=1, keepdims=True)

    def simulate(self, rng):
        self.labels = pick(self.weights(), rng)
        self.y, self.limits = outputs(self.x, self.mixture, self.labels, rng)

    def update(self, sweep, rng):
        runs, scratch = (self.x, self.y, TIED, self.limits), scratch_for(SIZE, RUNS)
        sweep(1, *runs, LINES, self.prior, rng, self.labels, self.mixture, scratch)

    def figures(self):
        height, centre, tau = self.mixture[:3]
        weights = self.weights()
        return [
            *shared_figures(self.x, self.y, self.mixture, self.labels),
            *(np.log(tau[0]), centre[0], centre.mean(), (centre * centre * tau).mean() / 3),
            *(height[0] / 3, height.mean() / 3, np.log(np.exp(height).sum())),
            *(
                weights[0, self.labels[0]],
                weights[0] @ weights[-1],
                self.labels[0] == self.labels[-1],
            ),
        ]


class Levels:
    module = categorical
    shares, alpha = np.array([0.2, 0.3, 0.5]), 1.5
    x = np.zeros(RUNS)

    def __init__(self, rng):
        self.log_kappa = rng.normal(np.log(3), categorical.LOG_KAPPA_DEVIATION)
        # In logarithms, since a small κ gives probabilities that underflow.
        shapes = np.exp(self.log_kappa) * self.shares[:, None] * np.ones(SIZE)
        log_theta = np.log(rng.gamma(shapes + 1)) + np.log(rng.random(shapes.shape)) / shapes
        log_theta -= np.logaddexp.reduce(log_theta)
        self.log_weights = log_theta + np.log(rng.dirichlet([self.alpha / SIZE] * SIZE))
        self.mixture = np.array([*np.zeros((3, SIZE)), *prior_lines(rng)])

    def simulate(self, rng):
        self.level, self.labels = np.divmod(pick(np.exp(self.log_weights).ravel(), rng), SIZE)
        self.y, self.limits = outputs(self.x, self.mixture, self.labels, rng)

    def update(self, sweep, rng):
        runs, priors = (self.level, self.y, TIED, self.limits), (self.shares, LINES, self.alpha)
        state = self.labels, self.mixture, self.log_weights
        self.log_kappa = sweep(1, *runs, *priors, self.log_kappa, rng, *state)[0]

    def figures(self):
        weights = np.exp(self.log_weights)
        weights /= weights.sum()
        return [
            *shared_figures(self.x, self.y, self.mixture, self.labels),
            *(self.log_kappa / 4, weights[0].sum(), weights[self.level[0], self.labels[0]]),
        ]


def bounded(figures):
    """Tame the tails, and look at spread as well as location."""
    squashed = np.tanh(np.array(figures, dtype=float))
    return np.hstack([squashed, squashed**2])


def from_prior(model, count, rng):
    figures = []
    for _ in range(count):
        state = model(rng)
        state.simulate(rng)
        figures.append(state.figures())
    return bounded(figures)


def largest_z(model, sweep, reference, steps, rng, chains=50):
    """Compare the sampler's figures with the prior's `reference`, in standard errors.

    Each short chain starts from the prior, so their means are independent and need no burn-in.
    """
    means = []
    for _ in range(chains):
        state, figures = model(rng), []
        for _ in range(steps):
            state.simulate(rng)
            state.update(sweep, rng)
            figures.append(state.figures())
        means.append(bounded(figures).mean(axis=0))
    return np.abs(stats.ttest_ind(means, reference, equal_var=False).statistic).max()
