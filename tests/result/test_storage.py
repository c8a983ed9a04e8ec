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
