"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from bnpkit._core.errors import InputError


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
