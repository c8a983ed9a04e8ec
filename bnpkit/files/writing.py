"""Writing files whole or not at all, and CSV that a spreadsheet will not run."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from bnpkit._core.errors import InputError

# A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` to `path`, so that a failure or interruption leaves an earlier file whole."""
    # Following a link replaces the file it points to, and keeps the link.
    target = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111
    # Not tempfile, whose files only their owner may read.
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        _check_target(target, shown=os.fspath(path))
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # There may be no earlier file.
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write '{os.fspath(path)}' ({error.strerror}): choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _check_target(target: Path, shown: str) -> None:
    if not target.parent.is_dir():
        problem = f"there is no folder '{target.parent}', so create it or choose another"
    elif target.is_dir():
        problem = "it is a folder, so add a file name"
    elif target.exists() and not target.is_file():
        problem = "it is not an ordinary file, so choose another name"
    elif target.exists() and not os.access(target, os.W_OK):
        problem = "it is read-only, so choose another name"
    else:
        return
    raise InputError(f"Cannot write '{shown}': {problem}.")


def to_csv_text(frame: pd.DataFrame) -> str:
    """Write `frame` as CSV, without its index, with an apostrophe before would-be formulas.

    Examples
    --------
    >>> print(to_csv_text(pd.DataFrame({"input": ["=1+1"], "estimate": [-0.5]})))
    input,estimate
    '=1+1,-0.5
    """
    safe = pd.DataFrame(
        {
            place: column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)
            for place, (_, column) in enumerate(frame.items())
        }
    )
    safe.columns = [_as_text(name) for name in frame.columns]
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a lone carriage return unquoted, and it would start a new row.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
