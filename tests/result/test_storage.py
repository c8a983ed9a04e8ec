import io
import itertools
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnpkit as bk

VERSION_1 = Path(__file__).with_name("version_1.bnpkit")


@pytest.fixture(scope="module")
def runs():
    runs = bk.simulators.ratio.sample(120).rename(columns={"x2": '<b>"é"</b>'})
    runs["kind"] = np.where(runs["y"] > 0.5, "=high", "low")
    runs.loc[3, "x1"] = np.nan
    return runs


@pytest.mark.slow
@pytest.mark.parametrize(
    "choices",
    [
        {},
        {"method": "pdf", "bins": np.int64(4)},
        {"method": "pu", "base": stats.beta(3, b=3), "seed": None, "level": 0.8},
        {"method": "bnj", "draws": 100, "distributions": {"x1": stats.gamma(3)}},
        {"measures": {"own": lambda marginal, conditional: abs(marginal.mean)}, "draws": 4},
    ],
)
def test_a_loaded_result_is_equal_and_its_charts_work(runs, choices, tmp_path):
    result = bk.analyze(runs, output="y", **choices)
    result.save(tmp_path / "result")
    loaded = bk.load(tmp_path / "result")
    assert loaded == result
    assert loaded != bk.analyze(runs, output="y", method="cdf")
    pd.testing.assert_frame_equal(loaded.table(), result.table(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.runs(), result.runs())
    assert (loaded.notes, str(loaded)) == (result.notes, str(result))
    assert loaded.chart().to_dict()
    assert bk.charts.why(loaded, "kind").to_dict()
    if "distributions" in choices:
        assert loaded.fit("x1").traces().equals(result.fit("x1").traces())


def test_numeric_outputs_stay_numbers(runs, tmp_path):
    outputs = pd.DataFrame({0.5: runs["y"], 2e4: runs["y"] ** 2})
    bk.analyze(runs["x1"], outputs, method="pdf").save(tmp_path / "result")
    assert bk.load(tmp_path / "result").outputs == [0.5, 2e4]


def test_version_1_still_opens():
    result = bk.load(VERSION_1)
    assert (result.inputs, result.outputs) == (["x1", "x2", "kind"], ["y"])
    assert (result.settings.method, result.settings.options["bins"]) == ("pu", 4)
    assert result.settings.options["base"].mean() == 0.5
    assert result.draws("beta").shape == (20, 3)
    assert result.ranking("eta")["estimate"].to_dict() == pytest.approx(
        result.draws("eta").mean().to_dict()
    )
    assert set(result.runs()["kind"]) == {"high", "low"}
    assert any("Under 100" in note or "60" in note for note in result.notes)
    assert result.chart().to_dict()


def test_a_damaged_file_is_refused(tmp_path):
    whole = VERSION_1.read_bytes()
    flipped = whole[:1500] + bytes([whole[1500] ^ 255]) + whole[1501:]
    for content in (whole[:60], whole[: len(whole) // 2], whole[:-1], flipped):
        (tmp_path / "result").write_bytes(content)
        with pytest.raises(bk.InputError, match="damaged or cut short"):
            bk.load(tmp_path / "result")


def test_a_newer_file_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "result", "w") as archive:
        archive.writestr("bnpkit-result.json", json.dumps({"version": 99}))
    with pytest.raises(bk.InputError, match=r"newer bnpkit.*upgrade"):
        bk.load(tmp_path / "result")


def test_other_files_are_neither_loaded_nor_overwritten(tmp_path):
    data, result = tmp_path / "runs.csv", bk.load(VERSION_1)
    data.write_text("a,b\n1,2\n")
    with pytest.raises(bk.InputError, match="not a result"):
        bk.load(data)
    with pytest.raises(bk.InputError, match="left as it is"):
        result.save(data)
    assert data.read_text() == "a,b\n1,2\n"
    with pytest.raises(bk.InputError, match="check the path"):
        bk.load(tmp_path / "missing")
    result.save(tmp_path / "result")
    result.save(tmp_path / "result")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["result", "runs.csv"]


def test_notes_keep_their_fields_and_those_of_version_1_are_other(tmp_path):
    result = bk.load(VERSION_1)
    assert {(note.kind, note.columns, note.warning) for note in result.notes} == {
        ("other", frozenset(), False)
    }
    result.notes += [bk.Note("Mind these.", "mine", ["x1", 2.5], warning=True), "Plain text."]
    result.save(tmp_path / "result")
    *_, typed, plain = bk.load(tmp_path / "result").notes
    assert (typed, typed.kind, typed.columns) == ("Mind these.", "mine", {"x1", 2.5})
    assert (typed.warning, plain.kind) == (True, "other")


def entries_of(result, folder):
    result.save(folder / "whole")
    return unzipped(folder / "whole")


def unzipped(path):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    return json.loads(entries.pop("bnpkit-result.json")), entries


def zipped(folder, manifest, entries):
    with zipfile.ZipFile(folder / "edited", "w") as archive:
        for name, content in (entries | {"bnpkit-result.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    return folder / "edited"


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.fixture(scope="module", params=["pu", "decision", "emulator"])
def saved(request, runs, tmp_path_factory):
    if request.param == "pu":
        result = bk.analyze(runs, output="y", method="pu", draws=20, bins=3)
    elif request.param == "emulator":
        groups = {"x1": ["x1"]}
        result = bk.analyze(runs, output="y", method="emulator", draws=20, groups=groups)
    else:
        strategies = {"wait": 0.5, "act": runs["y"]}
        result = bk.value_of_information(runs.drop(columns="y"), strategies, draws=20, population=9)
    return entries_of(result, tmp_path_factory.mktemp("saved"))


def test_a_file_that_was_only_zipped_again_opens(saved, tmp_path):
    assert bk.load(zipped(tmp_path, *saved)).inputs[0] == "x1"


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("settings level", 95),
        ("settings method", "magic"),
        ("settings seed", -1),
        ("settings measures", ["kl"]),
        ("settings options", {"bins": "many"}),
        ("notes", None),
        ("notes", ["plain"]),
        ("version", "2"),
        ("version", 0),
        ("kind", "third"),
        ("settings tolerance", 5),
        ("table input", ["x1"]),
        ("table", {}),
        ("runs inputs", []),
        ("runs offered", [None]),
        ("assessed verdict", []),
        ("assessed featured", ["another"]),
        ("unheard_of", 1),
    ],
)
def test_an_edited_manifest_is_refused_on_loading(saved, tmp_path, place, value):
    manifest = part = json.loads(json.dumps(saved[0]))
    *parents, last = place.split()
    for parent in parents:
        part = part[parent]
    part[last] = value
    with pytest.raises(bk.InputError, match="damaged"):
        bk.load(zipped(tmp_path, manifest, saved[1]))


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("runs/inputs/0/codes", lambda codes: codes + 500),
        ("runs/inputs/0/codes", lambda codes: codes - 2),
        ("runs/inputs/1/codes", lambda codes: codes[1:]),
        ("runs/inputs/0/codes", lambda codes: codes / 1),
        ("runs/inputs/0/values", lambda values: values[::-1]),
        ("runs/inputs/2/values", lambda values: values + 1),
        ("runs/outputs/0/values", lambda values: values * np.nan),
        ("draws", lambda draws: draws[:, :0]),
        ("draws", lambda draws: draws - 5),
        ("draws", lambda draws: draws.astype(str)),
        ("table/estimate", lambda estimates: estimates + 7),
        ("table/lower", lambda ends: ends * np.nan),
        ("table/p_value", lambda p: p + 2),
        ("table/detected", lambda detected: detected / 2),
        ("assessed/standing/row", lambda rows: rows + 500),
        ("assessed/standing/key", lambda key: key / 2),
        ("table/runs", lambda runs: runs * 10),
    ],
)
def test_an_edited_array_is_refused_on_loading(saved, tmp_path, name, edit):
    manifest, entries = saved
    edited = npy(edit(np.load(io.BytesIO(entries[f"{name}.npy"]))))
    with pytest.raises(bk.InputError, match="damaged or was edited"):
        bk.load(zipped(tmp_path, manifest, entries | {f"{name}.npy": edited}))


