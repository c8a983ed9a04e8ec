import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import bnpkit as bk

ROOT = Path(__file__).parents[1]
# Each layer may import from those before it. Modules at the top of the package are for all.
LAYERS = [
    {"simulators", "files"},
    {"runs"},
    {"diagnostics"},
    {"estimators"},
    {"measures"},
    {"result"},
    {"analysis"},
    {"decisions"},
    {"charts"},
    {"teaching"},
    {"course", "experiments"},
    {"reports"},
    {"bnpkit_widgets"},
    {"widgets"},
    {"cli"},
    {"__init__", "__main__"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def imports():
    """Give (file, importing part, imported part, whether inside a function) for each import."""
    sources = [*(ROOT / "bnpkit").rglob("*.py"), *(ROOT / "widgets").rglob("*.py")]
    for path in sources:
        part = Path(path.relative_to(ROOT).parts[1]).stem
        tree = ast.parse(path.read_text(encoding="utf-8"))
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        deferred = {inner for function in functions for inner in ast.walk(function)}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (f"{prefix}{each.name}".split(".") for each in node.names):
                    if name[0] == "bnpkit_widgets" or (name[0] == "bnpkit" and len(name) > 1):
                        yield path, part, name[name[0] == "bnpkit"], node in deferred


def test_imports_point_back_along_the_flow_of_data():
    found = list(imports())
    assert len(found) > 500
    wrong = {
        f"{path.relative_to(ROOT)} imports {target}"
        for path, part, target, deferred in found
        if target != part
        and target in DEPTH
        and DEPTH[target] >= DEPTH.get(part, -1)
        # A result's chart() is a convenience, which loads the charts only when it is called.
        and not (deferred and target == "charts" and part in ("result", "analysis"))
    }
    assert not wrong


def test_every_subpackage_has_a_layer():
    assert {path.parent.name for path in ROOT.glob("bnpkit/*/__init__.py")} <= DEPTH.keys()


def in_a_fresh_process(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_help_and_analyses_load_only_what_they_need():
    loaded = in_a_fresh_process("import sys, bnpkit.cli; print(*sys.modules)")
    assert not {"numpy", "pandas", "numba"} & set(loaded)
    loaded = in_a_fresh_process(
        "import sys, numpy, bnpkit\n"
        "str(bnpkit.analyze(numpy.random.default_rng(0).random((200, 3))))\n"
        "print(*sys.modules)"
    )
    assert not {"altair", "ipywidgets", "scipy.stats", "IPython"} & set(loaded)


def test_first_use_leaves_the_warning_filters_alone():
    changed = in_a_fresh_process(
        "import warnings, bnpkit as bk, numpy\n"
        "before = list(warnings.filters)\n"
        "runs = numpy.random.default_rng(0).random((200, 3))\n"
        "for method in ('auto', 'pu', 'bnj'):\n"
        "    bk.analyze(runs, method=method, draws=100)\n"
        "    if warnings.filters != before: print(method)\n"
    )
    assert changed == []


def public_functions():
    spaces = [bk, *(each for name in bk.__all__ if inspect.ismodule(each := getattr(bk, name)))]
    found = {
        getattr(space, name)
        for space in spaces
        for name in space.__all__
        if callable(getattr(space, name))
    }
    return sorted(filter(inspect.isfunction, found), key=lambda each: each.__qualname__)


@pytest.mark.parametrize("function", public_functions(), ids=lambda each: each.__qualname__)
def test_public_functions_document_each_argument_and_have_an_example(function):
    assert ">>>" in function.__doc__
    assert [
        name for name in inspect.signature(function).parameters if name not in function.__doc__
    ] == []
