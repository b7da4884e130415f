import math
import operator
import os
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from conftest import WORKER, has_ended, running, wait_until

from causal_core.errors import InputError
from causal_tool.runtime.workers import run_tasks


def blas_threads_and_pid():
    """Made inside a function, so that it travels by value and not by the name of this module."""

    def probe(_):
        import numpy as np
        from threadpoolctl import threadpool_info

        np.ones((2, 2)) @ np.ones((2, 2))
        time.sleep(0.05)
        return max(pool["num_threads"] for pool in threadpool_info()), os.getpid()

    return probe


@pytest.mark.parametrize("workers", [1, 2, None])
def test_each_task_comes_back_once_with_its_index(workers):
    results = list(run_tasks(operator.neg, iter(range(20)), workers=workers))
    assert sorted(results) == [(index, -index) for index in range(20)]
    assert list(run_tasks(operator.neg, [], workers=workers)) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_a_task_gets_one_blas_thread(workers, monkeypatch):
    from threadpoolctl import threadpool_limits

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with threadpool_limits(2):
        seen = dict(run_tasks(blas_threads_and_pid(), range(4), workers=workers)).values()
    assert {threads for threads, _ in seen} == {1}
    assert {pid == os.getpid() for _, pid in seen} == {workers == 1}


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_a_task_is_raised(workers):
    with pytest.raises(ValueError, match="math domain|nonnegative"):
        list(run_tasks(math.sqrt, [1, -1], workers=workers))


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        run_tasks(abs, [1], workers=0)


def test_on_a_cluster(cluster):
    seen = dict(run_tasks(blas_threads_and_pid(), range(12), scheduler=cluster.address))
    assert sorted(seen) == list(range(12))
    assert set(seen.values()) == {(1, worker.pid) for worker in cluster.workers}
    # Dask would run a tuple that starts with a function, and merge equal tasks.
    tasks = [(abs, -1), (abs, -1), {"a": [1]}]
    assert dict(run_tasks(len, tasks, scheduler=cluster.address)) == {0: 2, 1: 2, 2: 1}
    assert list(run_tasks(len, [], scheduler=cluster.address)) == []
    with pytest.raises(ValueError, match="math domain|nonnegative"):
        list(run_tasks(math.sqrt, [1, -1], scheduler=cluster.address))
    with pytest.raises(FileNotFoundError):
        list(run_tasks(os.stat, ["absent"], scheduler=cluster.address))


@pytest.mark.parametrize("backlog", [0, 0.5], ids=["while waiting", "while fetching"])
def test_a_scheduler_that_dies_is_reported(cluster, backlog):
    results = run_tasks(time.sleep, [0.1] * 200, scheduler=cluster.address)
    next(results)
    time.sleep(backlog)
    cluster.scheduler.kill()
    with pytest.raises(InputError, match="went away"):
        list(results)


def test_the_driver_says_when_the_last_worker_has_died_and_goes_on_with_a_new_one(
    cluster, tmp_path
):
    results = run_tasks(time.sleep, [0.05] * 20, scheduler=cluster.address)
    first = next(results)
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning) as caught:
        for worker in cluster.workers:
            worker.kill()
        rest = pool.submit(list, results)
        try:
            wait_until(lambda: any("Waiting for a worker" in str(w.message) for w in caught), 60)
        finally:
            with running(WORKER, cluster.address, folder=tmp_path / "worker3"):
                assert sorted(dict([first, *rest.result(60)])) == list(range(20))
    assert sum("Waiting for a worker" in str(each.message) for each in caught) == 1


def test_workers_end_with_a_driver_that_is_killed(tmp_path):
    code = (
        "import time; from causal_tool.runtime.workers import run_tasks\n"
        "for _ in run_tasks(time.sleep, [0, 600, 600], workers=2): print(flush=True)"
    )
    with running(code, folder=tmp_path) as driver:
        assert driver.stdout.readline()
        workers = psutil.Process(driver.pid).children()
        driver.kill()
        assert len(workers) >= 2
        wait_until(lambda: all(map(has_ended, workers)), 30)


def test_a_closed_port_is_reported_soon():
    pytest.importorskip("distributed", reason="Dask is an optional extra")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        start = time.monotonic()
        with pytest.raises(InputError, match=f"No Dask scheduler answers at '{address}'"):
            list(run_tasks(abs, [1], scheduler=address))
    assert time.monotonic() - start < 20  # Dask alone waits for 30 s


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[dask\]"):
        list(run_tasks(abs, [1], scheduler="unused"))
