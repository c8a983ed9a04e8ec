"""How often a verdict holds any false claim, judged by its structure and not by its words.

Run ``python -m benchmarks.verdicts`` from the project's root. In every study the inputs are alike
and independent, and each output is a weighted sum of one function of each, plus noise. So every
measure orders the inputs as their weights do, equal weights tie, and a weight of 0 is a dummy.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import click
import numpy as np
import pandas as pd

import bnpkit as bk
from benchmarks.tables import markdown
from bnpkit.inference.trends import BOTH, RISES
from bnpkit.result import contents_of
from bnpkit.runs.table import Label
from bnpkit.verdict import claims
from bnpkit.verdict import direction_claims as ways

Weights = Mapping[str, float]


@dataclass(frozen=True)
class Study:
    """The `weights` of the inputs in each of so many `outputs`, which share part of their noise."""

    name: str
    runs: int
    weights: list[float]
    outputs: int = 1
    noise: float = 1.0
    method: str = "auto"
    curved: bool = False

    def analyse(self, number: int) -> bk.Result:
        """Analyse one sample."""
        rng = np.random.default_rng([self.runs, len(self.weights), self.outputs, number])
        X = rng.normal(size=(self.runs, len(self.weights)))
        signal = (np.abs(X) if self.curved else X) @ self.weights + 0.3 * rng.normal(size=self.runs)
        Y = {k + 1: signal + self.noise * rng.normal(size=self.runs) for k in range(self.outputs)}
        choices = {"method": self.method, "seed": number, "workers": 1, "progress": False}
        return bk.analyze(X, Y, draws=200, **choices)


STUDIES = [
    Study("two tied", 300, [1, 1], noise=0.1),
    Study("two tied, by bb", 300, [1, 1], noise=0.1, method="bb"),
    Study("two ties and two dummies", 300, [2, 2, 1, 1, 0, 0]),
    Study("six tied, curved", 500, [1] * 6, noise=0.3, curved=True),
    Study("a ladder of eight, and two dummies", 600, [*np.linspace(2, 0.6, 8), 0, 0]),
    Study("three among 25", 200, [2, 1, 1, *[0] * 22]),
    Study("four outputs of dummies", 100, [0, 0, 0], outputs=4),
    Study("three outputs of a tie and a dummy", 200, [1, 1, 0], outputs=3),
    Study("ten outputs of a tie", 200, [1, 1], outputs=10),
]


def _implied(
    claim: claims.Claim, weights: Weights, keys: tuple[str, ...], curved: bool
) -> Iterator[bool]:
    """Give the truth of each thing that a claim on one output says."""

    def above(upper: tuple[str, ...], lower: tuple[str, ...]) -> bool:
        return all(weights[a] > weights[b] for a, b in product(upper, lower))

    match claim:
        case claims.KeyDrivers(inputs=inputs, clear=clear):
            yield all(weights[name] for name in inputs)
            yield not clear or above(inputs, tuple(weights.keys() - set(inputs)))
        case claims.KeyOrder(inputs=inputs, first=first, last=last):
            yield not first or above(inputs[:first], inputs[-last:])
        case claims.Settled(inputs=inputs):
            yield from (above((a,), (b,)) for a, b in pairwise(inputs))
        case claims.AlsoMatter(inputs=inputs):
            yield all(weights[name] for name in inputs)
        case claims.Weaker(tiers=tiers, unplaced=unplaced):
            names = sum(tiers, unplaced)
            yield all(weights[name] for name in names) and above(keys, names)
            yield from (above(upper, lower) for upper, lower in combinations(tiers, 2))
        case claims.Reversal() | claims.ShapeOnly() | claims.Borrowed():
            yield False  # The measures agree here, and the inputs are independent.
        case claims.DriversAcross(tallies=tallies):
            yield all(weights[name] for name, _ in tallies)
        case claims.Leaders(spells=spells):
            for leader in (name for name, _, _ in spells if name is not None):
                yield above((leader,), tuple(weights.keys() - {leader}))
        case ways.Direction(ways=found):
            yield all(way == (BOTH if curved else RISES) for way, _ in found)
        case ways.OnlySpread() | ways.DirectionVaries():
            yield False
        case (
            ways.NoDirection()
            | claims.NoDriver()
            | claims.Faint()
            | claims.Undetected()
            | claims.OrderUntested()
        ):
            pass  # These say only what the runs do not show.
        case _:
            raise ValueError(f"The audit does not know {claim!r}.")


def false_claims(
    result: bk.Result, truth: Mapping[Label, Weights], curved: bool = False
) -> list[str]:
    """Name the claims that the true weights, by output, contradict. None of them is negative."""
    found = []
    for said, weights in zip(contents_of(result).assessment.verdict, truth.values(), strict=False):
        paragraph = [each.claim for each in said]
        keys = paragraph[0].inputs if isinstance(paragraph[0], claims.KeyDrivers) else ()
        found += [
            type(c).__name__ for c in paragraph if not all(_implied(c, weights, keys, curved))
        ]
    return found


@click.command()
@click.option("--samples", default=200, show_default=True, help="Samples of each study.")
def main(samples: int) -> None:
    """Print the table."""
    lines, total = [], 0
    for study in STUDIES:
        wrong, kinds, words = 0, Counter[str](), 0
        for number in range(samples):
            result = study.analyse(number)
            weights = dict(zip(result.inputs, study.weights, strict=True))
            found = false_claims(result, dict.fromkeys(result.outputs, weights), study.curved)
            wrong, kinds = wrong + bool(found), kinds + Counter(set(found))
            words = max(words, *(len(each.split()) for each in result.verdict.split("\n\n")))
        which = ", ".join(f"{kind} {count}" for kind, count in kinds.most_common())
        lines.append((study.name, study.runs, f"{wrong / samples:.1%}", which, words))
        total += wrong
    lines.append(("All", "", f"{total / samples / len(STUDIES):.1%}", "", ""))
    columns = ["Study", "Runs", "With a false claim", "Which", "Most words"]
    print(markdown(pd.DataFrame(lines, columns=columns)))


if __name__ == "__main__":
    main()