@pytest.mark.parametrize("saved", ["decision"], indirect=True)
@pytest.mark.parametrize("name", ["chances", "shortfalls", "evpi_ends"])
@pytest.mark.parametrize("edit", [lambda a: a + 9, lambda a: a * np.nan, lambda a: a[:, :1]])
def test_an_edited_summary_of_strategies_is_refused_on_loading(saved, tmp_path, name, edit):
    manifest, entries = saved
    edited = npy(edit(np.load(io.BytesIO(entries[f"strategies/{name}.npy"]))))
    with pytest.raises(bk.InputError, match="damaged or was edited"):
        bk.load(zipped(tmp_path, manifest, entries | {f"strategies/{name}.npy": edited}))


@pytest.mark.parametrize("saved", ["emulator"], indirect=True)
@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("together/0/bounds", lambda bounds: bounds[::-1]),
        ("together/0/predicted", lambda shares: shares + 1),
        ("together/0/left_out", lambda values: values[1:]),
        ("together/0/pair_limits", lambda limits: np.full_like(limits, 2)),
        ("models/0/rows", lambda rows: rows + 500),
        ("models/0/fits/3/training", lambda rows: rows[1:]),
        ("models/0/fits/0/coefficients", lambda values: values * np.nan),
    ],
)
def test_an_edited_emulator_is_refused_on_loading(saved, tmp_path, name, edit):
    manifest, entries = saved
    entry = f"{name}.npy"
    edited = entries | {entry: npy(edit(np.load(io.BytesIO(entries[entry]))))}
    with pytest.raises(bk.InputError, match="damaged or was edited"):
        bk.load(zipped(tmp_path, manifest, edited))


