"""What the kernels need to know about each run, worked out in NumPy.

Times here count from T, when the vault starts to leak. A nuclide's passage through a layer takes
an inverse Gaussian time, and so does the passage of those atoms that survive decay. That says
when doses can arrive, and how sharp their peaks can be.
"""

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.simulators.level_e.specification import (
    DECAY,
    DISPERSION_LENGTH,
    DOSE_FACTOR,
    INITIAL_MOLES,
    IODINE,
    NAMES,
    NEPTUNIUM,
    RETENTION,
    URANIUM,
    WATER_DRUNK,
)

PLAN = np.dtype(
    [
        ("opening", float),  # T
        ("share_drunk", float),  # The part of the stream that one person drinks.
        ("moles", float, 4),  # In the vault at T, by nuclide.
        ("iodine_leach", float),
        ("chain_leach", float),
        ("peclet", float, 2),  # l/d, by layer.
        ("slowness", float, (2, 4)),  # 4dR/v, by layer and nuclide.
        ("iodine_arrives", float),  # Nothing measurable comes earlier; infinite if ever.
        ("chain_arrives", float),
        ("terms", np.int64),  # Of the inversion's series.
        ("scan_from", float),  # The search for peaks, in log time.
        ("scan_to", float),
        ("scan_step", float),
    ]
)

# Chosen: a part that is exp(-30) of the dose is far below the floor, and exp(-300) mol is nothing.
_NEGLIGIBLE = 30.0
_NOTHING = 300.0
# Chosen: these bound the search for peaks. tests/simulators/test_levele.py checks that no dose on a
# fine grid of times beats the peak that is found, anywhere within the inputs' limits.
_PEAK_RARITY = 3  # Peaks are sought between the times at which the density has fallen by exp(-3).
_URANIUM_LIFETIMES = 5
_LEAST_SHARPNESS = 4  # However broad the curve, the search steps by at most ¼ in log time.
# Chosen: the series has 56 terms for most runs, and more for sharper peaks. The same file holds it
# to 10⁻⁸ of the peak, against a NumPy twin with more terms.
TAPERED_TERMS, _FEWEST_WHOLE_TERMS, _TERMS_FOR_SHARPNESS = 16, 40, 6
_VECTOR = 8  # Terms come in eights, which fill the processor's vectors.


def plan_runs(values: Floats) -> np.ndarray:
    """Turn checked inputs, runs by inputs, into an array of `PLAN` records."""
    given = dict(zip(NAMES, np.ascontiguousarray(values.T), strict=True))

    def by_layer(stem: str) -> Floats:
        return np.column_stack([given[f"{stem}1"], given[f"{stem}2"]])

    retention = RETENTION * np.stack([by_layer("RI"), *[by_layer("RC")] * 3], axis=-1)
    plan = np.empty(len(values), PLAN)
    plan["opening"] = given["T"]
    plan["share_drunk"] = WATER_DRUNK / given["W"]
    plan["moles"] = _vault_contents(given["T"])
    plan["iodine_leach"], plan["chain_leach"] = given["kI"], given["kC"]
    plan["peclet"] = by_layer("l") / DISPERSION_LENGTH
    plan["slowness"] = (4 * DISPERSION_LENGTH / by_layer("v"))[:, :, None] * retention
    _add_timing(plan)
    return plan


def _vault_contents(time: Floats) -> Floats:
    """Solve Bateman's equations for decay and ingrowth in the closed vault."""
    modes = np.diag(INITIAL_MOLES)  # Nuclide i has modes[i, j] · exp(-λj t), summed over j.
    for child in range(URANIUM, len(DECAY)):
        modes[child, :child] = (
            DECAY[child - 1] * modes[child - 1, :child] / (DECAY[child] - DECAY[:child])
        )
        modes[child, child] -= modes[child, :child].sum()
    return (np.exp(-time[:, None, None] * DECAY) * modes).sum(axis=-1)


def _add_timing(plan: np.ndarray) -> None:
    # These four are runs by layers by nuclides, and describe the atoms that survive.
    decay_factor = np.sqrt(1 + plan["slowness"] * DECAY)
    peclet = plan["peclet"][:, :, None] * decay_factor
    mean = plan["peclet"][:, :, None] * plan["slowness"] / (4 * decay_factor)
    log_survival = (plan["peclet"][:, :, None] - peclet) / 2
    present = _gives_a_dose(plan, mean.sum(axis=1), log_survival.sum(axis=1))

    def spread(rarity: float) -> Floats:
        """Give the factor from the mean time to where the density falls by exp(-rarity)."""
        return np.exp(np.arccosh(1 + 2 * rarity / peclet))

    def earliest(rarity: float) -> Floats:
        times = mean / spread(rarity)
        both = [times[:, :, IODINE].sum(axis=1), times[:, :, NEPTUNIUM:].min(axis=2).sum(axis=1)]
        return np.where(present, both, np.inf)

    late = mean * spread(_PEAK_RARITY)
    # Ingrowth in the vault can keep the chain's dose rising for a few of uranium's lifetimes.
    chain_late = (
        late[:, :, NEPTUNIUM:].max(axis=2).sum(axis=1) + _URANIUM_LIFETIMES / DECAY[URANIUM]
    )
    latest = np.where(present, [late[:, :, IODINE].sum(axis=1), chain_late], 1e-30).max(axis=0)
    plan["iodine_arrives"], plan["chain_arrives"] = earliest(_NEGLIGIBLE)
    plan["scan_from"] = np.log(np.minimum(earliest(_PEAK_RARITY).min(axis=0), latest))
    plan["scan_to"] = np.log(latest)

    # No feature of the curve has a standard deviation under 1/sharpness of its time.
    total_peclet = np.where(present, peclet.sum(axis=1).T[[IODINE, NEPTUNIUM]], 0).max(axis=0)
    sharpness = np.sqrt(np.maximum(total_peclet / 2, _LEAST_SHARPNESS**2))
    plan["scan_step"] = 1 / sharpness
    whole_terms = _VECTOR * np.ceil(_TERMS_FOR_SHARPNESS * sharpness / _VECTOR)
    plan["terms"] = TAPERED_TERMS + np.maximum(_FEWEST_WHOLE_TERMS, whole_terms)


def _gives_a_dose(plan: np.ndarray, travel: Floats, log_survival: Floats) -> np.ndarray:
    """Say for iodine, then for the chain, in which runs it can give any dose that shows."""
    with np.errstate(divide="ignore"):  # A leach rate may be 0.
        rate = np.minimum(plan["iodine_leach"], 1 / travel[:, IODINE])
        iodine = np.log(rate * INITIAL_MOLES[IODINE] * DOSE_FACTOR[IODINE])
        # At most, the whole chain leaves as its most harmful member and decays as its least.
        chain = np.log(plan["chain_leach"] * INITIAL_MOLES[NEPTUNIUM:].sum() * DOSE_FACTOR.max())
    iodine += log_survival[:, IODINE]
    chain += log_survival[:, NEPTUNIUM]
    return np.array([iodine > -_NOTHING, chain > np.maximum(-_NOTHING, iodine - _NEGLIGIBLE)])
