"""From the user's `seed=` to random streams, with no global state."""

from numbers import Integral

import numpy as np

from bnpkit._core.errors import InputError

Seed = int | np.random.Generator | None


def whole_seed(seed: Seed) -> int:
    """Reduce an int, a Generator or None (fresh entropy) to an int that can be recorded."""
    if seed is None:
        seed = np.random.default_rng()
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(
            f"seed must be a whole number of 0 or more, a NumPy Generator or None, not {seed!r}."
        )
    return int(seed)


def stream(seed: int, *keys: int) -> np.random.Generator:
    """Give the random stream that belongs to `seed` and `keys`."""
    return np.random.Generator(np.random.SFC64([seed, *keys]))
