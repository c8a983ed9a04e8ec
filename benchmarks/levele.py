"""How fast LevelE is, beside the same inversion in plain NumPy.

Run ``python benchmarks/levele.py``. The NumPy version shares no code or constants with the
package, so the tests also use it as a check.
"""

import time
from collections.abc import Callable
from math import comb

import numpy as np

import bnpkit as bk
from bnpkit._core.arrays import Floats
from bnpkit._core.cpus import available_cpus

DECAY = (4.41e-8, 3.24e-7, 4.37e-6, 9.44e-5)
DOSE_FACTOR = (56, 6.8e3, 5.9e3, 1.8e6)


def numpy_doses(run: Floats, times: Floats, terms: int = 40, damping: float = 18.4) -> Floats:
    """Give one run's doses, nuclides by times, with no floor. Every time must be after T."""
    T, kI, kC, v1, l1, RI1, RC1, v2, l2, RI2, RC2, W = run
    elapsed = np.asarray(times)[:, None] - T
    k = np.arange(terms + 15)
    s = (damping + 2j * np.pi * k) / (2 * elapsed)

    iodine = _leak(s, T, kI, DECAY[:1], [100])
    chain = _leak(s, T, kC, DECAY[1:], [1000, 100, 1000])
    for speed, length, dispersion, RI, RC in [(v1, l1, 10, RI1, RC1), (v2, l2, 5, RI2, RC2)]:
        layer = (speed, length, dispersion)
        iodine = _cross(s, iodine, DECAY[:1], [RI], *layer)
        chain = _cross(s, chain, DECAY[1:], [100 * RC, 10 * RC, 100 * RC], *layer)

    series = np.real(iodine + chain) * np.where(k, (-1.0) ** k, 0.5)
    averaged = series.cumsum(axis=-1)[..., terms:] @ [comb(14, j) / 2**14 for j in range(15)]
    flux = np.exp(damping / 2) / elapsed[:, 0] * averaged
    return 0.73 / W * np.array(DOSE_FACTOR)[:, None] * flux


def _leak(s: np.ndarray, T: float, leach: float, decay: tuple, initial: list) -> list:
    """Give the transform of each member's flux out of the vault."""
    fluxes: list[np.ndarray] = []
    amounts: list[float] = []
    for i, rate in enumerate(decay):
        amounts = [decay[i - 1] * a / (rate - decay[j]) for j, a in enumerate(amounts)]
        amounts.append(initial[i] - sum(amounts))
        at_opening = sum(a * np.exp(-decay[j] * T) for j, a in enumerate(amounts))
        ingrowth = decay[i - 1] * fluxes[-1] if i else 0
        fluxes.append((leach * at_opening + ingrowth) / (s + rate + leach))
    return fluxes


def _cross(
    s: np.ndarray,
    entering: list,
    decay: tuple,
    retention: list,
    speed: float,
    length: float,
    dispersion: float,
) -> list:
    """Give the transform of each member's flux out of a layer."""
    q = [R * (s + rate) for R, rate in zip(retention, decay, strict=True)]
    roots = [np.sqrt(1 + 4 * dispersion / speed * each) for each in q]
    passed = [np.exp(length / (2 * dispersion) * (1 - root)) for root in roots]
    leaving = []
    modes: list[np.ndarray] = []
    for i, flux in enumerate(entering):
        modes = [decay[i - 1] * retention[i - 1] * a / (q[i] - q[j]) for j, a in enumerate(modes)]
        modes.append(flux - sum(modes))
        leaving.append(sum(a * passed[j] for j, a in enumerate(modes)))
    return leaving


def speed_ratios(runs: int = 4_000, workers: int | None = None) -> dict[str, float]:
    """Time LevelE once compiled, taking the best of three.

    Returns
    -------
    dict
        ``doses_speedup`` is NumPy's time for the 26 doses over bnpkit's, and ``peak_cost`` is
        bnpkit's time for the peak over its time for those doses. The rest are ms per run.
    """
    levele = bk.simulators.levele
    X = levele.sample(runs, seed=1).to_numpy()[:, :-1]
    few, times = X[:200], np.array(levele.times)
    levele.doses(few)
    numpy_ms = _milliseconds(lambda: [numpy_doses(run, times) for run in few]) / len(few)
    doses_ms = _milliseconds(lambda: levele.doses(X, workers=workers)) / runs
    peak_ms = _milliseconds(lambda: levele.run(X, workers=workers)) / runs
    return {
        "doses_speedup": numpy_ms / doses_ms,
        "peak_cost": peak_ms / doses_ms,
        "numpy_ms": numpy_ms,
        "doses_ms": doses_ms,
        "peak_ms": peak_ms,
    }


def _milliseconds(work: Callable[[], object]) -> float:
    spans = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        spans.append(time.perf_counter() - start)
    return 1000 * min(spans)


if __name__ == "__main__":
    found = speed_ratios()
    print(f"LevelE on {available_cpus()} CPUs, in ms per run")
    print("26 doses in NumPy {numpy_ms:.3f}, in bnpkit {doses_ms:.3f}".format(**found))
    print("The peak in bnpkit {peak_ms:.3f}".format(**found))
    print("Doses come {doses_speedup:.1f} times as fast (target: at least 6)".format(**found))
    print("The peak costs {peak_cost:.2f} times the doses (target: at most 5)".format(**found))
