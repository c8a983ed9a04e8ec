"""The Die exhibit: a Dirichlet process, seen as a coin, a die, or a die with endless faces.

Every throw is a number from 0 to 1, and the base measure G is uniform. A die with K faces tells
only which of K equal strips it is in. After n throws y_j, the posterior (the paper's Eq. 10) is

    P = W_0 P_0 + Σ_j W_j δ(y_j),    (W_0, ..., W_n) ~ Dirichlet(α, 1, ..., 1),    P_0 ~ DP(αG)

and its sums over the strips are Dirichlet(α / K + counts). So one set of draws serves every K.
P_0 is drawn by stick-breaking (Sethuraman, 1994).
"""

from typing import Literal

import altair as alt
import numpy as np
import pandas as pd
from scipy.special import betainc, betaincinv, gammaincinv

from bnpkit._core.arrays import Floats
from bnpkit._core.seeds import stream
from bnpkit.charts import look
from bnpkit.charts.offline import Chart, offline
from bnpkit.teaching import layers

Faces = int | Literal["endless"]

ENDLESS: Faces = "endless"
# All are even, so that "the lower half" is the same event on each.
FACES: tuple[Faces, ...] = (2, 6, 20, 100, ENDLESS)
LARGEST_ALPHA, MOST_THROWS = 50, 200
DRAWS = 12
SEEN, UNSEEN = "has come up", "has not come up"
ONE, OTHERS, GUESS, TRUTH = "the first panel's die", "other draws", "the guess, G", "the true die"

# Derived: k breaks leave about exp(−k/α) of the stick, so these leave exp(−12) to the last piece.
_STICKS = 12 * LARGEST_ALPHA
_CDF_STEPS = 120
_LEAST_DRAWN = 2e-4
# Chosen, to look unlike G: the true die has two humps, each a Beta distribution: (weight, a, b).
_HUMPS = np.array([(0.3, 6.0, 24.0), (0.7, 24.0, 8.0)])


def true_cdf(y: Floats) -> Floats:
    """Give the chance that the true die lands at or below each of `y`."""
    return np.sum([weight * betainc(a, b, y) for weight, a, b in _HUMPS], axis=0)


class Dice:
    """Throws of the true die, and draws from the posterior.

    The random numbers are the same at every α and n, so that the draws move smoothly with both.
    """

    def __init__(self, seed: int, draws: int = DRAWS) -> None:
        rng = stream(seed)
        _, a, b = _HUMPS[rng.choice(len(_HUMPS), MOST_THROWS, p=_HUMPS[:, 0])].T
        self.throws = rng.beta(a, b, MOST_THROWS)
        self._rng, self._draws = rng, draws
        self.draw_again()

    def draw_again(self) -> None:
        """Take other draws, for the same throws."""
        rng, draws = self._rng, self._draws
        self._atoms = rng.random((draws, _STICKS))
        self._breaks = rng.standard_exponential((draws, _STICKS))
        self._throw_weights = rng.standard_exponential((draws, MOST_THROWS))
        self._prior_quantiles = rng.random((draws, 1))

    def posterior(self, alpha: float, n: int) -> tuple[Floats, Floats]:
        """Give each draw's values and their chances, as rows. The first `n` are the throws."""
        left = np.exp(-self._breaks[:, :-1].cumsum(axis=1) / alpha)  # Each break is Beta(1, α).
        sticks = -np.diff(left, axis=1, prepend=1, append=0)
        prior_weight = gammaincinv(alpha, self._prior_quantiles)
        weights = np.hstack([self._throw_weights[:, :n], prior_weight * sticks])
        values = np.hstack([np.tile(self.throws[:n], (self._draws, 1)), self._atoms])
        return values, weights / weights.sum(axis=1, keepdims=True)

    def chances(self, faces: int, alpha: float, n: int) -> Floats:
        """Give each draw's chance of each face, as rows."""
        values, weights = self.posterior(alpha, n)
        strips = (values * faces).astype(np.int64)
        return np.array([np.bincount(*each, faces) for each in zip(strips, weights, strict=True)])

    def lower_half(self, alpha: float, n: int) -> tuple[int, float, float, float]:
        """Count the throws in the lower half, and give its chance's mean and 95% interval."""
        count = int(np.sum(self.throws[:n] < 0.5))
        a, b = alpha / 2 + count, alpha / 2 + n - count
        return count, a / (a + b), betaincinv(a, b, 0.025), betaincinv(a, b, 0.975)


