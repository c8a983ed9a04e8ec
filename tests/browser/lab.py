"""A private JupyterLab on loopback, and a notebook in it to run cells in."""

import contextlib
import json
import os
import secrets
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat

from tests.browser.chromium import PATIENCE_MS

_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def jupyter_lab(folder):
    """Serve `folder`/work, ignoring the user's own settings, and give the address and token."""
    for name, values in _SETTINGS.items():
        path = folder / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    # Asking whether JupyterLab needs rebuilding would start Node.js.
    (folder / "config" / "labconfig").mkdir(parents=True)
    (folder / "config" / "labconfig" / "page_config.json").write_text('{"buildCheck": false}')
    (folder / "work").mkdir()
    token = secrets.token_hex(16)
    places = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    environment = os.environ | {name: str(folder / place) for name, place in places.items()}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0"),
        *("--expose-app-in-browser", "--LabApp.extension_manager=readonly"),
        "--LanguageServerManager.autodetect=False",
        "--JupyterNotebookApp.expose_app_in_browser=True",
        *(["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(
            command,
            cwd=folder / "work",
            env=environment | {"JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    try:
        yield _address(server, folder), token
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


def _address(server, folder):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while server.poll() is None and time.monotonic() < deadline:
        for path in folder.glob("runtime/jpserver-*.json"):
            if (text := path.read_text()).endswith("}"):
                info = json.loads(text)
                # The server writes this file a moment before it listens.
                with (
                    contextlib.suppress(OSError),
                    socket.create_connection(("127.0.0.1", info["port"]), 1),
                ):
                    return info["url"]
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{(folder / 'server.log').read_text()}")


class Notebook:
    """An open notebook of one cell, whose code each test replaces."""

    def __init__(self, offline, address, token, folder, name="test.ipynb"):
        self.offline, self.page, self.folder = offline, offline.page, folder
        kernel = {"name": "python3", "display_name": "Python 3"}
        cells = [nbformat.v4.new_code_cell()]
        book = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(book, folder / name)
        self.page.goto(f"{address}lab/workspaces/{Path(name).stem}/tree/{name}?token={token}")
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
            "?.connectionStatus === 'connected'"
        )
        self.page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")
        self.output = self.page.locator(".jp-Notebook .jp-Cell-outputArea").first

    def run(self, code):
        """Run `code` in the cell, wait for it to end, and give the cell's output area."""
        outputs = self.page.evaluate(
            """async (code) => {
                const panel = jupyterapp.shell.currentWidget;
                panel.content.activeCellIndex = 0;
                const cell = panel.content.activeCell.model;
                cell.sharedModel.setSource(code);
                await jupyterapp.commands.execute("notebook:run-cell");
                return cell.outputs.toJSON().filter((each) => each.output_type === "error");
            }""",
            code,
        )
        assert not outputs, "\n".join(outputs[0]["traceback"])
        return self.output

    def show(self, outputs):
        """Put these outputs under the cell, as if it had just given them."""
        self.page.evaluate(
            """(outputs) => {
                const cell = jupyterapp.shell.currentWidget.content.widgets[0].model;
                cell.outputs.clear();
                cell.trusted = true;
                for (const output of outputs) cell.outputs.add(output);
            }""",
            outputs,
        )
        return self.output

    @contextmanager
    def beside_sidebar(self, width=1280):
        """Open the file browser, in a window as on a laptop."""
        before = self.page.viewport_size
        self.page.set_viewport_size({"width": width, "height": 800})
        self.page.evaluate("jupyterapp.shell.activateById('filebrowser')")
        self.page.wait_for_function(
            "(most) => document.querySelector('.jp-Notebook').clientWidth < most", arg=width - 250
        )
        try:
            yield
        finally:
            self.page.evaluate("jupyterapp.shell.collapseLeft()")
            self.page.set_viewport_size(before)

    def use_theme(self, name):
        """Switch to the "Light" or "Dark" theme."""
        theme = f"JupyterLab {name}"
        self.page.evaluate(
            "(theme) => jupyterapp.commands.execute('apputils:change-theme', {theme})", theme
        )
        self.page.locator(f'body[data-jp-theme-name="{theme}"]').wait_for(state="attached")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")
