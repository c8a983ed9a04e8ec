import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.cli import main
from bnpkit.intake.building import gather_runs


@pytest.fixture
def runs():
    frame = pd.DataFrame(np.random.default_rng(0).random((40, 3)), columns=["a", "time", "y"])
    return frame.assign(time=[*map(str, frame["time"][:-1]), "failed"])


@pytest.mark.parametrize(
    ("name", "writer"), [("r.csv", "to_csv"), ("r.xlsx", "to_excel"), ("r.parquet", "to_parquet")]
)
def test_a_stray_word_is_refused_only_in_a_column_that_is_used(runs, tmp_path, name, writer):
    path = tmp_path / name
    getattr(runs, writer)(path, index=False)
    for choice in ({"ignore": "time"}, {"inputs": "a"}):
        gathered = gather_runs(path, **choice)
        np.testing.assert_allclose(gathered.frame(), runs[["a", "y"]])
        assert [x.columns for x in gathered.notes if x.kind == "unreadable_column"] == [{"time"}]
    for refused in (bk.read, gather_runs, lambda path: gather_runs(path, output="time")):
        with pytest.raises(bk.InputError, match=rf"'time' of '{name}' .* has 'failed' in"):
            refused(path)


def test_a_faulty_column_is_still_refused_after_blank_rows_are_put_back():
    rows = "".join(f"{k}.5\n" for k in range(30))
    with pytest.raises(bk.InputError, match="'failed'"):
        gather_runs(np.arange(32.0), f'y\n""\n{rows}failed\n'.encode())


def test_the_command_can_leave_out_a_column_with_a_stray_word(runs, tmp_path):
    runs.to_csv(tmp_path / "r.csv", index=False)
    with pytest.raises(SystemExit) as stop:
        main(["analyze", str(tmp_path / "r.csv"), "--ignore", "time", "--method", "cdf"])
    assert stop.value.code == 0


def test_doubts_about_text_are_noted_once_for_a_table_or_its_file(runs):
    runs = runs.assign(time=["Wet", "wet", "dry", "dry"] * 10)
    content = runs.to_csv(index=False).encode()
    for data in (runs, content, bk.read(content)):
        assert sum("'Wet' and 'wet'" in note for note in gather_runs(data).notes) == 1
