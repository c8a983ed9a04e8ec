"""pyproject.toml asks for all that is imported, in versions that work together."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from binder.rehearse import lowest_versions

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def allowed(lines):
    return {canonicalize_name(each.name): each.specifier for each in map(Requirement, lines)}


REQUIRED = allowed(PROJECT["dependencies"])


@pytest.mark.slow
def test_whatever_is_imported_is_required():
    modules = set()
    for path in [*(ROOT / "bnpkit").rglob("*.py"), *(ROOT / "widgets").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {each.name.split(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.split(".")[0])
    modules -= {*sys.stdlib_module_names, "bnpkit", "bnpkit_widgets"}
    extras = PROJECT["optional-dependencies"]
    optional = [line for name in extras.keys() - {"test", "dev"} for line in extras[name]]
    declared, homes = REQUIRED.keys() | allowed(optional).keys(), packages_distributions()
    assert len(modules) > 15
    assert not {m for m in modules if not declared & set(map(canonicalize_name, homes.get(m, [m])))}


def test_pip_must_replace_binders_kernel_and_can_keep_the_rest():
    lines = (ROOT / "binder" / "repo2docker.txt").read_text("utf-8").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    replaced = [name for name in pins.keys() & REQUIRED.keys() if pins[name] not in REQUIRED[name]]
    assert replaced == ["ipykernel"]


def test_every_requirement_has_a_lowest_version_and_altair_can_draw_with_vl_converts():
    lowest = dict(line.split(";")[0].split("==") for line in lowest_versions())
    assert all(version in REQUIRED[canonicalize_name(name)] for name, version in lowest.items())
    assert lowest["vl-convert-python"] in allowed(requires("altair"))["vl-convert-python"]
