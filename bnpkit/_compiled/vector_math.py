"""Single-precision exp, log, normal cdf and random numbers that the compiler can vectorise.

The C library's versions are calls, and a loop with a call in it runs one value at a time.
These are plain arithmetic. Keep every operand float32, or the loop falls back to doubles.

A single-precision number is a sign, 8 bits of exponent + 127, and 23 bits of fraction.
"""

import math

import numpy as np

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._core.arrays import Singles

f32 = np.float32

#: Turns a natural logarithm into one to base 2, for `exp2`.
LOG2_E = 1.4426950408889634
#: Derived: 2^115 is about e^80, which leaves room below 2^127 to sum and scale such numbers.
MOST_OCTAVES = 115.0
_VECTOR = 8  # The single-precision numbers in an AVX2 register.
_FACTORS_AT_ONCE = 224  # Derived: so many factors of 1/√2 to √2 stay within 2^±112.


@inlined
def whole_vectors(count: int) -> int:
    """Round `count` up, so that a short loop leaves no remainder to be done one at a time."""
    return (count + _VECTOR - 1) // _VECTOR * _VECTOR


@inlined
def exp2(x: f32) -> f32:
    """Give 2^x to a relative 3e-7, for x up to MOST_OCTAVES, but never under 2^−MOST_OCTAVES."""
    x = x if x > f32(-MOST_OCTAVES) else f32(-MOST_OCTAVES)
    whole = np.rint(x)
    rest = x - whole
    # Derived: the polynomial with the least relative error from −½ to ½.
    series = f32(0.055507337) + rest * (f32(0.0096715131) + rest * f32(0.0013264727))
    series = f32(1) + rest * (f32(0.69314698) + rest * (f32(0.24022242) + rest * series))
    return np.int32(f32(series).view(np.int32) + (np.int32(whole) << 23)).view(np.float32)


@inlined
def _split(x: f32) -> tuple[np.int32, f32]:
    """Write a positive x as 2ᵏ r, with r between 1/√2 (0x3F3504F3) and √2, and give k and r."""
    bits = f32(x).view(np.int32)
    octaves = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    return octaves, np.int32(bits - (octaves << 23)).view(np.float32)


@inlined
def log32(x: f32) -> f32:
    """Give log(x) for a positive, finite x, to about seven digits."""
    octaves, rest = _split(x)
    # log r = 2 (t + t³/3 + t⁵/5 + …), for t = (r − 1) / (r + 1).
    ratio = (rest - f32(1)) / (rest + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(octaves) * f32(0.6931471805599453) + ratio * series


@inlined
def sum_of_logs(values: Singles) -> float:
    """Give Σ log v over positive values, by adding their exponents and multiplying the rest."""
    total = 0.0
    for start in range(0, len(values), _FACTORS_AT_ONCE):
        exponents, product = np.int32(0), f32(1)
        for i in range(np.uint64(start), np.uint64(min(start + _FACTORS_AT_ONCE, len(values)))):
            octaves, rest = _split(values[i])
            exponents, product = np.int32(exponents + octaves), product * rest
        total += math.log(np.float64(product)) + exponents / LOG2_E
    return total


@inlined
def centred_normal_cdf(z: f32) -> f32:
    """Give Φ(z) − ½ to within 1e-6."""
    # Derived: a ratio of polynomials fitted from 0 to 5.2, beyond which Φ is within 1e-7 of 1.
    z = min(max(z, f32(-5.2)), f32(5.2))
    t = z * z
    top = f32(2.14038611e-05) + t * (f32(2.53270182e-07) + t * f32(-3.06449865e-09))
    top = f32(0.398944783) + t * (f32(0.0246812572) + t * (f32(0.00369758318) + t * top))
    bottom = f32(0.228564971) + t * (f32(0.0223172956) + t * f32(0.00106506432))
    return z * top / (f32(1) + t * bottom)


@kernel
def fill_uniforms(rng: np.random.Generator, uniforms: Singles) -> None:
    """Fill `uniforms` from (0, 1) by SplitMix64 (Steele, Lea and Flood, 2014), seeded by `rng`.

    Each value is a hash of its own index, so unlike `rng` it can make many at once.
    """
    seed = np.uint64(rng.random() * 2.0**53) << np.uint64(11)
    for i in range(len(uniforms)):
        bits = seed + np.uint64(i) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        uniforms[i] = (f32(np.int32(bits >> np.uint64(41))) + f32(0.5)) * f32(2.0**-23)
