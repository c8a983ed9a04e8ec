"""The Emulator exhibit: a Gaussian process in one input, and its check on left-out runs.

The prior has mean 0 and the covariance c(x, x') = exp(−(x − x')² / 2ℓ²), as lesson 9 builds it.
With C for the runs' covariances and c for theirs with x (Rasmussen and Williams, 2006),

    mean(x) = cᵀ C⁻¹ y        variance(x) = 1 − cᵀ C⁻¹ c

The check is leave-one-out cross-validation. Without run j, its error is (C⁻¹ y)_j / (C⁻¹)_jj and
its variance 1 / (C⁻¹)_jj, with no refit (the same book's Section 5.4.2).
The method "emulator" has a richer covariance, whose settings it fits.
"""

from collections.abc import Callable

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.seeds import stream
from bnpkit.charts import look
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.teaching import layers

MOST_RUNS, FEWEST_TO_CHECK = 40, 3
SHORTEST, LONGEST = 0.01, 0.5
NUGGET = 1e-6  # Chosen: too small to see, and enough to factorise the covariance of close runs.
INSIDE, OUTSIDE = "within its band", "outside its band"
MEAN, DRAW, TRUTH = "the mean", "draws", "the simulator"

# Steps of the golden ratio: any first n of these are evenly spread, so adding a run moves no other.
DESIGN = (0.5 + np.arange(MOST_RUNS) * (np.sqrt(5) - 1) / 2) % 1
GRID = np.linspace(0, 1, 201)
_SPIKE_AT = DESIGN[24]  # So 24 runs miss it, and the next does not.
_DRAWS = 3
_REACH = 3.0

SIMULATORS: dict[str, Callable[[Floats], Floats]] = {
    "wave": lambda x: np.sin(14 * x) + x - 0.5,
    "ripple": lambda x: 1.3 * np.sin(42 * x),
    "step": lambda x: np.where(x < 0.55, -1.0, 1.0),
    "mystery": lambda x: np.cos(5 * x) + 2.5 * np.exp(-(((x - _SPIKE_AT) / 0.006) ** 2)),
}


def covariance(first: Floats, second: Floats, length: float) -> Floats:
    """Give the prior covariance of the output at each of `first` with that at each of `second`."""
    return np.exp(-0.5 * (np.subtract.outer(first, second) / length) ** 2)


class Process:
    """A Gaussian process that has seen these runs."""

    def __init__(self, x: Floats, y: Floats, length: float) -> None:
        self.x, self.y, self.length = x, y, length
        self._covariance = covariance(x, x, length) + NUGGET * np.eye(len(x))

    def predict(self, at: Floats) -> tuple[Floats, Floats]:
        """Give the mean and standard deviation of a run at each of `at`."""
        between = covariance(self.x, at, self.length)
        weights = np.linalg.solve(self._covariance, between)
        return self.y @ weights, np.sqrt(1 + NUGGET - (weights * between).sum(axis=0))

    def draw(self, at: Floats, count: int, seed: int) -> Floats:
        """Give `count` curves from the posterior, as rows: the prior's, bent to meet the runs."""
        places = np.append(at, self.x)
        prior = covariance(places, places, self.length) + NUGGET * np.eye(len(places))
        # A row for each place, so that one more run leaves the others' random numbers alone.
        curves = np.linalg.cholesky(prior) @ stream(seed).standard_normal((len(places), count))
        misses = np.linalg.solve(self._covariance, self.y[:, None] - curves[len(at) :])
        return (curves[: len(at)] + covariance(at, self.x, self.length) @ misses).T

    def left_out(self) -> tuple[Floats, Floats]:
        """Give the mean and standard deviation of each run, as predicted from the others."""
        precision = np.linalg.inv(self._covariance)
        diagonal = precision.diagonal()
        return self.y - precision @ self.y / diagonal, diagonal**-0.5

    def explained(self) -> float:
        """Give Q², the share of the runs' variance that is predicted when each is left out."""
        return float(1 - np.mean((self.y - self.left_out()[0]) ** 2) / self.y.var())


