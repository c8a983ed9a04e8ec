"""The analyst's panel."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit.analysis import analyze
from bnpkit.analysis.sources import is_simulator
from bnpkit.charts.offline import Chart
from bnpkit.estimators import METHODS
from bnpkit.intake.column_roles import ColumnRoles
from bnpkit.intake.remedies import Remedy
from bnpkit.result import Result
from bnpkit.runs.names import as_list
from bnpkit.runs.schema import INPUT_ROLES, Role
from bnpkit.runs.table import Label, label_text
from bnpkit.teaching.layers import notice
from bnpkit_widgets.answer import Analysis
from bnpkit_widgets.column_table import ColumnTable, question, question_card
from bnpkit_widgets.controls import Text, button, menu, row, set_visible
from bnpkit_widgets.exhibit import Exhibit
from bnpkit_widgets.loading import DataChooser, is_file, typed_path
from bnpkit_widgets.outcome import Findings
from bnpkit_widgets.still import someone_is_watching
from bnpkit_widgets.wishes import Wishes, check_options

_METHOD_NAMES = {
    "auto": "calibrated intervals",
    "pdf": "point estimates, from densities",
    "cdf": "point estimates, from cdfs",
    "bb": "Bayesian bootstrap",
    "pu": "Pólya urn",
    "bnj": "joint mixture (slower)",
    "bnc": "conditional mixture (slower)",
    "emulator": "inputs together (slower)",
}
_SECONDS_FOR_A_PICTURE = 3.0
_INVITATION = (
    "Upload a table with a row for each run (CSV, text, a workbook, Parquet, NumPy, MATLAB or R), "
    "or choose an example."
)


class Panel(Exhibit):
    """The panel that `explore` opens, which takes the same arguments.

    Attributes
    ----------
    output, inputs, method
        Controls for a program, which keep in step with the table of columns. Setting one's
        ``value`` chooses the output, the inputs or the method.

    Examples
    --------
    >>> import bnpkit as bk
    >>> panel = bk.widgets.Panel("ratio")
    >>> panel.method.value = "cdf"
    >>> panel.result.settings.method
    'cdf'
    """

    def __init__(
        self,
        data: Any = None,
        *,
        output_data: Any = None,
        output: Label | Sequence[Label] | None = None,
        inputs: Any = None,
        method: str = "auto",
        sheet: str | Sequence[str] | None = None,
        dayfirst: bool | None = None,
        **options: Any,
    ) -> None:
        check_options(method, options)
        if output_data is not None and (data is None or is_simulator(data)):
            raise InputError("output_data= needs a table or file of inputs: give that first.")
        super().__init__(pointer_field="input")
        self._options, self._named_output = options, output
        self._sources: tuple[Any, Any] = (None, None)
        self._wishes: Wishes | None = None
        self._asking = False  # Whether the roles wait for someone to press Analyse
        self._unattended = someone_is_watching() is False

        self.data = DataChooser(self._guarded(self._open), self._guarded(self._open_outputs))
        self.prompt, self.table = Text(), ColumnTable(self._guarded(self._give_role))
        self.output, self.inputs = menu("Output"), widgets.SelectMultiple(description="Inputs")
        methods = [(f"{name}: {_METHOD_NAMES.get(name, name)}", name) for name in METHODS]
        self.method = menu("Method", methods, value=method)
        self.run = button("Analyse", self._guarded(self._analyse), button_style="primary")
        self._choices = widgets.VBox([self.prompt, self.table, row(self.run, self.method)])
        self.findings = Findings(self.view, self._lock, self._guarded(self._write_report))
        self.children = [self.data, self._choices, self.activity, self.message, self.findings]
        self.add_class("bnpkit-panel")
        self.prompt.add_class("bnpkit-question")
        for part in (self._choices, self.findings):
            set_visible(part, False)
        self.message.say(_INVITATION)

        chooser = self.data
        self._when_entered(self._open, chooser.path)
        self._when_entered(self._open_outputs, chooser.output_path)
        self._when(lambda: self._open(chooser.example.value or None), chooser.example)
        self._when(self._load, *chooser.reading.values())
        self._when(lambda: self._name(ColumnRoles.with_outputs, self.output.value), self.output)
        self._when(lambda: self._name(ColumnRoles.with_inputs, self.inputs.value), self.inputs)
        self._when(lambda: None if self._asking else self._analyse(), self.method)
        self._when(self._turn_to_output, self.findings.output)
        self._when(self.findings.explain, self.findings.focus, self.findings.kind)
        self.message.observe(lambda _: self._still.redraw_soon(), "value")
        if data is not None:
            start = partial(self._open_at_once, data, output_data, inputs, sheet, dayfirst)
            self._attempt(start)

    @property
    def result(self) -> Result | None:
        """The result for the present choices, once any analysis under way has ended.

        If the panel is waiting for Analyse to be pressed, this presses it. It is None if there is
        no data yet, or the analysis failed or was cancelled.
        """
        self._settle()
        analysis = self.findings.analysis
        return None if analysis is None else analysis.result

    @property
    def code(self) -> str:
        """The Python that reproduces what is shown, once there is a `result`."""
        self._settle()
        return self.findings.python

    def chart(self) -> Chart:
        """Give the ranked chart above the one for the chosen input, to keep or save."""
        self._settle()
        return self._picture()

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for all work in the background, and tell whether it ended within `timeout`."""
        start = time.monotonic()
        if not self.activity.wait(timeout):
            return False
        left = None if timeout is None else max(timeout - (time.monotonic() - start), 0)
        return self.findings.together.activity.wait(left)

    def _settle(self) -> None:
        self.activity.wait()
        with self._lock:
            if self._asking:
                self._attempt(self._answer)
        self.activity.wait()

    def _picture(self) -> Chart:
        with self._lock:
            ranked, why = self.view.chart(), self.findings.why.chart()
            if ranked is not None:
                return ranked if why is None else ranked & why
            if self._asking and self._wishes is not None:
                return question_card(self._wishes.columns)
            busy = "The analysis was still running when this picture was taken."
            words = busy if self.activity.running else self.message.words
        return notice("bnpkit: which inputs drive the output?", words)

    def _caption(self) -> str:
        with self._lock:
            if self.findings.analysis is None:
                return ""
            return self.data.loaded.value + self.findings.verdict.value + self.findings.remarks.html

    def _repr_mimebundle_(self, **options: Any) -> Any:
        self.activity.wait(_SECONDS_FOR_A_PICTURE if someone_is_watching() else None)
        return super()._repr_mimebundle_(**options)

    def _guarded(self, action: Callable[..., Any]) -> Callable[..., None]:
        return lambda *given: self._attempt(partial(action, *given))

    def _when_entered(self, action: Callable[[str | None], Any], box: widgets.Text) -> None:
        """Act on a new path, and on the same one at Enter, since its file may have been mended."""

        def again(_: Any, message: dict[str, Any], buffers: Any) -> None:
            if message.get("event") == "submit" and typed_path(box):
                self._attempt(lambda: action(typed_path(box)))

        self._when(lambda: action(typed_path(box)), box)
        box.on_msg(again)

    # From a source to the table of columns

    def _choose(self, runs: Any, outputs: Any) -> None:
        self._sources = runs, outputs
        with self._quietly():
            self.data.show(runs, outputs)

    def _open(self, source: Any) -> None:
        if source is not None:
            self._choose(source, None)
            with self._quietly():
                self.data.read_with([], None)
            self._load()

    def _open_outputs(self, source: Any) -> None:
        self._choose(self._sources[0], source)
        self._load()

    def _open_at_once(
        self, data: Any, outputs: Any, inputs: Any, sheet: Any, dayfirst: Any
    ) -> None:
        """Load before returning, so that the controls are ready for the caller's next line."""
        self._choose(data, outputs)
        with self._quietly():
            self.data.read_with(as_list(sheet), dayfirst)
        on_dates = {} if is_file(data) else {"dayfirst": dayfirst}
        wishes = self._wishes = Wishes(self.data.loader(data, outputs)(), self._options | on_dates)
        try:
            wishes.start_with(self._named_output, inputs)
        except InputError:
            wishes.start_with(None, None)  # The table is still there to choose from.
            self._show_table()
            raise
        self._loaded(wishes)

    def _load(self) -> None:
        self._clear()
        self._wishes, self.prompt.value = None, ""
        self.data.loaded.say("")
        set_visible(self._choices, False)
        loader = self.data.loader(*self._sources)

        def work(_: Report) -> Wishes:
            return Wishes.carried_to(loader(), self._options, self._named_output)

        self.activity.start("Reading", work, self._loaded)

    def _loaded(self, wishes: Wishes) -> None:
        self._wishes = wishes
        with self._quietly():
            self.data.has_loaded()
        if wishes.columns.outputs_guessed:
            self._ask()
        else:
            self.table.unfolded = False
            self._answer()

    def _show_table(self) -> None:
        """Bring the table of columns, and the controls that mirror it, into step with the roles."""
        if (wishes := self._wishes) is None:
            return
        columns, survey = wishes.columns, wishes.dataset.survey
        self.data.loaded.say(
            f"{wishes.dataset.description} {columns.resolution.schema.pairing}".strip()
        )
        self.table.show(columns, wishes.labels_by_place())
        self.prompt.value = question(columns) if self._asking else ""
        outputs = columns.having(Role.OUTPUT)
        others = [place for place in survey.side(outputs=False) if place not in outputs]
        with self._quietly():
            for control, places in ((self.output, survey.side(True)), (self.inputs, others)):
                control.options = [(label_text(name), name) for name in survey.names(places)]
            self.output.value = survey.names(outputs)[-1] if outputs else None
            self.inputs.value = survey.names(columns.having(*INPUT_ROLES))
        set_visible(self._choices, True)
        self._still.redraw_soon()

    def _ask(self) -> None:
        """Show the roles with no verdict, and infer the schema again if they have changed."""
        if (wishes := self._wishes) is None:
            return
        self._clear()
        self._asking = self.table.unfolded = True
        self._show_table()
        self._resolve_first(wishes, self._ask)

    def _resolve_first(self, wishes: Wishes, resume: Callable[[], Any]) -> bool:
        """If the schema is out of date, say so, infer it in the background, and `resume`."""

        def show(columns: ColumnRoles) -> None:
            wishes.columns = columns
            resume()

        if stale := not wishes.columns.up_to_date:
            self.activity.start("Looking at the columns", wishes.columns.resolved, show)
        return stale

    def _give_role(self, places: list[int], role: Role) -> None:
        if self._wishes is not None:
            self._wishes.columns = self._wishes.columns.with_role(places, role)
            self._wishes.seen = True
            self._ask()

    def _name(self, naming: Callable[[ColumnRoles, Any], ColumnRoles], names: Any) -> None:
        if self._wishes is not None:
            self._wishes.columns = naming(self._wishes.columns, names)
            self._answer()

    # From the roles to the findings

    def _clear(self) -> None:
        """Take down what no longer matches the controls."""
        self.activity.stop()
        self._asking = False
        self.findings.clear()
        self.view.show(None)

    def _answer(self, then: Callable[[], Any] | None = None) -> None:
        """Analyse for a program. If nobody has seen the guesses, `analyze` makes its own."""
        if (wishes := self._wishes) is not None and not wishes.seen:
            if unreadable := wishes.columns.unreadable:
                self._ask()
                raise InputError(unreadable[min(unreadable)])
            wishes.columns = replace(wishes.columns, cautious=True)
        self._analyse(then)

    def _analyse(self, then: Callable[[], Any] | None = None) -> None:
        if (wishes := self._wishes) is None:
            return
        self._clear()
        wishes.seen = True
        self._show_table()
        if self._resolve_first(wishes, partial(self._analyse, then)):
            return
        choices = wishes.columns.spec.stated | wishes.method_choices(self.method.value)
        suggested = wishes.suggested()

        def work(report: Report) -> tuple[Analysis, Chart]:
            result = analyze(*wishes.dataset.source.tables, progress=report, **choices)
            analysis = Analysis(result, wishes.dataset, choices, suggested)
            return analysis, analysis.ranked()

        def show(found: tuple[Analysis, Chart]) -> None:
            analysis, ranked = found
            self.table.unfolded = False
            self.findings.remarks.show(wishes.remarks(analysis.result, self._guarded(self._apply)))
            with self._quietly():
                self.findings.show(analysis)
            self.view.show(ranked)
            self._turn_to_output()
            if then is not None:
                then()

        self.activity.start("Analysing", work, show)

    def _turn_to_output(self) -> None:
        with self._quietly():
            self.findings.turn_to_output()
        if not self._unattended:  # Under papermill, nobody would ever see it.
            self.findings.together.start()

    def _apply(self, remedy: Remedy, places: list[int]) -> None:
        """Act on a remedy for a note on these columns, or undo one that is in force."""
        if (wishes := self._wishes) is None:
            return
        with self._quietly():
            for name, value in remedy.reading.items():
                self.data.reading[name].value = value
            if "method" in remedy.arguments:
                self.method.value = remedy.arguments["method"]
            elif remedy.arguments:
                wishes.toggle(remedy)
        if remedy.role is Role.OUTPUT:  # They join an output that was only guessed.
            places = [*wishes.columns.having(Role.OUTPUT), *places]
        if remedy.role is not None:
            wishes.columns = wishes.columns.with_role(places, remedy.role)
        if remedy.reading:
            self._load()
        else:
            self._analyse()

    def _write_report(self) -> None:
        if self._asking:
            self._answer(then=self._start_report)
        elif not self.activity.running:
            self._start_report()

    def _start_report(self) -> None:
        if (analysis := self.findings.analysis) is None:
            return

        def work(report: Report) -> bytes:
            # An emulator that is being fitted goes with the result, and is not fitted again.
            while not self.findings.together.activity.wait(0.1):
                report(0, 0)
            return analysis.report(report)

        self.activity.start(
            "Writing the report", work, partial(self.findings.show_report, analysis)
        )


def explore(data: Any = None, **choices: Any) -> Panel:
    """Open a panel that analyses a file of runs with no further code.

    It shows its guess at each column's role, and waits for Analyse to be pressed, unless the
    output is named or the runs are an example's.

    Parameters
    ----------
    data : DataFrame, dict, path or an example's name, optional
        The runs to start with. Without them, the panel offers an upload and the examples.
    **choices
        ``output_data=``, a table or file of outputs; a starting ``output=``, ``inputs=`` or
        ``method=``; a file's ``sheet=`` and ``dayfirst=``; and ``labels=``, ``groups=``,
        ``measures=``, ``level=``, ``tolerance=``, ``seed=``, ``workers=``, ``unit=``, ``key=``,
        ``failed=``, ``categorical=`` and the method's options, as in `analyze`.

    Returns
    -------
    Panel
        A widget. Its `result` is what it shows, and its `code` is the Python that gives that.

    Examples
    --------
    >>> import bnpkit as bk
    >>> panel = bk.explore(bk.simulators.ishigami.sample(300), inputs=["x1", "x2"])
    >>> panel.result.inputs
    ['x1', 'x2']
    """
    return Panel(data, **choices)
