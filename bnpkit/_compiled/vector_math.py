"""Single-precision exp, log, normal cdf and random numbers that the compiler can vectorise.

The C library's versions are calls, and a loop with a call in it runs one value at a time.
These are plain arithmetic. Keep every operand float32, or the loop falls back to doubles.
The first four take one number at a time, and the rest work on `Lanes`.
"""

import numpy as np

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._compiled.lanes import LANES, Lanes, ldexp, maximum, minimum, rint
from bnpkit._core.arrays import Singles

f32 = np.float32

#: Turns a natural logarithm into one to base 2, for `exp2`.
LOG2_E = 1.4426950408889634
#: 2^115 is about e^80, which leaves room in single precision to sum and scale such numbers.
MOST_OCTAVES = 115.0


@kernel
def exp32(x: f32) -> f32:
    """Give exp(x) to a relative 1e-5 or better, with x held within ±80 so that it is never 0."""
    x = x if x > f32(-80) else f32(-80)
    x = x if x < f32(80) else f32(80)
    # exp(x) = 2ᵏ exp(x − k ln 2), with k nearest to x / ln 2 and the rest by Taylor's series.
    octaves = x * f32(1.4426950408889634)
    whole = np.rint(octaves)
    rest = (octaves - whole) * f32(0.6931471805599453)
    series = f32(1 / 24) + rest * (f32(1 / 120) + rest * f32(1 / 720))
    series = f32(1) + rest * (f32(1) + rest * (f32(1 / 2) + rest * (f32(1 / 6) + rest * series)))
    # Writing k + 127 above the 23 bits of the fraction gives the single-precision number 2ᵏ.
    return series * np.int32((np.int32(whole) + 127) << 23).view(np.float32)


@kernel
def log32(x: f32) -> f32:
    """Give log(x) for a positive, finite x, to about seven digits."""
    bits = f32(x).view(np.int32)
    # Take out the power of two that leaves a number between 1/√2 (0x3F3504F3) and √2.
    octaves = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    rest = np.int32(bits - (octaves << 23)).view(np.float32)
    # log r = 2 (t + t³/3 + t⁵/5 + …), for t = (r − 1) / (r + 1).
    ratio = (rest - f32(1)) / (rest + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(octaves) * f32(0.6931471805599453) + ratio * series


@kernel
def normal_cdf32(z: f32) -> f32:
    """Give Φ(z) to within 1e-6, by formula 26.2.17 of Abramowitz and Stegun."""
    size = abs(z) if abs(z) < f32(9) else f32(9)  # Further out, products would be subnormal: slow.
    t = f32(1) / (f32(1) + f32(0.2316419) * size)
    series = f32(1.781477937) + t * (f32(-1.821255978) + t * f32(1.330274429))
    series = t * (f32(0.319381530) + t * (f32(-0.356563782) + t * series))
    tail = f32(0.3989422804014327) * exp32(f32(-0.5) * size * size) * series
    return f32(1) - tail if z > f32(0) else tail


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


@inlined
def whole_lanes(count: int) -> int:
    """Round `count` up to a multiple of LANES."""
    return (count + LANES - 1) // LANES * LANES


@kernel
def room_for(count: int) -> Singles:
    """Give space for `whole_lanes(count)` numbers, placed so that no `load` spans cache lines."""
    space = np.empty(whole_lanes(count) + LANES, np.float32)
    start = LANES - np.int64(space.ctypes.data) // 4 % LANES
    return space[start : start + whole_lanes(count)]


@inlined
def exp2(x: Lanes) -> Lanes:
    """Give 2^x to a relative 3e-7, for x up to MOST_OCTAVES, but never under 2^−MOST_OCTAVES."""
    x = maximum(x, -MOST_OCTAVES)
    whole = rint(x)
    rest = x - whole
    # The polynomial with the least relative error from −½ to ½.
    series = 0.055507337 + rest * (0.0096715131 + rest * 0.0013264727)
    return ldexp(1 + rest * (0.69314698 + rest * (0.24022242 + rest * series)), whole)


@inlined
def centred_normal_cdf(z: Lanes) -> Lanes:
    """Give Φ(z) − ½ to within 1e-6, by a ratio of polynomials that was fitted from 0 to 5.2."""
    z = minimum(maximum(z, -5.2), 5.2)
    t = z * z
    top = 2.14038611e-05 + t * (2.53270182e-07 + t * -3.06449865e-09)
    top = 0.398944783 + t * (0.0246812572 + t * (0.00369758318 + t * top))
    return z * top / (1 + t * (0.228564971 + t * (0.0223172956 + t * 0.00106506432)))
