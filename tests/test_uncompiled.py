"""Every kernel against its twin once more, with the compiler off.

Compiled code checks no bounds, so only this run shows a read or a write past an array's end.
This file is also a plugin of that run, in which it notes each kernel that is called.
"""

import ast
import functools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
# The tests of kernels against twins, on inputs small enough for plain Python. Each is a file, and
# the beginnings of its tests' names after "test_".
TWINS = {
    "test_vector_math.py": [""],
    "measures/test_twins.py": [""],
    "estimators/test_one_sample.py": ["pdf_is_the_papers", "smoothing_kernel"],
    "estimators/test_polya_urn.py": ["new_counts_have_the_textbook_moments[200-"],
    "estimators/test_auto_kernels.py": [
        "a_mixtures_probabilities",
        "the_bootstrap_is_dirichlet_weights_on_the_runs[600-",
        "curves_are_averaged",
        "the_blend",
        "the_masses_outside",
        "segments_match",
        "the_mixture_chain_has_the_twins_posterior[1]",
        "the_level_chain_with_one_component_is_the_random_effects_model[200]",
    ],
    "mixtures/test_kernels.py": [
        "a_mixtures_cdf",
        "allocation",
        "weights_are",
        "sufficient_statistics",
        "the_running_likelihood_of_the_gates_stays_exact[3]",
        "a_gate_may_not",
        "sliding",
    ],
    "mixtures/test_quadrature.py": ["y_bins_serve"],
    "mixtures/test_samplers.py": ["a_few_sweeps"],
    "inference/test_independence.py": [
        "the_kernel_and_the_moments_agree_with_listing_every_permutation[x0"
    ],
    "inference/test_scan.py": ["shuffles_reach"],
    "emulator/test_process.py": ["products_over_any_inputs", "the_gradient"],
    "simulators/test_levele.py": ["the_transfer_kernel"],
    "test_uncompiled.py": ["one_run_of_levele"],
}
CALLED = set()


def all_kernels():
    return {
        (path, node.name)
        for path in (ROOT / "bnpkit").rglob("*.py")
        if "bnpkit._compiled.compiling" in (source := path.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef)
        if {"kernel", "inlined"} & {ast.unparse(each) for each in node.decorator_list}
    }


def noting(function):
    name = Path(function.__code__.co_filename), function.__name__

    @functools.wraps(function)
    def noted(*arguments):
        CALLED.add(name)
        return function(*arguments)

    return noted


def pytest_configure():
    from bnpkit._compiled import compiling

    compiling.kernel = compiling.inlined = noting


def pytest_collection_modifyitems(items):
    chosen = []
    for file, beginnings in TWINS.items():
        for each in beginnings:
            found = [item for item in items if item.nodeid.startswith(f"tests/{file}::test_{each}")]
            if not found:
                raise pytest.UsageError(f"{file} has no test_{each}…: correct TWINS.")
            chosen += found
    items[:] = chosen


def pytest_terminal_summary(terminalreporter):
    for path, name in sorted(all_kernels() - CALLED):
        terminalreporter.line(f"No test in TWINS reaches the kernel {name} of {path.name}.")
    terminalreporter.line(f"Kernels without a twin: {len(all_kernels() - CALLED)}.")


def test_one_run_of_levele_peaks_where_its_twin_does():
    # Imported here, since as a plugin this file must load before any kernel is defined.
    from benchmarks.levele import numpy_doses
    from bnpkit.simulators import levele

    run = np.array([500, 0.009, 2e-6, 0.023, 205, 2.6, 4, 0.04, 57, 4.8, 9, 1e6])
    peak, when = levele.peak(run).iloc[0]
    times = when * np.array([0.99, 1, 1.01])
    twin = numpy_doses(run, times).sum(axis=0)
    np.testing.assert_allclose(levele.doses(run, times).iloc[0], twin, rtol=1e-6)
    assert twin.argmax() == 1
    assert peak == pytest.approx(twin[1], rel=1e-6)


@pytest.mark.slow
def test_every_kernel_meets_its_twin_with_the_compiler_off():
    assert len(all_kernels()) > 50
    command = [sys.executable, "-m", "pytest", "-q", "-o", "addopts=--import-mode=importlib"]
    # SplitMix64 relies on integers that wrap around, of which NumPy warns.
    command += ["-W", "ignore:overflow encountered:RuntimeWarning:bnpkit._compiled.vector_math"]
    command += ["-p", "tests.test_uncompiled", *(f"tests/{file}" for file in TWINS)]
    settings = {"NUMBA_DISABLE_JIT": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Kernels without a twin: 0." in done.stdout, done.stdout
