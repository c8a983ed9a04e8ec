"""The Urn exhibit: one bin enriched a value at a time, under Bb and under Pu."""

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.seeds import stream
from bnpkit.charts import look
from bnpkit.charts.axes import along
from bnpkit.charts.offline import Chart, offline
from bnpkit.charts.scatter import Scatter
from bnpkit.estimators.binned.one_sample import Partition
from bnpkit.estimators.binned.polya_urn import ATOMS, base_atoms
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.transforms import works_on_ranks
from bnpkit.teaching.bins import bin_of_each_run
from bnpkit.teaching.layers import Tables, caption, captions, side_by_side, table

METHODS = ("bb", "pu")
REAL, COPY, NEW = "a real run", "a copy", "new, from G"
REPEATS = 20
MOST_STEPS = 1_000
_PLACES_ON_A_PATH = 24


def fill_urns(real: int, alpha: float, uniforms: Floats, reinforced: bool) -> Integers:
    """Add a ball to each urn (row) for each of its `uniforms`, and give every ball's origin.

    With `reinforced`, this is the Pólya urn of Blackwell and MacQueen (1973): with m balls held,
    the next is new with probability α / (α + m), and otherwise copies one. Without, m stays `real`.
    Origins below `real` are the real runs, and the rest are atoms of the base measure.
    """
    urns, steps = uniforms.shape
    balls = np.empty((urns, real + steps), dtype=np.int64)
    balls[:, :real] = np.arange(real)
    rows = np.arange(urns)
    for step in range(steps):
        held = real + step if reinforced else real
        pick = uniforms[:, step] * (held + alpha)
        copied = balls[rows, np.minimum(pick.astype(np.int64), held - 1)]
        atom = np.minimum((pick - held) / (alpha or 1) * ATOMS, ATOMS - 1).astype(np.int64)
        balls[:, real + step] = np.where(pick < held, copied, real + atom)
    return balls


