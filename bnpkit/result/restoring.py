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

from bnpkit._core.errors import InputError, check_choice, check_count, check_level, check_positive
from bnpkit._core.limits import MOST_RUNS
from bnpkit._core.notes import Note
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.measures import BUILT_IN, FOR_CLASSES, SYMBOLS, TOTAL
from bnpkit.result.decision import DecisionResult
from bnpkit.result.extras import restored_outlook, restored_together
from bnpkit.result.result import Result
from bnpkit.result.saving import FORMAT_VERSION, MANIFEST, from_json, starts_as_result, to_json
from bnpkit.result.scrutiny import Fault, checked_array, list_of, require
from bnpkit.result.summary import ALL_RUNS, SOME_RUNS, UNANSWERED, Settings, lead_measure
from bnpkit.runs.design import (
    CHAIN,
    FACTORIAL,
    INDEPENDENT,
    KINDS,
    UNITS,
    Design,
    crossed,
    group_count,
)
from bnpkit.runs.groups import with_groups
from bnpkit.runs.table import BLANK, Column, Runs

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
            require(archive.getinfo(MANIFEST).file_size <= _LONGEST_MANIFEST, "it is too long")
            manifest = json.loads(archive.read(MANIFEST))
            version = manifest["version"]
            check_count("its version", version, 1)
            if version <= FORMAT_VERSION:
                return _result(_upgraded(manifest), archive)
    except (Fault, InputError) as fault:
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


def _upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    """Give an earlier format's manifest the present one's fields."""
    if manifest["version"] == 1:
        require(list_of(str, manifest["notes"]), "its notes are not a list of sentences")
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
    draws = checked_array(archive, "draws", "f", (len(table), None))
    _check_numbers(table, draws, settings)
    runs = _runs(manifest, archive, table, decision)
    if decision:
        outlook = restored_outlook(manifest["strategies"], archive, table)
        return DecisionResult(table, draws, _notes(manifest), settings, runs, outlook=outlook)
    stored = manifest["together"]
    needed = settings.method == "emulator" or TOTAL.name in settings.built_in
    require(
        len(stored) in (len(runs.outputs), len(runs.outputs) * needed), "its emulators are missing"
    )
    together = {
        y.name: restored_together(each, archive, f"together/{place}", runs)
        for place, (y, each) in enumerate(zip(runs.outputs, stored, strict=False))
    }
    return Result(table, draws, _notes(manifest), settings, runs, together=together)