def test_an_enormous_array_header_is_refused_before_any_memory_is_taken(saved, tmp_path):
    manifest, entries = saved
    header, rows = io.BytesIO(), len(manifest["table"]["input"])
    fields = {"descr": "<f8", "fortran_order": False, "shape": (rows, 10**14)}
    np.lib.format.write_array_header_1_0(header, fields)
    with pytest.raises(bk.InputError, match="'draws' has the wrong type or size"):
        bk.load(zipped(tmp_path, manifest, entries | {"draws.npy": header.getvalue()}))


def places_in(part, path=()):
    keys = part if isinstance(part, dict) else range(len(part))[:2]
    for key in keys:
        yield (*path, key)
        if isinstance(part[key], dict | list):
            yield from places_in(part[key], (*path, key))


def opens_or_is_refused(saved, folder, edits):
    """Make each of these edits of the manifest in turn, and count the files that still open."""
    opened, whole = 0, bk.load(zipped(folder, *saved))
    for (*parents, last), value in edits:
        manifest = part = json.loads(json.dumps(saved[0]))
        for parent in parents:
            part = part[parent]
        part[last] = value
        if value == "deleted":
            del part[last]
        try:
            result = bk.load(zipped(folder, manifest, saved[1]))
        except bk.InputError:
            continue
        assert str(result)
        assert len(result.runs()) == len(whole.runs())
        assert result.ranking()["rank"].tolist() == whole.ranking()["rank"].tolist()
        result.save(folder / "again")
        opened += 1
    return opened


def some_edits(manifest, count=300):
    values = (None, -1, 0.5, "x", [], {}, True, [[1]], float("nan"), "deleted")
    every = list(itertools.product(places_in(manifest), values))
    return [every[k] for k in np.random.default_rng(0).permutation(len(every))[:count]]


@pytest.mark.slow
def test_an_edit_of_the_manifest_is_refused_or_harmless(saved, tmp_path):
    # A new note's text, say, does no harm.
    assert opens_or_is_refused(saved, tmp_path, some_edits(saved[0]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["0.1.0/saved/point", "0.2.0/saved/emulator"])
def test_an_edit_of_an_earlier_formats_manifest_is_refused_or_harmless(name, tmp_path):
    saved = unzipped(Path(__file__).parents[1] / f"release/{name}.bnpkit")
    assert opens_or_is_refused(saved, tmp_path, some_edits(saved[0], 200))
