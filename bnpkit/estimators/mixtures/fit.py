"""A fitted mixture that users can look inside."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy.special import ndtr

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.errors import InputError, check_count, unknown_name
from bnpkit.estimators.mixtures.quadrature import Quadrature
from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures.components import CENTRE, PRECISION
from bnpkit.models.mixtures.markov_chain import Sample

_NEGLIGIBLE = 1e-9  # Chosen: a component with less weight than this is skipped.
_FARTHEST_Z = 37  # Derived: further out, a normal density underflows.


class MixtureFit:
    """The posterior of a ``"bnj"`` or ``"bnc"`` model for one input and one output.

    Get one from `Result.fit`. Arguments and answers are in your own units, whichever scale the
    model was fitted on. Each array has a row per posterior draw, in the order of `Result.draws`.

    Examples
    --------
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ratio.sample(300)
    >>> fit = bk.analyze(runs, method="bnj", draws=200).fit("x1")
    >>> fit.density([0.2, 0.4, 0.6], x=2.0).shape
    (200, 3)
    >>> fit.mean([1.0, 6.0]).mean(axis=0).round(1)
    array([0.3, 0.7])
    """

    def __init__(
        self,
        sample: Sample,
        x: Transform,
        y: Transform,
        quadrature: Quadrature,
        lengths: Sequence[int],
        levels: Sequence[str] | None = None,
    ) -> None:
        self._sample, self._x, self._y, self._quadrature = sample, x, y, quadrature
        self._lengths, self._levels = lengths, levels

    def __repr__(self) -> str:
        return (
            f"<MixtureFit: {len(self._sample):,} draws from {len(self._lengths)} chains on the "
            f"{self.scale} scale, {self.occupied.mean():.1f} components occupied on average>"
        )

    @property
    def scale(self) -> str:
        """The scale that the model was fitted on: "raw" or "rank"."""
        return "rank" if self._y.ranked else "raw"

    @property
    def occupied(self) -> Integers:
        """The number of components that hold at least one run, in each draw."""
        return self._sample.occupied

    def density(self, y: npt.ArrayLike, x: npt.ArrayLike | None = None) -> Floats:
        """Give draws of the density at `y` given `x`, or of the marginal density without `x`.

        `y` and `x` are broadcast together, and the draws come first. Point masses are left out:
        they are the jumps of `cdf`.
        """
        return self._evaluate(y, x, cumulative=False)

    def cdf(self, y: npt.ArrayLike, x: npt.ArrayLike | None = None) -> Floats:
        """Give draws of the probability that the output is at most `y`, as for `density`."""
        return self._evaluate(y, x, cumulative=True)

    def mean(self, x: npt.ArrayLike | None = None) -> Floats:
        """Give draws of the output's mean at each `x`, or of its overall mean without `x`."""
        sample, quadrature = self._sample, self._quadrature
        if x is None:
            means = quadrature.means(sample, quadrature.nodes) @ quadrature.weights
        else:
            nodes = self._place(x)
            means = quadrature.means(sample, nodes.ravel()).reshape(len(sample), *nodes.shape)
        centre, spread = quadrature.loc_scale
        return centre + spread * means

    def traces(self) -> pd.DataFrame:
        """Follow each chain: a row per (chain, draw).

        The columns are the number of `occupied` components, the share of the runs in the
        `largest`, and the output's overall `mean`. The rows match those of `Result.draws`.
        """
        index = pd.MultiIndex.from_tuples(
            [(chain, draw) for chain, length in enumerate(self._lengths) for draw in range(length)],
            names=["chain", "draw"],
        )
        largest = self._sample.sizes.max(axis=1) / self._sample.sizes.sum(axis=1)
        columns = {"occupied": self.occupied, "largest": largest, "mean": self.mean()}
        return pd.DataFrame(columns, index)

    def components(self, x: npt.ArrayLike, draw: int = -1) -> pd.DataFrame:
        """Take one draw apart: a row for each occupied component at each `x`.

        Returns
        -------
        DataFrame
            With the columns `component` (0 is the largest), `x`, `share` (of the runs, the same
            at every x), `kernel` (the component's bell in x, with peak 1; NaN for levels),
            `weight` (at this x), `line` (its median output), and `lower` and `upper` (one
            standard deviation either side). On the rank scale, lines bend in your units.
        """
        draws = len(self._sample)
        check_count("draw", draw, -draws, draws - 1)
        one = self._sample[draw % draws : draw % draws + 1]
        used = np.argsort(-one.sizes[0], kind="stable")[: one.occupied[0]]
        nodes = self._place(x).ravel()
        lines, deviations = one.lines(nodes)[0].T[used], one.deviations[0, used, None]
        rows = one.mixtures[0][:, used, None]
        kernels = np.exp(-rows[PRECISION] * (nodes - rows[CENTRE]) ** 2 / 2)
        columns = {
            "component": np.repeat(np.arange(len(used)), len(nodes)),
            "x": np.tile(np.ravel(x), len(used)),
            "share": np.repeat(one.sizes[0, used] / one.sizes.sum(), len(nodes)),
            "kernel": kernels.ravel() if one.level_weights is None else np.nan,
            "weight": one.weights(nodes)[0].T[used].ravel(),
            "line": self._y.invert(lines).ravel(),
            "lower": self._y.invert(lines - deviations).ravel(),
            "upper": self._y.invert(lines + deviations).ravel(),
        }
        return pd.DataFrame(columns)

    def _place(self, x: npt.ArrayLike) -> Floats:
        """Put input values on the model's scale, or give each level's index."""
        axis = self._x.axis
        if not axis.few_valued:
            return self._x.place(_numbers("x", x))
        known: list[Any] = axis.values.tolist()
        if self._levels is None:
            asked: np.ndarray = _numbers("x", x)
        else:
            known = [self._levels[int(code)] for code in known]
            asked = np.asarray(x).astype(str)
        index = {level: float(place) for place, level in enumerate(known)}
        for level in asked.flat:
            if level not in index:
                raise unknown_name("level", level, known)
        return np.reshape([index[level] for level in asked.flat], asked.shape)

    def _evaluate(self, y: npt.ArrayLike, x: npt.ArrayLike | None, *, cumulative: bool) -> Floats:
        outputs = _numbers("y", y)
        scores, slopes = self._y.warp(outputs)
        if x is None:
            answer = np.zeros((len(self._sample), *outputs.shape))
            for node, weight in zip(self._quadrature.nodes, self._quadrature.weights, strict=True):
                part = self._at_node(node, scores.ravel(), cumulative)
                answer += weight * part.reshape(answer.shape)
        else:
            nodes = self._place(x)
            try:
                nodes, scores = np.broadcast_arrays(nodes, scores)
            except ValueError:
                raise InputError(
                    f"y has shape {outputs.shape} and x has shape {nodes.shape}: give one x, an x "
                    "for each y, or a column of x against a row of y."
                ) from None
            answer = np.empty((len(self._sample), nodes.size))
            for node in np.unique(nodes):
                here = nodes.ravel() == node
                answer[:, here] = self._at_node(node, scores.ravel()[here], cumulative)
            answer = answer.reshape(len(answer), *nodes.shape)
        return np.minimum(answer, 1) if cumulative else answer * slopes

    def _at_node(self, node: float, scores: Floats, cumulative: bool) -> Floats:
        """Give every draw's cdf or density at one x, on the model's scale."""
        sample, nodes = self._sample, np.array([node])
        weights, lines = sample.weights(nodes)[:, 0], sample.lines(nodes)[:, 0]
        answer = np.zeros((len(sample), len(scores)))
        for k in range(weights.shape[1]):
            draws = np.flatnonzero(weights[:, k] > _NEGLIGIBLE)
            deviations = sample.deviations[draws, k, None]
            z = np.clip((scores - lines[draws, k, None]) / deviations, -_FARTHEST_Z, _FARTHEST_Z)
            curve = (
                ndtr(z) if cumulative else np.exp(-z * z / 2) / (deviations * np.sqrt(2 * np.pi))
            )
            answer[draws] += weights[draws, k, None] * curve
        return answer


def _numbers(name: str, values: npt.ArrayLike) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must hold only finite numbers: remove any text, NaN or infinity.")
    return numbers
