"""The section on why the top inputs matter, in words and pictures."""

import numpy as np

from bnpkit import charts
from bnpkit.experiments.conditionals import Conditionals
from bnpkit.experiments.scatter import Scatter
from bnpkit.prose import listing
from bnpkit.reports.blocks import Block, paragraph
from bnpkit.reports.findings import MOST_FEATURED, featured, ranked, subheading
from bnpkit.result import Result
from bnpkit.runs.table import Label, label_text

_PARTS = 4


def why(result: Result) -> list[Block]:
    """Show what the strongest inputs do to each featured output."""
    outputs = featured(result)
    blocks: list[Block] = []
    if len(outputs) < len(result.outputs):
        share = f"{len(outputs)} of the {len(result.outputs):,} outputs"
        names = listing(map(label_text, outputs))
        blocks.append(paragraph(f"From here on, the report looks closely at {share}: {names}."))
    for output in outputs:
        order = ranked(result, output)
        strongest = order.index[order["real"]][: max(1, MOST_FEATURED + 1 - len(outputs))]
        blocks += subheading(result, output)
        if strongest.empty:
            blocks.append(paragraph("No input has a clear effect, so there is nothing to explain."))
        for name in strongest:
            blocks.append(paragraph(_contrast(result, name, output)))
            blocks.append(charts.why(result, name, output, parts=_PARTS))
    return blocks


def _contrast(result: Result, name: str, output: Label) -> str:
    """Describe the two parts of the input's range in which the output differs most."""
    scatter = Scatter(*result._columns(name, output))
    groups = Conditionals(scatter).groups(_PARTS)
    parts = {label: scatter.outputs[runs] for label, runs in groups.items()}
    subject = output if isinstance(output, str) else f"the output at {label_text(output)}"
    if scatter.y.labels is not None:
        levels, counts = np.unique(scatter.outputs, return_counts=True)
        level = levels[-1] if len(levels) == 2 else levels[counts.argmax()]
        shares = {label: (values == level).mean() for label, values in parts.items()}
        low, *_, high = sorted(shares, key=shares.__getitem__) * 2
        return (
            f"When {name} is {high}, {shares[high]:.0%} of the runs have {subject} = "
            f"{scatter.y.text(level)}. When it is {low}, {shares[low]:.0%} do."
        )
    # Both ends count, so that an effect on the spread alone is described too.
    spans = {
        label: np.quantile(values, [0.1, 0.9], method="nearest") for label, values in parts.items()
    }
    first, second = max(
        ((a, b) for place, a in enumerate(spans) for b in list(spans)[place:]),
        key=lambda pair: np.abs(np.subtract(*(scatter.y.place(spans[k]) for k in pair))).sum(),
    )
    one, other = (" and ".join(map(scatter.y.text, spans[label])) for label in (first, second))
    return (
        f"When {name} is {first}, four runs in five put {subject} between {one}. "
        f"When it is {second}, they put it between {other}."
    )
