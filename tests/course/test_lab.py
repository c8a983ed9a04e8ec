import json
import os
import socket
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

import pytest

from bnpkit.cli import main
from bnpkit.teaching.lessons import lessons, notebooks_folder


@pytest.fixture
def copy(capsys):
    def copy(*folder):
        with pytest.raises(SystemExit) as stop:
            main(["lab", *map(str, folder), "--copy-only"])
        return stop.value.code, "".join(capsys.readouterr())

    return copy


def test_copies_the_lessons_and_their_data(copy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert copy()[0] == 0
    for lesson in lessons():
        assert (tmp_path / "bnpkit-course" / lesson.name).read_bytes() == lesson.read_bytes()
    data = [f"data/{path.name}" for path in (notebooks_folder() / "data").glob("*.*")]
    assert len(data) > 1
    for name in (*data, "report.ipynb", "glossary.md"):
        assert (tmp_path / "bnpkit-course" / name).is_file()


def test_the_lessons_come_in_the_order_of_the_course():
    labels = " ".join(lesson.name.split("_")[0] for lesson in lessons())
    assert labels == "00 01 02 02b 03 04 05 06 07 08 09 10 appendix"


def test_keeps_edits_and_restores_what_is_missing(copy, tmp_path):
    folder = tmp_path / "my course" / "día 1"
    copy(folder)
    edited, deleted = (folder / lesson.name for lesson in lessons()[:2])
    edited.write_text("my answers")
    deleted.unlink()
    code, said = copy(folder)
    assert code == 0
    assert edited.read_text() == "my answers"
    assert deleted.is_file()
    assert "1 file " in said
    assert edited.name in said and deleted.name not in said


@pytest.mark.parametrize("name", ["glossary.md", "data/levele_runs.csv"])
def test_keeps_an_annotated_glossary_and_edited_data(copy, tmp_path, name):
    copy(tmp_path)
    (tmp_path / name).write_text("mine")
    assert name in copy(tmp_path)[1]
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("folder", ["notes.txt", "notes.txt/course"])
def test_refuses_a_file_as_the_folder(copy, tmp_path, folder):
    (tmp_path / "notes.txt").write_text("mine")
    code, said = copy(tmp_path / folder)
    assert code == 2
    assert "name another folder" in said
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="stopping the command would not stop its server")
def test_serves_the_copy_and_opens_lesson_0(tmp_path):
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    # An empty PATH stands for an environment that was never activated.
    environment = os.environ | {name: str(tmp_path) for name in places} | {"PATH": ""}
    options = ["--no-browser", "--ip=127.0.0.1", "--port=0", "--allow-root"]
    command = [sys.executable, "-m", "bnpkit", "lab", "my course", *options]
    server = subprocess.Popen(command, cwd=tmp_path, env=environment)
    try:
        about = _when_started(server, tmp_path)
        assert about["root_dir"] == str((tmp_path / "my course").resolve())
        address = f"{about['url']}?token={about['token']}"
        with build_opener(ProxyHandler({})).open(address, timeout=120) as page:
            assert "/lab/tree/00_start_here.ipynb" in page.url
        setting = "lab/api/settings/@jupyterlab/docmanager-extension:plugin"
        with build_opener(ProxyHandler({})).open(address.replace("?", f"{setting}?")) as page:
            viewers = json.load(page)["schema"]["properties"]["defaultViewers"]
        assert viewers["default"] == {"markdown": "Markdown Preview"}
    finally:
        server.terminate()
        server.wait(60)


def _when_started(server, folder):
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        for path in folder.glob("jpserver-*.json"):
            if (text := path.read_text()).endswith("}"):
                about = json.loads(text)
                with socket.socket() as probe:  # The file is written before the server listens.
                    if probe.connect_ex(("127.0.0.1", about["port"])) == 0:
                        return about
        time.sleep(0.2)
    pytest.fail("JupyterLab did not start")
