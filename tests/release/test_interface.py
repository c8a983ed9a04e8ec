"""A program written against a release keeps working."""

import copy
import subprocess
import sys
from functools import cache

import nbformat
import pytest

import bnpkit as bk
from tests.release import interface
from tests.release.corrections import RESPELT_DEFAULTS
from tests.release.records import RELEASES, entries, first_with_runs_of, read, runs_of


def slow_if(is_slow, *values):
    return pytest.param(*values, marks=[pytest.mark.slow] if is_slow else [])


@cache
def todays_interface(part, release):
    return interface.PARTS[part](runs_of(release))


@cache
def table(release, method, **options):
    # One output is tame and one skewed, so that "auto" differs from either choice of scale.
    runs = runs_of(release).head(80)
    return bk.analyze(runs, output=["y", "skewed"], inputs="a", method=method, **options).table()


@pytest.mark.parametrize(
    ("release", "part"),
    [slow_if(part in ("objects", "widgets"), each, part) for each, part in entries("interface")],
)
def test_nothing_public_is_removed_or_changed(release, part):
    today = todays_interface(part, first_with_runs_of(release))
    found = interface.breaks(read(release, "interface")[part], today)
    assert [each for each in found if each not in RESPELT_DEFAULTS] == []


@pytest.mark.parametrize(
    ("release", "method"),
    [slow_if(method in ("bnj", "bnc"), each, method) for each, method in entries("options")],
)
def test_a_method_takes_its_released_options_and_they_are_still_the_defaults(release, method):
    first, options = first_with_runs_of(release), read(release, "options")[method]
    assert table(first, method, **options).equals(table(first, method))


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_every_form_of_import_works_in_a_fresh_python(release):
    exports = {
        label.replace("bk", "bnpkit", 1): facts["exports"]
        for label, facts in read(release, "interface")["names"].items()
        if "exports" in facts and "is" not in facts
    }
    lines = [f"import {module}" for module in exports]
    for module, names in reversed(exports.items()):
        lines += [
            f"from {module} import {name} as it; assert it is {module}.{name}" for name in names
        ]
        lines += [f"from {module} import *; {', '.join(names)}"]
    python("-c", "\n".join(lines))


def test_the_package_runs_as_a_command():
    assert bk.__version__ in python("-m", "bnpkit", "--version")


@pytest.mark.slow
def test_the_refresh_command_reruns_a_notebook(tmp_path):
    path = tmp_path / "lesson.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("print(6*7)")]), path)
    python("-m", "bnpkit.course.refresh", str(path))
    assert nbformat.read(path, as_version=4).cells[0].outputs[0].text == "42\n"


def released(X, y=None, *, level=0.95, **options): ...


@pytest.mark.parametrize(
    ("later", "complaint"),
    [
        (lambda X, y=None, more=1, *, unit=None, level=0.95, **choices: 0, None),
        (lambda X, y=None, level=0.95, **options: 0, None),
        (lambda X, y=None, **options: 0, "level is gone"),
        (lambda data, y=None, *, level=0.95, **options: 0, "X is gone"),
        (lambda X, /, y=None, *, level=0.95, **options: 0, "X is gone"),
        (lambda X, unit=None, y=None, *, level=0.95, **options: 0, "y is no longer argument 2"),
        (lambda X, *, y=None, level=0.95, **options: 0, "y is no longer argument 2"),
        (lambda X, y=None, *, level=0.9, **options: 0, "the default of level"),
        (lambda X, y, *, level=0.95, **options: 0, "is now required"),
        (lambda X, y=None, *, unit, level=0.95, **options: 0, "unit has no default"),
        (lambda X, y=None, *, level=0.95: 0, "options is gone"),
    ],
)
def test_a_changed_signature_is_caught_unless_it_only_adds(later, complaint):
    found = interface.breaks({"f": interface.facts(released)}, {"f": interface.facts(later)})
    assert complaint in found[0] if complaint else found == []


def test_a_name_taken_from_the_package_is_caught(monkeypatch):
    monkeypatch.setattr(bk.charts, "__all__", [n for n in bk.charts.__all__ if n != "why"])
    found = interface.breaks(read("0.1.0", "interface")["names"], interface.names())
    assert "bk.charts.why is gone" in found


@pytest.mark.parametrize(
    ("part", "label", "fact", "change", "is_break"),
    [
        ("objects", "Result.table()", "has", lambda names: [*names, "new"], False),
        ("objects", "Result.table()", "has", lambda names: names[:-1], True),
        ("objects", "Result.table()", "has", lambda names: names[::-1], True),
        ("objects", "Result.verdict", "is", lambda kind: None, True),
        ("commands", "bnpkit analyze --format", "exports", lambda names: [*names, "new"], False),
        ("commands", "bnpkit analyze --format", "exports", lambda names: names[1:], True),
        ("commands", "bnpkit analyze --level", "default", lambda level: 0.9, True),
    ],
)
def test_a_changed_table_or_flag_is_caught_unless_it_only_adds(part, label, fact, change, is_break):
    recorded = read("0.1.0", "interface")[part]
    later = copy.deepcopy(recorded)
    later[label][fact] = change(later[label][fact])
    assert bool(interface.breaks(recorded, later)) == is_break
