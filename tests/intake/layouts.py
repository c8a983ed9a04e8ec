"""Designs that several test files need."""

import numpy as np


def pick_and_freeze(rng, points, inputs, second_order=False):
    """Saltelli's design: two samples, and each with one column taken from the other."""
    A, B = rng.random((2, points, inputs))
    blocks = [A, B, *(np.where(swap, B, A) for swap in np.eye(inputs, dtype=bool))]
    if second_order:
        blocks += [np.where(swap, A, B) for swap in np.eye(inputs, dtype=bool)]
    return np.concatenate(blocks)


def sweeps(inputs, steps):
    """Each input in turn goes from 0 to 1, while the others stay at a half."""
    X = np.full((inputs, steps, inputs), 0.5)
    for j in range(inputs):
        X[j, :, j] = np.linspace(0, 1, steps)
    return X.reshape(-1, inputs)


def fast_curves(inputs, points):
    """eFAST: a curve for each input, on which it swings fast and the others slowly."""
    angles, fastest = 2 * np.pi * np.arange(points)[:, None] / points, (points - 1) // 8
    slow = np.arange(inputs - 1) % max(fastest // 8, 1) + 1
    curves = [np.insert(slow, j, fastest) * angles + 1.7 * j + 0.3 for j in range(inputs)]
    return 0.5 + np.arcsin(np.sin(np.concatenate(curves))) / np.pi
