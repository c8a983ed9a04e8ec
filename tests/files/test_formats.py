"""One table gives equal results from every format, and each format keeps to the limits."""

import datetime
import gzip
import io
import struct
import tracemalloc
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import bnpkit as bk
from bnpkit._core import limits
from tests.files.writers import CASES, FROM_R, mat, ods, rewritten, tarred, xls, xlsx, zipped


def run(k):
    """One row of the table that from_r/write.R also makes, with a blank in each column."""
    a, days = k * 17 % 64 / 64, k * k % 97
    start = datetime.date(2023, 12, 1) + datetime.timedelta(days)
    row = [a, ["clay", "fine sand", "lœss"][k % 3], start, k % 4 < 2, k * 7 % 11, 3 * a + days / 32]
    return [None if k == 3 + 2 * j else cell for j, cell in enumerate(row)]


NAMES = ["a", "soil", "start", "on", "n", "y"]
ROWS = [run(k) for k in range(40)]
FRAME = pd.DataFrame(ROWS, columns=NAMES)
CSV = FRAME.to_csv(index=False).encode()
# MATLAB's plain types have no dates, and its truth values are numbers.
CELLS = [[str(c) if isinstance(c, bool | datetime.date) else c for c in row] for row in ROWS]


def by_pandas(engine):
    FRAME.to_excel(file := io.BytesIO(), index=False, engine=engine)
    return file.getvalue()


def strict():
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    return rewritten(
        by_pandas("xlsxwriter"),
        (old + b"spreadsheetml/2006/main", new + b"spreadsheetml/main"),
        (old + b"officeDocument/2006/relationships", new + b"officeDocument/relationships"),
    )


def matlab_vectors():
    columns = dict(zip(NAMES, map(list, zip(*CELLS, strict=True)), strict=True))
    return columns | {name: FRAME[name].to_numpy() for name in ("a", "n", "y")}


FORMATS = {
    "csv": lambda: CSV,
    "csv, day first": lambda: (
        FRAME.assign(start=pd.to_datetime(FRAME["start"]))
        .to_csv(index=False, sep=";", decimal=",", date_format="%d/%m/%Y")
        .encode()
    ),
    "parquet": FRAME.to_parquet,
    "xlsx by openpyxl": lambda: by_pandas("openpyxl"),
    "xlsx by xlsxwriter": lambda: by_pandas("xlsxwriter"),
    "strict xlsx": strict,
    "xls": lambda: xls([NAMES, *ROWS]),
    "ods": lambda: by_pandas("odf"),
    "mat vectors": lambda: mat(**matlab_vectors(), seed=1, title="Trial"),
    "mat struct": lambda: mat(runs=matlab_vectors()),
    "mat structs": lambda: mat(runs=tuple(dict(zip(NAMES, row, strict=True)) for row in CELLS)),
    "mat cells": lambda: mat(raw=[NAMES, *CELLS]),
    "mat cells and names": lambda: mat(data=CELLS, names=NAMES),
    "zip": lambda: zipped({"trial/runs.csv.gz": gzip.compress(CSV), "README.txt": b"Trial 7"}),
    "tar": lambda: tarred({"runs.xls": xls([NAMES, *ROWS]), "._runs.xls": b"\0"}, "w:xz"),
} | {path.name: path.read_bytes for path in sorted(FROM_R.glob("runs*"))}


@pytest.mark.parametrize("form", FORMATS)
def test_one_table_gives_equal_results(form):
    found, expected = (bk.analyze(each, method="cdf") for each in (FORMATS[form](), FRAME))
    assert list(expected.runs()) == NAMES
    pd.testing.assert_frame_equal(found.runs(), expected.runs(), check_exact=True)
    pd.testing.assert_frame_equal(found.table(), expected.table(), check_exact=True)


