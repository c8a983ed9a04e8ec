"""Many reports in one folder, with an index."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bnpkit.errors import InputError, ReportError
from bnpkit.files import write_atomically
from bnpkit.progress import Progress, reporter
from bnpkit.prose import counted
from bnpkit.reports.destinations import check_page, make_folder
from bnpkit.reports.page import fill
from bnpkit.reports.single import Outcome, checked, source_of, write_report
from bnpkit.reports.template import Template

INDEX = "index.html"
_LONGEST_NAME = 60  # In letters, of up to four bytes each; file systems allow 255 bytes.


def write_batch(
    template: Template,
    sets: Sequence[Mapping[str, Any]],
    folder: Path,
    keep_notebook: bool,
    progress: Progress,
    announce: Callable[[Outcome], None],
) -> list[Outcome]:
    """Write a report for each set of parameters, and the index. Slips in any set stop all."""
    jobs = []
    for number, given in enumerate(sets, 1):
        try:
            if "to" not in template.parameters:
                given = {name: value for name, value in given.items() if name != "to"}
            jobs.append(checked(given, template))
        except InputError as error:
            raise InputError(f"{str(error)[:-1]} (report {number}){str(error)[-1]}") from None
    names = page_names(sets)
    make_folder(folder)
    check_page(folder / INDEX)

    outcomes = []
    for number, (parameters, name) in enumerate(zip(jobs, names, strict=True), 1):
        page, source = folder / name, source_of(parameters)
        try:
            with reporter(progress, f"Report {number} of {len(jobs)}") as report:
                outcome = write_report(template, parameters, page, keep_notebook, report)
        except (InputError, ReportError) as error:
            title = str(parameters.get("title") or source or page.stem)
            outcome = Outcome(page, title, source, error=error)
        outcomes.append(outcome)
        announce(outcome)
    index = fill("index.html", title="Reports", tally=tally(outcomes), outcomes=outcomes)
    check_page(folder / INDEX)
    write_atomically(folder / INDEX, index)
    return outcomes


def tally(outcomes: Sequence[Outcome]) -> str:
    """Count the reports that were written, and any that were not."""
    failed = sum(outcome.error is not None for outcome in outcomes)
    written = f"{counted(len(outcomes) - failed, 'report')} written"
    return f"{written}, and {failed:,} failed." if failed else f"{written}."


def page_names(sets: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name each page after its data, adding whatever tells namesakes apart.

    Examples
    --------
    >>> page_names([{"data": "north/runs.csv"}, {"data": "south/runs.csv"}, {"example": "ratio"}])
    ['north-runs.html', 'south-runs.html', 'ratio.html']
    """
    chosen = [_chosen_name(each.get("to")) for each in sets]
    taken = Counter(name.casefold() for name in (INDEX, *filter(None, chosen)))
    twice, times = taken.most_common(1)[0]
    if times > 1:
        raise InputError(f"Two pages would be called '{twice}': give each its own name in 'to'.")
    candidates = [_candidates(each) for each in sets]
    counts = [Counter(map(str.casefold, column)) for column in zip(*candidates, strict=True)]
    names = []
    for name, stems in zip(chosen, candidates, strict=True):
        unique = (s for s, count in zip(stems, counts, strict=True) if count[s.casefold()] == 1)
        stem, number = next(unique, stems[0]), 1
        while name is None:
            trial = f"{stem}.html" if number == 1 else f"{stem}-{number}.html"
            name, number = None if trial.casefold() in taken else trial, number + 1
        taken[name.casefold()] += 1
        names.append(name)
    return names


def _chosen_name(to: Any) -> str | None:
    if to is None:
        return None
    name = str(to)
    if not name or re.search(r"[/\\\0]", name):
        raise InputError(f"In a batch, 'to' names a page within the folder: change '{name}'.")
    return name if name.lower().endswith(".html") else f"{name}.html"


def _candidates(parameters: Mapping[str, Any]) -> list[str]:
    path = Path(str(parameters.get("data") or parameters.get("example") or "report"))
    details = [parameters.get(name) or "" for name in ("output", "sheet", "method", "title")]
    stems = [path.stem, f"{path.absolute().parent.name}-{path.stem}"]
    stems += [f"{path.stem}-{detail}" for detail in (path.suffix, *details)]
    return [re.sub(r"\W+", "-", stem)[:_LONGEST_NAME].strip("-") or "report" for stem in stems]
