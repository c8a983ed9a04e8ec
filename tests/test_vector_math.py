"""The vectorisable functions against NumPy's and SciPy's."""

import numpy as np
import pytest
from scipy import special

from bnpkit._compiled.compiling import kernel
from bnpkit._compiled.vector_math import centred_normal_cdf, exp2, log32, sum_of_logs


@kernel
def each(values):
    """Call them from a loop, so that what is tested is their vector form."""
    found = np.empty((3, len(values)), np.float32)
    for i in range(len(values)):
        found[0, i] = exp2(min(values[i], np.float32(115)))
        found[1, i] = centred_normal_cdf(values[i])
        found[2, i] = log32(abs(values[i]))
    return found


def test_exp2_is_accurate_and_never_zero():
    x = np.append(np.linspace(-115, 115, 4001), [-116, -1e30, -np.inf]).astype("f4")
    np.testing.assert_allclose(each(x)[0], 2 ** np.maximum(x.astype(float), -115), rtol=3e-7)


def test_the_centred_normal_cdf_is_accurate():
    z = np.append(np.linspace(-12, 12, 4001), [-np.inf, np.inf]).astype("f4")
    np.testing.assert_allclose(each(z)[1], special.ndtr(z.astype(float)) - 0.5, atol=1e-6)


def test_log_is_accurate():
    x = np.append(np.geomspace(1e-35, 1e35, 2001), np.linspace(0.5, 2, 501)).astype("f4")
    np.testing.assert_allclose(each(x)[2], np.log(x.astype(float)), rtol=3e-7, atol=2e-7)


@pytest.mark.parametrize(
    "values", [[3.0], np.geomspace(1e-35, 1e30, 1001), [1.4142] * 500, [0.7072] * 500]
)
def test_a_sum_of_logs_neither_overflows_nor_underflows(values):
    values = np.array(values, "f4")
    twin = np.log(values.astype(float)).sum()
    assert kernel(sum_of_logs)(values) == pytest.approx(twin, abs=1e-4)
