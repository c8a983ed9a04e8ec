"""Doses and their peak, by inverting the Laplace transform of the flux into the stream.

The inversion is the Euler method of Abate and Whitt (1995), doi:10.1287/ijoc.7.1.36. For a dose
with transform f̂, a damping A, and weights c_k that are ½, then 1, and then taper to 0:

    f(t) ≈ exp(A/2) / t × Σ_k (−1)ᵏ c_k Re f̂((A + 2πik) / 2t).

Multiplying the transform by s gives the dose's derivatives as well, so Newton's method can find
each peak. The kernels share these arguments:

    plan, run                 an array of `PLAN` records, and one of them
    weights : (terms,)        (−1)ᵏ c_k
    transfer : (8, terms)     room for what each layer does to each nuclide, at each s
"""

import math
from typing import Any

import numpy as np
import numpy.typing as npt

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._core.arrays import Floats
from bnpkit.simulators.level_e.plan import TAPERED_TERMS
from bnpkit.simulators.level_e.specification import (
    DECAY,
    DOSE_FACTOR,
    IODINE,
    NEPTUNIUM,
    RETENTION,
    THORIUM,
    URANIUM,
)

Complexes = npt.NDArray[np.complex128]

# Derived: Taylor coefficients, highest power first, enough for double precision on the reduced
# ranges.
_EXP = np.array([1 / math.factorial(power) for power in range(12, -1, -1)])
_SINE = np.array([(-1) ** j / math.factorial(2 * j + 1) for j in range(7, -1, -1)])
_COSINE = np.array([(-1) ** j / math.factorial(2 * j) for j in range(8, -1, -1)])
_LN2 = math.log(2)
# Derived: smaller results are flushed to 0, so that a product of two, exp(-690) or more, is never
# a slow subnormal number.
_LEAST_EXPONENT = -345.0

# Chosen: the series aliases exp(-A) of the dose at three times the time, and magnifies rounding
# by exp(A/2). With this A both are under 10⁻⁹. tests/simulators/test_levele.py holds the doses
# to 10⁻⁸ of the peak.
_DAMPING = 21.0
# Derived: Euler summation averages the last partial sums with binomial weights, which amounts to
# tapering the last terms.
_BINOMIAL = [math.comb(TAPERED_TERMS - 1, j) for j in range(TAPERED_TERMS)]
_TAPER = np.cumsum(_BINOMIAL)[::-1] / sum(_BINOMIAL)
# Derived: with q = R(s + λ), ingrowth divides by differences of q. Just one of them vanishes for a
# positive s: neptunium's and uranium's, here.
_LOSS = RETENTION * DECAY
_EQUAL_Q = (_LOSS[URANIUM] - _LOSS[NEPTUNIUM]) / (RETENTION[NEPTUNIUM] - RETENTION[URANIUM])
# Chosen: keeping 1% from that s costs the difference only two digits.
_CLEARANCE = 0.01
# Chosen: the tolerance is a share of the scan's step. Bisection alone would reach it in 14 steps.
_MOST_NEWTON_STEPS, _NEWTON_TOLERANCE = 40, 1e-4
# Chosen: in years, and 44,000 lifetimes of iodine, which lasts longest.
_LAST_LOG_TIME = math.log(1e12)
_NUCLIDES = len(DECAY)
_LAYER_2 = _NUCLIDES  # The row of `transfer` at which the second layer's nuclides begin.


@kernel
def fill_transfer(
    out: Complexes, row: int, peclet: float, real: float, imaginary_step: float
) -> None:
    """Set ``out[row, k]`` to exp(peclet/2 · (1 − √(1 + z))), for z = real + i·k·imaginary_step.

    That is what one rock layer does to one nuclide, in the Laplace domain. Nearly all of LevelE's
    time is spent here. Calls to the C library's complex square root and exponential would stop the
    loop from vectorising, so both are written in real arithmetic.
    """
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


@kernel
def fill_doses(plan: np.ndarray, times: Floats, out: Floats) -> None:
    """Fill `out`, runs by times by nuclides, with doses that still hold the inversion's noise."""
    for number in range(len(plan)):
        run = plan[number]
        weights, transfer = _workspace(run["terms"])
        for moment in range(len(times)):
            doses, _, _ = _invert(run, times[moment] - run["opening"], weights, transfer)
            for nuclide in range(_NUCLIDES):
                out[number, moment, nuclide] = doses[nuclide] * run["share_drunk"]


@kernel
def fill_peaks(plan: np.ndarray, out: Floats) -> None:
    """Fill each row of `out` with a run's largest dose and its time."""
    for number in range(len(plan)):
        run = plan[number]
        weights, transfer = _workspace(run["terms"])
        peak, peak_at = 0.0, math.nan
        at, last_dose, last_slope = run["scan_from"], 0.0, 0.0
        while (at < run["scan_to"] + run["scan_step"] or last_slope > 0) and at < _LAST_LOG_TIME:
            doses, slope, _ = _invert(run, math.exp(at), weights, transfer)
            dose = doses[IODINE] + doses[NEPTUNIUM] + doses[URANIUM] + doses[THORIUM]
            # Each local maximum that could be the highest is found: a grid cannot rank close ones.
            if last_slope > 0 >= slope and max(dose, last_dose) > peak / 2:
                guess = at - run["scan_step"] * slope / (slope - last_slope)
                before = at - run["scan_step"]
                height, place = _newton_maximum(run, before, guess, at, weights, transfer)
                if height > peak:
                    peak, peak_at = height, place
            at, last_dose, last_slope = at + run["scan_step"], dose, slope
        out[number, 0] = peak * run["share_drunk"]
        out[number, 1] = run["opening"] + math.exp(peak_at)


