"""Each form of a text file gives exactly the table that was meant, or a message that helps."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnpkit as bk
from bnpkit._core import limits
from bnpkit.files import match_rows

nan = np.nan
XY = {"x": [1.5, -2.25, 0.001], "y": [10.0, 1250.5, 30.0]}
UNNAMED = {0: XY["x"], 1: XY["y"]}
BODY = "1.5,10\n-2.25,1250.5\n0.001,30\n"
SPACED = BODY.replace(",", " ")
CLEAN = "x,y\n" + BODY


def read(text, **options):
    return bk.read(text.encode() if isinstance(text, str) else text, name="runs.csv", **options)


def assert_table(frame, expected):
    assert list(frame.columns) == list(expected)
    assert isinstance(frame.index, pd.RangeIndex)
    for name, values in expected.items():
        if any(isinstance(value, str) for value in values):
            assert [None if pd.isna(cell) else cell for cell in frame[name]] == values
        else:
            assert frame[name].dtype == np.float64
            np.testing.assert_array_equal(frame[name], values)


NAMED_FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "x;y\n1,5;10\n-2,25;1.250,5\n0,001;30\n",
    "decimal commas in quotes": 'x,y\n"1,5",10\n"-2,25","1 250,5"\n"0,001",30\n',
    "decimal commas and spaces": "x y\n1,5 10\n-2,25 1250,5\n0,001 30\n",
    "decimal commas and tabs": "x\ty\n1,5\t10\n-2,25\t1 250,5\n0,001\t30\n",
    "quoted commas and spaces": '"x" "y"\n"1,5" "10,0"\n"-2,25" "1250,5"\n"0,001" "30,0"\n',
    "Swiss thousands": "x;y\n1.5;10\n-2.25;1'250.5\n0.001;30\n",
    "percentages and money": 'x,y\n150%,$10\n-225 %,"$1,250.50"\n0.1%,$30\n',
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "DOS end": CLEAN + "\x1a",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title with a comma": "Results, May 2024\n\n" + CLEAN,
    "title with commas over semicolons": "One, two, three\n" + CLEAN.replace(",", ";"),
    "settings": "Seed:,42\nRuns:,3\n\n" + CLEAN,
    "settings with no colon": "seed,42\nmodel,full\n\n" + CLEAN,
    "settings over tabs": "Date: 2024-01-02\nSeed: 42\n" + CLEAN.replace(",", "\t"),
    "settings over spaces": "Date: 2024-01-02\nSeed = 42\nx y\n" + SPACED,
    "a group over each name": "Inputs,Output\n" + CLEAN,
    "count line": "3\n" + CLEAN,
    "many comments": "# a, b; c\n" * 300 + CLEAN,
    "comment among runs": CLEAN.replace("-2.25", "# restart\n#9.5,9\n-2.25"),
    "units": "x,y\nm/s,[kg]\n" + BODY,
    "units with a 1": "x,y\n1,kg\n" + BODY,
    "unknown units": "x,y\nfurlongs,stone\n" + BODY,
    "groups and units": "Inputs,\nx,y\nm,kg\n" + BODY,
    "repeated groups": "Values,Values\nx,y\n" + BODY,
    "margins": ",,,\n,x,y,\n" + "".join(f",{line},\n" for line in BODY.split()) + ",,,\n",
    "separators after runs only": "x,y\n" + BODY.replace("\n", ",\n"),
    "side remark": "x,y,,\n1.5,10,,check\n-2.25,1250.5,,\n0.001,30,,\n",
    "footer": CLEAN + "\nEnd of output\n",
    "totals": CLEAN + "Total,1290.5\n",
    "joined files": CLEAN.replace("-2.25", "x,y\n-2.25"),
    "padded names": " x , y \n" + BODY,
    "savetxt": "# x y\n" + SPACED,
    "savetxt with commas": "# x,y\n" + BODY,
    "savetxt with spaced names": "# x y\n" + BODY,
    "savetxt with listed names": "# x, y\n" + SPACED,
    "savetxt with tabs": "#x\ty\n" + BODY.replace(",", "\t"),
    "savetxt with more comments": "# Made by the model\n# x y\n# [m] [kg]\n" + SPACED,
    "MATLAB comments": "% Made by the model\n% x y\n" + SPACED,
    "write.csv": '"","x","y"\n"1",1.5,10\n"2",-2.25,1250.5\n"3",0.001,30\n',
    "write.csv2": '"";"x";"y"\n"a";1,5;10\n"b";-2,25;1250,5\n"c";0,001;30\n',
    "write.table": '"x" "y"\n"1" 1.5 10\n"2" -2.25 1250.5\n"3" 0.001 30\n',
    "write.table with tabs": "x\ty\n1\t1.5\t10\n2\t-2.25\t1250.5\n3\t0.001\t30\n",
    "pandas": pd.DataFrame(XY).to_csv(),
    "pandas twice": "Unnamed: 0" + pd.DataFrame(XY).to_csv(),
    "pandas printed": pd.DataFrame(XY).to_string(),
    "Markdown": "| x | y |\n|--:|:--|\n| 1.5 | 10 |\n| -2.25 | 1250.5 |\n| 0.001 | 30 |\n",
    "ruled": "Model output, version 2\n=======\n  x   y\n--- ---\n" + SPACED + "-------\n",
    "spaces, units and a footer": "x y\n(m) (kg)\n" + SPACED + "Finished in 3 s\n",
    "tabs that align": "x\t\ty\n1.5\t\t10\n-2.250000\t1250.5\n0.001\t\t30\n",
    "Fortran": " x y\n 1.5D+00 1.0d1\n-2.25D+00 1.2505+003\n 1.0D-03 .3Q+02\n",
}

UNNAMED_FORMS = {
    "commas": BODY,
    "spaces": SPACED,
    "decimal commas": "1,5 10\n-2,25 1250,5\n0,001 30\n",
    "semicolons": "1,5;10\n-2,25;1250,5\n0,001;30\n",
    "title": "Results\n" + BODY,
    "title over spaces": "Results of the first trial\n" + SPACED,
    "comment": "# Results of the first trial\n" + SPACED,
    "pandas' own numbers": "0,1\n" + BODY,
    "pandas' own numbers and index": pd.DataFrame(UNNAMED).to_csv(),
    "MATLAB with tabs": "   1.5e+00\t   1.0e+01\t\n  -2.25e+00\t   1.2505e+03\t\n  1e-3\t 3e1\t\n",
}

OTHER_FORMS = {
    "touching fields": (
        " 1.0E+00-2.0E+00\n 3.0E+00 4.0E+00\n-5.0E+00********\n",
        {0: [1, 3, -5], 1: [-2, 4, nan]},
    ),
    "tiny Fortran": ("y\n1.0-100\n-2.5+101\n*****\n", {"y": [1e-100, -2.5e101, nan]}),
    "aligned names": (
        "flow rate  dose (mSv)\n1.5        2\n2.5        3\n",
        {"flow rate": [1.5, 2.5], "dose (mSv)": [2, 3]},
    ),
    "aligned blanks": (
        "   a     b     c\n 1.5   2.5   3.5\n 4.5         6.5\n 7.5   8.5\n 1.0   2.0   3.0\n",
        {"a": [1.5, 4.5, 7.5, 1], "b": [2.5, nan, 8.5, 2], "c": [3.5, 6.5, nan, 3]},
    ),
    "aligned levels": (
        "soil        x    y\nfine sand   1.5  2\nclay        2.5  3\nloam        3.5  4\n",
        {"soil": ["fine sand", "clay", "loam"], "x": [1.5, 2.5, 3.5], "y": [2, 3, 4]},
    ),
    "aligned levels of two words": (
        "soil        x    y\nfine sand   1.5  2\nsoft clay   2.5  3\nfine sand   3.5  4\n",
        {"soil": ["fine sand", "soft clay", "fine sand"], "x": [1.5, 2.5, 3.5], "y": [2, 3, 4]},
    ),
    "printed names": (
        pd.DataFrame({"flow rate": [1.5, 2.5], "oil use": [2.0, 3.0]}).to_string(index=False),
        {"flow rate": [1.5, 2.5], "oil use": [2, 3]},
    ),
    "single spaces": (
        "a b c\n1.5  3\n4.25 5 6\n7 8 \n1 2 3\n",
        {"a": [1.5, 4.25, 7, 1], "b": [nan, 5, 8, 2], "c": [3, 6, nan, 3]},
    ),
    "one name with a space": ("total dose\n1.5\n2.5\n", {"total dose": [1.5, 2.5]}),
    "one name with a comma": ("dose, mSv\n1.5\n2.5\n", {"dose, mSv": [1.5, 2.5]}),
    "one column, title and unit": ("First trial\ndose\nmSv\n1.5\n2.5\n", {"dose": [1.5, 2.5]}),
    "one column behind #": ("# dose\n1.5\n2.5\n", {"dose": [1.5, 2.5]}),
    "one column of decimal commas": ("y\n1,5\n2,25\n", {"y": [1.5, 2.25]}),
    "one unnamed column of them": ("1,5\n0,05\n", {0: [1.5, 0.05]}),
    "one column of thousands": ("y\n1,250.5\n12,000.25\n", {"y": [1250.5, 12000.25]}),
    "one column of percentages": ("y\n1.5 %\n12 %\n", {"y": [0.015, 0.12]}),
    "one column by write.table": ('"y"\n"1" 1.5\n"2" 2.5\n', {"y": [1.5, 2.5]}),
    "one column by pandas": (",y\n0,1.5\n1,2.5\n", {"y": [1.5, 2.5]}),
    "first run failed": ("NaN\n1.5\n2.5\n", {0: [nan, 1.5, 2.5]}),
    "first runs failed": (
        "a,b\nNA,NA\n#N/A,1\n1,2\n3,4\n",
        {"a": [nan, nan, 1, 3], "b": [nan, 1, 2, 4]},
    ),
    "first run half blank": (
        "1.5,,\n1,2,3\n4,5,6\n",
        {0: [1.5, 1, 4], 1: [nan, 2, 5], 2: [nan, 3, 6]},
    ),
    "one column of words": ("yes\nno\nNA\nyes\n", {0: ["yes", "no", None, "yes"]}),
    "named words": ("failed\nyes\nno\nyes\n", {"failed": ["yes", "no", "yes"]}),
    "an output called error": ("x,error\n1,2\n3,4\n", {"x": [1, 3], "error": [2, 4]}),
    "only an output called error": ("error\n2\n4\n", {"error": [2, 4]}),
    "names like units": ("Trial,,\nm,g,h\n1,2,3\n4,5,6\n", {"m": [1, 4], "g": [2, 5], "h": [3, 6]}),
    "names like markers": ("Na,K\n1,2\n3,4\n", {"Na": [1, 3], "K": [2, 4]}),
    "times after a name": ("k,10,20\n1,2,3\n4,5,6\n", {"k": [1, 4], "10": [2, 5], "20": [3, 6]}),
    "times over row names": (
        ",10,20\nr1,0.5,0.7\nr2,0.1,0.2\n",
        {"10": [0.5, 0.1], "20": [0.7, 0.2]},
    ),
    "size above names": (
        "2 3\nx y z\n1.5 2 3\n2.5 3 4\n",
        {"x": [1.5, 2.5], "y": [2, 3], "z": [3, 4]},
    ),
    "setting shaped like a run": (
        "Runs,3\ns,y\na,2\nb,3\na,4\n",
        {"s": ["a", "b", "a"], "y": [2, 3, 4]},
    ),
    "one column of spaced thousands": ("1 234,5\n12,5\n", {0: [1234.5, 12.5]}),
    "marks in names": ("#,% used\n1,2\n3,4\n", {"#": [1, 3], "% used": [2, 4]}),
    "percent first": ("% used,y\n1,2\n3,4\n", {"% used": [1, 3], "y": [2, 4]}),
    "marks in levels": (
        "c,y\n#f00,1\nred,2\n#00f,3\n",
        {"c": ["#f00", "red", "#00f"], "y": [1, 2, 3]},
    ),
    "repeated names": ("x,x,x (2)\n1,2,3\n", {"x": [1], "x (3)": [2], "x (2)": [3]}),
    "unnamed real column": (",y\n0.5,1\n0.25,2\n", {"column 1": [0.5, 0.25], "y": [1, 2]}),
    "levels like markers": (
        "area,y\nNA,1\nEU,2\nNone,3\n,4\n#N/A,5\n",
        {"area": ["NA", "EU", "None", None, None], "y": [1, 2, 3, 4, 5]},
    ),
    "R's missing level": ('"s","y"\n"a",1\nNA,2\n"b",3\n', {"s": ["a", None, "b"], "y": [1, 2, 3]}),
    "levels like summaries": (
        "rule,y\nmax,1\nmin,2\nmax,3\n",
        {"rule": ["max", "min", "max"], "y": [1, 2, 3]},
    ),
    "dates": (
        "day,y\n31.01.2024,1\n01.02.2024,2\n",
        {"day": ["31.01.2024", "01.02.2024"], "y": [1, 2]},
    ),
    "semicolons in levels": ("s,y\na;b,1\nc;d,2\n", {"s": ["a;b", "c;d"], "y": [1, 2]}),
    "numbered labels": (
        "s\ty\nrun 1\t0.5\nrun 2\t1.5\n",
        {"s": ["run 1", "run 2"], "y": [0.5, 1.5]},
    ),
    "thousands by a neighbour": ("a;b\n1.234;0,5\n12;1,5\n", {"a": [1234, 12], "b": [0.5, 1.5]}),
    "decimals by a neighbour": ("a;b\n1,234;0,5\n12;1,5\n", {"a": [1.234, 12], "b": [0.5, 1.5]}),
    "Indian thousands": ('a,b\n"12,34,567",1\n"1,234",2\n', {"a": [1234567, 1234], "b": [1, 2]}),
    "formulas and tags": ("=1+1,<script>\n1,2\n", {"=1+1": [1], "<script>": [2]}),
}


@pytest.mark.parametrize("form", NAMED_FORMS)
def test_forms_with_names(form):
    assert_table(read(NAMED_FORMS[form]), XY)


@pytest.mark.parametrize("form", UNNAMED_FORMS)
def test_forms_without_names(form):
    frame = read(UNNAMED_FORMS[form])
    assert_table(frame, UNNAMED)
    assert isinstance(frame.columns, pd.RangeIndex)


@pytest.mark.parametrize("form", OTHER_FORMS)
def test_other_forms(form):
    text, expected = OTHER_FORMS[form]
    assert_table(read(text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing in 'runs.csv'"),
        ("x,y\n", "no rows of values"),
        ("# only a comment\n", "no rows of values"),
        (CLEAN.replace("1250.5", "oops"), "'y' of 'runs.csv'.*'oops' in line 3"),
        (CLEAN.replace("1.5", "oops"), "'x'.*'oops' in line 2"),
        (CLEAN.replace("0.001", "oops"), "'x'.*'oops' in line 4"),
        ("x,y\nfailed,failed\n" + BODY, "'failed' in line 2"),
        ("s,y\na,oops\nb,1\na,2\nb,3\na,4\n", "'oops' in line 2"),
        ("a,b,c\noops,1,1\n2,3,4\n5,6,7\n", "'oops' in line 2"),
        ("y\nfailed\n1.5\n2.5\n", "'failed' in line 2"),
        ("y\noops\n1.5\n2.5\n", "'oops' in line 2"),
        ("y\n1.5\n2.5\nfailed\n", "'failed' in line 4"),
        ("oops,2.5,1.5\n1,2,3\n4,5,6\n", "Line 1.*'oops'.*--header"),
        ("a;b\n1,234;1\n2,345;2\n", "could mean 1.234 or 1234.*--decimal ,"),
        ("a;b\n1.234;1\n2.345;2\n", "could mean 1.234 or 1234"),
        ("1,5\n2,25\n", "one number or two.*--decimal"),
        ("a;b\n1,5;1\n2.5;2\n3,5;3\n", "decimal comma, but has '2.5' in line 3"),
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", "Line 3.*2 fields, but the header has 3"),
        ("a,b,c\n4,5\n1,2,3\n7,8,9\n", "Line 2.*2 fields, but the header has 3"),
        ("a,b\n1,2\n4,5,6\n7,8\n", "Line 3.*3 fields, but the header has 2"),
        ("a,b\n1,5,2,5\n4,5,6,5\n", "Line 2.*4 fields, but the header has 2"),
        ("1 2 3\n44.5 5\n7 8 9\n", "Line 2.*2 fields, but most lines have 3"),
        ("44.5 5\n1 2 3\n7 8 9\n", "Line 1.*2 fields"),
        ('y,s\n1,"a\n2,b\n3,"c"\n', "Line 2.*never closed"),
        (bytes(range(256)) * 4, "binary data"),
        (b"MATLAB 5.0 MAT-file, Platform", "cut short"),
        (b'{"x": [1, 2]}', "JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut short"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(bk.InputError, match=message):
        read(text)


def test_options_settle_ambiguous_files():
    assert_table(read("a;b\n1,234;1\n", decimal=","), {"a": [1.234], "b": [1]})
    assert_table(read("a;b\n1,234;1\n", decimal="."), {"a": [1234], "b": [1]})
    assert_table(read("1,5\n2,25\n", decimal=","), {0: [1.5, 2.25]})
    assert_table(read("1,5\n2,25\n", decimal="."), {0: [1, 2], 1: [5, 25]})
    assert_table(read("10,1e3\n" + BODY, header=True), {"10": XY["x"], "1e3": XY["y"]})
    assert_table(read("0,1\n1.5,2\n", header=False), {0: [0, 1.5], 1: [1, 2]})
    assert_table(read("Results\n1.5\n2.5\n", header=False), {0: [1.5, 2.5]})
    assert_table(read("# two words\n" + SPACED, header=False), UNNAMED)
    assert list(read("Łódź,y\n1,2\n".encode("cp1250"), encoding="cp1250")) == ["Łódź", "y"]


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"header": 0}, {"encoding": "klingon"}, {"sheet": "Runs"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(bk.InputError, match=next(iter(options))):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Température", each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")]
    + [("Größe µm", "cp1252"), ("Температура воды", "cp1251"), ("入力パラメータの温度", "cp932")],
)
def test_encodings(name, encoding):
    frame = read(f"{name},y\n{BODY * 5}".encode(encoding))
    assert_table(frame, {name: XY["x"] * 5, "y": XY["y"] * 5})
    assert any("--encoding" in note for note in frame.attrs["notes"]) == encoding.startswith("cp")


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("runs.csv", data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
def test_content_gives_the_format(pack, tmp_path):
    path = tmp_path / "runs.xlsx"
    path.write_bytes(pack(CLEAN.encode()))
    with path.open("rb") as file:
        for source in (path, str(path), file):
            frame = bk.read(source)
            assert_table(frame, XY)
            assert frame.attrs == {"notes": [], "source": "runs.xlsx"}


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(bk.InputError, match="is a folder"):
        bk.read(tmp_path)
    with pytest.raises(bk.InputError, match="no file"):
        bk.read(tmp_path / "absent.csv")
    with pytest.raises(bk.InputError, match="no file"):
        bk.read("~$runs.xlsx")


def test_what_is_left_out_is_noted():
    title, names = read('My trial\n"","x"\n"1",2.5\n"2",3.5\nMean,3\n').attrs["notes"]
    assert "line 1 ('My trial') and line 5 ('Mean 3')" in title
    assert "row names" in names
    (times,) = read("1 2 5 10 20\n" + "0.5 0.4 0.3 0.2 0.1\n" * 3).attrs["notes"]
    assert "--header" in times


def test_blank_rows_never_shift_outputs():
    one = read("y\n1.5\n\n2.5\n3.5\n\n")
    assert_table(one, {"y": [1.5, nan, 2.5, 3.5]})
    assert one.attrs["notes"] == ["Read 1 blank row in 'runs.csv' as missing values."]
    assert_table(match_rows(one, 3), {"y": [1.5, 2.5, 3.5]})
    assert match_rows(one, 3).attrs["notes"] == ["Skipped 1 blank row in 'runs.csv'."]
    assert_table(match_rows(one, 5), {"y": [1.5, nan, 2.5, 3.5, nan]})
    assert len(match_rows(one, 6)) == 4
    two = read("a,b\n1,2\n,\n3,4\n")
    assert_table(two, {"a": [1, 3], "b": [2, 4]})
    assert_table(match_rows(two, 3), {"a": [1, nan, 3], "b": [2, nan, 4]})
    by_pandas = pd.DataFrame({"y": [nan, 1.5, nan]}).to_csv(index=False)
    assert_table(read(by_pandas), {"y": [nan, 1.5, nan]})


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_files_of_several_blocks(separator, monkeypatch):
    monkeypatch.setattr("bnpkit.files.delimited._BLOCK_BYTES", 20_000)
    rng = np.random.default_rng(0)
    levels = ["plain", 'with "quotes"', f"with{separator}separator"]
    frame = pd.DataFrame({"x": rng.normal(size=4000), "s": rng.choice(levels, 4000), "y": 0.5})
    if separator != " ":
        frame.loc[2000, "s"] = "two\nlines"
    text = "Title\n" + frame.to_csv(sep=separator, decimal="," if separator == ";" else ".")
    assert_table(read(text), frame.to_dict("list"))
    with pytest.raises(bk.InputError, match=f"'oops' in line {text.count(chr(10))}:"):
        read(text[:-4] + "oops\n")


def test_limits(tmp_path):
    with pytest.raises(bk.InputError, match="limit of 10,000,000 rows"):
        read(b"1\n" * (limits.MOST_RUNS + 2000))
    for separator in ", ":
        with pytest.raises(bk.InputError, match="limit of 10,000 columns"):
            read(separator.join(["1.5"] * (limits.MOST_COLUMNS + 1)))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(bk.InputError, match="limit of 1,000 MB"):
        bk.read(tmp_path / "huge.csv")


@settings(max_examples=100)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False)] * 3), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.booleans(),
)
def test_every_digit_survives(rows, marks, index):
    frame = pd.DataFrame([*rows, (0.5, 0.5, 0.5)], columns=["p", "q", "r"])
    text = frame.to_csv(sep=marks[0], decimal=marks[1], index=index)
    assert_table(read(text), frame.to_dict("list"))


@pytest.mark.slow
@settings(max_examples=400)
@given(st.lists(st.sampled_from([*'\n\n\n,,;\t  "#%-.|', "1", "2.5", "x", "NA", "---", "é"])))
def test_any_text_is_read_or_refused(pieces):
    try:
        frame = read("".join(pieces))
    except bk.InputError as error:
        assert "\n" not in str(error)
    else:
        assert frame.size > 0
        assert frame.columns.is_unique


def test_real_files_match_pandas(samples):
    paths = [*samples.glob("*.csv"), *samples.glob("*.txt")]
    assert paths
    for path in paths:
        options = {"sep": r"\s+", "header": None} if path.suffix == ".txt" else {}
        frame = bk.read(path)
        expected = pd.read_csv(path, dtype=str, **options)
        for name in expected.columns.difference(["solver", "real_name"]):
            expected[name] = [float(cell) for cell in expected[name]]
        assert_table(frame, expected.to_dict("list"))
        assert [note.columns for note in frame.attrs["notes"]] in ([], [{"real_name"}])


@pytest.mark.parametrize("blank_is_a_run", [False, True])
def test_the_inputs_settle_what_a_blank_output_line_is(blank_is_a_run):
    x = np.random.default_rng(0).normal(size=200)
    lines = [str(value) for value in x]
    lines[5 : 5 + blank_is_a_run] = [""]
    found = bk.analyze(x, "\n".join(lines).encode(), method="pdf")
    y = np.where((np.arange(200) == 5) & blank_is_a_run, nan, x)
    pd.testing.assert_frame_equal(found.table(), bk.analyze(x, y, method="pdf").table())


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["温度", "压力", "产量"], "gbk"),
        (["入口温度(℃)", "流量", "结果"], "gbk"),
        (["溫度", "壓力", "產量"], "cp950"),
        (["時間", "成本", "x"], "cp950"),
        (["온도", "압력", "수율"], "cp949"),
        (["温度", "圧力", "収率"], "cp932"),
        (["T °C", "d µm", "élément"], "cp1252"),
        (["Температура", "давление", "выход"], "cp1251"),
    ],
)
def test_east_asian_code_pages_are_told_apart(names, encoding):
    assert list(read((",".join(names) + "\n1.5,2.5,3.5\n").encode(encoding))) == names


def counting(cells):
    return "run,y\n" + "".join(f"{cell},{k}.5\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cells", [[*range(20), "base"], ["base", *range(20)], [0, 2, 3, "base", *range(4, 20)]]
)
def test_a_named_run_among_numbered_ones_makes_labels(cells):
    frame = read(counting(cells))
    assert frame["run"].tolist() == list(map(str, cells))
    assert [note.kind for note in frame.attrs["notes"]] == ["word_among_labels"]


@pytest.mark.parametrize(
    "cells",
    [[*range(20), "failed"], [*range(20), "2O"], [*range(9), "nine", *range(10, 20)],
     [*range(0, 200, 10), "base"], [*range(20), *range(20), "base"]],
)  # fmt: skip
def test_a_word_among_whole_values_is_still_refused(cells):
    with pytest.raises(bk.InputError, match=r"holds numbers.*--ignore"):
        read(counting(cells))


def test_lines_saved_as_one_quoted_cell():
    for ending in ("", ";;"):
        lines = CLEAN.replace("x,y", '""x"",""y""').splitlines()
        assert_table(read("".join(f'"{line}"{ending}\n' for line in lines)), XY)
    assert_table(read('"dose, mSv"\n"1,5"\n"2,25"\n'), {"dose, mSv": [1.5, 2.25]})
    assert_table(
        read('"day"\n"May 1, 2024"\n"May 2, 2024"\n'), {"day": ["May 1, 2024", "May 2, 2024"]}
    )


def test_a_comment_that_is_no_header_is_not_called_one():
    for comment in ("# Made by my own model, a, b, c", "# seed: 1, runs: 3, a: 2, b: 4"):
        assert read(f"{comment}\n{BODY}").attrs["notes"] == []


def test_a_terminals_colours_are_no_part_of_the_cells():
    coloured = "\x1b[1;32mx\x1b[0m,y\n" + BODY.replace("30", "\x1b[31m30\x1b[0m")
    assert read(coloured).to_dict("list") == XY


def test_a_stray_western_letter_does_not_garble_the_utf8_around_it():
    table = read("débit_δ,höhe_é,".encode() + b"\xb5m\n1,2,3\n4,5,6\n")
    assert list(table.columns) == ["débit_δ", "höhe_é", "µm"]