@pytest.mark.parametrize("form", [form for form in FORMATS if not form.startswith("csv")])
def test_a_file_cut_short_is_refused(form):
    data = FORMATS[form]()
    with pytest.raises(bk.InputError, match="damaged or cut short"):
        bk.read(data[: len(data) // 2])


@pytest.mark.parametrize(
    ("file", "driver", "eta"),
    [
        ("dates.csv", "start", 0.99),
        ("durations.parquet", "start", 0.99),
        ("merged_cells.xlsx", "scenario", 0.99),
        ("one_word_label.csv", "a", 0.9),
    ],
)
@pytest.mark.slow
def test_cases_find_their_driver(file, driver, eta):
    estimates = bk.analyze(CASES / file, measures=["eta"]).ranking("eta")["estimate"]
    assert "real_name" not in estimates
    assert estimates.idxmax() == driver
    # The sample's η differs from the population's by a few times (1 − η) / √n, for n from 50.
    assert estimates[driver] == pytest.approx(eta, abs=0.02 + (1 - eta) / 2)


def test_cases_of_awkward_files():
    with pytest.raises(bk.InputError, match="cell C202 that was never calculated: open the workb"):
        bk.analyze(CASES / "uncalculated.xlsx")
    (note,) = bk.read(CASES / "hash_header.csv").attrs["notes"]
    assert (note.kind, note.warning) == ("misfit_header", True)
    assert "more names (5) than the rows have fields (3)" in note
    unquoted = (CASES / "quoted_lines.csv").read_bytes().replace(b'"', b"")
    pd.testing.assert_frame_equal(bk.read(CASES / "quoted_lines.csv"), bk.read(unquoted))
    assert bk.read(CASES / "dates.csv")["start"][0] == "2022-07-20"


def repeated_text(**options):
    """A Parquet file of a few kilobytes, with 30 MB of text."""
    codes = pa.DictionaryArray.from_arrays(np.zeros(3000, np.int32), ["x" * 10_000])
    table = pa.table({"s": codes.cast(options.pop("kind", pa.string())), "y": np.arange(3000.0)})
    parquet.write_table(table, file := io.BytesIO(), compression="zstd", **options)
    return file.getvalue()


def mat_claiming(size):
    packed = zlib.compress(struct.pack("<II", 14, size))
    return mat() + struct.pack("<II", 15, len(packed)) + packed


def far_apart(sheet):
    sheet.write("A1", 1)
    sheet.write("ZZ1000000", 2)


TOO_LARGE = {
    "parquet dictionary": repeated_text,
    "parquet large text": lambda: repeated_text(kind=pa.large_string()),
    "parquet fixed width": lambda: repeated_text(kind=pa.binary(10_000)),
    "parquet plain": lambda: repeated_text(use_dictionary=False),
    "parquet deltas": lambda: repeated_text(
        use_dictionary=False, column_encoding={"s": "DELTA_BYTE_ARRAY"}
    ),
    "gzip": lambda: gzip.compress(bytes(30_000_000), 1),
    "zip": lambda: zipped({"runs.csv": bytes(30_000_000)}),
    "tar": lambda: tarred({"runs.csv": bytes(30_000_000)}),
    "xlsx markup": lambda: rewritten(xlsx(id), (b"<sheetData/>", b" " * 30_000_000)),
    "xlsx extent": lambda: xlsx(far_apart),
    "xlsx shared text": lambda: xlsx(lambda sheet: sheet.write_column(0, 0, ["x" * 30_000] * 1000)),
    "ods rows": lambda: ods([[1]], repeats=10_000_001),
    "ods text": lambda: ods([["x" * 10_000]], repeats=3000),
    "mat": lambda: mat_claiming(3_000_000_000),
    "rds sequence": (FROM_R / "sequence.rds").read_bytes,
}


@pytest.mark.parametrize("form", TOO_LARGE)
def test_limits_are_checked_before_unpacking(form, monkeypatch):
    data = TOO_LARGE[form]()
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000_000)
    monkeypatch.setattr(limits, "MOST_WORKBOOK_BYTES", 10_000_000)
    monkeypatch.setattr("bnpkit.files.unpacking._CHUNK_BYTES", 1_000_000)
    monkeypatch.setattr(parquet.ParquetFile, "read", None)
    monkeypatch.setattr("python_calamine.CalamineWorkbook.get_sheet_by_name", None)
    tracemalloc.start()
    try:
        with pytest.raises(bk.InputError, match="the limit of"):
            bk.read(data)
        # Importing rdata takes more than this, and its sequence would take 8,000 MB.
        assert tracemalloc.get_traced_memory()[1] < (1e8 if form == "rds sequence" else 1e7)
    finally:
        tracemalloc.stop()


def test_compressed_files_longer_than_a_chunk_are_read_whole(monkeypatch):
    monkeypatch.setattr("bnpkit.files.unpacking._CHUNK_BYTES", 100)
    pd.testing.assert_frame_equal(bk.read(gzip.compress(CSV)), bk.read(CSV))


def test_the_limit_on_text_from_r(monkeypatch):
    monkeypatch.setattr("bnpkit.files.r_data.MOST_R_STRINGS", 30)
    with pytest.raises(bk.InputError, match=r"limit of 30 cells.*factors"):
        bk.read(FROM_R / "runs.rds")
    assert len(bk.read(FROM_R / "runs_list.rds")) == 40


@pytest.mark.parametrize(
    ("members", "words"),
    [
        (["[Content_Types].xml", "xl/workbook.bin"], r"binary \(.xlsb\) workbook"),
        (["[Content_Types].xml", "word/document.xml"], "not a workbook"),
    ],
)
def test_other_office_files_are_named_and_not_taken_for_archives(members, words):
    with pytest.raises(bk.InputError, match=words):
        bk.read(zipped(dict.fromkeys(members, b"x,y\n1,2\n")), name="runs.xlsx")
