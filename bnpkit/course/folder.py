"""Where the notebooks are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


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
    """Give the lessons, in order."""
    return sorted(notebooks_folder().glob("[0-9][0-9]_*.ipynb"))
