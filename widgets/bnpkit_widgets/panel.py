"""The analyst's panel."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython

from bnpkit import charts
from bnpkit.analysis import analyze
from bnpkit.charts.look import shown
from bnpkit.charts.offline import Chart
from bnpkit.diagnostics.examination import GUIDANCE
from bnpkit.errors import InputError, check_choice, unknown_name
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.progress import Report
from bnpkit.prose import counted
from bnpkit.result import Result, contents_of
from bnpkit.runs.names import Finder, as_list
from bnpkit.runs.table import Label, label_text
from bnpkit.teaching.layers import notice
from bnpkit_widgets.controls import button, menu, row, set_visible
from bnpkit_widgets.exhibit import Exhibit
from bnpkit_widgets.loading import DataChooser, Dataset, is_file
from bnpkit_widgets.outcome import Findings, python_for, report_on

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
_SHARED_OPTIONS = ("measures", "level", "seed", "workers", "groups", *GUIDANCE)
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
        Its controls. Setting one's ``value`` starts a new analysis.
    code : str
        The Python that reproduces what is shown.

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
        output: Label | None = None,
        inputs: Any = None,
        method: str = "auto",
        sheet: str | Sequence[str] | None = None,
        dayfirst: bool | None = None,
        **options: Any,
    ) -> None:
        check_choice("method", method, METHODS)
        choose_estimator(method, {k: v for k, v in options.items() if k not in _SHARED_OPTIONS})
        super().__init__(pointer_field="input")
        self._options, self.code = options, ""
        self._dataset: Dataset | None = None
        self._result: Result | None = None
        self._source: Any = None
        self._own_inputs = False  # Until the user chooses, `analyze` decides which are inputs.

        self.data = DataChooser(lambda file: self._attempt(lambda: self._open(file)))
        self.output = menu("Output")
        self.inputs = widgets.SelectMultiple(
            description="Inputs",
            rows=4,
            tooltip="Hold Ctrl, or ⌘, to choose several",
            style={"description_width": "initial"},
            layout={"width": "250px"},
        )
        methods = [(f"{name}: {_METHOD_NAMES.get(name, name)}", name) for name in METHODS]
        self.method = menu("Method", methods, value=method)
        self.run = button("Analyse", lambda: self._attempt(self._analyse), button_style="primary")
        self._choices = row(self.output, self.inputs, self.method, self.run)
        self.findings = Findings(self.view, lambda: self._attempt(self._write_report))
        self.children = [self.data, self._choices, self.activity, self.message, self.findings]
        for part in (self.data.file_options, self._choices, self.findings):
            set_visible(part, False)
        self.message.say(_INVITATION)

        self._when(lambda: self._open(self.data.path.value.strip("\"' ") or None), self.data.path)
        self._when(lambda: self._open(self.data.example.value or None), self.data.example)
        self._when(self._load, *self.data.reading.values())
        self._when(self._output_changed, self.output)
        self._when(self._inputs_changed, self.inputs)
        self._when(self._analyse, self.method)
        self._when(self._explain, self.findings.focus, self.findings.kind)
        self.view.observe(lambda change: self._pointed_at(change.new["value"]), "pointed")
        if data is not None:
            self._attempt(lambda: self._open_at_once(data, output, inputs, sheet, dayfirst))

    @property
    def result(self) -> Result | None:
        """The result for the present choices, once any analysis under way has ended.

        It is None if there is no data yet, or the analysis failed or was cancelled.
        """
        self.wait()
        return self._result

    def chart(self) -> Chart:
        """Give the ranked chart above the one for the chosen input, to keep or save."""
        with self._lock:
            ranked, why = super().chart(), self.findings.why.chart()
        return ranked if why is None else ranked & why

    def _empty_chart(self) -> Chart:
        busy = "The analysis was still running when this picture was taken."
        words = busy if self.activity.running else self.message.words
        return notice("bnpkit: which inputs drive the output?", words)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        self.wait(_SECONDS_FOR_A_PICTURE if _someone_is_watching() else None)
        return super()._repr_mimebundle_(**options)

    def _choose(self, source: Any) -> None:
        self._source = source
        with self._quietly():
            named = source if isinstance(source, str) else None
            self.data.clear_except(named)
        set_visible(self.data.file_options, is_file(source))

    def _open(self, source: Any) -> None:
        if source is not None:
            self._choose(source)
            self._load()

    def _open_at_once(self, data: Any, output: Any, inputs: Any, sheet: Any, dayfirst: Any) -> None:
        """Load before returning, so that the controls are ready for the caller's next line."""
        self._choose(data)
        with self._quietly():
            self.data.start_with(as_list(sheet), dayfirst)
        self._loaded(self.data.loader(data)(), output, inputs)

    def _load(self) -> None:
        self._clear()
        self._dataset = None
        self.data.loaded.say("")
        set_visible(self._choices, False)
        loader = self.data.loader(self._source)
        self.activity.start("Reading", lambda _: loader(), self._loaded)

    def _loaded(self, dataset: Dataset, output: Any = None, inputs: Any = None) -> None:
        self._dataset, names = dataset, dataset.columns
        outputs, first = dataset.outputs, dataset.first_output()
        self._own_inputs = False
        self.data.loaded.say(
            f"Runs from {dataset.source.name}, with {counted(len(names), 'column')}."
        )
        with self._quietly():
            self.output.options = [(label_text(name), name) for name in outputs]
            self.output.value = first
            self._offer_inputs()
            set_visible(self._choices, True)
            if output is not None:
                self.output.value = _column(outputs, output)
                self._offer_inputs()
            if inputs is not None:
                chosen = [_column(names, name) for name in as_list(inputs)]
                self.inputs.value = [name for name in chosen if name != self.output.value]
                self._own_inputs = True
        self._analyse()

    def _offer_inputs(self) -> None:
        kept = set(self.inputs.value)
        names = self._dataset.columns if self._dataset else []
        others = [(label_text(name), name) for name in names if name != self.output.value]
        with self._quietly():
            self.inputs.options = others
            self.inputs.value = [name for _, name in others if name in kept or not self._own_inputs]

    def _output_changed(self) -> None:
        self._offer_inputs()
        self._analyse()

    def _inputs_changed(self) -> None:
        self._own_inputs = True
        self._analyse()

    def _clear(self) -> None:
        """Take down what no longer matches the controls."""
        self.activity.stop()
        self._result, self.code = None, ""
        set_visible(self.findings, False)
        self.view.show(None)
        self.findings.why.show(None)

    def _analyse(self) -> None:
        dataset, method = self._dataset, self.method.value
        if dataset is None:
            return
        self._clear()
        choices: dict[str, Any] = {"output": self.output.value}
        if self._own_inputs:
            if not self.inputs.value:
                raise InputError("No input is chosen: select at least one.")
            choices["inputs"] = list(self.inputs.value)
        choices["method"] = method
        taken = (*_SHARED_OPTIONS, *options_of(method))
        choices |= {name: value for name, value in self._options.items() if name in taken}

        def work(report: Report) -> tuple[Result, Chart]:
            result = analyze(*dataset.source.tables, progress=report, **choices)
            return result, charts.intervals(
                result, "all", truth=dataset.truth_for(choices["output"])
            )

        self.activity.start("Analysing", work, lambda found: self._show(*found, dataset, choices))

    def _show(self, result: Result, ranked: Chart, dataset: Dataset, choices: Any) -> None:
        self._result, self._shown = result, (dataset, choices)
        focus, groups = self.findings.focus, contents_of(result).runs.groups
        order = list(
            dict.fromkeys(x for name in result.ranking().index for x in groups.get(name, [name]))
        )
        with self._quietly():
            used = set(order)
            self.inputs.value = [name for text, name in self.inputs.options if text in used]
            focus.options, focus.value = order, order[0]
        self.findings.show(result, dataset)
        self.view.show(ranked)
        self._explain()
        set_visible(self.findings, True)

    def _explain(self) -> None:
        if self._result is not None:
            focus, kind = self.findings.focus.value, self.findings.kind.value
            self.findings.why.show(charts.why(self._result, focus, kind=kind))
            self.code = python_for(*self._shown, focus, kind)
            self.findings.show_code(self.code)

    def _write_report(self) -> None:
        if self._result is None or self.activity.running:
            return
        result, (dataset, _) = self._result, self._shown
        work = partial(report_on, result, dataset, self.findings.report_link)
        self.activity.start("Writing the report", work, self.findings.show_report)

    def _pointed_at(self, label: str) -> None:
        for name in self.findings.focus.options:
            if shown(name) == label:
                self.findings.focus.value = name


def _column(names: list[Label], name: Any) -> Label:
    place = Finder("column", names).place(name)
    if place is None:
        raise unknown_name("column", name, map(label_text, names))
    return names[place]


def _someone_is_watching() -> bool:
    """Tell a live notebook, which could answer a prompt, from papermill or nbval."""
    kernel = getattr(get_ipython(), "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


def explore(data: Any = None, **choices: Any) -> Panel:
    """Open a panel that analyses a file of runs with no further code.

    Parameters
    ----------
    data : DataFrame, dict, path or an example's name, optional
        The runs to start with. Without them, the panel offers an upload and the examples.
    **choices
        A starting ``output=``, ``inputs=`` or ``method=``, and a file's ``sheet=`` and
        ``dayfirst=``; and ``measures=``, ``level=``, ``seed=``, ``workers=``, ``unit=``, ``key=``,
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
