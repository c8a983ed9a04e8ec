"""Rehearse the Binder build from its own package versions, and measure each lesson on one core.

Run ``python binder/rehearse.py`` in a checkout, on Linux. It prints the table of docs/binder.md,
and exits 1 if a lesson takes too long, needs too much memory or compiles anything.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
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


def lowest_versions() -> list[str]:
    """Pin each of bnpkit's requirements to the lowest version that it allows."""
    project = tomllib.loads((_CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    return [re.sub(r">=([^,;]+)[^;]*", r"==\1", each) for each in project["dependencies"]]


def rehearse(scratch: Path, already_there: list[str]) -> int:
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

    install = [python, "-m", "pip", "install", "-q"]
    build("Making the base image", *install, *already_there)
    build("Installing", *install, "-r", "binder/requirements.txt")
    settings["HOME"] = str(home)  # Only now, since pip may need the user's own configuration.
    build("postBuild", home / "binder" / "postBuild")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    measure = [home / "binder" / "start", python, home / "binder" / "measure.py"]
    return subprocess.run(measure, cwd=home, env=settings).returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--lowest",
        action="store_true",
        help="start from the lowest versions that pyproject.toml allows, not from repo2docker's",
    )
    parser.add_argument("--keep", type=Path, help="build in this new folder, and leave it there")
    chosen = parser.parse_args()
    packages = lowest_versions() if chosen.lowest else ["-r", "binder/repo2docker.txt"]
    if chosen.keep and chosen.keep.exists():
        parser.error(f"'{chosen.keep}' exists: name a new folder.")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(rehearse((chosen.keep or Path(folder)).resolve(), packages))
