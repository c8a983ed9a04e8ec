"""Opening a saved result. The whole file is checked, so that no fault surfaces later."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from bnpkit.errors import InputError, check_choice, check_count, check_level, check_positive
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.estimators.emulator.together import Together
from bnpkit.limits import MOST_RUNS
from bnpkit.measures import BUILT_IN, FOR_CLASSES, SYMBOLS, TOTAL
from bnpkit.notes import Note
from bnpkit.result.decision import DecisionResult
from bnpkit.result.outlook import ARRAYS, Outlook
from bnpkit.result.result import Result
from bnpkit.result.saving import FORMAT_VERSION, MANIFEST, from_json, starts_as_result, to_json
from bnpkit.result.summary import ALL_RUNS, SOME_RUNS, UNANSWERED, Settings, lead_measure
from bnpkit.runs.groups import with_groups
from bnpkit.runs.table import BLANK, Column, Runs
from bnpkit.runs.units import (
    CHAIN,
    FACTORIAL,
    INDEPENDENT,
    KINDS,
    UNITS,
    Design,
    crossed,
    group_count,
)

_LONGEST_MANIFEST = 2**28  # Bytes: several times what the largest analysis writes
# The table's columns. A figure's letter is NumPy's for its kind of number.
_LABELS = ("output", "input", "measure")
_FIGURES = {"estimate": "f", "lower": "f", "upper": "f", "detected": "b", "p_value": "f"}
_FIGURES |= {"runs": "i"}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
)


class _Fault(Exception):
    """Something in the file that bnpkit would not have written."""


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The saved result.

    Returns
    -------
    Result
        Equal to the one that was saved.

    Raises
    ------
    InputError
        If the file is missing, damaged, inconsistent, of another kind, or from a newer bnpkit.

    Examples
    --------
    >>> import tempfile
    >>> import bnpkit as bk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bk.analyze(bk.simulators.ratio.sample(300)).save(f"{folder}/ratio.bnpkit")
    ...     bk.load(f"{folder}/ratio.bnpkit").inputs
    ['x1', 'x2']
    """
    source, shown = Path(path).expanduser(), os.fspath(path)
    remedy = "copy it again, or repeat the analysis"
    try:
        with zipfile.ZipFile(source) as archive:
            _require(archive.getinfo(MANIFEST).file_size <= _LONGEST_MANIFEST, "it is too long")
            manifest = json.loads(archive.read(MANIFEST))
            version = manifest["version"]
            check_count("its version", version, 1)
            if version <= FORMAT_VERSION:
                return _result(_upgraded(manifest), archive)
    except (_Fault, InputError) as fault:
        reason = str(fault).rstrip(".")
        raise InputError(f"'{shown}' is damaged or was edited ({reason}): {remedy}.") from None
    except MemoryError:
        raise InputError(f"'{shown}' does not fit in memory: use a larger machine.") from None
    except _DAMAGE as error:
        if not source.is_file() or not os.access(source, os.R_OK):
            reason = getattr(error, "strerror", str(error))
            raise InputError(f"Cannot open '{shown}' ({reason}): check the path.") from None
        if starts_as_result(source) or _holds_manifest(source):
            raise InputError(f"'{shown}' is damaged or cut short: {remedy}.") from error
        raise InputError(
            f"'{shown}' is not a result saved by bnpkit: for a file of runs, use analyze."
        ) from error
    raise InputError(
        f"'{shown}' was saved by a newer bnpkit, in format {version}, and this one reads up to "
        f"format {FORMAT_VERSION}: upgrade bnpkit."
    )


def _holds_manifest(path: Path) -> bool:
    """Recognise a result that was unpacked and zipped again in another order."""
    try:
        with zipfile.ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except _DAMAGE:
        return False


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise _Fault(fault)


def _list_of(kinds: Any, items: Any) -> bool:
    return isinstance(items, list) and all(
        isinstance(each, kinds) and not isinstance(each, bool) and each == each for each in items
    )


