"""An analysis, and the sections of the report on it."""

import contextlib
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import altair as alt

from bnpkit._core.errors import InputError
from bnpkit._core.limits import EXAMPLE_RUNS
from bnpkit._core.prose import counted
from bnpkit._core.seeds import whole_seed
from bnpkit._version import __version__
from bnpkit.charts.render.rendering import LATER, CannotDraw, description, drawing, live_bundle
from bnpkit.reports import checks, decision_page, findings
from bnpkit.reports.findings import Block
from bnpkit.reports.provenance import analyse_example, analyse_files, schema_record
from bnpkit.result import Result, contents_of
from bnpkit.verdict.markup import bullets, element, paragraph, record
from bnpkit.verdict.presentation import labelled

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "altair", "papermill")


@dataclass(frozen=True)
class Section:
    """Blocks for a notebook to show in turn. The `summary` goes to a batch's index."""

    blocks: Sequence[Block]
    summary: dict[str, Any] = field(default_factory=dict)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        metadata = {"bnpkit": self.summary} if self.summary else {}
        for block in self.blocks:
            display(_bundle(block), raw=True, metadata=metadata)


@dataclass(frozen=True)
class _Outline:
    """What writes the parts of a report that differ with the kind of result.

    A part with no writer is left out, with its heading. `headings` replaces the template's.
    """

    title: Callable[[Result], str]
    writers: Mapping[str, Callable[[Result], list[Block]]]
    headings: Mapping[str, str] = field(default_factory=dict)


_OUTLINES = {
    "sensitivity": _Outline(
        findings.title,
        {
            "verdict": findings.verdict,
            "ranking": findings.ranking,
            "why": findings.why,
            "together": findings.together,
            "agreement": checks.agreement,
            "more_runs": checks.more_runs,
        },
    ),
    "decision": _Outline(
        decision_page.title,
        {
            "verdict": decision_page.verdict,
            "ranking": decision_page.values,
            "why": decision_page.why,
            "more_runs": decision_page.more_runs,
        },
        {"ranking": "What is worth learning"},
    ),
}


def _bundle(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text/html": block}
    spec = block.to_dict(validate=False)
    words = {"text/plain": description(spec)}
    if alt.renderers.active != LATER:
        with contextlib.suppress(CannotDraw):
            return words | {"image/svg+xml": drawing(spec)}
    return words | live_bundle(spec)[0]


class Study:
    """An analysis, with a method for each section of its report. Templates are made of these.

    End a notebook's cell with a section to show it.

    Parameters
    ----------
    data, output_data : path, optional
        The file of runs, and of their outputs if those are apart. `data` may also be a saved
        result whose name ends in ``.bnpkit``, which keeps its settings, unless given a `tolerance`.
        If that is a decision's, the sections are about the strategies and what is worth learning.
    example : str
        The built-in simulator to sample if there is no `data`.
    runs : int
        The size of that sample.
    sheet, dayfirst : optional
        As for `analyze`.
    decimal, encoding, header : optional
        As for `read`.
    options : dict, optional
        The method's own options.
    **choices
        Other arguments of `analyze`.

    Attributes
    ----------
    result : Result
        The analysis, for sections of your own.

    Examples
    --------
    >>> import bnpkit as bk
    >>> study = bk.reports.Study(example="ishigami", runs=300)
    >>> study.result.inputs
    ['x1', 'x2', 'x3']
    >>> section = study.verdict()
    """

    def __init__(
        self,
        data: Any = None,
        output_data: Any = None,
        *,
        example: str = "levele",
        runs: int = EXAMPLE_RUNS,
        sheet: str | int | Sequence[str | int | None] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        dayfirst: bool | None = None,
        options: Mapping[str, Any] | None = None,
        **choices: Any,
    ) -> None:
        if not isinstance(options, Mapping | None):
            raise InputError(
                f"options must be names with values, such as bins: 9, not {options!r}."
            )
        choices = {name: value for name, value in choices.items() if value is not None}
        choices |= {"seed": whole_seed(choices.get("seed", 0)), **(options or {})}
        reading = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "header": header}
        reading["dayfirst"] = dayfirst
        reading = {name: value for name, value in reading.items() if value is not None}
        if data is not None:
            paths = [data] if output_data is None else [data, output_data]
            self._source = analyse_files(paths, reading, choices)
        elif output_data is not None:
            raise InputError("output_data has no inputs to go with it: give their file as data.")
        else:
            self._source = analyse_example(example, runs, choices)
        self.result: Result = self._source.result
        self._outline = _OUTLINES[contents_of(self.result).kind]

    def _section(self, name: str, **summary: Any) -> Section:
        if name not in self._outline.writers:
            return Section([""], {"heading": ""})
        if name in self._outline.headings:
            summary["heading"] = self._outline.headings[name]
        return Section(self._outline.writers[name](self.result), summary)

    def heading(self, title: str | None = None) -> Section:
        """Give the title, by default a question about the output, and a line on the runs."""
        contents = contents_of(self.result)
        title = self._outline.title(self.result) if title in (None, "") else str(title)
        inputs = counted(len(contents.runs.inputs), "input")
        line = f"{contents.extent(contents.table)} of {inputs}, from {self._source.name}."
        return Section(
            [element("h1", title), paragraph(line, "quiet")], {"title": title} | self._warnings()
        )

    def what_next(self) -> Section:
        """Say what to measure, what can be fixed, and whether to buy runs, in plain words."""
        return Section(findings.what_next(self.result))

    def verdict(self) -> Section:
        """Name the key drivers, what cannot yet be ordered, and what shows no effect."""
        return self._section("verdict", verdict=findings.headlines(self.result), **self._warnings())

    def _warnings(self) -> dict[str, Any]:
        return {"warnings": [f"{note}" for note in contents_of(self.result).warnings]}

    def ranking(self) -> Section:
        """Chart and tabulate the ranked intervals."""
        return self._section("ranking")

    def why(self) -> Section:
        """Show what the strongest inputs do to the output."""
        return self._section("why")

    def together(self) -> Section:
        """Give total effects, interactions and what can be fixed, from an emulator."""
        return self._section("together")

    def agreement(self) -> Section:
        """Say whether the ranking survives other methods and bin counts."""
        return self._section("agreement")

    def more_runs(self) -> Section:
        """Say what further runs could settle, and how many it would take."""
        return self._section("more_runs")

    def notes(self) -> Section:
        """List what was done to the data, and what to be wary of."""
        nothing = paragraph("Every run was used as it stands.")
        return Section([bullets(map(labelled, contents_of(self.result).notes)) or nothing])

    def provenance(self) -> Section:
        """Record the data's hash, the settings and the versions."""
        settings, runs = self.result.settings, contents_of(self.result).runs
        options = "".join(f", {name} = {value}" for name, value in settings.options.items())
        libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
        facts = [
            *self._source.origin,
            *schema_record(runs.schema),
            ("Method", f"{settings.method}{options}"),
            ("Measures", ", ".join(settings.measures)),
            *((f"Group {name}", ", ".join(members)) for name, members in runs.groups.items()),
            ("Level", str(settings.level)),
            *[("Tolerance", str(settings.tolerance))] * ("together" in self._outline.writers),
            ("Seed", str(settings.seed)),
            ("Versions", f"bnpkit {__version__}, Python {platform.python_version()}, {libraries}"),
            ("Written", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"),
        ]
        return Section([record(facts)])
