"""The verb `analyze`, which checks its arguments, and reads and analyses the runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bnpkit._core.cpus import thread_count
from bnpkit._core.errors import check_level, check_share
from bnpkit._core.progress import Progress
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.analysis.estimating import estimate
from bnpkit.estimators import choose_estimator
from bnpkit.intake.building import gather_runs
from bnpkit.intake.spec import DataSpec
from bnpkit.measures import MeasureChoice, choose_measures
from bnpkit.measures.custom import check_portable
from bnpkit.result import Result
from bnpkit.result.summary import Settings
from bnpkit.runs.table import Label


def analyze(
    X: Any,
    y: Any = None,
    *,
    output: Label | Iterable[Label] | None = None,
    inputs: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    sheet: str | int | Sequence[str | int | None] | None = None,
    dayfirst: bool | None = None,
    unit: Label | bool | None = None,
    key: str | Iterable[str] | bool | None = None,
    failed: float | str | Iterable[float | str] | None = None,
    categorical: str | Iterable[str] | bool | None = None,
    labels: Mapping[Any, str] | None = None,
    groups: Mapping[str, str | Iterable[str]] | None = None,
    method: str = "auto",
    measures: MeasureChoice | None = None,
    level: float = 0.95,
    tolerance: float = 0.05,
    seed: Seed = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **options: Any,
) -> Result:
    """Estimate how much each input drives each output, from one sample of runs.

    Parameters
    ----------
    X : path, DataFrame, dict or array
        The runs, one to a row: the inputs, and the outputs too unless `y` is given.
    y : path, DataFrame, Series or array, optional
        One or several outputs, row for row with `X`.
    output : name or list of names, optional
        The outputs to analyse. The default is all of `y`, or else the last column of `X` that
        is not of dates.
    inputs : name or list of names, optional
        The inputs to analyse. The default is every other column that looks like an input.
    ignore : name or list of names, optional
        Columns that are neither inputs nor wanted as outputs.
    sheet : name or pair of names, optional
        The table to read, in a file of several. A pair gives that of the inputs and that of the
        outputs, which are both in the file `X` if there is no `y`.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where no date in a file's or DataFrame's column shows it.
    unit : name or False, optional
        The column that says which rows belong together, such as the replicates of one point. By
        default the design is found from the data, and False takes the rows as independent.
    key : name, list of names or False, optional
        The column on which the tables are joined. By default it is an identifier that they share,
        and False pairs their rows by position.
    failed : value or list of values, optional
        Values of an output that mean a failed run, such as -9999.
    categorical : name, list of names or False, optional
        Numeric inputs whose numbers are only codes. By default they are guessed.
    labels : dict, optional
        Words for inputs, outputs and groups, such as ``{"W": "stream flow (m³/year)"}``. Verdicts,
        charts and reports use them, while tables and arguments keep the names.
    groups : dict, optional
        Sets of inputs to measure as one, such as ``{"rock": ["v1", "l1"]}``. Each takes its
        members' place. They may overlap, and a group of one keeps an input on its own.
    method : {"auto", "emulator", "pdf", "cdf", "bb", "pu", "bnj", "bnc"}
        "auto" is bnpkit's own calibrated method, and "emulator" its method for inputs together.
        The others are those of the paper.
    measures : list of names or functions, or a dict of functions by name, optional
        Any of "eta", "total", "delta", "beta", "kl" and "kuiper", or your own function of two
        `Distribution` objects, ``(marginal, conditional)``, that returns a number. The default
        is η, δ and β, and the emulator adds the total effect.
    level : float
        The probability of each interval. Inputs are tested against a dummy at 1 − `level`.
    tolerance : float
        The share of the output's variance that the verdict's fixable inputs may hold together.
    seed : int, Generator or None
        Fixes the result, which then depends on neither the workers nor, if the rows are
        independent, their order. With None, each call differs.
    workers : int, optional
        The most threads to use; by default, one for each available CPU.
    executor : object with a ``submit`` method, optional
        Runs the tasks in place of threads: a Dask client or a standard executor.
    progress : bool or function, optional
        By default, a notebook or terminal shows a bar once the work passes a second. A function
        is called with (done, total) several times a second, and may raise to cancel.
    **options
        The method's own options, such as ``bins=``, ``draws=`` or ``scale=``.

    Returns
    -------
    Result
        The estimates and intervals, their draws, a verdict, and notes on the data.

    Raises
    ------
    InputError
        If the data or an argument cannot be used.

    References
    ----------
    Antoniano-Villalobos, Borgonovo and Lu (2019). Bayesian estimation of probabilistic
    sensitivity measures. arXiv:1907.09424.

    Examples
    --------
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ishigami.sample(900)
    >>> result = bk.analyze(runs, output="y")
    >>> result.ranking("eta").index.tolist()
    ['x2', 'x1', 'x3']
    """
    spec = DataSpec.among(locals())
    estimator = choose_estimator(method, options)
    chosen = choose_measures(estimator.default_measures if measures is None else measures)
    check_portable(chosen, executor)
    check_level(level)
    check_share("tolerance", tolerance)
    threads = thread_count(workers)
    seed = whole_seed(seed)
    runs = gather_runs(X, y, spec, groups={} if groups is None else groups)
    names, own = tuple(x.name for x in chosen), tuple(x.name for x in chosen if x.own)
    settings = Settings(method, names, float(level), seed, options, own, tolerance=float(tolerance))
    return Result(estimate(runs, settings, estimator, chosen, threads, executor, progress))
