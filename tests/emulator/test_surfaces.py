"""The emulator wherever a user meets it: arguments, saved files, commands, charts and reports."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import bnpkit as bk
from bnpkit._core.cpus import one_blas_thread
from bnpkit.cli import main
from tests.charts.awkward import NAMES, awkward_runs
from tests.charts.reading import marks, words
from tests.reports.test_sections import SECTIONS, as_text

_rng = np.random.default_rng(0)
RUNS = pd.DataFrame(_rng.random((80, 3)), columns=["a", "b", "idle"])
RUNS["soil"] = _rng.choice(["clay", "sand"], 80)
RUNS["y"] = 4 * RUNS["a"] * RUNS["b"] + (RUNS["soil"] == "clay")
GROUPS = {"ab": ["a", "b"], "b and soil": ["b", "soil"], "just a": "a"}


@pytest.fixture(scope="module")
def result():
    return bk.analyze(RUNS, output="y", method="emulator")


@pytest.fixture(scope="module")
def grouped():
    return bk.analyze(RUNS, output="y", groups=GROUPS, measures=["eta", "total", "delta", "kl"])


def test_what_a_result_gives(result):
    assert result.settings.measures == ("eta", "total", "delta", "beta")
    assert list(result.interactions()) == [
        "first",
        "second",
        "estimate",
        "lower",
        "upper",
        "detected",
    ]
    assert list(result.explained().index) == ["estimate", "lower", "upper"]
    assert result.safe_to_fix(0.05) == ["idle"]
    assert result.safe_to_fix(1) == result.inputs
    assert result.ranking().equals(result.ranking("total"))
    assert len(result.verdict.split()) <= 80
    with pytest.raises(bk.InputError, match="share from 0 to 1"):
        result.safe_to_fix(5)


def test_groups_take_their_members_place_and_single_inputs_stay_as_they_are(grouped):
    assert grouped.inputs == ["ab", "just a", "b and soil", "idle"]
    assert grouped.safe_to_fix() == ["idle"]
    plain = bk.analyze(RUNS, output="y", measures=["eta", "delta"])
    for measure in ("eta", "delta"):
        np.testing.assert_array_equal(grouped.draws(measure)["just a"], plain.draws(measure)["a"])
    # Var 4ab = 7/9, and the soil adds 1/4.
    for measure in ("eta", "total"):
        both = grouped.ranking(measure).loc["ab"]
        assert both["lower"] < 7 / 9 / (7 / 9 + 1 / 4) < both["upper"]
    table = grouped.table().set_index(["input", "measure"])
    assert table.loc[("ab", "kl"), "scope"] == "unanswered"
    assert any(note.kind == "group_measure_unknown" for note in grouped.notes)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"groups": ["a", "b"]}, "must be a dict"),
        ({"groups": {"g": ["a", "soyl"]}}, "did you mean 'soil'"),
        ({"groups": {"g": ["a", "y"]}}, "no input, for the group 'g', called 'y'"),
        ({"groups": {"g": []}}, "name at least one"),
        ({"groups": {"idle": ["a", "b"]}}, "a name of its own"),
        ({"groups": dict.fromkeys(range(201), "a")}, "limit is 200"),
        ({"groups": GROUPS, "method": "bb"}, "gives no groups: use the method 'emulator'"),
        ({"measures": "total", "method": "pdf"}, "gives no total effect"),
    ],
)
def test_bad_choices_are_refused(choices, message):
    with pytest.raises(bk.InputError, match=message):
        bk.analyze(RUNS, output="y", **choices)


def test_too_many_inputs_are_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr("bnpkit.analysis.emulating.MOST_EMULATED_INPUTS", 3)
    with pytest.raises(bk.InputError, match="4 inputs and the emulator's limit is 3"):
        bk.analyze(RUNS, method="emulator", progress=lambda *_: pytest.fail("Work began."))


def test_a_result_with_no_emulator_names_the_call():
    plain = bk.analyze(RUNS, method="pdf")
    asks = [plain.interactions, plain.explained, plain.safe_to_fix, lambda: plain.ranking("total")]
    asks += [lambda: bk.charts.totals(plain), lambda: bk.charts.surface(plain)]
    for ask in asks:
        with pytest.raises(bk.InputError, match="method='emulator'"):
            ask()


def test_a_users_own_total_keeps_its_meaning(tmp_path):
    def total(marginal, conditional):
        return 5 + abs(conditional.mean - marginal.mean)

    own = bk.analyze(RUNS, output="y", inputs="a", measures=[total], method="emulator", draws=10)
    assert own.table()[["measure"]].to_numpy().tolist() == [["total"]]
    assert own.table()["estimate"].item() > 5
    assert "total effect" not in own.verdict
    own.save(tmp_path / "own.bnpkit")
    assert bk.load(tmp_path / "own.bnpkit") == own


@pytest.mark.slow
def test_order_and_workers_change_nothing(result):
    shuffled = RUNS.sample(frac=1, random_state=0)[["soil", "y", "idle", "b", "a"]]
    with ThreadPoolExecutor(2) as executor:
        other = bk.analyze(shuffled, output="y", method="emulator", executor=executor)
    first, second = (
        each.table().set_index(["input", "measure"]).sort_index() for each in (result, other)
    )
    assert first.equals(second)
    assert result.interactions().equals(other.interactions())
    assert result.verdict == other.verdict


@pytest.mark.slow
def test_several_outputs():
    runs = RUNS.assign(z=RUNS["idle"] ** 2)
    both = bk.analyze(runs, output=["y", "z"], method="emulator")
    assert both.safe_to_fix(output="y") == ["idle"]
    assert both.safe_to_fix(output="z") == ["a", "b", "soil"]
    with pytest.raises(bk.InputError, match="pick one with output="):
        both.explained()


@pytest.mark.slow
def test_progress_can_cancel_a_fit_at_once():
    def cancel(done, total):
        if time.monotonic() > deadline:
            raise KeyboardInterrupt

    runs, deadline = bk.simulators.gaussian21.sample(900), time.monotonic() + 0.2
    before = [pool["num_threads"] for pool in threadpool_info()]
    with pytest.raises(KeyboardInterrupt):
        bk.analyze(runs, method="emulator", progress=cancel)
    # The worker stops at its next step, and gives BLAS its threads back.
    for _ in range(300):
        if [pool["num_threads"] for pool in threadpool_info()][: len(before)] == before:
            return
        time.sleep(0.1)
    pytest.fail("The fit went on.")


def test_blas_is_limited_until_the_last_user_leaves():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    first, second = one_blas_thread(), one_blas_thread()
    with one_blas_thread():  # Loads every BLAS.
        pass
    before = threads()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert set(threads()) == {1}
    second.__exit__(None, None, None)
    assert threads() == before
    # This thread lives on, and must not keep another from setting the limit.
    with ThreadPoolExecutor(1) as executor:
        assert set(executor.submit(one_blas_thread()(threads)).result()) == {1}


def test_a_loaded_result_has_it_all(result, grouped, tmp_path):
    for each in (result, grouped):
        each.save(tmp_path / "saved.bnpkit")
        loaded = bk.load(tmp_path / "saved.bnpkit")
        assert loaded == each
        assert str(loaded) == str(each)
        assert loaded.interactions().equals(each.interactions())
        assert loaded.explained().equals(each.explained())
        assert loaded.safe_to_fix(0.4) == each.safe_to_fix(0.4)


@pytest.mark.slow
def test_compare_and_growth(result, grouped):
    comparison = bk.compare(result, methods=["emulator", "auto", "pdf"], bins=[4])
    assert set(comparison.table()["measure"]) == {"eta", "delta", "beta"}
    assert "emulator" in words(comparison.chart())
    assert "one at a time" in bk.compare(grouped, methods=["auto", "pdf"], bins=[4]).verdict
    steps = bk.growth(grouped, sizes=[40, 80])
    pd.testing.assert_frame_equal(steps.results[80].table(), grouped.table(), check_exact=True)
    assert steps.results[40].inputs == grouped.inputs


@pytest.mark.slow
def test_the_command_line(tmp_path, capsys):
    RUNS.rename(columns={"b": "b, m"}).to_csv(tmp_path / "runs.csv", index=False)
    command = ["analyze", str(tmp_path / "runs.csv"), "--method", "emulator", "--format", "json"]
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--group", 'ab=a, "b, m"', "--group", "a=a"])
    printed = json.loads(capsys.readouterr().out)
    assert {row["input"] for row in printed["table"]} == {"ab", "a", "idle", "soil"}
    assert printed["together"][0]["safe_to_fix"] == ["idle"]
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--group", "a,b"])
    assert "such as rock=v1,l1" in capsys.readouterr().err


@pytest.mark.slow
def test_a_report_on_groups_and_totals(grouped, tmp_path):
    grouped.save(tmp_path / "saved.bnpkit")
    study = bk.reports.Study(tmp_path / "saved.bnpkit")
    text = {name: as_text(getattr(study, name)()) for name in SECTIONS}
    assert "idle can be fixed" in text["verdict"]
    assert "When a is" in text["why"]
    assert "|Group ab|a, b|" in text["provenance"]


def tiles_of(surface):
    chart = surface.to_dict(validate=False)
    return pd.DataFrame(chart["datasets"][chart["layer"][0]["data"]["name"]])


@pytest.mark.parametrize(("out", "back"), [(np.positive, np.positive), (np.exp, np.log)])
def test_a_surface_tunes_nothing_and_lets_dependent_inputs_move(out, back, monkeypatch):
    a, b, noise = np.random.default_rng(0).uniform(-2, 2, (3, 100))
    twin = a + noise / 40
    y = out(2 * np.sin(2 * twin) + b)
    result = bk.analyze({"a": a, "b": b, "twin": twin}, y, measures="total")
    monkeypatch.delattr("bnpkit.models.gaussian_process.ensemble.tuned")
    tiles = tiles_of(bk.charts.surface(result, "a", "b"))
    a, b = (tiles["x"] + tiles["x2"]) / 2, (tiles["y"] + tiles["y2"]) / 2
    # With the twin averaged out, the surface would be flat in a, and 1.3 out.
    assert np.sqrt(np.mean((back(tiles["mean"]) - 2 * np.sin(2 * a) - b) ** 2)) < 0.15


@pytest.mark.slow
def test_charts_draw_the_result_and_keep_names_as_text():
    runs = awkward_runs(120)
    runs[NAMES[4]] += 6 * runs[NAMES[0]] * (runs[NAMES[3]] == "a.b")
    result, charts = bk.analyze(runs, method="emulator"), bk.charts
    assert len(marks(charts.totals(result), "symbol")) == 8
    assert set(NAMES[:4]) <= set(words(charts.totals(result)))
    assert f"{result.interactions()['estimate'][0]:.1%}" in words(charts.interactions(result))
    assert len(marks(charts.accumulation(result, top=2), "symbol")) == 3
    assert len(marks(charts.left_out(result), "symbol")) == 120
    surface = charts.surface(result, NAMES[0], NAMES[3])
    assert len(marks(surface, "rect")) == 28 * 3
    tiles = tiles_of(surface)
    # The slope is 10 for the level "a.b", which sorts first, and 4 for the others.
    slopes = tiles.groupby("y").apply(lambda row: np.polyfit(row["x"], row["mean"], 1)[0])
    np.testing.assert_allclose(slopes, [10, 4, 4], atol=0.6)
    with pytest.raises(bk.InputError, match="two different inputs"):
        charts.surface(result, NAMES[0], NAMES[0])
