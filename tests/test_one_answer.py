"""However a table comes in, the same method gives the same answer.

The ways in are `analyze`, the command line, the panel, the panel's Python, and a report.
"""

import base64
import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.analysis.on_request import add_totals
from bnpkit.cli import main
from bnpkit.result import contents_of
from bnpkit.verdict.fixing import fixable_inputs, joint_assessment

pytestmark = pytest.mark.slow
CASES = Path(__file__).with_name("cases")
N = 100
TOLERANCE = 0.02


def uniform(seed):
    return pd.DataFrame(np.random.default_rng(seed).random((N, 3)), columns=["a", "b", "c"])


def text_input():
    table = uniform(1).assign(soil=np.random.default_rng(11).choice(["clay", "sand", "peat"], N))
    return table.assign(y=table["a"] + (table["soil"] == "peat"))


def counter_and_constant():
    # b holds 3.5% of the variance: it can be fixed within the usual tolerance, but not this one.
    return uniform(2).assign(run=range(N), g=9.81).eval("y = a + 0.19 * b")


def blanks():
    table = uniform(3).eval("y = 2 * a + b")
    return table.assign(c=table["c"].mask(table.index < 4), y=table["y"].mask(table.index > 95))


def dependent_inputs():
    return uniform(4).eval("b = a + 0.5 * b").eval("y = 3 * a + c")


def two_outputs():
    return uniform(5).eval("cost = a + 0.5 * b").eval("risk = c ** 2")


def headerless():
    return uniform(6).eval("y = a * b").set_axis(range(4), axis=1)


#: Files in tests/cases or a generator; what the user says; and the kinds of warning to expect.
TABLES = {
    "replicates": (["replicates.csv"], {}, []),
    "failure code": (["failure_code.csv"], {"method": "auto"}, ["failure_code"]),
    "keyed files": (["keyed_inputs.csv", "keyed_outputs.csv"], {"method": "auto"}, []),
    "sibling outputs": (["sibling_outputs.csv"], {"output": "response_fn_1", "method": "auto"}, []),
    "text input": (text_input, {}, []),
    "counter": (counter_and_constant, {}, []),
    "blanks": (blanks, {}, []),
    "dependent inputs": (dependent_inputs, {"method": "auto"}, ["dependent_inputs"]),
    "two outputs": (two_outputs, {"output": ["cost", "risk"]}, []),
    "headerless": (headerless, {}, []),
}


def files_of(source, folder):
    if not callable(source):
        return [str(CASES / name) for name in source]
    source().to_csv(folder / "runs.csv", index=False, header=source is not headerless)
    return [str(folder / "runs.csv")]


def answer(result):
    """Give all that must agree. Who decided on a role may differ: the panel names its output."""
    contents = contents_of(result)
    add_totals(contents, result.outputs)
    tolerance = result.settings.tolerance
    return {
        "roles": [(each.name, each.role) for each in contents.runs.schema.columns],
        "design": contents.runs.schema.design,
        "numbers": result.table().to_csv(),
        "drivers": [result.key_drivers(output=each) for each in result.outputs],
        "fixable": [fixable_inputs(contents, [each], tolerance) for each in result.outputs],
        "warnings": [(note.kind, note.columns, str(note)) for note in contents.warnings],
        "verdict": result.verdict,
        "on fixing": [x.text for x in joint_assessment(contents, result.outputs[0]).on_fixing],
    }


def from_the_command_line(files, said, folder):
    flags = [f"--{name}={each}" for name, value in said.items() for each in np.ravel(value)]
    with pytest.raises(SystemExit) as stop:
        main(["analyze", *files, *flags, "--strict", "--save", str(folder / "saved.bnpkit")])
    result = bk.load(folder / "saved.bnpkit")
    assert stop.value.code == 3 * any(note.warning for note in result.notes)
    return result


def panel_on(files, said):
    panel = bk.explore(files[0], output_data=(files[1:] or [None])[0], **said)
    assert panel.result is not None, panel.message.words
    panel.wait()
    return panel


def from_its_python(panel):
    variables = {}
    exec(panel.code, variables)
    return variables["result"]


def words(page):
    inline = re.sub(r"</?(b|i|em|strong|span)\b[^>]*>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", inline)).split())


@pytest.mark.parametrize(("source", "said", "warnings"), TABLES.values(), ids=TABLES)
def test_every_way_in_gives_one_answer(source, said, warnings, tmp_path):
    said = {"method": "emulator", "draws": 100, "tolerance": TOLERANCE} | said
    files = files_of(source, tmp_path)
    expected = answer(bk.analyze(*files, **said))
    assert [kind for kind, _, _ in expected["warnings"]] == warnings
    assert all(expected["drivers"])

    panel = panel_on(files, said)
    assert answer(from_the_command_line(files, said, tmp_path)) == expected
    assert answer(panel.result) == expected
    assert answer(from_its_python(panel)) == expected
    study = bk.reports.Study(*files, **said)
    assert answer(study.result) == expected

    # What the panel and the report show is that same answer.
    assert [each["role"] for each in panel.table.roles] == [role for _, role in expected["roles"]]
    assert words(panel.findings.together.fixable.value) == " ".join(expected["on fixing"])
    section = words("".join(each for each in study.together().blocks if isinstance(each, str)))
    assert expected["on fixing"][0] in section


def test_the_panels_report_has_its_tolerance_and_names_the_column_that_it_dropped(tmp_path):
    table = counter_and_constant()
    table.insert(0, "depth", ["0.4.2", *map(str, uniform(7)["a"][1:])])
    table.to_csv(tmp_path / "runs.csv", index=False)
    panel = bk.explore(tmp_path / "runs.csv", draws=100)
    panel.wait()
    panel.run.click()
    panel.wait()
    assert set(*answer(panel.result)["fixable"]) == {"b", "c"}
    panel.findings.together.tolerance.value = TOLERANCE
    expected = answer(panel.result)
    assert expected["fixable"] == [["c"]]
    repeated = from_its_python(panel)
    assert answer(repeated) == expected
    (note,) = [each for each in repeated.notes if each.kind == "unreadable_column"]
    assert note.columns == {"depth"} and note in panel.result.notes

    panel.findings.report_button.click()
    panel.wait()
    encoded = re.search(r'base64,([^"]+)', panel.findings.report_link.value)[1]
    page = words(base64.b64decode(encoded).decode())
    assert expected["on fixing"][0] in page
    assert re.search(r"key driver of y is a\b", page)
    assert note in page
    assert re.search(r"Columns left out depth \([^)]*'0\.4\.2'.*; run \(.*; g \(constant", page)
