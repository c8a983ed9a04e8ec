"""What a release saved opens, whole."""

import numpy as np
import pytest

import bnpkit as bk
from tests.release.records import HERE, RELEASES, contents, entries, read, strictness, words

every_file = pytest.mark.parametrize(("release", "name"), entries("saved"))


def path_of(release, name):
    return HERE / release / "saved" / f"{name}.bnpkit"


def assert_whole(result, recorded):
    found = contents(result)
    found["table"] = {name: found["table"].get(name) for name in recorded["table"]}
    assert found == recorded


@every_file
def test_opens_whole_and_survives_saving_again(release, name, tmp_path):
    recorded, result = read(release, "saved")[name]["contents"], bk.load(path_of(release, name))
    assert_whole(result, recorded)
    result.save(tmp_path / "again.bnpkit")
    again = bk.load(tmp_path / "again.bnpkit")
    assert again == result
    assert_whole(again, recorded)


@every_file
def test_prints_and_ranks(release, name):
    result = bk.load(path_of(release, name))
    assert any(each in str(result) for each in result.inputs)
    assert result.verdict.split()[0] in str(result)
    for output in result.outputs:
        assert sorted(result.ranking(output=output).index) == sorted(result.inputs)
        assert set(result.key_drivers(output)) <= set(result.inputs)


if strictness() == "exact":

    @every_file
    def test_the_wording_holds(release, name):
        assert words(bk.load(path_of(release, name))) == read(release, "saved")[name]["words"]


@pytest.mark.slow
@every_file
def test_charts(release, name):
    result = bk.load(path_of(release, name))
    first, output = result.inputs[0], result.outputs[0]
    assert f'"{first}"' in result.chart().to_json()
    assert first in bk.charts.why(result, first, output=output).to_json()


@pytest.mark.parametrize("name", ["bnj", "bnc"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_mixture_can_be_fitted_again(release, name):
    result = bk.load(path_of(release, name))
    fit = result.fit("a")
    assert len(fit.traces()) == len(result.draws())
    # The runs have y = 2a + noise of deviation 1.4, so 100 of them fix this rise to about 0.3.
    assert np.mean(fit.mean(1.0) - fit.mean(-1.0)) == pytest.approx(4, abs=1.2)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_a_report_can_be_made_of_one(release, tmp_path):
    page = bk.report(path_of(release, "point"), title="Kept", to=tmp_path / "report.html")
    text = page.read_text("utf-8")
    assert "Kept" in text
    assert "idle" in text
    assert "<svg" in text or "image/svg" in text