def _upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    """Give an earlier format's manifest the present one's fields."""
    if manifest["version"] == 1:
        _require(_list_of(str, manifest["notes"]), "its notes are not a list of sentences")
        plain = {"kind": "other", "columns": [], "warning": False}
        manifest["notes"] = [{"text": text, **plain} for text in manifest["notes"]]
        manifest["design"] = {"kind": INDEPENDENT, "groupings": 0, "memory": 1.0}
        manifest["kind"] = "decision" if "evpi" in manifest["figures"] else "sensitivity"
        manifest["strategies"] = None
        own = [name for name in manifest["settings"]["measures"] if name not in SYMBOLS]
        manifest["settings"] |= {"own": own, "lead": lead_measure(manifest["settings"]["measures"])}
        manifest |= {"groups": {}, "together": []}
    return manifest


def _result(manifest: dict[str, Any], archive: zipfile.ZipFile) -> Result:
    check_choice("kind of result", manifest["kind"], ("sensitivity", "decision"))
    decision = manifest["kind"] == "decision"
    settings = _settings(manifest["settings"], decision)
    table = _table(manifest, archive, settings, decision)
    draws = _array(archive, "draws", "f", (len(table), None))
    _check_numbers(table, draws, settings)
    runs = _runs(manifest, archive, table, decision)
    if decision:
        outlook = _outlook(manifest["strategies"], archive, table)
        return DecisionResult(table, draws, _notes(manifest), settings, runs, outlook=outlook)
    stored = manifest["together"]
    needed = settings.method == "emulator" or TOTAL.name in settings.built_in
    _require(
        len(stored) in (len(runs.outputs), len(runs.outputs) * needed), "its emulators are missing"
    )
    together = {
        y.name: _together(each, archive, f"together/{place}", runs)
        for place, (y, each) in enumerate(zip(runs.outputs, stored, strict=False))
    }
    return Result(table, draws, _notes(manifest), settings, runs, together=together)


def _together(
    stored: Mapping[str, Any], archive: zipfile.ZipFile, folder: str, runs: Runs
) -> Together:
    order = stored["order"]
    check_count("its emulator's runs", stored["runs"], 0, len(runs))
    _require(
        _list_of(str, order)
        and 0 < len(order) == len({column.name for column in runs.inputs}.intersection(order))
        and all(isinstance(stored[name], bool) for name in ("dependent", "long_tailed")),
        "its emulator's inputs are not those of its runs",
    )
    pairs = _array(archive, f"{folder}/pairs", "i", (None, 2))
    shapes = {
        "predicted": (len(order), 3),
        "interactions": (len(pairs), 3),
        "left_out": (len(runs),),
    }
    shapes |= dict.fromkeys(["bounds", "pair_limits"], (len(order),))
    arrays = {
        name: _array(archive, f"{folder}/{name}", "f", shape) for name, shape in shapes.items()
    }
    detected = _array(archive, f"{folder}/detected", "b", (len(pairs),))
    shares = np.concatenate(
        [arrays["predicted"].ravel(), arrays["bounds"], np.nan_to_num(arrays["pair_limits"])]
    )
    estimates = np.vstack((arrays["predicted"], arrays["interactions"]))[:, [1, 0, 2]]
    _require(
        ((shares >= 0) & (shares <= 1)).all()
        and np.isfinite(estimates).all()
        and (np.diff(estimates) >= 0).all()
        and (np.diff(arrays["bounds"]) <= 0).all()
        and not np.isinf(arrays["left_out"]).any()
        and all(0 <= first < second < len(order) for first, second in pairs),
        "its emulator's figures are out of range",
    )
    parts: dict[str, Any] = {**stored, **arrays, "order": tuple(order)}
    return Together(**parts, pairs=pairs, detected=detected)


