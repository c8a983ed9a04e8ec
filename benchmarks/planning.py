"""Whether the runs that `runs_needed` advises do separate two inputs as often as it says.

Run ``python -m benchmarks.planning`` from the project's root.
"""

import numpy as np
import pandas as pd

import bnpkit as bk


def separations(studies: int = 400, runs: int = 300, most_runs: int = 6_000) -> pd.DataFrame:
    """Follow the advice in each study that needs more runs, but no more than `most_runs`.

    A study's output is a·x1 + b·x2² + noise, with its own a and b. In every fourth, x1 is weak
    and x2 is a dummy.
    """
    trials = []
    for study in range(studies):
        rng = np.random.default_rng(study)
        X = rng.uniform(-1, 1, (most_runs, 2))
        a, b = rng.uniform(0.7, 1.3), rng.uniform(1.3, 2.6)
        if study % 4 == 3:
            a, b = rng.uniform(0.15, 0.35), 0
        y = a * X[:, 0] + b * X[:, 1] ** 2 + 0.5 * rng.normal(size=most_runs)
        choices = {"measures": "delta", "seed": study, "progress": False}
        advice = bk.runs_needed(bk.analyze(X[:runs], y[:runs], **choices))
        if advice.total is None or not runs < advice.total <= most_runs:
            continue
        ranking = bk.analyze(X[: advice.total], y[: advice.total], **choices).ranking()
        separated = ranking["lower"].iloc[0] > ranking["upper"].iloc[1]
        trials.append({"total": advice.total, "separated": separated})
    return pd.DataFrame(trials)


if __name__ == "__main__":
    found = separations()
    print(
        f"{len(found)} studies were advised more runs, {found['total'].median():,.0f} in all at "
        f"the median; {found['separated'].mean():.0%} of them then separated the two inputs."
    )
