import signal
import subprocess
import sys
import threading

import joblib
import pandas as pd
import pytest
import threadpoolctl
from cluster import client, killing_a_worker  # noqa: F401

import addmalts as am
from addmalts._base import parallel


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_fit_though_a_worker_is_killed(client, tmp_path):  # noqa: F811
    study = am.simulate.study("dist_cov", 600)
    here = study.fit(n_jobs=1)
    with killing_a_worker(client, tmp_path, nth=2), joblib.parallel_config(backend="dask"):
        there = study.fit()
        effects = there.cate()
    pd.testing.assert_frame_equal(there.ate().tidy(), here.ate().tidy(), check_exact=True)
    pd.testing.assert_frame_equal(effects, here.cate(), check_exact=True)


def blas_threads():
    return {p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"}


def run(tasks):
    return parallel.run_tasks(tasks, n_jobs=2, small=False, progress=False, label="")


def test_tasks_use_one_blas_thread_and_the_setting_is_restored():
    parallel._thread_pools.cache_clear()
    parallel._thread_pools()
    with threadpoolctl.threadpool_limits(2, "blas"):
        assert run([blas_threads] * 4) == [{1}] * 4
        assert blas_threads() == {2}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_reaches_the_caller_and_ends_the_workers():
    started, ended = threading.Barrier(2), threading.Semaphore(0)

    def endless(first):
        try:
            started.wait(60)
            if first:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while True:
                parallel.checkpoint()
        finally:
            ended.release()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run([lambda: endless(True), lambda: endless(False)])
    finally:
        signal.signal(signal.SIGINT, previous)
    assert ended.acquire(timeout=60) and ended.acquire(timeout=60)


def test_a_thread_that_outlives_the_main_one_can_still_run_tasks():
    code = """
import threading
from addmalts._base.parallel import run_tasks
def work():
    threading.main_thread().join()
    print(run_tasks([int, str], n_jobs=2, small=False, progress=False, label=""))
run_tasks([int], n_jobs=2, small=False, progress=False, label="")
threading.Thread(target=work).start()
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[0, '']"


def test_importing_loads_nothing_heavy():
    heavy = "matplotlib statsmodels sklearn dask joblib formulaic scipy.stats scipy.optimize rpy2"
    code = f"import sys, addmalts; print(*set({heavy.split()}) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
