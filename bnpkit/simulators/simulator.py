"""A function together with the distributions of its inputs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, check_count, unknown_name
from bnpkit._core.limits import MOST_RUNS
from bnpkit._core.prose import counted, listing, writable
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.simulators import sampling
from bnpkit.simulators.calling import Model, Outputs, how_to_pass, read_points


class Simulator:
    """Your own function, with a SciPy distribution for each input, ready to be sampled.

    Parameters
    ----------
    function : callable
        Takes an argument for each input, or a single NumPy array with the inputs in order along
        its last axis. Returns one output, or several as a dict, a tuple or an array's columns.
    distributions : dict
        A frozen SciPy distribution for each input, by name.
    output : str or list of str, optional
        Names for the outputs. The default is the function's own dict keys, or else ``y`` for
        one output and ``y1``, ``y2``, ... for several.
    vectorized : bool
        Whether `function` takes arrays of many runs at once. If not, it is called run by run.
    correlation : float, dict, array or DataFrame, optional
        The correlations of a Gaussian copula: one number for every pair, a dict such as
        ``{("a", "b"): 0.5}``, or a matrix. By default the inputs are independent.
    meanings, units : dict, optional
        Text for `inputs` and `labels`, by input name.
    name : str, optional
        What to call the simulator. The default is the function's name.

    Examples
    --------
    >>> import bnpkit as bk
    >>> from scipy import stats
    >>> def sag(load, stiffness):
    ...     return load / stiffness
    >>> beam = bk.simulators.Simulator(
    ...     sag, {"load": stats.gamma(9), "stiffness": stats.uniform(2, 1)}, output="sag"
    ... )
    >>> list(beam.sample(200).columns)
    ['load', 'stiffness', 'sag']
    >>> beam.run({"load": 10, "stiffness": 2.5})
    4.0
    """

    def __init__(
        self,
        function: Callable[..., Any],
        distributions: Mapping[str, Any],
        *,
        output: str | Sequence[str] | None = None,
        vectorized: bool = True,
        correlation: Any = None,
        meanings: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        name: str | None = None,
    ) -> None:
        sampling.check_distributions(distributions)
        names = tuple(distributions)
        self.name: str = name or str(getattr(function, "__name__", "simulator"))
        self._distributions = dict(distributions)
        self._model = Model(
            function, names, _output_names(output, names), vectorized, how_to_pass(function, names)
        )
        self._correlation = (
            None if correlation is None else sampling.correlation_matrix(correlation, names)
        )
        meanings, units = dict(meanings or {}), dict(units or {})
        for described in (*meanings, *units):
            if described not in names:
                raise unknown_name("input", described, names)
        self._descriptions = [
            (meanings.get(each, ""), units.get(each, ""), sampling.describe(law))
            for each, law in distributions.items()
        ]

    def __repr__(self) -> str:
        names = self._model.inputs
        inputs = f"{counted(len(names), 'input')}: {listing(names)}"
        return writable(f"<Simulator {self.name}, with {inputs}>")

    @property
    def distributions(self) -> dict[str, Any]:
        """Each input's own SciPy distribution, by name."""
        return dict(self._distributions)

    @property
    def inputs(self) -> pd.DataFrame:
        """A table of each input's meaning, unit and distribution."""
        return self._by_input(self._descriptions, ["meaning", "unit", "distribution"])

    @property
    def labels(self) -> dict[str, str]:
        """Words for the columns that have a meaning or a unit, to pass as ``labels=``."""
        described = self.inputs[["meaning", "unit"]].itertuples()
        return {
            name: f"{meaning or name} ({unit})" if unit else meaning
            for name, meaning, unit in described
            if meaning or unit
        }

    @property
    def truth(self) -> pd.DataFrame | None:
        """A built-in simulator's known measures, inputs by measures; None for your own."""
        return None

    def sample(
        self, n: int, seed: Seed = 0, design: str = "halton", *, executor: Any = None
    ) -> pd.DataFrame:
        """Choose `n` sets of inputs and run the simulator at each.

        Parameters
        ----------
        n : int
            The number of runs, up to ten million.
        seed : int, Generator or None
            The same seed gives the same runs. With None, each call differs.
        design : {"halton", "sobol", "lhs", "random"}
            Scrambled Halton or Sobol' points, a Latin hypercube, or independent draws.
        executor : optional
            A standard executor or a Dask client, to share out the runs.

        Returns
        -------
        DataFrame
            A row per run: the inputs, then the outputs.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.simulators.ratio.sample(300, seed=1, design="lhs").shape
        (300, 3)
        """
        values = self._design(n, seed, design)
        outputs = self._model.evaluate(values, executor)
        if n > 1 and all(np.isnan(column).all() for column in outputs.values()):
            raise InputError(
                "The function returned nothing but None or NaN: make it return each run's output."
            )
        return self._table(values, outputs)

    def run(self, X: Any, *, executor: Any = None) -> Any:
        """Run the simulator at inputs of your choice.

        Parameters
        ----------
        X : array, DataFrame, dict or Series
            Runs by inputs, or a single run. Named inputs may come in any order, and other
            columns are ignored. In a dict, a plain number stands for every run.
        executor : optional
            As in `sample`.

        Returns
        -------
        array, Series, float or DataFrame
            The output: an array, a Series with X's index if X is a DataFrame, or a float for a
            single run. Several outputs come as a DataFrame, or a Series for a single run.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.simulators.ratio.run([[1, 3], [2, 2]])
        array([0.25, 0.5 ])
        """
        points = read_points(X, self._model.inputs)
        return points.answer(self._model.evaluate(points.values, executor))

    def _design(self, n: int, seed: Seed, design: str) -> Floats:
        check_count("n", n, 1, MOST_RUNS)
        rng = np.random.default_rng(whole_seed(seed))
        points = sampling.unit_points(int(n), len(self._model.inputs), design, rng)
        if self._correlation is not None:
            points = sampling.correlate(points, self._correlation)
        for column, distribution in enumerate(self.distributions.values()):
            points[:, column] = sampling.quantiles(distribution, points[:, column])
        return np.ascontiguousarray(points)

    def _table(self, values: Floats, outputs: Outputs) -> pd.DataFrame:
        names = self._model.inputs
        # A function's own name for an output may be an input's too; the runs must not be lost.
        labels = [f"{name} (output)" if name in names else name for name in outputs]
        return pd.DataFrame(np.column_stack([values, *outputs.values()]), columns=[*names, *labels])

    def _by_input(self, rows: Sequence[Sequence[Any]], columns: list[str]) -> pd.DataFrame:
        return pd.DataFrame(rows, index=pd.Index(self._model.inputs, name="input"), columns=columns)


def _output_names(output: Any, inputs: tuple[str, ...]) -> tuple[str, ...] | None:
    if output is None:
        return None
    names = (output,) if isinstance(output, str) or not np.iterable(output) else tuple(output)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"output must be a name or a list of names, not {output!r}.")
    for name in names:
        if name in inputs or names.count(name) > 1:
            raise InputError(f"The name '{name}' is used twice: give each output its own name.")
    return names
