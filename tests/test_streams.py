"""Printing to streams that have no Greek letters, or no room."""

import io
import os
import pickle
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

import bnpkit as bk
from bnpkit._core.prose import writable
from bnpkit.cli import main

ENCODINGS = ["cp1252", "ascii"]


@contextmanager
def standard_output(encoding):
    """Give a list, which holds what was printed once the block ends."""
    before, printed = sys.stdout, []
    sys.stdout = stream = io.TextIOWrapper(io.BytesIO(), encoding)
    try:
        yield printed
    finally:
        sys.stdout = before
        stream.flush()
        printed.append(stream.buffer.getvalue().decode(encoding))


@pytest.fixture(scope="module")
def runs():
    return bk.simulators.ratio.sample(200).set_axis(["水位", "débit", "Δh"], axis=1)


@pytest.fixture(scope="module")
def result(runs):
    return bk.analyze(runs, method="pu", draws=40)


def assert_aligned(text):
    header, *rows = re.search(r"^input .*(\n.+){2}", text, re.MULTILINE)[0].splitlines()
    starts = [
        [gap.end() for gap in re.finditer(" {3,}", line.rstrip())] for line in (header, *rows)
    ]
    assert len(starts[0]) == 4 and starts[1] == starts[2] == starts[0]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_result_prints_in_the_letters_that_the_stream_has(result, encoding):
    with standard_output(encoding) as printed:
        print(result)
    (text,) = printed
    assert "by delta" in text and "Deltah" in text and "\\u6c34\\u4f4d" in text
    assert ("débit" if encoding == "cp1252" else "debit") in text
    assert "delta (delta)" not in text
    assert_aligned(text)
    with standard_output("utf-8"):
        assert all(each in str(result) for each in ("by δ", "δ (delta)", "水位", "Δh"))


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_so_does_everything_else_that_is_meant_for_printing(runs, result, encoding):
    with standard_output(encoding) as printed:
        others = [
            bk.compare(runs, methods=["cdf", "pdf"], bins=5),
            bk.growth(runs, sizes=[100, 200], method="cdf"),
            bk.runs_needed(result),
        ]
        print(*others, *(each.verdict for each in (result, *others)), *result.notes, result.notes)
        print(bk.simulators.Simulator(abs, {"β": bk.simulators.ratio.distributions["x1"]}))
        bk.course.check(1, 1, hint="")
    assert all(each in printed[0] for each in ("ranking by delta", "input: beta", "Correct."))


def test_what_is_kept_does_not_depend_on_the_stream(runs, result, tmp_path):
    with standard_output("ascii"):
        again = bk.analyze(runs, method="pu", draws=40)
        again.save(tmp_path / "a.bnpkit")
        copies = [again, bk.load(tmp_path / "a.bnpkit"), pickle.loads(pickle.dumps(again))]
        assert all(each.notes == result.notes for each in copies)
        note = again.notes[0]
        assert "Δh" in note and bk.Note(note) == f"{note}" == note
        assert "by δ" in again.verdict


def test_no_sign_turns_into_its_opposite():
    assert writable("a ≠ b, λ ≤ −1", "ascii") == "a \\u2260 b, lambda <= -1"


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_command_line_spells_out_letters_too(runs, tmp_path, encoding, monkeypatch):
    runs.to_csv(tmp_path / "runs.csv", index=False)
    monkeypatch.setattr(sys, "stderr", errors := io.TextIOWrapper(io.BytesIO(), encoding))
    with standard_output(encoding) as printed:
        for more in (["--method", "cdf"], ["--output", "Δk"]):
            with pytest.raises(SystemExit):
                main(["analyze", str(tmp_path / "runs.csv"), *more])
    assert "by delta" in printed[0]
    assert_aligned(printed[0])
    assert b"'Deltah'" in errors.buffer.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="writes to /dev/full")
@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["--version"],
        pytest.param(["analyze", "--example", "ratio", "--method", "cdf"], marks=pytest.mark.slow),
    ],
)
def test_a_full_disk_under_standard_output_gets_one_sentence(arguments):
    command = [sys.executable, "-m", "bnpkit", *arguments]
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("bnpkit: Cannot write the output (No space")


@pytest.mark.skipif(os.name != "posix", reason="closes a POSIX pipe")
@pytest.mark.parametrize("arguments", [[], ["--help"]])
def test_a_reader_that_has_left_gets_no_complaint(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "bnpkit", *arguments]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
