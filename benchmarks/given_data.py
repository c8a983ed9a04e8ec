"""SALib's estimates from given data, arranged so that the comparison is fair to it.

``delta.analyze`` computes three kinds of δ. Only ``delta_raw`` is Borgonovo's δ under the input's
own distribution. ``delta_balanced`` and ``delta_step`` first resample the input to another
distribution, so they have other true values, and bnpkit has nothing like them.
"""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from bnpkit._core.arrays import Floats

Estimates = dict[str, tuple[Floats, Floats]]  # By measure: estimates, and intervals' half-widths


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    # SALib resets the filters of warnings, so they must be caught as they are printed.
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        yield


def _problem(X: Floats) -> dict[str, Any]:
    return {"num_vars": X.shape[1], "names": [f"x{j + 1}" for j in range(X.shape[1])]}


def comparable(X: Floats, y: Floats, seed: int = 0, **options: Any) -> Estimates:
    """Give ``S1`` and ``delta_raw`` by ``delta.analyze``, with its other two δs switched off.

    That spares it their time, and their failures, which would lose ``delta_raw`` as well.
    """
    from SALib.analyze import delta

    original = delta.bias_reduced_delta

    def raw_only(*arguments: Any) -> tuple[float, float, Any]:
        mode = arguments[7]
        return original(*arguments) if mode == "raw" else (np.nan, np.nan, None)

    with _quietly(), mock.patch.object(delta, "bias_reduced_delta", raw_only):
        # It takes a seed of 0 for none.
        found = delta.analyze(_problem(X), X, y, seed=seed + 1, **options)
    keys = {"eta": "S1", "delta": "delta_raw"}
    return {name: (found[key], found[f"{key}_conf"]) for name, key in keys.items() if key in found}


def with_and_without_resample(
    x: Floats, y: Floats, seed: int, level: float
) -> tuple[Estimates, Estimates]:
    """Give one input's `comparable` estimates, and what they would be from the sample itself.

    SALib takes S1, and the δ that its bootstrap then corrects, from one random resample of the
    runs. That adds noise which its intervals leave out. The second answer has the same bins,
    bootstrap and half-widths, but starts from the runs as they are.
    """
    from SALib.analyze import delta

    with mock.patch.object(delta, "calc_delta", wraps=delta.calc_delta) as spy:
        found = comparable(x[:, None], y, seed, conf_level=level)
    resampled = spy.call_args_list[0].args
    _, grid, _, bins = resampled
    with _quietly():
        # The estimate is twice the starting δ, less the mean of the bootstrap's.
        shift = 2 * (delta.calc_delta(y, grid, x, bins) - delta.calc_delta(*resampled))
    return found, {
        "eta": (np.array([delta.sobol_first(y, x, bins)]), found["eta"][1]),
        "delta": (found["delta"][0] + shift, found["delta"][1]),
    }


def rbd_fast(X: Floats, y: Floats, seed: int = 0, **options: Any) -> Estimates:
    """Give η by ``rbd_fast.analyze``, which also takes any sample, and corrects its own bias."""
    from SALib.analyze import rbd_fast

    with _quietly():
        found = rbd_fast.analyze(_problem(X), X, y, seed=seed + 1, **options)
    return {"eta": (np.array(found["S1"]), np.array(found["S1_conf"]))}
