"""The compiled operations on lanes against NumPy's, and the functions built from them."""

import numpy as np
import pytest
from scipy import special

from bnpkit._compiled import caching, lanes, vector_math
from bnpkit._compiled.compiling import kernel
from bnpkit._compiled.lanes import LANES, load, load_padded, store


def every_operation(a, b, rows, table):
    first, second = load(a, 0), load(b, (1, 2))
    store(rows, (0, 0), (first + second) * (first - 2) / second)
    store(rows, (1, 0), lanes.maximum(first, second) + 3 * lanes.minimum(first, 0.5))
    store(rows, (2, 0), lanes.below(first, second) + 2 * lanes.rint(first))
    store(rows, (3, 0), lanes.ldexp(lanes.sqrt(second), lanes.rint(first)))
    store(rows, (4, 0), lanes.mantissa(second))
    store(rows, (5, 0), lanes.exponent(second))
    store(rows, (6, 0), lanes.maximum(lanes.spread(np.nan), first))
    lanes.add_to_row(table, 1, (1.0, 2.0, 3.0))
    return lanes.largest(first), lanes.total(first), lanes.product(second)


def test_the_compiled_operations_are_numpys():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 3, LANES).astype("f4"), rng.lognormal(0, 3, (2, 20)).astype("f4")
    found, twin = ([np.zeros((8, LANES), "f4"), np.ones((3, 3))] for _ in range(2))
    assert kernel(every_operation)(a, b, *found) == pytest.approx(every_operation(a, b, *twin))
    for compiled, plain in zip(found, twin, strict=True):
        np.testing.assert_allclose(compiled, plain, rtol=1e-6)


@kernel
def pad(values, padded):
    for i in range(0, len(values), LANES):
        store(padded, i, load_padded(values, i))


@pytest.mark.parametrize("count", [1, 15, 16, 17, 40])
def test_the_last_value_fills_the_lanes(count):
    values, padded = np.arange(99, dtype="f4")[:count], vector_math.room_for(count)
    pad(values, padded)
    np.testing.assert_array_equal(padded, np.pad(values, (0, -count % LANES), "edge"))
    assert padded.ctypes.data % 64 == 0


@kernel
def exp2_and_cdf(values):
    found = np.empty((2, len(values)), np.float32)
    for i in range(0, len(values), LANES):
        store(found, (0, i), vector_math.exp2(lanes.minimum(load(values, i), 115)))
        store(found, (1, i), vector_math.centred_normal_cdf(load(values, i)))
    return found


def test_exp2_is_accurate_and_never_zero():
    x = np.append(np.linspace(-115, 115, 16_000 - 3), [-116, -1e30, -np.inf]).astype("f4")
    twin = 2 ** np.maximum(x.astype(float), -115)
    np.testing.assert_allclose(exp2_and_cdf(x)[0], twin, rtol=3e-7)


def test_the_centred_normal_cdf_is_accurate():
    z = np.append(np.linspace(-12, 12, 16_000 - 2), [-np.inf, np.inf]).astype("f4")
    np.testing.assert_allclose(exp2_and_cdf(z)[1], special.ndtr(z.astype(float)) - 0.5, atol=1e-6)


def test_the_cache_is_keyed_on_how_lanes_are_compiled(monkeypatch):
    def stamp():
        caching._ingredients.cache_clear()
        return caching.KernelCache(every_operation, "")._stamp()

    before = stamp()
    with monkeypatch.context() as patch:
        patch.setitem(lanes._ARITHMETIC, "add", "fsub")
        assert stamp() != before
    assert stamp() == before
