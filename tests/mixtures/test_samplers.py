from functools import cache

import numpy as np
import pytest

from tests.mixtures import geweke
from tests.mixtures.geweke import Conditional, Joint, Levels

# With 49 degrees of freedom, the largest of 40 t statistics passes this once in 300 tries.
LIMIT = 4.3


@cache
def reference(model):
    return geweke.from_prior(model, 10_000, np.random.default_rng(1))


@pytest.mark.parametrize("model", [Joint, Conditional, Levels])
@pytest.mark.slow
def test_a_sweep_keeps_the_joint_distribution(model):
    rng = np.random.default_rng(2)
    assert geweke.largest_z(model, model.module.sweep, reference(model), 300, rng) < LIMIT


@pytest.mark.parametrize("model", [Joint, Conditional, Levels])
def test_a_few_sweeps_keep_it_too(model):
    """This finds only gross faults, but is quick enough to run with the compiler off."""
    rng = np.random.default_rng(2)
    prior = geweke.from_prior(model, 500, rng)
    assert geweke.largest_z(model, model.module.sweep, prior, 4, rng) < LIMIT


def changed(place, change):
    """Spoil a step by changing one of its arguments."""

    def spoil(step):
        return lambda *given: step(*given[:place], change(given[place]), *given[place + 1 :])

    return spoil


FAULTS = {
    "two degrees of freedom too many": (Joint, "draw_components", changed(2, lambda d: d + 2)),
    "concentration not divided by L": (Joint, "draw_components", changed(3, lambda a: 3 * a)),
    "wrong degrees for Ψ": (Joint, "draw_base", changed(2, lambda p: p._replace(degrees=6.0))),
    "allocation blind to x": (Joint, "allocate", changed(0, np.zeros_like)),
    "limits shifted": (Joint, "redraw_tied_outputs", changed(3, lambda ends: ends + 0.5)),
    "runs counted twice": (Conditional, "draw_lines", changed(0, lambda sums: 2 * sums)),
    "gates see the wrong runs": (Conditional, "move_each_gate", changed(1, lambda y: y[::-1] * 1)),
    "wrong prior for ω": (
        Conditional,
        "sharpen_gates",
        changed(3, lambda p: p._replace(alpha=9.0)),
    ),
    "wrong prior for τ": (Conditional, "slide_gates", changed(0, lambda p: p._replace(rate=1.0))),
    "levels mixed up": (Levels, "draw_level_weights", changed(0, lambda level: 2 - level)),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_the_same_test_catches_a_broken_update(fault, monkeypatch):
    model, step, spoil = FAULTS[fault]
    monkeypatch.setattr(model.module, step, spoil(getattr(model.module, step)))
    # The uncompiled sweep looks its steps up afresh, and so meets the spoilt one.
    sweep = getattr(model.module.sweep, "py_func", model.module.sweep)
    assert geweke.largest_z(model, sweep, reference(model), 60, np.random.default_rng(2)) > LIMIT
