"""What is settled before any notebook runs. A stand-in for the kernel records what it is given."""

import copy
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import bnpkit as bk
from bnpkit.cli import main
from bnpkit.reports import single
from bnpkit.reports.batch import page_names


@pytest.fixture(autouse=True)
def given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = []

    def execute(template, parameters, watch):
        calls.append(parameters)
        if "bad" in str(parameters.get("data")):
            raise bk.InputError("Column '<script>' is constant.")
        notebook = copy.deepcopy(template.notebook)
        notebook.metadata["papermill"] = {}
        return notebook

    monkeypatch.setattr(single, "execute", execute)
    return calls


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["report", *arguments])
    return stop.value.code


def test_two_files_are_inputs_and_outputs_for_a_page_and_a_batch_for_a_folder(given, capsys):
    assert run("x.txt", "y.txt", "--to", "r.html") == 0
    assert "inputs from 'x.txt' and the outputs from 'y.txt'" in capsys.readouterr().err
    assert run("x.txt", "y.txt", "--to", "out") == 0
    assert "a report on each file" in capsys.readouterr().err
    assert given == [
        {"data": "x.txt", "output_data": "y.txt"},
        {"data": "x.txt"},
        {"data": "y.txt"},
    ]
    assert sorted(path.name for path in Path("out").iterdir()) == ["index.html", "x.html", "y.html"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "Name a file"),
        ("a.csv b.csv", "Say what the files are"),
        ("a.csv b.csv c.csv --to r.html", "cannot share the page"),
        ("a.csv --to r.pdf", "end it in .html"),
        ("a.csv --to nowhere/r.html", "no folder 'nowhere'"),
        ("a.csv --example ratio", "not both"),
        ("a.csv --runs 50", "size of an example"),
        ("a.bnpkit --method pu", "leave out method"),
        ("a.csv -p levl 0.9", "did you mean 'level'"),
        ("a.csv --template absent.ipynb", "Cannot read the template"),
        ("absent.yaml --to out/", "Cannot read 'absent.yaml'"),
    ],
)
def test_a_slip_exits_2_with_one_line_and_runs_nothing(arguments, words, given, capsys):
    assert run(*arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert given == list(Path().iterdir()) == []


def test_only_typed_choices_are_passed(given):
    assert run("a.csv", "--output", "1.10", "--method", "pu", "--bins", "9", "--no-header") == 0
    (parameters,) = given
    assert parameters == {
        "data": "a.csv",
        "output": ["1.10"],
        "method": "pu",
        "options": {"bins": 9},
        "header": False,
    }


@pytest.mark.parametrize("name", ["runs.csv", "mine.html", "notes"])
def test_only_an_earlier_report_is_replaced(name):
    Path(name).write_text("precious")
    with pytest.raises(bk.InputError, match="not an earlier report"):
        bk.report("runs.csv", to=name)
    assert Path(name).read_text() == "precious"


def test_a_finished_run_replaces_a_report_and_a_failed_one_leaves_it():
    bk.report("a.csv", title="First")
    page = bk.report("a.csv", title="Second")
    with pytest.raises(bk.InputError):
        bk.report("bad.csv", title="Third")
    assert "<title>Second<" in page.read_text()
    assert list(Path().iterdir()) == [page]


def test_an_executed_notebook_is_replaced_until_it_is_edited():
    bk.report("a.csv", notebook=True)
    bk.report("a.csv", notebook=True)
    notebook = nbformat.read("report.ipynb", 4)
    notebook.cells[-1].source = "my own work"
    nbformat.write(notebook, "report.ipynb")
    with pytest.raises(bk.InputError, match="has been edited"):
        bk.report("a.csv", notebook=True)


def test_a_bad_file_stops_only_its_own_report(capsys):
    assert run("bad<i>.csv", "=1+1.csv", "good.csv", "--to", "out/") == 2
    assert "2 reports written, and 1 failed" in capsys.readouterr().err
    index = Path("out/index.html").read_text()
    assert 'href="good.html"' in index
    assert "&lt;script&gt;" in index
    assert "<script>" not in index
    assert "<i>" not in index


def test_a_batch_leaves_someone_elses_index_alone(given):
    Path("index.html").write_text("my site")
    with pytest.raises(bk.InputError, match="not an earlier report"):
        bk.report(["a.csv", "b.csv"], to=".")
    assert given == []


@pytest.mark.parametrize(
    ("sets", "names"),
    [
        ([{"data": "a/Runs.csv"}, {"data": "b/runs.csv"}], ["a-Runs", "b-runs"]),
        ([{"data": "r.csv"}, {"data": "r.xlsx"}], ["r-csv", "r-xlsx"]),
        ([{"data": "r.csv", "output": y} for y in ("a", "../b")], ["r-a", "r-b"]),
        ([{"data": "r.csv"}] * 2, ["r", "r-2"]),
        ([{"data": "index.csv"}], ["index-2"]),
        ([{"data": "r.csv"}, {"data": "s.csv", "to": "r"}], ["r-2", "r"]),
    ],
)
def test_every_page_of_a_batch_has_its_own_name(sets, names):
    assert page_names(sets) == [f"{name}.html" for name in names]


def test_yaml_keeps_names_as_typed_and_finds_files_beside_it(given):
    Path("plans").mkdir()
    Path("plans/sets.yml").write_text(
        "- {data: a.csv, output: NO, inputs: [1.10, on], title: 2030-01-02, level: 0.9}\n- b.csv\n"
    )
    assert bk.report("plans/sets.yml", to="out", level=0.8) == Path("out/index.html")
    first = {"output": "NO", "inputs": ["1.10", "on"], "title": "2030-01-02", "level": 0.9}
    assert given == [
        {"data": str(Path("plans/a.csv")), **first},
        {"data": str(Path("plans/b.csv")), "level": 0.8},
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("- data: a.csv\n- data: b.csv\n  ouptut: y", r"did you mean 'output' \(report 2\)\?"),
        ("- file: a.csv", "did you mean 'data'"),
        ("- data: a.csv\n  data: b.csv", "'data' is set twice"),
        ("- data: a.csv\n  title: a: b", "mend line 2"),
        ("- {data: a.csv, to: ../a.html}", "within the folder"),
        ("- {data: a.csv, to: a}\n- {data: b.csv, to: A.html}", "Two pages"),
        ("- {data: [a.csv, b.csv]}", "one file"),
        ("- {data: a.csv, seed: 2030-13-45}", "not valid YAML"),
        ("just words", "not a list"),
        ("", "not a list"),
    ],
)
def test_a_slip_in_yaml_is_found_before_anything_runs(text, words, given):
    Path("sets.yaml").write_text(text)
    with pytest.raises(bk.InputError, match=words):
        bk.report("sets.yaml", to="out/")
    assert given == []