class Urns:
    """The middle bin's runs, and `REPEATS` enrichments of them by each method.

    Both methods, at every α, use the same random numbers, so what differs is the rule alone.
    """

    def __init__(self, scatter: Scatter, bins: int, alpha: float, seed: int) -> None:
        self.scatter, self.alpha, pair = scatter, alpha, scatter.pair
        run_bin = bin_of_each_run(pair, bins)
        inside = run_bin == run_bin[len(pair) // 2]
        self.inputs = pair.x.values[pair.x.ranks[inside]]
        self.real = int(inside.sum())
        self.steps = min(len(pair) - self.real, MOST_STEPS)
        on_ranks = works_on_ranks("auto", Job(pair, stream(seed)))
        _, atoms, _ = base_atoms("auto", Partition(pair, 2, ATOMS, on_ranks, 1.0), on_ranks)
        centre, spread = pair.y.units
        self.values = np.append(pair.y.values[pair.y.ranks[inside]], centre + spread * atoms)
        uniforms = stream(seed).random((REPEATS, self.steps))
        self.balls = {
            method: fill_urns(self.real, alpha, uniforms, method == "pu") for method in METHODS
        }
        counts = np.arange(1, self.real + self.steps + 1)
        self.means = {
            method: (self.values[balls].cumsum(axis=1) / counts)[:, self.real - 1 :]
            for method, balls in self.balls.items()
        }

    def chance_of_new(self, method: str, step: int) -> float:
        """Give the probability that the value after `step` comes from the base measure."""
        return self.alpha / (self.alpha + self.real + (step if method == "pu" else 0))

    def spread(self, method: str, step: int) -> float:
        """Give the standard deviation of the bin's mean over the repeats."""
        means = self.means[method][:, step]
        return float((means - means[0]).std(ddof=1))  # Exactly 0 while the repeats agree.

    def stacks(self, step: int) -> pd.DataFrame:
        """Give the first urn's contents after `step` additions, as stacks along the output."""
        drawn = self.scatter.y.at(self.values)
        places, stack_of = np.unique(drawn, return_inverse=True)
        real = np.bincount(stack_of[: self.real], minlength=len(places))
        rows = []
        for method in METHODS:
            added = self.balls[method][0, self.real : self.real + step]
            total = real + np.bincount(stack_of[added], minlength=len(places))
            latest = stack_of[added[-1]] if step else -1
            for k in np.flatnonzero(total):
                if real[k]:
                    rows.append((method, places[k], 0, real[k], REAL, False))
                if total[k] > real[k]:
                    origin = COPY if real[k] else NEW
                    rows.append((method, places[k], real[k], total[k], origin, bool(k == latest)))
        return pd.DataFrame(rows, columns=["method", "y", "base", "count", "origin", "latest"])

    def paths(self, step: int) -> pd.DataFrame:
        """Follow the bin's mean in each repeat, up to `step`."""
        marks = np.unique((np.linspace(0, 1, _PLACES_ON_A_PATH) ** 2 * step).round().astype(int))
        index = pd.MultiIndex.from_product(
            [METHODS, range(REPEATS), marks], names=["method", "repeat", "step"]
        )
        means = np.ravel([self.means[method][:, marks] for method in METHODS])
        return pd.DataFrame({"mean": means}, index).reset_index()


_RULES = {"bb": "Bb: copy a real run", "pu": "Pu: copy any value so far"}
_ORIGINS = {REAL: look.INK, COPY: look.BLUE, NEW: look.ORANGE}
_WIDTH = 280


def urn_chart(urns: Urns) -> Chart:
    """Lay out each method's stacks of values, above the bin's mean in many repeats."""
    scatter = urns.scatter
    height = alt.Y("count:Q", axis=look.axis("Times held", tickMinStep=1))
    origin = look.series("origin", _ORIGINS, shapes=("square", "circle", "cross"), orient="top")
    size = alt.condition(alt.datum.origin == NEW, alt.value(70), alt.value(26))
    tips = look.tips("origin", numbers=["count"])
    steps = alt.X(
        "step:Q", axis=look.axis("Values added"), scale={"domain": [0, urns.steps], "nice": False}
    )
    # Three standard errors either side hold nearly every path, whatever α.
    start = urns.values[: urns.real].mean()
    reach = 3 * (urns.values[: urns.real].std() or scatter.pair.y.units[1]) / np.sqrt(urns.real)
    means = alt.Y(
        "mean:Q",
        axis=look.axis("The bin's mean", size=abs(start) + reach),
        scale={"domain": {"unionWith": [start - reach, start + reach]}, "zero": False},
    )
    above, below = [], []
    for method in METHODS:
        stacks = table("stacks", method=method).encode(along("y", scatter.y), height)
        held = alt.layer(
            stacks.mark_rule(size=1.5).encode(y2="base:Q", color=origin["color"], tooltip=tips),
            stacks.mark_point(filled=True, opacity=1).encode(**origin, size=size, tooltip=tips),
            stacks.transform_filter("datum.latest").mark_point(
                shape="triangle-down", filled=True, color=look.INK, size=60, yOffset=-9, opacity=1
            ),
            table("headroom").mark_point(opacity=0, aria=False).encode(y=height),
            caption(method),
        )
        above.append(held.properties(width=_WIDTH, height=160))
        paths = table("paths", method=method).encode(steps, means, detail="repeat:N")
        colour = look.METHOD_COLOURS[method]
        repeats = alt.layer(
            paths.mark_line(color=colour, size=1, opacity=0.7),
            paths.transform_filter("datum.repeat == 0").mark_line(color=look.INK, size=2),
            caption(f"{method}_means"),
        )
        below.append(repeats.properties(width=_WIDTH, height=140))
    rows = [side_by_side(row).resolve_scale(y="shared") for row in (above, below)]
    span = " to ".join(dict.fromkeys(map(scatter.x.text, urns.inputs[[0, -1]])))
    title = look.heading(
        look.shown(f"Enriching the bin where {scatter.x.name} is {span}"),
        [f"The arrow marks the latest value. Below: {REPEATS} repeats, with this one in bold."],
    )
    return offline(alt.vconcat(*rows, spacing=14).properties(title=title))


def urn_tables(urns: Urns, step: int) -> Tables:
    """Give both urns after `step` additions."""
    stacks = urns.stacks(step)
    words = {m: f"{_RULES[m]}; P(new) = {urns.chance_of_new(m, step):.1%}" for m in METHODS}
    for m in METHODS:
        words[f"{m}_means"] = f"{m.title()}: the repeats' spread is {urns.spread(m, step):.2g}"
    headroom = (1.1 * stacks.nlargest(1, "count")[["count"]]).clip(lower=5)
    paths = urns.paths(step)
    return {"stacks": stacks, "headroom": headroom, "paths": paths, "captions": captions(**words)}