def _outlook(strategies: Any, archive: zipfile.ZipFile, table: pd.DataFrame) -> Outlook | None:
    if strategies is None:  # A decision from format 1 has none, even if it was saved again.
        return None
    _require(
        _list_of(str, strategies)
        and 1 < len(set(strategies)) == len(strategies)
        and set(strategies) >= set(table["best_strategy"]),
        "its strategies are not those of its table",
    )
    choices = table.drop_duplicates("output")
    chances, shortfalls, ends = (
        _array(archive, f"outlook/{name}", "f", (len(choices), width))
        for name, width in zip(ARRAYS, (len(strategies), len(strategies), 2), strict=True)
    )
    best = np.arange(len(choices)), [strategies.index(each) for each in choices["best_strategy"]]
    _require(
        ((chances >= 0) & (chances <= 1)).all() and np.allclose(chances.sum(axis=1), 1),
        "its strategies' chances do not add up to 1",
    )
    _require(
        np.isfinite(shortfalls).all() and shortfalls.min() >= 0 and not shortfalls[best].any(),
        "its best strategy does not have the highest mean",
    )
    evpi, (lower, upper) = choices["evpi"].to_numpy(), ends.T
    _require(
        ((lower >= 0) & (lower <= evpi) & (evpi <= upper) & (np.isinf(upper) == (evpi == 0))).all(),
        "its EVPI is not within its interval",
    )
    return Outlook(tuple(strategies), chances, shortfalls, ends)


def _array(
    archive: zipfile.ZipFile, name: str, kind: str, shape: tuple[int | None, ...]
) -> np.ndarray:
    """Read an array, but only if its header promises this `kind` and `shape`, and no more."""
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as file:
        first = npy.read_magic(file) == (1, 0)
        found, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        _require(
            dtype.kind == kind
            and len(found) == len(shape)
            and all(wanted in (None, length) for wanted, length in zip(shape, found, strict=True))
            and math.prod(found) * dtype.itemsize == entry.file_size - file.tell(),
            f"its array '{name}' has the wrong type or size",
        )
        file.seek(0)
        # Reading to the entry's end makes zipfile verify its checksum.
        array = npy.read_array(file, allow_pickle=False)
    return array.astype({"f": np.float64, "i": np.int64, "b": np.bool_}[kind], copy=False)


def _notes(manifest: Mapping[str, Any]) -> list[Note]:
    _require(_list_of(dict, manifest["notes"]), "its notes are not a list")
    notes = []
    for each in manifest["notes"]:
        text, kind, columns, warning = (each[key] for key in ("text", "kind", "columns", "warning"))
        _require(
            _list_of(str, [text, kind])
            and _list_of(str | int | float, columns)
            and isinstance(warning, bool),
            "a note has a field of the wrong type",
        )
        notes.append(Note(text, kind, columns, warning=warning))
    return notes


def _settings(stored: Mapping[str, Any], decision: bool) -> Settings:
    method, measures = stored["method"], stored["measures"]
    check_choice("method", method, METHODS)
    check_level(stored["level"])
    check_count("seed", stored["seed"], 0)
    _require(
        _list_of(str, measures) and 0 < len(set(measures)) == len(measures),
        "its measures are not a list of different names",
    )
    _require((measures == ["evppi"]) == decision, "its measures do not suit its kind")
    options = {name: from_json(value) for name, value in stored["options"].items()}
    if decision:
        prices = options["willingness_to_pay"]
        listed = prices if isinstance(prices, list) else [] if prices is None else [prices]
        _require(method == "auto" and _list_of(int | float, listed), "its options are not valid")
        check_positive("its population", options.get("population", 1))
    else:
        _require(options.keys() <= set(options_of(method)), "its method has no such options")
        # An option that could not be saved whole cannot be checked, and `fit` will refuse it.
        choose_estimator(method, {name: each for name, each in options.items() if _is_whole(each)})
    own, lead = stored["own"], stored["lead"]
    _require(
        _list_of(str, own)
        and lead in measures
        and set(measures) - {*SYMBOLS, TOTAL.name} <= set(own) <= set(measures) - set(SYMBOLS),
        "its measures are not all known",
    )
    return Settings(
        method, tuple(measures), stored["level"], stored["seed"], options, tuple(own), lead
    )


def _is_whole(option: Any) -> bool:
    return '{"unsaved": ' not in json.dumps(to_json(option))