def _notes(manifest: Mapping[str, Any]) -> list[Note]:
    require(list_of(dict, manifest["notes"]), "its notes are not a list")
    notes = []
    for each in manifest["notes"]:
        text, kind, columns, warning = (each[key] for key in ("text", "kind", "columns", "warning"))
        require(
            list_of(str, [text, kind])
            and list_of(str | int | float, columns)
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
    require(
        list_of(str, measures) and 0 < len(set(measures)) == len(measures),
        "its measures are not a list of different names",
    )
    require((measures == ["evppi"]) == decision, "its measures do not suit its kind")
    options = {name: from_json(value) for name, value in stored["options"].items()}
    if decision:
        prices = options["willingness_to_pay"]
        listed = prices if isinstance(prices, list) else [] if prices is None else [prices]
        require(method == "auto" and list_of(int | float, listed), "its options are not valid")
        check_positive("its population", options.get("population", 1))
    else:
        require(options.keys() <= set(options_of(method)), "its method has no such options")
        # An option that could not be saved whole cannot be checked, and `fit` will refuse it.
        choose_estimator(method, {name: each for name, each in options.items() if _is_whole(each)})
    own, lead = stored["own"], stored["lead"]
    require(
        list_of(str, own)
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
    require(
        labels.keys() - {"scope"} == {*_LABELS, *(["best_strategy"] if decision else [])}
        and sorted(manifest["figures"]) == sorted(kinds)
        and sorted(order) == sorted([*labels, *kinds]),
        "its table does not have the columns of such a result",
    )
    rows = len(labels["output"])
    for name, cells in labels.items():
        fits = list_of(str | int | float if name == "output" else str, cells)
        require(fits and 0 < len(cells) == rows, f"its table's column '{name}' is not valid")
    figures = {
        name: checked_array(archive, f"table/{name}", kinds[name], (rows,)) for name in kinds
    }
    table = pd.DataFrame(labels | figures, columns=order)
    scopes = set(labels.get("scope", ()))
    require(scopes <= {ALL_RUNS, SOME_RUNS, UNANSWERED}, "its table has an unknown scope")
    # An output of classes has only some of the measures.
    classes = [each["name"] for each in manifest["outputs"] if len(each["levels"] or ()) > 2]
    fewer = [name for name in settings.measures if name in FOR_CLASSES]
    pairs = table[["output", "input"]].drop_duplicates().itertuples(index=False)
    expected = [
        (y, x, name) for y, x in pairs for name in (fewer if y in classes else settings.measures)
    ]
    require(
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
    require(draws.size and np.isfinite(draws).all(), "its draws are not finite numbers")
    require(
        (least <= draws.min(axis=1)).all() and (draws.max(axis=1) <= most).all(),
        "its draws are outside their measure's range",
    )
    if method.gives_intervals:
        ends_fit = np.isfinite([lower, upper]).all()
    else:
        ends_fit, lower, upper = np.isnan([lower, upper]).all(), estimate, estimate
    require(
        ends_fit
        and np.isfinite(estimate).all()
        and (np.diff([least, lower, estimate, upper, most], axis=0) >= 0).all(),
        "its estimates are not within their intervals and their measure's range",
    )
    for name, top in (("p_value", 1), ("p_best", 1), ("evpi", np.finfo(float).max)):
        require(name not in table or table[name].between(0, top).all(), f"'{name}' is out of range")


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
        require(
            list_of(str if role == "input" else str | int | float, names)
            and len(set(names)) == len(names)
            and set(names) >= set(table[role]) - set(manifest["groups"] if role == "input" else ()),
            f"its {role}s are not those of its table",
        )
        sides.append(tuple(columns))
    inputs, outputs = ({column.name: column for column in side} for side in sides)
    require(list_of(str, manifest["offered"]), "its columns' names are not a list")
    gappy = {column for side in sides for column in side if not column.present.all()}
    groups = with_groups(Runs(sides[0], sides[1]), manifest["groups"]).groups
    analysed = table.drop_duplicates(["input", "output"])
    used = set()
    for x, y, count in analysed[["input", "output", "runs"]].itertuples(index=False):
        members = groups.get(x, (x,))
        used |= {(member, y) for member in members}
        if len(members) > 1:
            require(1 < count <= len(outputs[y].codes), f"the runs of '{x}' do not match its table")
            continue
        pair = inputs[members[0]], outputs[y]
        shared, *distinct = _shared_runs(*pair, complete=gappy.isdisjoint(pair))
        # A decision's gain may be constant.
        varies = min(distinct[: 1 if decision else 2]) > 1
        require(varies and 1 < count <= shared, f"the runs of '{x}' do not match its table")
    pairs = {(x, y) for x in inputs for y in outputs}
    skipped = frozenset(pairs - used)
    design = _design(manifest["design"], archive, len(sides[0][0].codes))
    conditional = frozenset(table["input"][table["scope"] == SOME_RUNS] if "scope" in table else ())
    labels = dict(manifest.get("words", ()))
    require(
        list_of(str | int | float, list(labels)) and list_of(str, list(labels.values())),
        "its columns' labels are not text",
    )
    offered = tuple(manifest["offered"])
    return Runs(sides[0], sides[1], (), skipped, offered, design, conditional, groups, labels)


def _design(stored: Mapping[str, Any], archive: zipfile.ZipFile, rows: int) -> Design:
    kind, memory = stored["kind"], stored["memory"]
    check_choice("design", kind, KINDS)
    least, most = {UNITS: (1, 100), CHAIN: (1, 1), FACTORIAL: (2, 100)}.get(kind, (0, 0))
    check_count("its number of groupings", stored["groupings"], least, most)
    groupings = [
        checked_array(archive, f"design/{k}", "i", (rows,)) for k in range(stored["groupings"])
    ]
    require(
        list_of(int | float, [memory])
        and 1 <= memory <= (2 * rows if kind == CHAIN else 1)
        and all(0 <= each.min() < each.max() < rows for each in groupings)
        and all(np.bincount(each).all() for each in groupings),
        "its design does not match its runs",
    )
    if kind == FACTORIAL:
        sizes = np.bincount(crossed(*groupings))
        complete = len(sizes) == math.prod(map(group_count, groupings)) and np.ptp(sizes) == 0
        require(complete, "its factorial is not complete")
    return Design(kind, tuple(each.astype(np.int32) for each in groupings), float(memory))


def _column(
    archive: zipfile.ZipFile, folder: str, stored: Mapping[str, Any], rows: int | None
) -> Column:
    name, levels = stored["name"], stored["levels"]
    for part in ("values", "codes"):  # No number takes more than 8 bytes, nor a header 128 more.
        size = archive.getinfo(f"{folder}/{part}.npy").file_size
        require(size <= 8 * MOST_RUNS + 128, f"'{name}' has more runs than the limit")
    values = checked_array(archive, f"{folder}/values", "f", (None,))
    codes = checked_array(archive, f"{folder}/codes", "i", (rows,))
    require(
        np.isfinite(values).all() and (values[1:] > values[:-1]).all(),
        f"the values of '{name}' do not increase",
    )
    require(
        codes.min() >= BLANK
        and codes.max() == len(values) - 1
        and np.bincount(codes - BLANK)[1:].all(),
        f"the codes of '{name}' do not match its values",
    )
    if levels is not None:
        require(
            list_of(str, levels)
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
