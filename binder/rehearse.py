"""Rehearse the Binder build in a fresh environment, and measure each lesson on one core.

Run ``python binder/rehearse.py`` in a checkout, on Linux. It prints the table of docs/binder.md,
and exits 1 if a lesson takes too long, needs too much memory or compiles anything.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parents[1]


def copy_checkout(to: Path) -> None:
    """Copy what a clone would hold once all is committed, and so no compiled kernel."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.check_output(command, cwd=_CHECKOUT, text=True).split("\0")
    for name in names:
        if (_CHECKOUT / name).is_file():
            (to / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(_CHECKOUT / name, to / name)


def rehearse(scratch: Path) -> int:
    """Take repo2docker's steps in its order: install, `postBuild`, then run through `start`."""
    home, environment = scratch / "home", scratch / "environment"
    copy_checkout(home)
    venv.create(environment, with_pip=True)
    python = environment / "bin" / "python"
    settings = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("NUMBA_", "JUPYTER", "IPYTHON", "PYTHON", "XDG_"))
    }
    settings["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])

    def build(step: str, *command: str | Path) -> None:
        print(f"{step}...", file=sys.stderr, flush=True)
        start = time.monotonic()
        subprocess.run(command, cwd=home, env=settings, stdout=sys.stderr, check=True)
        print(f"{step} took {time.monotonic() - start:.0f} s.", file=sys.stderr, flush=True)

    build("Installing", python, "-m", "pip", "install", "-q", "-r", "binder/requirements.txt")
    settings["HOME"] = str(home)  # Only now, since pip may need the user's own configuration.
    build("postBuild", home / "binder" / "postBuild")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    measure = [home / "binder" / "start", python, home / "binder" / "measure.py"]
    return subprocess.run(measure, cwd=home, env=settings).returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(rehearse(Path(folder)))
