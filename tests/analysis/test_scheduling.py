import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import bnpkit as bk
from bnpkit.runs.table import Column


@pytest.fixture(scope="module")
def runs():
    rng = np.random.default_rng(0)
    X = rng.random((200, 8))
    return X, X @ rng.random((8, 6))


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_standard_executors_give_the_same_result(runs):
    local = bk.analyze(*runs, method="pu", draws=20)
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, mp_context=spawn)):
        with executor:
            assert bk.analyze(*runs, method="pu", draws=20, executor=executor) == local


def test_a_standard_executor_is_not_sent_two_columns_for_each_task():
    class Weighing(ThreadPoolExecutor):
        sent = 0

        def submit(self, function, *arguments):
            self.sent += len(pickle.dumps(arguments))
            return super().submit(function, *arguments)

    X, Y = np.random.default_rng(0).random((2, 1000, 12))
    with Weighing(1) as executor:
        bk.analyze(X, Y, method="pdf", executor=executor, workers=1)
    column = 1000 * (8 + 4)
    assert executor.sent < 2.5 * 24 * column  # Once per task would be 288 columns.


@pytest.mark.slow
def test_dask_gets_each_column_once_and_survives_a_killed_worker(runs, cluster, monkeypatch):
    local = bk.analyze(*runs, draws=100)
    sent, submit = [], cluster.submit

    def counting(function, *arguments, **options):
        for each in arguments:
            parts = each.values() if isinstance(each, dict) else [getattr(each, "content", each)]
            sent.extend(part.name for part in parts if isinstance(part, Column))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(cluster, "submit", counting)
    victims = list(cluster.run(os.getpid).values())[:1]

    def kill_midway(done, total):
        if 0 < done < total and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert bk.analyze(*runs, draws=100, executor=cluster, progress=kill_midway) == local
    assert not victims
    assert sorted(sent) == sorted(local.inputs + local.outputs)


@pytest.mark.slow
def test_simulators_and_the_command_line_use_a_cluster_too(cluster, capsys):
    from bnpkit.cli import main

    ishigami = bk.simulators.ishigami
    assert ishigami.sample(100, executor=cluster).equals(ishigami.sample(100))
    printed = []
    for where in ([], ["--scheduler", cluster.scheduler.address]):
        with pytest.raises(SystemExit, match="0"):
            main(["analyze", "--example", "ratio", "--method", "pdf", "--format", "csv", *where])
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]


def test_progress_counts_the_tasks(runs, capsys):
    seen = []
    bk.analyze(*runs, method="pdf", progress=lambda *state: seen.append(state))
    assert (seen[0], seen[-1]) == ((0, 48), (48, 48))
    bk.analyze(*runs, method="pdf", progress=False)
    assert capsys.readouterr() == ("", "")
    bk.analyze(*runs, method="pdf", progress=True)
    assert "/48" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["auto", "pu", "bnj"])
def test_an_interrupt_leaves_no_work_running(runs, method):
    bk.analyze(runs[0][:, 0], runs[1][:, 0], method=method, draws=100)  # Compile first.
    before, calls = set(threading.enumerate()), []

    def interrupt(done, total):
        calls.append(done)
        if len(calls) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bk.analyze(*runs, method=method, draws=100_000, progress=interrupt)
    for thread in set(threading.enumerate()) - before:
        thread.join(5)  # The abandoned work would take many minutes.
        assert not thread.is_alive()