@kernel
def _newton_maximum(
    run: Any, before: float, at: float, after: float, weights: Floats, transfer: Complexes
) -> tuple[float, float]:
    """Find the maximum between two log times by Newton's method, bisecting if that strays."""
    dose = 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        doses, slope, curvature = _invert(run, math.exp(at), weights, transfer)
        dose = doses[IODINE] + doses[NEPTUNIUM] + doses[URANIUM] + doses[THORIUM]
        if slope > 0:
            before = at
        else:
            after = at
        step = -slope / curvature
        if not (curvature < 0 and before <= at + step <= after):
            step = (before + after) / 2 - at
        at += step
        if abs(step) < _NEWTON_TOLERANCE * run["scan_step"]:
            return dose + slope * step / 2, at
    return dose, at


@inlined
def _workspace(terms: int) -> tuple[Floats, Complexes]:
    """Give the series' weights, and room for each layer's transfer of each nuclide."""
    weights = np.empty(terms)
    for k in range(terms):
        tapered = k - (terms - len(_TAPER))
        weights[k] = (1 - 2 * (k % 2)) * (_TAPER[tapered] if tapered > 0 else 1.0)
    weights[0] = 0.5
    return weights, np.empty((2 * _LAYER_2, terms), np.complex128)


@inlined
def _invert(
    run: Any, time: float, weights: Floats, transfer: Complexes
) -> tuple[tuple[float, float, float, float], float, float]:
    """Give each nuclide's dose at `time` after T, and the total's two derivatives in log time.

    The doses are those of drinking the whole stream.
    """
    has_iodine, has_chain = time > run["iodine_arrives"], time > run["chain_arrives"]
    if not (has_iodine or has_chain):
        return (0.0, 0.0, 0.0, 0.0), 0.0, 0.0
    real, step = _DAMPING / (2 * time), math.pi / time
    if abs(real / _EQUAL_Q - 1) < _CLEARANCE:
        real = (1 + _CLEARANCE) * _EQUAL_Q  # The damping is ours to choose, so step round the 0/0.
    for nuclide in range(_NUCLIDES):
        if has_iodine if nuclide == IODINE else has_chain:
            for layer in range(2):
                slowness = run["slowness"][layer, nuclide]
                z = slowness * (real + DECAY[nuclide])
                fill_transfer(
                    transfer, _LAYER_2 * layer + nuclide, run["peclet"][layer], z, slowness * step
                )

    iodine = neptunium = uranium = thorium = first = second = 0.0
    if has_iodine:
        leach, moles = run["iodine_leach"], run["moles"][IODINE]
        for k in range(len(weights)):
            s = complex(real, k * step)
            source = weights[k] * DOSE_FACTOR[IODINE] * leach * moles
            dose = (
                source
                * _reciprocal(s + (DECAY[IODINE] + leach))
                * transfer[IODINE, k]
                * transfer[_LAYER_2 + IODINE, k]
            )
            iodine += dose.real
            first += (s * dose).real
            second += (s * s * dose).real
    if has_chain:
        leach = run["chain_leach"]
        moles_n, moles_u, moles_t = (
            run["moles"][NEPTUNIUM],
            run["moles"][URANIUM],
            run["moles"][THORIUM],
        )
        for k in range(len(weights)):
            s = complex(real, k * step)
            # The vault's contents, then the flux out of each layer, for Np, U and Th.
            n = moles_n * _reciprocal(s + (DECAY[NEPTUNIUM] + leach))
            u = (moles_u + DECAY[NEPTUNIUM] * n) * _reciprocal(s + (DECAY[URANIUM] + leach))
            t = (moles_t + DECAY[URANIUM] * u) * _reciprocal(s + (DECAY[THORIUM] + leach))
            # RC cancels from these ingrowth ratios, so they serve both layers.
            q_n = RETENTION[NEPTUNIUM] * s + _LOSS[NEPTUNIUM]
            q_u = RETENTION[URANIUM] * s + _LOSS[URANIUM]
            q_t = RETENTION[THORIUM] * s + _LOSS[THORIUM]
            u_from_n = _LOSS[NEPTUNIUM] * _reciprocal(q_u - q_n)
            t_from_u = _LOSS[URANIUM] * _reciprocal(q_t - q_u)
            # Neptunium and thorium are equally retained, so s drops out of their difference.
            t_from_n = _LOSS[URANIUM] / (_LOSS[THORIUM] - _LOSS[NEPTUNIUM]) * u_from_n
            # The chain splits into three modes, each of which crosses the rock on its own.
            u -= u_from_n * n
            t -= t_from_u * u + t_from_n * n
            n *= transfer[NEPTUNIUM, k] * transfer[_LAYER_2 + NEPTUNIUM, k]
            u *= transfer[URANIUM, k] * transfer[_LAYER_2 + URANIUM, k]
            t *= transfer[THORIUM, k] * transfer[_LAYER_2 + THORIUM, k]
            t += t_from_u * u + t_from_n * n
            u += u_from_n * n
            n *= weights[k] * leach * DOSE_FACTOR[NEPTUNIUM]
            u *= weights[k] * leach * DOSE_FACTOR[URANIUM]
            t *= weights[k] * leach * DOSE_FACTOR[THORIUM]
            neptunium += n.real
            uranium += u.real
            thorium += t.real
            first += (s * (n + u + t)).real
            second += (s * s * (n + u + t)).real
    scale = math.exp(real * time) / time
    doses = (scale * iodine, scale * neptunium, scale * uranium, scale * thorium)
    return doses, scale * time * first, scale * time * (first + time * second)


@inlined
def _reciprocal(z: complex) -> complex:
    """Give 1/z without the branches of complex division, which would not vectorise."""
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)
