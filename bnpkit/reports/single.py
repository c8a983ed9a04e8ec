"""One report, from its parameters to its page, which replaces only an earlier report."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from bnpkit._core.atomic import write_atomically
from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit.reports.kernel import execute
from bnpkit.reports.page import draw_charts, retitle, summary, to_page
from bnpkit.reports.template import LATER_ARGUMENTS, SAVED_SUFFIX, Template, check_names, plain

FILE_PARAMETERS = ("data", "output_data")
_METHOD_OPTIONS = ("bins", "draws", "alpha", "base", "burn_in", "scale", "distributions")


@dataclass(frozen=True)
class Outcome:
    """What became of one report: its `verdict` and `warnings`, or the `error` that stopped it."""

    page: Path
    title: str
    source: str
    verdict: str = ""
    warnings: Sequence[str] = ()
    error: Exception | None = None

    @property
    def left_in_place(self) -> bool:
        """Whether a file from before stands where this report failed to go."""
        return self.error is not None and os.path.lexists(self.page)


def checked(given: Mapping[str, Any], template: Template) -> dict[str, Any]:
    """Give the parameters as the template takes them, or refuse them."""
    # A method's options may be given on their own, as they are to `analyze`. So may the arguments
    # that are newer than a team's copy of the template.
    loose = [
        name for name in (*_METHOD_OPTIONS, *LATER_ARGUMENTS) if name not in template.parameters
    ]
    loose = loose if "options" in template.parameters else []
    check_names(given, [*template.parameters, *loose])
    parameters = {name: plain(value, name) for name, value in given.items()}
    if options := {name: parameters.pop(name) for name in loose if name in parameters}:
        earlier = parameters.get("options")
        parameters["options"] = earlier | options if isinstance(earlier, dict) else options
    for name in FILE_PARAMETERS:
        if template.built_in and not isinstance(parameters.get(name), str | None):
            raise InputError(f"{name} names one file: give each further file its own report.")
    has_data, has_example = (parameters.get(name) is not None for name in ("data", "example"))
    if has_data and has_example:
        raise InputError("Give either a file or an example, not both.")
    if has_data and parameters.get("runs") is not None:
        raise InputError("runs (--runs) sets the size of an example: leave it out for a file.")
    if template.built_in and has_data and str(parameters["data"]).endswith(SAVED_SUFFIX):
        for name in sorted(parameters.keys() - {"data", "title", "tolerance"}):
            raise InputError(f"A saved result is reported as it stands: leave out {name}.")
    if template.built_in and not has_data and not has_example:
        raise InputError("Name a file of runs as the data, or an example such as levele.")
    return parameters


def source_of(parameters: Mapping[str, Any]) -> str:
    """Say in a few words what a report is about."""
    files = [str(parameters[name]) for name in FILE_PARAMETERS if parameters.get(name)]
    return " and ".join(files) or str(parameters.get("example") or "")


def write_report(
    template: Template,
    parameters: Mapping[str, Any],
    page: Path,
    keep_notebook: bool,
    watch: Report,
) -> Outcome:
    """Run the template, and write nothing unless it reaches its end."""
    copy = page.with_suffix(".ipynb")

    def check_destinations() -> None:
        check_page(page)
        if keep_notebook:
            check_notebook(copy)

    check_destinations()
    notebook = execute(template, parameters, watch)
    retitle(notebook)
    draw_charts(notebook)
    found = summary(notebook)
    title = found.get("title") or str(parameters.get("title") or page.stem)
    content = to_page(notebook, title, template.path.parent)
    check_destinations()  # Minutes may have passed.
    if keep_notebook:
        notebook.metadata.papermill.input_path = template.path.name
        notebook.metadata["bnpkit"] = {"cells_sha256": fingerprint(notebook)}
        write_atomically(copy, nbformat.writes(notebook).encode(errors="backslashreplace"))
    write_atomically(page, content)
    return Outcome(
        page, title, source_of(parameters), found.get("verdict", ""), found.get("warnings", ())
    )


_PAGE_SUFFIXES = (".html", ".htm")
_SIGNATURE = b'<meta name="generator" content="bnpkit '


def is_folder(to: str | os.PathLike[str]) -> bool:
    """Tell a folder for a batch from a page for one report, and refuse anything else."""
    text = os.fspath(to)
    path = Path(text).expanduser()
    if text and (os.path.isdir(path) or text.endswith(("/", os.sep))):  # noqa: PTH112
        return True
    if path.suffix.lower() in _PAGE_SUFFIXES:
        return False
    if os.path.lexists(path) and text:
        raise _occupied(path, "report")
    if path.suffix or not text:
        raise InputError(
            f"Cannot tell what '{text}' is to be: end it in .html for one report, or in / for a "
            "folder of reports."
        )
    return True


def check_page(path: Path) -> None:
    """Refuse a `path` that cannot be written, or that holds anything but an earlier report."""
    start = _earlier(path, "report", 1024)
    if start and _SIGNATURE not in start:
        raise _occupied(path, "report")


def check_notebook(path: Path) -> None:
    """Refuse a `path` that holds anything but an executed notebook as a report left it."""
    if not (content := _earlier(path, "report's notebook", -1)):
        return
    try:
        notebook = json.loads(content)
        untouched = notebook["metadata"]["bnpkit"]["cells_sha256"] == fingerprint(notebook)
    except (ValueError, KeyError, TypeError):
        untouched = False
    if not untouched:
        raise InputError(
            f"The executed notebook would replace '{path}', which is your own or has been edited: "
            "move it, or give the report another name."
        )


def fingerprint(notebook: Any) -> str:
    """Hash what is written in a notebook's cells, so that an edit can be noticed."""
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()


def _earlier(path: Path, kind: str, size: int) -> bytes:
    """Give the start of the file at `path`, if any, having checked that it can be written."""
    try:
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            raise InputError(f"There is no folder '{path.parent}': create it, or choose another.")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError(f"Cannot write '{path}', as it is read-only: choose another place.")
        if not path.exists():
            return b""
        if not path.is_file():
            raise _occupied(path, kind)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}' ({error.strerror}): choose another place."
        ) from None


def _occupied(path: Path, kind: str) -> InputError:
    return InputError(
        f"'{path}' is not an earlier {kind}, so it will not be replaced: choose another name."
    )