def process_chart() -> Chart:
    """Lay out the process along its input, beside each run against its left-out prediction."""
    reach = {"domain": [-_REACH, _REACH], "nice": False}
    across = alt.X("x:Q", axis=look.axis("Input, x"), scale={"domain": [0, 1]})

    def output(field: str, title: str = "Output, y") -> alt.Y:
        return alt.Y(f"{field}:Q", axis=look.axis(title), scale=reach)

    lines = {
        MEAN: (look.BLUE, layers.SOLID, 2.5),
        DRAW: (look.GREY, layers.SOLID, 0.8),
        TRUTH: (look.RED, look.DASHED, 2.0),
    }
    styles = layers.line_styles(lines, columns=3)
    band = layers.table("band").mark_area(color=look.SKY, opacity=0.25, clip=True)
    runs, chosen = layers.table("runs"), layers.table("chosen")
    ring = {"size": 190, "color": look.INK, "strokeWidth": 1.5, "opacity": 1, "clip": True}
    fit = alt.layer(
        band.encode(across, output("lower"), y2="upper:Q"),
        layers.table("curves").mark_line(clip=True).encode(across, output("y"), **styles),
        chosen.mark_rule(color=look.INK, clip=True).encode(across, output("y"), y2="predicted:Q"),
        runs.mark_circle(size=50, color=look.INK, opacity=1).encode(
            across, output("y"), tooltip=look.tips(numbers=["run", "x", "y"])
        ),
        chosen.mark_point(**ring).encode(across, output("y")),
        layers.caption("fit"),
    )
    actual = alt.X("y:Q", axis=look.axis("The run's output"), scale=reach)
    predicted, lower = (output(f, "Predicted from the other runs") for f in ("predicted", "lower"))
    kinds = look.series("kind", {INSIDE: look.BLUE, OUTSIDE: look.RED}, orient="bottom")
    checked = layers.table("checked").encode(actual, color=kinds["color"])
    corners = pd.DataFrame({"y": reach["domain"], "predicted": reach["domain"]})
    diagonal = marks(corners).encode(actual, predicted)
    check = alt.layer(
        diagonal.mark_line(color=look.INK, strokeDash=look.DASHED, size=1),
        checked.mark_rule(opacity=0.5, clip=True).encode(y=lower, y2="upper:Q"),
        checked.mark_point(filled=True, opacity=1, size=55).encode(
            y=predicted, **kinds, tooltip=look.tips("kind", numbers=["run", "y"])
        ),
        chosen.mark_point(**ring).encode(actual, predicted),
        layers.caption("check"),
    )
    panels = [fit.properties(width=340, height=240), check.properties(width=230, height=240)]
    title = look.heading(
        "A Gaussian process, and its check on left-out runs",
        ["Dots: the runs. Bands reach two standard deviations either side of the mean."],
    )
    return offline(layers.with_own_legends(panels).properties(title=title))


def process_tables(
    simulator: str, n: int, length: float, left_out: int, reveal: bool, seed: int
) -> layers.Tables:
    """Give the fit to `n` runs but the `left_out`th from the left (0 for none), and the check."""
    x = DESIGN[:n]
    y, number = SIMULATORS[simulator](x), x.argsort().argsort() + 1
    whole, kept = Process(x, y, length), number != left_out
    shown = Process(x[kept], y[kept], length)
    mean, sd = shown.predict(GRID)
    curves = [(DRAW, curve) for curve in shown.draw(GRID, _DRAWS, seed)] + [(MEAN, mean)]
    if reveal:
        curves.append((TRUTH, SIMULATORS[simulator](GRID)))
    predicted, left_out_sd = whole.left_out()
    runs = pd.DataFrame({"run": number, "x": x, "y": y})
    checked = runs.assign(
        predicted=predicted.clip(-_REACH, _REACH),  # A wild one stays in sight, at the edge.
        lower=predicted - 2 * left_out_sd,
        upper=predicted + 2 * left_out_sd,
        kind=np.where(np.abs(y - predicted) <= 2 * left_out_sd, INSIDE, OUTSIDE),
    )
    if n < FEWEST_TO_CHECK:
        score = f"The check needs {FEWEST_TO_CHECK} runs"
    else:
        explained = whole.explained()
        score = f"Variance explained: {f'{explained:.1%}' if explained > 0 else 'none'}"
    fit = f"After {n} run{'s' * (n > 1)}" if n else "The prior, before any run"
    if not kept.all():
        fit = "Without the ringed run"
    return {
        "band": pd.DataFrame({"x": GRID, "lower": mean - 2 * sd, "upper": mean + 2 * sd}),
        "curves": layers.curve_table(GRID, curves),
        "runs": runs,
        "checked": checked if n >= FEWEST_TO_CHECK else checked.head(0),
        "chosen": checked[~kept],
        "captions": layers.captions(fit=fit, check=score),
    }
