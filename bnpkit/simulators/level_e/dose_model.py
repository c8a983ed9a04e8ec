"""LevelE as users call it."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.cpus import thread_count
from bnpkit._core.errors import InputError, check_choice
from bnpkit._core.seeds import Seed
from bnpkit.simulators.calling import Model, Points, read_points
from bnpkit.simulators.examples import Example
from bnpkit.simulators.level_e.specification import INPUTS, LABELS, NAMES, NUCLIDES, check_inputs

MOST_DOSES = 200_000_000
_TIME_AXIS = "time (yr)"


def _solver() -> Any:
    """Load the kernels on first use, since importing numba takes a while."""
    from bnpkit.simulators.level_e import solver

    return solver


def _peak_dose(values: Floats, threads: int = 1) -> Floats:
    return _solver().peaks(values, threads)[:, 0]


class LevelE(Example):
    """The dose to people from a buried vault of radioactive waste, with twelve uncertain inputs.

    This is the PSACOIN Level E benchmark (OECD Nuclear Energy Agency, 1989). Iodine and a decay
    chain leak from the vault, cross two layers of rock, and reach a stream. The output is
    ``peak_dose``, the largest dose at any time, in Sv/yr.

    Examples
    --------
    >>> import bnpkit as bk
    >>> runs = bk.simulators.levele.sample(100, seed=1)
    >>> bk.simulators.levele.doses(runs).shape
    (100, 26)
    """

    #: The nuclides' names, as `doses` takes and gives them.
    nuclides = NUCLIDES
    #: The benchmark's 26 standard times, in years.
    times = tuple(float(digit * 10**power) for power in (4, 5, 6) for digit in range(1, 10))[1:]

    def __init__(self) -> None:
        super().__init__(
            "levele", _peak_dose, INPUTS, about=LevelE.__doc__, output="peak_dose", labels=LABELS
        )

    def sample(
        self,
        n: int,
        seed: Seed = 0,
        design: str = "halton",
        *,
        executor: Any = None,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Choose `n` sets of inputs and find the peak dose at each.

        The arguments are those of `Simulator.sample`, and `workers`, the number of threads. That
        is every available CPU by default, or one for each task of an `executor`.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.simulators.levele.sample(100).columns[-2:].tolist()
        ['W', 'peak_dose']
        """
        model = self._on_threads(workers, executor)
        values = self._design(n, seed, design)
        return self._table(values, model.evaluate(values, executor))

    def run(self, X: Any, *, executor: Any = None, workers: int | None = None) -> Any:
        """Find the peak dose, in Sv/yr, at inputs of your choice.

        The arguments and the result are those of `Simulator.run`; `workers` is as in `sample`.

        Examples
        --------
        >>> import bnpkit as bk
        >>> levele = bk.simulators.levele
        >>> typical = {name: law.median() for name, law in levele.distributions.items()}
        >>> print(f"{levele.run(typical):.2e}")
        7.43e-08
        """
        points = _checked_points(X)
        return points.answer(self._on_threads(workers, executor).evaluate(points.values, executor))

    def peak(self, X: Any, *, workers: int | None = None) -> pd.DataFrame:
        """Find each run's largest dose, and when it comes.

        Parameters
        ----------
        X, workers
            As in `run`.

        Returns
        -------
        DataFrame
            A row per run, with ``peak_dose`` in Sv/yr and ``peak_time`` in years. If nothing
            ever reaches the stream, they are 0 and NaN.

        Examples
        --------
        >>> import bnpkit as bk
        >>> levele = bk.simulators.levele
        >>> list(levele.peak(levele.sample(5)).columns)
        ['peak_dose', 'peak_time']
        """
        points = _checked_points(X)
        found = _solver().peaks(points.values, thread_count(workers))
        return pd.DataFrame(found, index=points.index, columns=["peak_dose", "peak_time"])

    def doses(
        self,
        X: Any,
        times: Any = None,
        *,
        nuclide: str | None = None,
        by_nuclide: bool = False,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Find the dose, in Sv/yr, for each run at each time.

        Parameters
        ----------
        X, workers
            As in `run`.
        times : number or sequence of numbers, optional
            Years since the vault was sealed. The default is the 26 standard times.
        nuclide : {"I-129", "Np-237", "U-233", "Th-229"}, optional
            Give this nuclide's dose instead of the total.
        by_nuclide : bool
            Give all four nuclides' doses, in columns labelled (nuclide, time).

        Returns
        -------
        DataFrame
            Runs by times, with X's index. A dose under 10⁻⁷ of its run's peak is exactly 0.

        Examples
        --------
        >>> import bnpkit as bk
        >>> levele = bk.simulators.levele
        >>> parts = levele.doses(levele.sample(5), [1e4, 1e5, 1e6], by_nuclide=True)
        >>> parts["I-129"].shape
        (5, 3)
        """
        if nuclide is not None:
            check_choice("nuclide", nuclide, NUCLIDES)
            if by_nuclide:
                raise InputError("nuclide= picks one nuclide and by_nuclide= gives all: pass one.")
        points = _checked_points(X)
        years = _checked_times(self.times if times is None else times)
        split = by_nuclide or nuclide is not None
        count = len(points.values) * len(years) * (len(NUCLIDES) if split else 1)
        if count > MOST_DOSES:
            raise InputError(
                f"That is {count:,} doses, and the limit is {MOST_DOSES:,}: ask for fewer runs "
                "or times at once."
            )
        found = _solver().doses(points.values, years, thread_count(workers), by_nuclide=split)
        columns = pd.Index(years, name=_TIME_AXIS)
        if by_nuclide:
            # Codes in order let pandas pick a nuclide's columns without a warning about sorting.
            codes, labels = pd.factorize(years)
            columns = pd.MultiIndex(
                levels=[NUCLIDES, labels],
                codes=[np.arange(len(NUCLIDES)).repeat(len(years)), np.tile(codes, len(NUCLIDES))],
                names=["nuclide", _TIME_AXIS],
            )
        elif nuclide is not None:
            found = found[:, NUCLIDES.index(nuclide)]
        return pd.DataFrame(found.reshape(-1, len(columns)), index=points.index, columns=columns)

    def _on_threads(self, workers: int | None, executor: Any) -> Model:
        threads = 1 if workers is None and executor is not None else thread_count(workers)
        return dataclasses.replace(self._model, function=partial(_peak_dose, threads=threads))


def _checked_points(X: Any) -> Points:
    points = read_points(X, NAMES)
    check_inputs(points.values)
    return points


def _checked_times(times: Any) -> Floats:
    try:
        years = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        years = np.empty(0)
    if years.ndim != 1 or not years.size:
        raise InputError("times must be a number of years, or a flat list of one or more.")
    for year in years[~(np.isfinite(years) & (years >= 0))][:1]:
        raise InputError(f"times must be finite numbers of years, 0 or more, not {year:g}.")
    return years


levele = LevelE()
