"""The emulator of a result whose analysis needed none: fitted on first request, and then kept."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace

from bnpkit._core.cpus import thread_count
from bnpkit._core.errors import InputError
from bnpkit._core.progress import Progress
from bnpkit.analysis.estimating import estimate
from bnpkit.estimators import choose_estimator
from bnpkit.intake.building import gather_runs
from bnpkit.measures import choose_measures
from bnpkit.result.contents import TOTAL_MEASURES, Contents, TotalEffects
from bnpkit.result.summary import Settings
from bnpkit.runs.table import Label
from bnpkit.verdict.advice import advise
from bnpkit.verdict.assessment import Advice


def add_totals(contents: Contents, outputs: Iterable[Label], progress: Progress = None) -> None:
    """Give a result the emulator's η and total effects for any of these `outputs` that lack them.

    Outputs of classes are passed over, unless there is no other.
    """
    wanted, settings = set(outputs), contents.settings
    numeric = [y.name for y in contents.runs.outputs if y.name in wanted and not y.has_classes]
    if not numeric:
        raise InputError(
            "The output is classes, which have no variance to share among the inputs: analyse one "
            "class against the rest."
        )
    missing = [name for name in numeric if name not in contents.totals]
    if contents.has_totals or not missing:
        return
    options = settings.options if settings.method == "emulator" else {}
    found = estimate(
        gather_runs(replace(contents.runs, notes=()), output=missing),
        Settings("emulator", TOTAL_MEASURES, settings.level, settings.seed, options),
        choose_estimator("emulator", options),
        choose_measures(TOTAL_MEASURES),
        thread_count(None),
        progress=progress,
        models=contents.models,
    )
    contents.models.update(found.models)
    for name, summary in found.together.items():
        rows = (found.table["output"] == name).to_numpy()
        table, draws = found.table[rows].reset_index(drop=True), found.draws[rows]
        own = TotalEffects(table, draws, tuple(found.notes), found.settings, summary)
        contents.totals[name] = own


def advice_of(contents: Contents) -> Advice:
    """Give what to do next, which rests on an emulator of each featured output that allows one."""
    assessment = contents.assessment
    if assessment.advice is None:
        with contextlib.suppress(InputError):  # The advice then says what it cannot tell.
            add_totals(contents, assessment.featured)
        assessment.advice = advise(contents)
    return assessment.advice
