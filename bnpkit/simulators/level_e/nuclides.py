"""LevelE's fixed quantities. Arrays follow the order of `NUCLIDES`."""

import numpy as np

# Iodine stands alone. The other three are a chain, each decaying into the next.
NUCLIDES = ("I-129", "Np-237", "U-233", "Th-229")
IODINE, NEPTUNIUM, URANIUM, THORIUM = range(4)

INITIAL_MOLES = np.array([100.0, 1000.0, 100.0, 1000.0])
DECAY = np.array([4.41e-8, 3.24e-7, 4.37e-6, 9.44e-5])  # 1/yr
DOSE_FACTOR = np.array([56.0, 6.8e3, 5.9e3, 1.8e6])  # Sv/mol
# Multiplied by a layer's RI (for iodine) or RC (for the chain), these give the retention.
RETENTION = np.array([1.0, 100.0, 10.0, 100.0])

DISPERSION_LENGTH = np.array([10.0, 5.0])  # m, by layer
WATER_DRUNK = 0.73  # m³/yr
