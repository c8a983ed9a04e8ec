"""Short chains on small samples, for tests of behaviour."""

import numpy as np

import bnpkit as bk


def linear(runs=300, seed=0):
    x, noise = np.random.default_rng(seed).normal(size=(2, runs))
    return x, x + noise


def analyse(*data, method="bnj", **options):
    return bk.analyze(*data, method=method, **{"draws": 100, "burn_in": 150} | options)


def estimates(*data, **options):
    return analyse(*data, **options).table()["estimate"].to_numpy()


def kinds(result):
    return {note.kind for note in result.notes}
