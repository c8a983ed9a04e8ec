"""Where the notebooks are, and giving a student a copy."""

import os
from pathlib import Path

from bnpkit._core.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# On Jupyter's path of configuration, this has JupyterLab open the glossary rendered.
JUPYTER_CONFIG = Path(__file__).resolve().with_name("jupyter")
_COURSE_FILES = ("*.ipynb", "*.md", "data/*.*")


def notebooks_folder() -> Path:
    """Give the folder of bnpkit's own notebooks, in an installed package or a checkout.

    To work on the lessons, take a copy with the command ``bnpkit lab``.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.course.notebooks_folder().name
    'notebooks'
    """
    installed = _PACKAGE / "notebooks"
    return installed if installed.is_dir() else _PACKAGE.parent / "notebooks"


def lessons() -> list[Path]:
    """Give the lessons, in order, and then the appendix."""
    folder = notebooks_folder()
    return sorted([*folder.glob("[0-9][0-9]*.ipynb"), *folder.glob("appendix_*.ipynb")])


def copy_course(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the files that `folder` lacks. Give their names, and those of its own that differ."""
    from bnpkit._core.atomic import write_atomically

    source = notebooks_folder()
    copied, kept = [], []
    for original in sorted(path for kind in _COURSE_FILES for path in source.glob(kind)):
        name = original.relative_to(source).as_posix()
        target, content = folder / name, original.read_bytes()
        try:
            if not os.path.lexists(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(target, content)
                copied.append(name)
            elif not target.is_file() or target.read_bytes() != content:
                kept.append(name)
        except OSError as error:
            in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
            cause = "a file is in the way" if in_the_way else error.strerror
            raise InputError(
                f"Cannot copy the course into '{folder}' ({cause}): name another folder."
            ) from None
    return copied, kept
