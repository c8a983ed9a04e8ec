"""The front door to reports, for Python and for the command line."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bnpkit._core.errors import InputError
from bnpkit._core.progress import Progress, reporter
from bnpkit.reports.batch import is_yaml, read_sets, write_batch
from bnpkit.reports.single import Outcome, checked, is_folder, write_report
from bnpkit.reports.template import Template

Place = str | os.PathLike[str]


def report(
    data: Any = None,
    output_data: Any = None,
    *,
    to: Place = "report.html",
    notebook: bool = False,
    template: Place | None = None,
    progress: Progress = None,
    **parameters: Any,
) -> Path:
    """Write a report for a decision-maker: one page, which needs no network and prints well.

    Parameters
    ----------
    data : path, Result, table or list
        The runs, in any form that `analyze` takes, or a finished `Result`. For a batch: a list
        of files, a list of dicts of parameters, or a YAML file of them.
    output_data : path or table, optional
        The outputs, if they are not among the columns of `data`.
    to : path
        The page, ending in ``.html``, or the folder for a batch. An earlier report there is
        replaced once the new one is finished. No other file ever is.
    notebook : bool
        Whether to keep the executed notebook beside each page.
    template : path, optional
        Your own copy of ``report.ipynb``.
    progress : bool or function, optional
        As for `analyze`.
    **parameters
        The template's parameters: `title`; `example` and `runs` in place of data; `output`,
        `inputs`, `ignore`, `method`, `measures`, `level`, `tolerance`, `seed`, `sheet`, `dayfirst`,
        `unit`, `key`, `failed`, `categorical`, `labels`, `groups` and the method's options, as for
        `analyze`; and `decimal`, `encoding` and `header`, as for `read`.

    Returns
    -------
    Path
        The page, or a batch's index.

    Raises
    ------
    InputError
        If the data or a parameter cannot be used. A batch first writes the reports that it can.
    RuntimeError
        If the template's own code fails.

    Examples
    --------
    >>> import tempfile
    >>> import bnpkit as bk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bk.report(example="ratio", runs=100, to=f"{folder}/ratio.html").name
    'ratio.html'
    """
    return write(data, output_data, parameters, to, notebook, template, progress, lambda _: None)


def write(
    data: Any,
    output_data: Any,
    parameters: Mapping[str, Any],
    to: Place,
    keep_notebook: bool,
    template_path: Place | None,
    progress: Progress,
    announce: Callable[[Outcome], None],
) -> Path:
    """Do the work of `report`, and `announce` each report as it ends."""
    if not isinstance(to, str | os.PathLike):
        raise InputError(f"to must be the path of a page or a folder, not {to!r}.")
    if not isinstance(keep_notebook, bool):
        raise InputError("notebook must be True or False: it is kept beside the page.")
    template, place = Template.open(template_path), Path(to).expanduser()
    if "seed" in parameters:
        from bnpkit._core.seeds import whole_seed  # It loads NumPy.

        parameters = {**parameters, "seed": whole_seed(parameters["seed"])}
    with _parameter_sets(data, output_data, parameters, template) as sets:
        if is_folder(to):
            return write_batch(template, sets, place, keep_notebook, progress, announce)
        if len(sets) > 1:
            raise InputError(
                f"{len(sets):,} reports cannot share the page '{place}': name a folder for them, "
                "such as reports/."
            )
        with reporter(progress, "Writing the report") as watch:
            job = checked(sets[0], template)
            outcome = write_report(template, job, place, keep_notebook, watch)
    announce(outcome)
    return place


@contextlib.contextmanager
def _parameter_sets(
    data: Any, output_data: Any, shared: Mapping[str, Any], template: Template
) -> Iterator[list[dict[str, Any]]]:
    """Give the parameters of each report. A set's own values stand over the `shared` ones."""
    several = isinstance(data, list | tuple) and all(map(_is_set, data))
    if is_yaml(data):
        data, several = read_sets(data), True
    if several and not data:
        raise InputError("The list of reports is empty: name at least one file.")
    if all(each is None or isinstance(each, str | os.PathLike) for each in (data, output_data)):
        data, several = [{} if data is None else data], True
    if several:
        shared = {**shared, **({} if output_data is None else {"output_data": output_data})}
        yield [
            {**shared, **(each if isinstance(each, Mapping) else {"data": each})} for each in data
        ]
        return
    from bnpkit.reports.provenance import saved_for_template

    with tempfile.TemporaryDirectory() as folder:
        yield [saved_for_template(data, output_data, shared, template, Path(folder))]


def _is_set(item: Any) -> bool:
    """Tell a file or a set of parameters from a row of a table."""
    if isinstance(item, Mapping):
        return any(isinstance(item.get(name), str | os.PathLike) for name in ("data", "example"))
    return isinstance(item, str | os.PathLike)
