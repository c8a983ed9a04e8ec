"""The Mixture exhibit: posterior draws of BNJ and BNC, as curves over the runs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.progress import Report
from bnpkit._core.prose import counted
from bnpkit.analysis.sources import input_named
from bnpkit.charts import look
from bnpkit.charts.axes import along, density_axis, scatter_notes, up
from bnpkit.charts.conditionals import Conditionals
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.charts.scatter import Scatter
from bnpkit.estimators import choose_estimator
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.mixtures.fit import MixtureFit
from bnpkit.runs.table import Runs
from bnpkit.teaching.layers import Tables, caption, captions, handles, runs, side_by_side, table

METHODS = ("bnj", "bnc")
SHOWN_DRAWS = 12
_PLACES = 40
_WIDTH = 285
_FAINT = 0.02  # A component with less weight than this is not drawn.


class Posterior:
    """One fit, on the axes of a scatter."""

    def __init__(self, fit: MixtureFit, conditionals: Conditionals) -> None:
        self._fit, self._conditionals = fit, conditionals
        scatter = self._scatter = conditionals.scatter
        self.draws = np.linspace(0, len(fit.occupied) - 1, SHOWN_DRAWS).astype(int)
        self.occupied = fit.occupied[self.draws]  # How many components hold runs, in each draw.
        if scatter.x.labels is None:
            inputs = scatter.inputs
            ends = scatter.x.place(inputs[inputs > 0] if scatter.x.log else inputs)
            self._grid = scatter.x.drawn(np.linspace(ends[0], ends[-1], _PLACES))
        else:
            self._grid = scatter.columns[0].values

    def _asked(self, inputs: Floats) -> Any:
        """Give inputs as the fit takes them: text levels by name."""
        levels = self._scatter.columns[0].levels
        return inputs if levels is None else np.array(levels)[inputs.astype(int)]

    def means(self) -> pd.DataFrame:
        """Give the output's mean along the input, in each draw shown."""
        means = self._fit.mean(self._asked(self._grid))[self.draws]
        return _by_draw("x", self._scatter.x.at(self._grid), "y", self._scatter.y.at(means))

    def components(self, shown: int) -> pd.DataFrame:
        """Give each component's line in one draw, in short pieces that each carry its weight."""
        parts = self._fit.components(self._asked(self._grid), int(self.draws[shown]))
        lines, weights = (
            parts[name].to_numpy().reshape(-1, len(self._grid)) for name in ("line", "weight")
        )
        x, y = np.broadcast_arrays(self._scatter.x.at(self._grid), self._scatter.y.at(lines))
        if self._scatter.x.labels is None:
            # A line that leaves the axis would otherwise seem to bend, and run along its edge.
            inside = (np.diff(y) != 0) | (np.diff(lines) == 0)
            middle = inside * (weights[:, 1:] + weights[:, :-1]) / 2
            ends = x[:, :-1], x[:, 1:], y[:, :-1], y[:, 1:], middle
        else:
            ends = x - 0.35, x + 0.35, y, y, weights
        pieces = pd.DataFrame(np.reshape(ends, (5, -1)).T, columns=["x", "x2", "y", "y2", "weight"])
        return pieces[pieces["weight"] > _FAINT]

    def densities(self, x: float) -> pd.DataFrame:
        """Give the output's density at one input: each draw shown, and as draw −1 their mean.

        Differences of the cdf serve a logarithmic axis and point masses alike.
        """
        scale, edges = self._scatter.y, self._conditionals.edges[::2]
        if scale.labels is None:
            cuts = scale.drawn(edges)
            if scale.zero is not None:
                cuts = np.where(edges < scale.zero, -cuts, cuts)
        else:
            values = self._scatter.columns[1].values
            steps = np.concatenate(([values[0] - 1], values))
            cuts = steps[np.floor(edges).astype(int) + 1]
        cdfs = self._fit.cdf(cuts, self._asked(np.array([x])))
        density = np.diff(cdfs, axis=1) / np.diff(edges)
        curves = np.vstack([density.mean(axis=0), density[self.draws]])
        table = _by_draw("y", scale.drawn((edges[1:] + edges[:-1]) / 2), "density", curves)
        return table.assign(draw=table["draw"] - 1)


