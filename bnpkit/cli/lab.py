"""``bnpkit lab``: take a copy of the course, and open it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import click

from bnpkit._core.errors import InputError
from bnpkit._core.prose import counted, listing, printable


@click.command()
@click.argument("folder", default="bnpkit-course", type=click.Path(path_type=Path))
@click.option("--copy-only", is_flag=True, help="Copy the course, and do not start JupyterLab.")
@click.option("--no-browser", is_flag=True, help="Print JupyterLab's address, and open no browser.")
@click.option("--port", type=click.IntRange(0, 65535), help="The port for JupyterLab to try first.")
@click.option("--ip", help="The address for JupyterLab to listen on.  [default: localhost]")
@click.option("--allow-root", is_flag=True, help="Let JupyterLab run as root, as in a container.")
def lab(
    folder: Path,
    copy_only: bool,
    no_browser: bool,
    port: int | None,
    ip: str | None,
    allow_root: bool,
) -> None:
    """Copy the course into FOLDER, and open it in JupyterLab.

    FOLDER is bnpkit-course unless you name another. Files that are already there are never
    changed, so the same command takes you back to your work. To start a lesson afresh, rename or
    delete your copy first.
    """
    from bnpkit.teaching.lessons import JUPYTER_CONFIG, copy_course, lessons

    folder = Path(os.path.expanduser(folder))  # noqa: PTH111 (Path's own raises on "~name")
    copied, kept = copy_course(folder)
    news = f"Copied {counted(len(copied), 'file')} into" if copied else "The course is already in"
    click.echo(printable(f"{news} '{folder}'."))
    if kept:
        click.echo(f"Kept your own {listing(kept)}.")
    if copy_only:
        return
    options = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{lessons()[0].name}",
        *(["--no-browser"] if no_browser else []),
        *([] if port is None else [f"--port={port}"]),
        *([] if ip is None else [f"--ip={ip}"]),
        *(["--allow-root"] if allow_root else []),
    ]
    click.echo("Starting JupyterLab on lesson 0. To stop it, press Ctrl-C twice.")
    _become_jupyter_lab(options, JUPYTER_CONFIG)


def _become_jupyter_lab(options: list[str], config: Path) -> None:
    # -P keeps a student's own random.py, say, from being imported by the server.
    command = [sys.executable, "-P", "-m", "jupyterlab", *options]
    # This Python's kernel and commands come first, even if its environment is not activated.
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1", "PATH": path}
    theirs = os.environ.get("JUPYTER_CONFIG_PATH")
    environment["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, [theirs, str(config)]))
    try:
        if os.name == "posix":
            os.execve(sys.executable, command, environment)
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is JupyterLab's to answer.
        sys.exit(subprocess.call(command, env=environment))
    except OSError as error:
        raise InputError(f"Cannot start JupyterLab ({error.strerror}): reinstall bnpkit.") from None
