"""Designs that several test files need."""

import numpy as np


def pick_and_freeze(rng, points, inputs, second_order=False):
    """Saltelli's design: two samples, and each with one column taken from the other."""
    A, B = rng.random((2, points, inputs))
    blocks = [A, B, *(np.where(swap, B, A) for swap in np.eye(inputs, dtype=bool))]
    if second_order:
        blocks += [np.where(swap, A, B) for swap in np.eye(inputs, dtype=bool)]
    return np.concatenate(blocks)
