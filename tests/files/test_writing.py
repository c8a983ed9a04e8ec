"""Files are written whole or not at all, and exported text stays text."""

import csv
import io
import os

import pandas as pd
import pytest

from bnpkit import InputError
from bnpkit.files import to_csv_text, write_atomically


def test_new_files_get_ordinary_permissions_and_old_ones_keep_theirs(tmp_path):
    ours, ordinary = tmp_path / "ours", tmp_path / "ordinary"
    write_atomically(ours, b"first")
    ordinary.write_bytes(b"")
    assert ours.stat().st_mode == ordinary.stat().st_mode
    ours.chmod(0o640)
    mode = ours.stat().st_mode
    write_atomically(ours, b"second")
    assert (ours.read_bytes(), ours.stat().st_mode) == (b"second", mode)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space"), InputError)],
)
def test_a_failed_write_leaves_the_earlier_file(fault, raised, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    path = tmp_path / "result"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, b"later")
    assert path.read_bytes() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_impossible_places(tmp_path):
    with pytest.raises(InputError, match="no folder"):
        write_atomically(tmp_path / "absent" / "result", b"")
    with pytest.raises(InputError, match="is a folder"):
        write_atomically(tmp_path, b"")


def test_formulas_stay_text_and_numbers_stay_numbers():
    names = ["=1+1", "+x", "-x", "@x", "\t=x", "a\r=x", "<script>"]
    frame = pd.DataFrame({"=name": pd.Categorical(names), "value": -0.1, "mixed": [-1, *names[1:]]})
    rows = list(csv.reader(io.StringIO(to_csv_text(frame), newline="")))
    expected = ["'=name", "'=1+1", "'+x", "'-x", "'@x", "'\t=x", "a\n=x", "<script>"]
    assert [row[0] for row in rows] == expected
    assert rows[1][1:] == ["-0.1", "-1"]