def _table(
    manifest: Mapping[str, Any], archive: zipfile.ZipFile, settings: Settings, decision: bool
) -> pd.DataFrame:
    labels, kinds = dict(manifest["labels"]), dict(_FIGURES)
    if decision:
        kinds |= {"evpi": "f", "p_best": "f"}
    elif hasattr(METHODS[settings.method], "fit"):
        kinds |= {"r_hat": "f", "ess": "f"}
    order = manifest.get("columns", [*labels, *manifest["figures"]])
    _require(
        labels.keys() - {"scope"} == {*_LABELS, *(["best_strategy"] if decision else [])}
        and sorted(manifest["figures"]) == sorted(kinds)
        and sorted(order) == sorted([*labels, *kinds]),
        "its table does not have the columns of such a result",
    )
    rows = len(labels["output"])
    for name, cells in labels.items():
        fits = _list_of(str | int | float if name == "output" else str, cells)
        _require(fits and 0 < len(cells) == rows, f"its table's column '{name}' is not valid")
    figures = {name: _array(archive, f"table/{name}", kinds[name], (rows,)) for name in kinds}
    table = pd.DataFrame(labels | figures, columns=order)
    scopes = set(labels.get("scope", ()))
    _require(scopes <= {ALL_RUNS, SOME_RUNS, UNANSWERED}, "its table has an unknown scope")
    # An output of classes has only some of the measures.
    classes = [each["name"] for each in manifest["outputs"] if len(each["levels"] or ()) > 2]
    fewer = [name for name in settings.measures if name in FOR_CLASSES]
    pairs = table[["output", "input"]].drop_duplicates().itertuples(index=False)
    expected = [
        (y, x, name) for y, x in pairs for name in (fewer if y in classes else settings.measures)
    ]
    _require(
        expected == list(table[list(_LABELS)].itertuples(index=False, name=None))
        and set(table["measure"]) == set(settings.measures),
        "its table does not have a row for each input and measure",
    )
    return table


def _check_numbers(table: pd.DataFrame, draws: np.ndarray, settings: Settings) -> None:
    method = METHODS[settings.method]
    ranges = {name: each.bounds for name, each in BUILT_IN.items()} | {"evppi": (0.0, math.inf)}
    ranges |= {TOTAL.name: TOTAL.bounds} if TOTAL.name in settings.built_in else {}
    least, most = np.array([ranges.get(name, (-math.inf, math.inf)) for name in table["measure"]]).T
    estimate, lower, upper = (table[name].to_numpy() for name in ("estimate", "lower", "upper"))
    _require(draws.size and np.isfinite(draws).all(), "its draws are not finite numbers")
    _require(
        (least <= draws.min(axis=1)).all() and (draws.max(axis=1) <= most).all(),
        "its draws are outside their measure's range",
    )
    if method.gives_intervals:
        ends_fit = np.isfinite([lower, upper]).all()
    else:
        ends_fit, lower, upper = np.isnan([lower, upper]).all(), estimate, estimate
    _require(
        ends_fit
        and np.isfinite(estimate).all()
        and (np.diff([least, lower, estimate, upper, most], axis=0) >= 0).all(),
        "its estimates are not within their intervals and their measure's range",
    )
    for name, top in (("p_value", 1), ("p_best", 1), ("evpi", np.finfo(float).max)):
        _require(
            name not in table or table[name].between(0, top).all(), f"'{name}' is out of range"
        )


