"""The benchmark as stated: its fixed quantities, its twelve inputs, and their limits.

The inputs are those of the paper's Table 3. Arrays by nuclide follow the order of `NUCLIDES`.
"""

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit.simulators.examples import Input, Law, uniform

# Iodine stands alone. The other three are a chain, each decaying into the next.
NUCLIDES = ("I-129", "Np-237", "U-233", "Th-229")
IODINE, NEPTUNIUM, URANIUM, THORIUM = range(4)

# Cited: PSACOIN Level E (OECD Nuclear Energy Agency, 1989), down to `WATER_DRUNK`.
INITIAL_MOLES = np.array([100.0, 1000.0, 100.0, 1000.0])
DECAY = np.array([4.41e-8, 3.24e-7, 4.37e-6, 9.44e-5])  # 1/yr
DOSE_FACTOR = np.array([56.0, 6.8e3, 5.9e3, 1.8e6])  # Sv/mol
# Multiplied by a layer's RI (for iodine) or RC (for the chain), these give the retention.
RETENTION = np.array([1.0, 100.0, 10.0, 100.0])

DISPERSION_LENGTH = np.array([10.0, 5.0])  # m, by layer
WATER_DRUNK = 0.73  # m³/yr


def _log_uniform(low: float, high: float) -> Law:
    return Law("loguniform", (low, high), f"log-uniform, {low:.0e} to {high:.0e}")


# Derived: the measures are those of the peak dose, from 32,768 runs with W integrated exactly. They
# are good to about 0.003. The total effects, last, are from `benchmarks/levele_totals.py`.
_SLIGHT = (0.0, 0.001, 0.001)
INPUTS = (
    Input("T", "Time until the vault leaks", uniform(100, 1000), (*_SLIGHT, 0.0), "yr"),
    Input("kI", "Leach rate of iodine", _log_uniform(1e-3, 1e-2), (*_SLIGHT, 0.0), "1/yr"),
    Input(
        "kC",
        "Leach rate of the neptunium chain",
        _log_uniform(1e-6, 1e-5),
        (*_SLIGHT, 0.008),
        "1/yr",
    ),
    Input(
        "v1",
        "Water speed in layer 1",
        _log_uniform(1e-3, 0.1),
        (0.156, 0.256, 0.240, 0.624),
        "m/yr",
    ),
    Input("l1", "Length of layer 1", uniform(100, 500), (0.009, 0.040, 0.040, 0.102), "m"),
    Input("RI1", "Iodine retention in layer 1", uniform(1, 5), (0.011, 0.064, 0.064, 0.055)),
    Input("RC1", "Chain retention factor in layer 1", uniform(3, 30), (0.005, 0.008, 0.007, 0.160)),
    Input(
        "v2",
        "Water speed in layer 2",
        _log_uniform(0.01, 0.1),
        (0.011, 0.024, 0.023, 0.163),
        "m/yr",
    ),
    Input("l2", "Length of layer 2", uniform(50, 200), (0.002, 0.009, 0.009, 0.043), "m"),
    Input("RI2", "Iodine retention in layer 2", uniform(1, 5), (0.002, 0.012, 0.012, 0.022)),
    Input("RC2", "Chain retention factor in layer 2", uniform(3, 30), (0.002, 0.006, 0.005, 0.106)),
    Input("W", "Flow of the stream", _log_uniform(1e5, 1e7), (0.217, 0.317, 0.296, 0.666), "m³/yr"),
)
NAMES = tuple(each.name for each in INPUTS)
# Shorter than the meanings, and fit to stand within a sentence.
LABELS = {
    "T": "time until the vault leaks (yr)",
    "kI": "iodine leach rate (1/yr)",
    "kC": "chain leach rate (1/yr)",
    "v1": "water speed in layer 1 (m/yr)",
    "l1": "length of layer 1 (m)",
    "RI1": "iodine retention in layer 1",
    "RC1": "chain retention in layer 1",
    "v2": "water speed in layer 2 (m/yr)",
    "l2": "length of layer 2 (m)",
    "RI2": "iodine retention in layer 2",
    "RC2": "chain retention in layer 2",
    "W": "stream flow (m³/yr)",
    "peak_dose": "peak dose (Sv/yr)",
}

# Chosen: physics sets the lower limits of time, leaching and retention. Nothing outruns the water,
# and uranium's retention is 10·RC. The others are as far as the solver has been checked.
LIMITS = {
    "T": (0, 1e9),
    **dict.fromkeys(["kI", "kC"], (0, 1e3)),
    **dict.fromkeys(["v1", "v2"], (1e-9, 1e6)),
    **dict.fromkeys(["l1", "l2"], (1e-3, 1e5)),
    **dict.fromkeys(["RI1", "RI2"], (1, 1e6)),
    **dict.fromkeys(["RC1", "RC2"], (0.1, 1e6)),
    "W": (1e-3, 1e18),
}


def check_inputs(values: Floats) -> None:
    """Refuse the first value, in runs by inputs, that is impossible or beyond the solver."""
    lows, highs = np.array([LIMITS[name] for name in NAMES]).T
    for row, column in np.argwhere((values < lows) | (values > highs))[:1]:
        each, value, low = INPUTS[column], values[row, column], lows[column]
        impossible = value <= 0 or (each.name.startswith("R") and value < low)
        fault = "physically impossible" if impossible else "beyond the solver's limits"
        span = f"{low:g} to {highs[column]:g} {each.unit}".rstrip()
        raise InputError(
            f"Input '{each.name}' ({each.meaning.lower()}) is {value:g} in run {row + 1:,}, "
            f"which is {fault}: use a value from {span}."
        )
