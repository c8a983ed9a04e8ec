"""Results with chosen figures, to test what is said about them."""

import numpy as np

from bnpkit.intake.building import gather_runs
from bnpkit.result import Result
from bnpkit.result.contents import Contents
from bnpkit.result.summary import Finding, Settings, summarise


def result_of(delta, eta=None, p_values=(), error=0.01, draws=400, seed=0, runs=500):
    rng = np.random.default_rng(seed)
    centres = {"delta": delta} | ({"eta": eta} if eta else {})
    findings = [
        Finding(
            name,
            "y",
            runs,
            dict(p_values).get(name, 1e-9),
            {key: rng.normal(each[name], error, draws).clip(0, 1) for key, each in centres.items()},
        )
        for name in delta
    ]
    table = gather_runs({name: rng.random(30) for name in delta}, rng.random(30))
    settings = Settings("auto", tuple(centres), 0.95, 0)
    return Result(Contents(*summarise(findings, settings), [], settings, table))
