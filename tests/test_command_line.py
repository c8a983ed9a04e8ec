import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(each) for each in arguments])
        return exit.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def runs_file(tmp_path):
    bk.simulators.ishigami.sample(200).to_csv(tmp_path / "runs.csv", index=False)
    return tmp_path / "runs.csv"


@pytest.mark.slow
def test_csv_is_the_table_and_nothing_else(run, runs_file):
    code, out, err = run("analyze", runs_file, "--format", "csv")
    printed = pd.read_csv(io.StringIO(out))
    pd.testing.assert_frame_equal(printed, bk.analyze(runs_file).table(), rtol=1e-12)
    assert code == 0
    assert "last column" in err


def test_json_is_strict_and_choices_can_be_repeated(run, runs_file):
    choices = ["--output", "y", "--output", "x3", "--input", "x1", "--method", "pdf", "--bins", 4]
    out = run("analyze", runs_file, *choices, "--format", "json")[1]
    document = json.loads(out, parse_constant=pytest.fail)
    assert {(row["output"], row["input"]) for row in document["table"]} == {
        ("y", "x1"),
        ("x3", "x1"),
    }
    assert document["table"][0]["lower"] is None
    assert document["settings"]["options"] == {"bins": 4}


def test_an_example_is_printed_and_saved(run, tmp_path):
    code, out, _ = run("analyze", "--example", "ratio", "--runs", 150, "--save", tmp_path / "r")
    assert code == 0
    assert out == f"{bk.load(tmp_path / 'r')}\n"
    assert "150 runs" in out


def test_a_formula_for_a_name_stays_text(run, tmp_path):
    runs = bk.simulators.ratio.sample(100).rename(columns={"x1": "=1+1"})
    runs.to_csv(tmp_path / "runs.csv", index=False)
    assert "y,'=1+1,eta" in run("analyze", tmp_path / "runs.csv", "--format", "csv")[1]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["missing.csv"],
        ["FILE", "--output", "z"],
        ["FILE", "--method", "best"],
        ["FILE", "--format", "xml"],
        ["FILE", "--metod", "pu"],
        ["FILE", "--example", "ratio"],
        ["FILE", "--runs", "50"],
        ["FILE", "--save", "FILE"],
        ["--example", "ratio", "--runs", "5"],
        ["--example", "nothing"],
    ],
    ids=" ".join,
)
def test_bad_input_exits_2_with_one_line(run, runs_file, arguments):
    before = runs_file.read_bytes()
    code, out, err = run("analyze", *(runs_file if each == "FILE" else each for each in arguments))
    assert (code, out) == (2, "")
    assert err.startswith("bnpkit: ")
    assert err.count("\n") == 1
    assert runs_file.read_bytes() == before


def test_help_shows_examples(run):
    assert "bnpkit analyze --example levele" in run("analyze", "--help")[1]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_compilation_is_announced_and_ctrl_c_stops_it(runs_file, tmp_path):
    command = [sys.executable, "-m", "bnpkit", "analyze", str(runs_file)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **pipes,
    ) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err


@pytest.mark.slow
def test_it_runs_where_no_cache_can_be_written(runs_file, tmp_path):
    # Even the superuser cannot make a folder where a file stands.
    copy = tmp_path / "site" / "bnpkit"
    shutil.copytree(Path(bk.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in copy.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    environment = os.environ | {"HOME": str(runs_file), "XDG_CACHE_HOME": str(runs_file)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-m", "bnpkit", "analyze", str(runs_file), "--method", "pdf"]
    done = subprocess.run(command, env=environment, cwd=copy.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "key driver" in done.stdout
    assert not list(tmp_path.rglob("*.nbi"))
