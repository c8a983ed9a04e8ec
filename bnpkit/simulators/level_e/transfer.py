"""What one rock layer does to one nuclide, in the Laplace domain.

Nearly all of LevelE's time is spent here. Calls to the C library's complex square root and
exponential would stop the loop from vectorising, so both are written in real arithmetic.
"""

import math

import numpy as np
import numpy.typing as npt

from bnpkit.compiling import kernel

Complexes = npt.NDArray[np.complex128]

# Taylor coefficients, highest power first, enough for double precision on the reduced ranges.
_EXP = np.array([1 / math.factorial(power) for power in range(12, -1, -1)])
_SINE = np.array([(-1) ** j / math.factorial(2 * j + 1) for j in range(7, -1, -1)])
_COSINE = np.array([(-1) ** j / math.factorial(2 * j) for j in range(8, -1, -1)])
_LN2 = math.log(2)
# Smaller results are flushed to 0, so that a product of two is never a slow subnormal number.
_LEAST_EXPONENT = -345.0


@kernel
def fill_transfer(
    out: Complexes, row: int, peclet: float, real: float, imaginary_step: float
) -> None:
    """Set ``out[row, k]`` to exp(peclet/2 · (1 − √(1 + z))), for z = real + i·k·imaginary_step."""
    for k in range(out.shape[1]):
        imaginary = k * imaginary_step
        modulus = math.sqrt((1 + real) * (1 + real) + imaginary * imaginary)
        root_real = math.sqrt((modulus + 1 + real) / 2)
        root_imaginary = imaginary / (2 * root_real)
        # This is root_real − 1, without the cancellation when z is small.
        excess = (real + root_imaginary * root_imaginary) / (root_real + 1)

        # exp(x) = 2ⁿ · exp(x − n·ln 2), with 2ⁿ made by writing the exponent's bits.
        exponent = -peclet / 2 * excess
        vanishes = exponent < _LEAST_EXPONENT
        exponent = _LEAST_EXPONENT if vanishes else exponent
        doublings = np.floor(exponent / _LN2 + 0.5)
        rest = exponent - doublings * _LN2
        size = 0.0
        for j in range(len(_EXP)):
            size = size * rest + _EXP[j]
        size *= np.int64((np.int64(np.int32(doublings)) + 1023) << 52).view(np.float64)
        size = 0.0 if vanishes else size

        # The sine and cosine of a quarter of the angle, which is then doubled twice.
        turns = -peclet / (4 * math.pi) * root_imaginary
        angle = (turns - np.floor(turns + 0.5)) * (math.pi / 2)
        sine = cosine = 0.0
        for j in range(len(_SINE)):
            sine = sine * (angle * angle) + _SINE[j]
        for j in range(len(_COSINE)):
            cosine = cosine * (angle * angle) + _COSINE[j]
        sine *= angle
        sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
        sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
        out[row, k] = complex(size * cosine, size * sine)