def die_chart(faces: Faces) -> Chart:
    """Lay out one draw's chance of each face, beside the cdfs of several draws."""
    if isinstance(faces, int):
        step = 1 if faces < 10 else faces // 4
        ticks = sorted({1, *range(step, faces + 1, step)})
        axis = look.axis("Face", values=ticks, tickCount=len(ticks), format="d", grid=False)
        ends = [0.5, faces + 0.5]
    else:
        axis, ends = look.axis("Face: any number from 0 to 1", grid=False), [0, 1]
    across = alt.X("x:Q", axis=axis, scale={"domain": ends, "nice": False, "zero": False})
    chance = alt.Y(
        "chance:Q",
        axis=look.axis("Chance of the face", format="~%"),
        scale={"domain": {"unionWith": [0, 0.2]}},
    )
    kinds = look.series("kind", {SEEN: look.BLUE, UNSEEN: look.ORANGE}, orient="bottom")
    stems = layers.table("stems").encode(across, chance, color=kinds["color"])
    one = alt.layer(
        stems.mark_rule(size=2),
        stems.mark_point(filled=True, opacity=1, size=45).encode(
            **kinds, tooltip=look.tips("kind", numbers=["chance"])
        ),
        layers.caption("one"),
    )
    lines = {
        ONE: (look.BLUE, layers.SOLID, 2.5),
        OTHERS: (look.GREY, layers.SOLID, 0.8),
        GUESS: (look.INK, look.DASHED, 1.5),
        TRUTH: (look.RED, [2, 2], 3.0),
    }
    axis = look.axis("Chance of this face or a lower one", format="~%")
    cdf = alt.Y("y:Q", axis=axis, scale={"domain": [0, 1]})
    joins = "linear" if faces == ENDLESS else "step-after"
    cdfs = layers.table("cdfs").encode(across, cdf, **layers.line_styles(lines, columns=2))
    many = alt.layer(cdfs.mark_line(interpolate=joins), layers.caption("many"))
    panels = [each.properties(width=275, height=220) for each in (one, many)]
    title = look.heading(
        f"What might {'a coin' if faces == 2 else f'a die with {faces} faces'} be like?",
        ["Each draw is a whole die: a chance for every face."],
    )
    return offline(layers.with_own_legends(panels).properties(title=title))


def die_tables(dice: Dice, faces: Faces, alpha: float, n: int, reveal: bool) -> layers.Tables:
    """Give the draws after `n` throws, and the true die if it is to be revealed."""
    strips = faces if isinstance(faces, int) else _CDF_STEPS
    chances, edges = dice.chances(strips, alpha, n), np.linspace(0, 1, strips + 1)
    cdfs = np.pad(chances.cumsum(axis=1), [(0, 0), (1, 0)])
    curves = [(OTHERS, cdf) for cdf in cdfs[1:]] + [(GUESS, edges), (ONE, cdfs[0])]
    if reveal:
        curves.append((TRUTH, true_cdf(edges)))
    if isinstance(faces, int):
        places, heights = np.arange(1.0, faces + 1), chances[0]
        seen = np.isin(places, (dice.throws[:n] * faces).astype(np.int64) + 1)
        steps = np.array([0.5, *places, faces + 0.5])
        curves = [(kind, np.append(cdf, 1)) for kind, cdf in curves]
    else:
        values, weights = dice.posterior(alpha, n)
        drawn = np.flatnonzero(weights[0] >= _LEAST_DRAWN)
        places, heights, seen, steps = values[0, drawn], weights[0, drawn], drawn < n, edges
    source = f"the posterior, after {n} throw{'s' * (n > 1)}" if n else "the prior"
    stems = pd.DataFrame({"x": places, "chance": heights, "kind": np.where(seen, SEEN, UNSEEN)})
    captions = layers.captions(one=f"One draw from {source}", many=f"{len(cdfs)} draws, as cdfs")
    return {"stems": stems, "cdfs": layers.curve_table(steps, curves), "captions": captions}