def fit_mixtures(
    runs: Runs, name: str, options: Mapping[str, Any], seed: int, report: Report
) -> tuple[Conditionals, dict[str, Posterior]]:
    """Fit BNJ and BNC for one input, as `analyze` would with this seed."""
    scatter = Scatter(input_named(runs, name), runs.outputs[0])
    conditionals = Conditionals(scatter)
    posteriors: dict[str, Posterior] = {}
    for done, method in enumerate(METHODS):
        estimator: Any = choose_estimator(method, options).for_inputs([name], runs.offered)[0]
        job = Job.seeded(scatter.pair, seed)
        job.checkpoint = partial(report, done, len(METHODS))
        posteriors[method] = Posterior(estimator.fit(job, scatter.columns[0].levels), conditionals)
    return conditionals, posteriors


def _by_draw(along: str, grid: Floats, name: str, curves: Floats) -> pd.DataFrame:
    draw = np.repeat(np.arange(len(curves)), len(grid))
    return pd.DataFrame({"draw": draw, along: np.tile(grid, len(curves)), name: curves.ravel()})


def mixture_chart(conditionals: Conditionals, posteriors: Mapping[str, Posterior]) -> Chart:
    """Lay out each method's draws over the runs, above its density at one input."""
    scatter = conditionals.scatter
    x, y = scatter.x, scatter.y
    marginal = pd.DataFrame({"y": conditionals.grid, "density": conditionals.marginal_density})
    weight = alt.Opacity("weight:Q", scale=alt.Scale(domain=[0, 1], range=[0.1, 1]), legend=None)
    above, below = [], []
    for method, posterior in posteriors.items():
        colour = look.METHOD_COLOURS[method]
        means = marks(posterior.means()).mark_line(color=colour, size=1.2, opacity=0.55)
        fitted = alt.layer(
            runs(marks(scatter.points()), scatter),
            means.encode(along("x", x), up("y", y), detail="draw:N"),
            table(f"{method}_components")
            .mark_rule(color=look.INK, size=3, strokeDash=[4, 3])
            .encode(along("x", x), up("y", y), x2="x2:Q", y2="y2:Q", opacity=weight),
            table("chosen").mark_rule(color=look.ORANGE, size=2.5).encode(along("x", x)),
            caption(method),
            handles(scatter),
        )
        above.append(fitted.properties(width=_WIDTH, height=210))
        place = along("y", y), density_axis("density")
        curves = table(f"{method}_densities").encode(*place, detail="draw:N")
        given = alt.layer(
            marks(marginal).mark_line(color=look.SOFT_INK, strokeDash=look.DASHED).encode(*place),
            curves.transform_filter("datum.draw >= 0").mark_line(color=colour, size=1, opacity=0.4),
            curves.transform_filter("datum.draw < 0").mark_line(color=colour, size=3),
            caption(f"{method}_given"),
        )
        below.append(given.properties(width=_WIDTH, height=130))
    notes = [
        f"Above: thin curves are the mean in {SHOWN_DRAWS} draws. Thick dashes are one draw's "
        "components, fading with their weight.",
        "Below: those draws' densities at the upright line, their posterior mean in bold, and all "
        "runs dashed.",
        *scatter_notes(scatter),
    ]
    title = look.heading(f"Two mixtures for {look.shown(y.name)} given {look.shown(x.name)}", notes)
    rows = side_by_side(above), side_by_side(below).resolve_scale(y="shared")
    return offline(alt.vconcat(*rows, spacing=14).properties(title=title))


def mixture_tables(
    conditionals: Conditionals, posteriors: Mapping[str, Posterior], share: float, shown: int
) -> Tables:
    """Give one draw's components, and the densities where `share` of the runs lie to the left."""
    scatter = conditionals.scatter
    at = scatter.input_at(share)
    tables = {"chosen": pd.DataFrame({"x": scatter.x.at([at])})}
    given, words = look.shown(f"given {scatter.x.name} = {scatter.x.text(at)}"), {}
    for method, posterior in posteriors.items():
        tables[f"{method}_components"] = posterior.components(shown)
        tables[f"{method}_densities"] = posterior.densities(at)
        name = method.upper()
        words[f"{method}_given"] = f"{name}, {given}"
        words[method] = f"{name}: {counted(posterior.occupied[shown], 'component')} in use"
    return tables | {"captions": captions(**words)}
