"""Nothing hangs, and nothing around the solver stops it: signals, executors and threads."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit
from threadpoolctl import threadpool_info, threadpool_limits

import nbhom
from nbhom import Economy, solve_many
from nbhom.solving import threads

from ..support.helpers import interrupted, run_python
from ..support.reference import random_economy
from ..support.several import home_bias


def test_ctrl_c_stops_one_long_solve():
    calls = np.zeros(1)

    @njit
    def slow(x, calls):
        calls[0] += 1
        total = 0.0
        for k in range(2_000_000):
            total += np.sin(k * x[0])
        return x * x + 1 + 0 * total

    nbhom.root(slow, [1.0], args=(calls,), max_steps=1, throw=False)
    calls[0] = 0
    interrupted(lambda: nbhom.root(slow, [1.0], args=(calls,), max_steps=10**6))
    assert 0 < calls[0] < 500, "an uninterrupted solve makes thousands"
    young, old = np.eye(901, 900, -1), np.eye(901, 900)
    economy, before = (
        Economy(young + old + 1e-30, young + 0.5 * old + 1e-300),
        threading.active_count(),
    )
    nbhom.solve(economy, max_steps=1, throw=False)
    interrupted(lambda: nbhom.solve(economy))
    time.sleep(0.1)
    assert threading.active_count() <= before


def test_ctrl_c_stops_a_proof():
    economy = Economy(*home_bias(8, 400, 30))
    nbhom.prove_equilibria(economy, max_boxes=1)
    interrupted(lambda: nbhom.prove_equilibria(economy, max_boxes=10**15))


def test_ctrl_c_stops_a_proof_within_one_large_box(monkeypatch):
    from nbhom.solving import proving

    economy = Economy(*np.random.default_rng(0).uniform(0.5, 2, (2, 340, 340)), 2.0)
    first, ask, tallies = nbhom.solve(economy), proving.ask, []
    monkeypatch.setattr(proving, "_quiet_solve", lambda *_: first)
    monkeypatch.setattr(proving, "ask", lambda *both: tallies.append(ask(*both)) or tallies[-1])
    interrupted(lambda: nbhom.prove_equilibria(economy))
    assert getattr(tallies[-1], "regions", 0) == 0, "its first box would have proved the root"


@pytest.mark.filterwarnings("ignore:the executor failed")
@pytest.mark.parametrize("delay", [0, 0.3])
def test_an_executor_that_is_shut_down(hansen, delay):
    solve_many([hansen])
    pool = ThreadPoolExecutor(1)
    pool.submit(time.sleep, 1)
    closer = threading.Timer(delay, pool.shutdown, kwargs={"wait": False, "cancel_futures": True})
    closer.start()
    closer.join(0.1)
    batch = solve_many([hansen] * 8, executor=pool)
    assert batch.success.all()
    options = {"name": "shares", "prices": np.arange(14)}
    np.testing.assert_equal(batch.gradient(**options, executor=pool), batch.gradient(**options))


@pytest.mark.filterwarnings("ignore:the executor failed")
def test_a_dask_client_that_closes_in_mid_batch(hansen):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **options
    ) as cluster:
        client, gate = Client(cluster), time.sleep
        busy = client.submit(gate, 2)
        threading.Timer(0.5, client.close).start()
        assert solve_many([hansen] * 8, executor=client).success.all() and busy is not None


OUTLIVES = """
import threading, numpy as np, nbhom
economy = nbhom.Economy(*np.random.default_rng(0).uniform(1, 2, (2, 60, 60)), 0.7)

def work():
    threading.main_thread().join()
    print(nbhom.solve_many([economy] * 20).success.all(), nbhom.solve(economy).success)

threading.Thread(target=work).start()
"""


def test_a_thread_that_outlives_the_main_one():
    assert run_python("-c", OUTLIVES) == "True True\n"


def test_blas_is_serial_in_the_workers_whatever_the_caller_holds(monkeypatch):
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, solve_rows = set(), threads._Job.solve

    def spy(*arguments):
        seen.update(counts())
        solve_rows(*arguments)

    economy = Economy(*random_economy(0, 4, 120, 100))
    solve_many(economy)
    monkeypatch.setattr(threads._Job, "solve", spy)
    with threadpool_limits(2, "blas"):
        solve_many([economy] * 4, threads=2)
        assert seen == {1} and counts() == {2}
