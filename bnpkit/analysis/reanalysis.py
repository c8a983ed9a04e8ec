"""What `compare` and `growth` share: one output's runs, analysed several times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.prose import fit_to_print, listing
from bnpkit.intake.building import gather_runs
from bnpkit.intake.spec import DataSpec, other_arguments
from bnpkit.result import Result, contents_of
from bnpkit.runs.table import Runs
from bnpkit.verdict.presentation import verdict_text


def one_output(X: Any, y: Any, choices: dict[str, Any]) -> tuple[Runs, dict[str, Any]]:
    """Gather the runs, and give the choices that remain for `analyze`.

    A result stands for its runs, and lends its level, seed and built-in measures.
    """
    if isinstance(X, Result):
        measures = [name for name in X.settings.built_in if name != "evppi"]
        if not measures and "measures" not in choices:
            raise InputError("This result has no built-in measure to repeat: pass measures=.")
        lent = {"measures": measures, "level": X.settings.level, "seed": X.settings.seed}
        X, choices = contents_of(X).runs, lent | choices
    spec = DataSpec.among(choices)
    runs = gather_runs(X, y, spec)
    if len(runs.outputs) > 1:
        names = listing([repr(column.name) for column in runs.outputs], "or")
        raise InputError(f"This takes one output at a time: pick it with output={names}.")
    return runs, other_arguments(choices) | {"groups": spec.groups}


@dataclass(frozen=True, repr=False, eq=False)
class Repeats:
    """Several analyses of one output, and what they say together."""

    results: Mapping[Any, Result]
    verdict: str
    _table: pd.DataFrame

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", fit_to_print(self.verdict))

    def table(self) -> pd.DataFrame:
        """Give all the results' tables, with columns that tell the analyses apart."""
        return self._table.copy()

    def __repr__(self) -> str:
        fullest = max(map(contents_of, self.results.values()), key=lambda each: len(each.runs))
        return verdict_text(self.verdict, fullest.warnings)
