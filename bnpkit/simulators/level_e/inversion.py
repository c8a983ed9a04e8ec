"""Doses and their peak, by inverting the Laplace transform of the flux into the stream.

The inversion is the Euler method of Abate and Whitt (1995), doi:10.1287/ijoc.7.1.36. Multiplying
the transform by s gives the dose's derivatives as well, so Newton's method can find each peak.
"""

import math
from typing import Any

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.compiling import kernel
from bnpkit.simulators.level_e.nuclides import (
    DECAY,
    DOSE_FACTOR,
    IODINE,
    NEPTUNIUM,
    RETENTION,
    THORIUM,
    URANIUM,
)
from bnpkit.simulators.level_e.transfer import Complexes, fill_transfer

# The series aliases exp(-_DAMPING) of the dose at three times the time, and magnifies rounding
# by exp(_DAMPING / 2).
_DAMPING = 21.0
# Averaging the last 16 partial sums with binomial weights amounts to tapering the last 16 terms.
_TAPER = np.cumsum([math.comb(15, j) / 2**15 for j in range(16)])[::-1].copy()
# With q = R(s + λ), ingrowth divides by differences of q. Just one of them vanishes for a
# positive s: neptunium's and uranium's, here.
_LOSS = RETENTION * DECAY
_EQUAL_Q = (_LOSS[URANIUM] - _LOSS[NEPTUNIUM]) / (RETENTION[NEPTUNIUM] - RETENTION[URANIUM])
_MOST_NEWTON_STEPS = 40
_LAST_LOG_TIME = math.log(1e12)


@kernel
def fill_doses(plan: np.ndarray, times: Floats, out: Floats) -> None:
    """Fill `out`, runs by times by nuclides, with doses that still hold the inversion's noise."""
    for number in range(len(plan)):
        run = plan[number]
        weights, transfer = _workspace(run["terms"])
        for moment in range(len(times)):
            doses, _, _ = _invert(run, times[moment] - run["opening"], weights, transfer)
            for nuclide in range(4):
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
            dose = doses[0] + doses[1] + doses[2] + doses[3]
            # Every summit that could be the highest is climbed: a grid cannot rank close ones.
            if last_slope > 0 >= slope and max(dose, last_dose) > peak / 2:
                guess = at - run["scan_step"] * slope / (slope - last_slope)
                height, summit = _climb(run, at - run["scan_step"], guess, at, weights, transfer)
                if height > peak:
                    peak, peak_at = height, summit
            at, last_dose, last_slope = at + run["scan_step"], dose, slope
        out[number, 0] = peak * run["share_drunk"]
        out[number, 1] = run["opening"] + math.exp(peak_at)


@kernel
def _climb(
    run: Any, before: float, at: float, after: float, weights: Floats, transfer: Complexes
) -> tuple[float, float]:
    """Find the summit between two log times by Newton's method, bisecting if that strays."""
    dose = 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        doses, slope, bend = _invert(run, math.exp(at), weights, transfer)
        dose = doses[0] + doses[1] + doses[2] + doses[3]
        if slope > 0:
            before = at
        else:
            after = at
        step = -slope / bend
        if not (bend < 0 and before <= at + step <= after):
            step = (before + after) / 2 - at
        at += step
        if abs(step) < 1e-4 * run["scan_step"]:
            return dose + slope * step / 2, at
    return dose, at


@kernel
def _workspace(terms: int) -> tuple[Floats, Complexes]:
    """Give the series' weights, and room for each layer's transfer of each nuclide."""
    weights = np.empty(terms)
    for k in range(terms):
        tapered = k - (terms - len(_TAPER))
        weights[k] = (1 - 2 * (k % 2)) * (_TAPER[tapered] if tapered > 0 else 1.0)
    weights[0] = 0.5
    return weights, np.empty((8, terms), np.complex128)


@kernel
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
    if abs(real / _EQUAL_Q - 1) < 0.01:
        real = 1.01 * _EQUAL_Q  # The damping is ours to choose, so step round the 0/0.
    for nuclide in range(4):
        if has_iodine if nuclide == IODINE else has_chain:
            for layer in range(2):
                slowness = run["slowness"][layer, nuclide]
                z = slowness * (real + DECAY[nuclide])
                fill_transfer(
                    transfer, 4 * layer + nuclide, run["peclet"][layer], z, slowness * step
                )

    iodine = neptunium = uranium = thorium = first = second = 0.0
    if has_iodine:
        leach, moles = run["iodine_leach"], run["moles"][IODINE]
        for k in range(len(weights)):
            s = complex(real, k * step)
            source = weights[k] * DOSE_FACTOR[IODINE] * leach * moles
            dose = source * _over(s + (DECAY[IODINE] + leach)) * transfer[0, k] * transfer[4, k]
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
            n = moles_n * _over(s + (DECAY[NEPTUNIUM] + leach))
            u = (moles_u + DECAY[NEPTUNIUM] * n) * _over(s + (DECAY[URANIUM] + leach))
            t = (moles_t + DECAY[URANIUM] * u) * _over(s + (DECAY[THORIUM] + leach))
            # RC cancels from these ingrowth ratios, so they serve both layers.
            q_n = RETENTION[NEPTUNIUM] * s + _LOSS[NEPTUNIUM]
            q_u = RETENTION[URANIUM] * s + _LOSS[URANIUM]
            q_t = RETENTION[THORIUM] * s + _LOSS[THORIUM]
            u_from_n = _LOSS[NEPTUNIUM] * _over(q_u - q_n)
            t_from_u = _LOSS[URANIUM] * _over(q_t - q_u)
            # Neptunium and thorium are equally retained, so s drops out of their difference.
            t_from_n = _LOSS[URANIUM] / (_LOSS[THORIUM] - _LOSS[NEPTUNIUM]) * u_from_n
            # The chain splits into three modes, each of which crosses the rock on its own.
            u -= u_from_n * n
            t -= t_from_u * u + t_from_n * n
            n *= transfer[1, k] * transfer[5, k]
            u *= transfer[2, k] * transfer[6, k]
            t *= transfer[3, k] * transfer[7, k]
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


@kernel
def _over(z: complex) -> complex:
    """Give 1/z without the branches of complex division, which would not vectorise."""
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)
