import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bnpkit as bk

ROOT = Path(__file__).parents[1]
# Each layer may import from those before it.
LAYERS = [
    {"_version"},
    {"_compiled", "_core"},
    {"simulators", "files"},
    {"runs"},
    {"inference"},
    {"intake"},
    {"models"},
    {"estimators"},
    {"measures"},
    {"result"},
    {"verdict"},
    {"storage"},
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
SHARED = {"_compiled", "_core"}
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


SOURCES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("bnpkit", "widgets")
    for path in (ROOT / folder).rglob("*.py")
}


def part_of(path):
    return Path(path.relative_to(ROOT).parts[1]).stem


def imports():
    """Give (file, importing part, imported part, whether deferred) for each import."""
    for path, tree in SOURCES.items():
        part = part_of(path)
        later = [
            node
            for node in ast.walk(tree)
            if isinstance(node, ast.FunctionDef)
            or (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
        ]
        deferred = {inner for block in later for inner in ast.walk(block)}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (f"{prefix}{each.name}".split(".") for each in node.names):
                    if name[0] == "bnpkit_widgets" or (name[0] == "bnpkit" and len(name) > 1):
                        yield path, part, name[name[0] == "bnpkit"], node in deferred


@pytest.mark.slow
def test_imports_point_back_along_the_flow_of_data():
    found = list(imports())
    assert len(found) > 500
    wrong = {
        f"{path.relative_to(ROOT)} imports {target}"
        for path, part, target, deferred in found
        if target != part
        and target in DEPTH
        and DEPTH[target] >= DEPTH[part]
        and not {part, target} <= SHARED
        # A result's methods load what they need when they are called, and so does any chart().
        and not (deferred and (part == "result" or (part, target) == ("analysis", "charts")))
    }
    assert not wrong


def test_every_subpackage_has_a_layer():
    assert {path.parent.name for path in ROOT.glob("bnpkit/*/__init__.py")} <= DEPTH.keys()


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in DEPTH


def private_names_used(tree):
    """Give the private names that code imports, or reads from anything but itself."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names = [*(node.module or "").split("."), *(each.name for each in node.names)]
            yield from filter(is_private, names)
        elif isinstance(node, ast.Attribute) and is_private(node.attr):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr"):
            yield from filter(is_private, [str(getattr(node.args[1], "value", ""))])


def names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (ast.unparse(node.value) == "self")


def trespasses(sources):
    owners = {(part_of(path), name) for path in sources for name in names_defined(sources[path])}
    ours = {name for _, name in owners}
    return {
        f"{path.relative_to(ROOT)} uses {name}"
        for path, tree in sources.items()
        for name in private_names_used(tree)
        if name in ours and (part_of(path), name) not in owners
    }


@pytest.mark.slow
def test_no_package_reaches_into_anothers_private_names():
    assert not trespasses(SOURCES)
    planted = {ROOT / "bnpkit/charts/new.py": ast.parse("result._draws\nfrom x import _SMALLEST")}
    assert len(trespasses(SOURCES | planted)) == 2


def test_no_code_reads_the_words_of_a_note_verdict_or_error():
    messages = r"(note|doubt|clause|warning|verdict|str\((error|fault)\))"
    methods = "starts|ends|r?partition|r?split|find|index"
    # Splitting at white space only lays the words out.
    called = rf"\b{messages}\.({methods})\w*\((?!\)|\"\\n)"
    reading = re.compile(rf"{called}|[\"'] (not )?in {messages}\b(?!\.)")
    assert reading.search('note.startswith("The")')
    assert reading.search('"Dropped" in note')
    found = [
        f"{path.name}: {each[0]}"
        for path in SOURCES
        for each in reading.finditer(path.read_text("utf-8"))
    ]
    assert found == []


def test_every_kind_of_note_is_documented():
    kinds = {
        node.args[1].value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("Note", "job.note")
        and len(node.args) > 1
        if isinstance(node.args[1], ast.Constant)
    }
    pages = "".join(
        (ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("notes", "data-files")
    )
    assert len(kinds) > 50
    assert {kind for kind in kinds if f"`{kind}`" not in pages} == set()


def test_only_public_names_stand_at_the_top_of_the_package():
    loose = {path.stem for path in ROOT.glob("bnpkit/[!_]*.py")}
    assert loose <= set(bk.__all__)


def test_the_docs_draw_every_package():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    drawing = re.findall(r"\w+", page.split("```")[1])
    packages = [
        name for layer in LAYERS[2:-1] for name in sorted(layer) if name != "bnpkit_widgets"
    ]
    assert sorted(drawing) == sorted(packages)
    for file, names in re.findall(r"`([\w/]+\.py)`(: [^|]*)?", page):
        places = [ROOT / file, ROOT / "bnpkit" / file, ROOT / "bnpkit/estimators" / file]
        source = next(each for each in places if each.exists()).read_text("utf-8")
        assert all(
            re.search(rf"(def|class) {name}\b", source) for name in re.findall(r"\w+", names)
        )


def in_a_fresh_process(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_help_and_analyses_load_only_what_they_need():
    loaded = in_a_fresh_process("import sys, bnpkit.cli; print(*sys.modules)")
    assert not {"numpy", "pandas", "numba"} & set(loaded)
    loaded = in_a_fresh_process(
        "import sys, numpy, bnpkit\n"
        "str(bnpkit.analyze(numpy.random.default_rng(0).random((200, 3))))\n"
        "print(*sys.modules)"
    )
    assert not {"altair", "ipywidgets", "scipy.stats", "IPython"} & set(loaded)


@pytest.mark.slow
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