@pytest.mark.parametrize("data", ["a.csv", {"x": [1], "y": [2]}])
def test_a_misspelt_argument_gets_a_suggestion(data):
    with pytest.raises(bk.InputError, match="did you mean 'title'"):
        bk.report(data, titel="Mine")


@pytest.mark.parametrize(
    ("declared", "passed"),
    [
        (None, {"tolerance": 0.02}),
        ("data = None\noptions = {}", {"options": {"tolerance": 0.02}}),
        ("data = None\noptions = {}\ntolerance = 3  # mm", {"tolerance": 0.02}),
    ],
    ids=["built in", "older", "with its own"],
)
def test_a_tolerance_reaches_any_template(declared, passed, given):
    flags = []
    if declared is not None:
        cell = nbformat.v4.new_code_cell(declared, metadata={"tags": ["parameters"]})
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), "team.ipynb")
        flags = ["--template", "team.ipynb"]
    assert run("a.csv", "--tolerance", "0.02", *flags) == 0
    assert given == [{"data": "a.csv", **passed}]
    if declared and "tolerance" in declared:  # For runs in memory too, it is not analyze's.
        bk.report(bk.simulators.ratio.sample(30), template="team.ipynb", tolerance=7)
        assert given[-1]["tolerance"] == 7


def test_a_template_needs_a_parameters_cell():
    nbformat.write(nbformat.v4.new_notebook(), "empty.ipynb")
    with pytest.raises(bk.InputError, match="no cell tagged 'parameters'"):
        bk.report("a.csv", template="empty.ipynb")


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from bnpkit.cli import command\n"
        "command.main(['report', '--help'], standalone_mode=False)\n"
        "sys.exit(bool({'numpy', 'papermill', 'yaml', 'nbformat'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


LOADED_AS_THE_KERNEL_STARTS = """
import os, sys
def hook(event, arguments):
    if event == "subprocess.Popen" and "ipykernel" in str(arguments[1]):
        print(*sys.modules, flush=True)
        os._exit(0)
sys.addaudithook(hook)
from bnpkit.cli import command
command.main(["report", "--example", "ratio"])
"""


@pytest.mark.slow
def test_the_command_stays_small_while_its_kernel_runs(tmp_path):
    command = [sys.executable, "-c", LOADED_AS_THE_KERNEL_STARTS]
    loaded = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.split()
    assert "papermill" in loaded
    assert not {"altair", "numba", "pandas", "pyarrow"} & set(loaded)
