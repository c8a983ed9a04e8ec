import pytest
from scipy import stats

import bnpkit as bk
from bnpkit._core.cpus import available_cpus


@pytest.fixture(scope="module")
def runs():
    return bk.simulators.ratio.sample(100)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"method": "bnk"}, "did you mean 'bn"),
        ({"bins": 5}, "'auto' takes no option 'bins'.*'pdf'"),
        ({"method": "pdf", "draws": 5}, "takes no option 'draws'"),
        ({"method": "pu", "bin": 5}, "did you mean 'bins'"),
        ({"ouput": "y"}, "did you mean 'output'"),
        ({"method": "pu", "bins": 2.5}, "whole number"),
        ({"method": "pu", "bins": 80}, "at most 50"),
        ({"method": "pu", "alpha": -1}, "alpha must be"),
        ({"method": "pu", "base": "gamma"}, "no base 'gamma'"),
        ({"method": "pu", "base": stats.gamma}, "SciPy distribution"),
        ({"method": "pu", "base": "beta", "output": "x1"}, "between 0 and 1"),
        ({"method": "pu", "scale": "log"}, "no scale 'log'"),
        ({"draws": 0}, "draws must be"),
        ({"level": 95}, "between 0 and 1"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"executor": 4}, "submit"),
        ({"progress": "yes"}, "progress must be"),
        ({"measures": ["detla"]}, "did you mean 'delta'"),
        ({"measures": []}, "at least one"),
    ],
)
def test_bad_arguments_are_refused_with_a_remedy(runs, choices, words):
    with pytest.raises(bk.InputError, match=words):
        bk.analyze(runs, **choices)


def test_several_outputs_give_what_each_gives_alone(runs):
    runs = runs.assign(total=runs["x1"] + runs["x2"])
    both = bk.analyze(runs, output=["y", "total"])
    alone = bk.analyze(runs, output="total", ignore="y")
    assert both.draws("delta", output="total").equals(alone.draws("delta"))
    with pytest.raises(bk.InputError, match="output='y' or 'total'"):
        both.draws("delta")


def test_doses_over_time_are_one_call_and_all_zero_times_are_skipped():
    levele = bk.simulators.levele
    X = levele.sample(200).drop(columns="peak_dose")
    doses = levele.doses(X, [10.0, 3e3, 1e5, 5e6])
    assert (doses[3e3] == 0).mean() > 0.5
    result = bk.analyze(X, doses, inputs=["v1", "W"])
    assert result.outputs == [3e3, 1e5, 5e6]
    assert any("Skipped" in note and "10" in note for note in result.notes)
    assert result.ranking(output=3000).index[0] == "v1"


@pytest.mark.parametrize(
    "files",
    [
        {"sys/fs/cgroup/cpu.max": "50000 100000"},
        {"proc/self/cgroup": "0::/a/b", "sys/fs/cgroup/a/cpu.max": "100000 100000"},
        {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "9", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "10"},
    ],
)
def test_a_containers_quota_limits_the_threads(tmp_path, monkeypatch, files):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert available_cpus(tmp_path) == 64
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_cpus(tmp_path) == 1