def _runs(
    manifest: Mapping[str, Any], archive: zipfile.ZipFile, table: pd.DataFrame, decision: bool
) -> Runs:
    sides: list[tuple[Column, ...]] = []
    rows: int | None = None
    for role in ("input", "output"):
        columns = []
        for place, stored in enumerate(manifest[f"{role}s"]):
            columns.append(_column(archive, f"{role}s/{place}", stored, rows))
            rows = len(columns[0].codes)
        names = [column.name for column in columns]
        _require(
            _list_of(str if role == "input" else str | int | float, names)
            and len(set(names)) == len(names)
            and set(names) >= set(table[role]) - set(manifest["groups"] if role == "input" else ()),
            f"its {role}s are not those of its table",
        )
        sides.append(tuple(columns))
    inputs, outputs = ({column.name: column for column in side} for side in sides)
    _require(_list_of(str, manifest["offered"]), "its columns' names are not a list")
    gappy = {column for side in sides for column in side if not column.present.all()}
    groups = with_groups(Runs(sides[0], sides[1]), manifest["groups"]).groups
    analysed = table.drop_duplicates(["input", "output"])
    used = set()
    for x, y, count in analysed[["input", "output", "runs"]].itertuples(index=False):
        members = groups.get(x, (x,))
        used |= {(member, y) for member in members}
        if len(members) > 1:
            _require(
                1 < count <= len(outputs[y].codes), f"the runs of '{x}' do not match its table"
            )
            continue
        pair = inputs[members[0]], outputs[y]
        shared, *distinct = _shared_runs(*pair, complete=gappy.isdisjoint(pair))
        # A decision's gain may be constant.
        varies = min(distinct[: 1 if decision else 2]) > 1
        _require(varies and 1 < count <= shared, f"the runs of '{x}' do not match its table")
    pairs = {(x, y) for x in inputs for y in outputs}
    skipped = frozenset(pairs - used)
    design = _design(manifest["design"], archive, len(sides[0][0].codes))
    conditional = frozenset(table["input"][table["scope"] == SOME_RUNS] if "scope" in table else ())
    return Runs(
        sides[0], sides[1], (), skipped, tuple(manifest["offered"]), design, conditional, groups
    )


def _design(stored: Mapping[str, Any], archive: zipfile.ZipFile, rows: int) -> Design:
    kind, memory = stored["kind"], stored["memory"]
    check_choice("design", kind, KINDS)
    least, most = {UNITS: (1, 100), CHAIN: (1, 1), FACTORIAL: (2, 100)}.get(kind, (0, 0))
    check_count("its number of groupings", stored["groupings"], least, most)
    groupings = [_array(archive, f"design/{k}", "i", (rows,)) for k in range(stored["groupings"])]
    _require(
        _list_of(int | float, [memory])
        and 1 <= memory <= (2 * rows if kind == CHAIN else 1)
        and all(0 <= each.min() < each.max() < rows for each in groupings)
        and all(np.bincount(each).all() for each in groupings),
        "its design does not match its runs",
    )
    if kind == FACTORIAL:
        sizes = np.bincount(crossed(*groupings))
        complete = len(sizes) == math.prod(map(group_count, groupings)) and np.ptp(sizes) == 0
        _require(complete, "its factorial is not complete")
    return Design(kind, tuple(each.astype(np.int32) for each in groupings), float(memory))


def _column(
    archive: zipfile.ZipFile, folder: str, stored: Mapping[str, Any], rows: int | None
) -> Column:
    name, levels = stored["name"], stored["levels"]
    for part in ("values", "codes"):  # No number takes more than 8 bytes, nor a header 128 more.
        size = archive.getinfo(f"{folder}/{part}.npy").file_size
        _require(size <= 8 * MOST_RUNS + 128, f"'{name}' has more runs than the limit")
    values = _array(archive, f"{folder}/values", "f", (None,))
    codes = _array(archive, f"{folder}/codes", "i", (rows,))
    _require(
        np.isfinite(values).all() and (values[1:] > values[:-1]).all(),
        f"the values of '{name}' do not increase",
    )
    _require(
        codes.min() >= BLANK
        and codes.max() == len(values) - 1
        and np.bincount(codes - BLANK)[1:].all(),
        f"the codes of '{name}' do not match its values",
    )
    if levels is not None:
        _require(
            _list_of(str, levels)
            and len(set(levels)) == len(levels)
            and np.array_equal(values, np.arange(len(levels))),
            f"the levels of '{name}' do not match its values",
        )
    return Column(name, values, codes.astype(np.int32), None if levels is None else tuple(levels))


def _shared_runs(x: Column, y: Column, complete: bool) -> tuple[int, int, int]:
    """Count the runs that have both, and the values that each takes on them."""
    if complete:
        return len(x.codes), len(x.values), len(y.values)
    both = x.present & y.present
    in_x, in_y = (int(np.count_nonzero(np.bincount(each.codes[both]))) for each in (x, y))
    return int(both.sum()), in_x, in_y
