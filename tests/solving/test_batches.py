"""`solve_many`."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import nbhom
from nbhom import InputError, Status, solve_many

from ..support.helpers import assert_solved, point
from ..support.reference import random_economy
from ..support.taxed import breach, taxed_economy


def shocked(economy, count, seed=0):
    noise = np.random.default_rng(seed).lognormal(0, 0.2, (count, *economy.endowments.shape))
    return economy.endowments * noise


def assert_same_bits(first, second):
    for name in ("prices", "levels", "status", "residual"):
        assert getattr(first, name).tobytes() == getattr(second, name).tobytes()


def test_each_replacement(hansen):
    rng = np.random.default_rng(0)
    stacks = {
        "endowments": shocked(hansen, 20),
        "shares": hansen.shares * rng.lognormal(0, 0.2, (20, 4, 14)),
        "elasticities": rng.uniform(0.5, 2, 20),
        "activities": hansen.activities * rng.lognormal(0, 0.01, (20, 14, 26)),
    }
    for given in [*({name: stack} for name, stack in stacks.items()), stacks]:
        batch = solve_many(hansen, numeraire="labor", **given)
        assert len(batch) == 20 and batch.success.all() and (batch.prices[:, 12] == 1).all()
        for k, result in enumerate(batch):
            assert_solved(
                hansen.replace(**{name: stack[k] for name, stack in given.items()}), result
            )


def test_a_list_of_taxed_economies():
    economies = [taxed_economy(seed, consumers=2 + seed % 3) for seed in range(20)]
    batch = solve_many(economies)
    assert max(map(breach, economies, batch)) < 1e-9
    assert solve_many(economies, start=batch).steps.max() <= 1


def test_bad_rows_harm_no_other(mathiesen):
    endowments = shocked(mathiesen, 5)
    clean = solve_many(mathiesen, endowments=endowments.copy())
    endowments[1, 0, 1], endowments[3, 0, 2] = np.nan, 0
    batch = pickle.loads(pickle.dumps(solve_many(mathiesen, endowments=endowments)))
    assert list(batch.status[[1, 3]]) == [Status.INVALID_INPUT, Status.NO_EQUILIBRIUM]
    assert np.isnan(batch.prices[[1, 3]]).all() and (batch.prices[::2] == clean.prices[::2]).all()
    assert "endowments[0, 1]" in batch[1].message and "firm needs good3" in batch[-2].message
    assert repr(batch) == "<Batch of 5: 3 SOLVED, 1 NO_EQUILIBRIUM, 1 INVALID_INPUT>"


def test_starts():
    economy = nbhom.models.load("kehoe_exchange")
    found = nbhom.find_equilibria(economy)
    rows = np.array([result.prices for result in found])
    np.testing.assert_allclose(solve_many([economy] * 3, start=rows).prices, rows)
    for start in (found[0], rows[0]):
        np.testing.assert_allclose(solve_many([economy] * 3, start=start).prices, rows[[0, 0, 0]])


def test_bad_arguments(hansen, mathiesen):
    cases = {
        r"must be \(N, 4, 14\)": (hansen, {"endowments": hansen.endowments}),
        "numbers of rows": (hansen, {"endowments": shocked(hansen, 2), "elasticities": np.ones(3)}),
        r"economy\[1\] has other numbers": ([hansen, mathiesen], {}),
        "at least one": ([], {}),
        "threads must be": (hansen, {"threads": 0}),
        "executor must be": (hansen, {"executor": 2}),
    }
    for message, (economy, options) in cases.items():
        with pytest.raises(InputError, match=message):
            solve_many(economy, **options)
    assert len(solve_many(hansen, endowments=shocked(hansen, 0))) == 0


def test_inputs_changed_afterwards_are_noticed(hansen):
    endowments = shocked(hansen, 2)
    batch = solve_many(hansen, endowments=endowments)
    endowments[0] *= 2
    with pytest.raises(InputError, match="changed since"):
        batch[0]


@pytest.mark.parametrize(("size", "count"), [((4, 8, 12), 600), ((4, 220, 150), 6)])
def test_same_bits_on_any_threads_or_executor(size, count, monkeypatch):
    economy = nbhom.Economy(*random_economy(0, *size))
    endowments = shocked(economy, count)
    expected = solve_many(economy, endowments=endowments, threads=1)
    assert expected.success.all()
    assert_same_bits(expected, solve_many(economy, endowments=endowments, threads=3))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    for pool in (
        ThreadPoolExecutor(2),
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ):
        with pool:
            assert_same_bits(expected, solve_many(economy, endowments=endowments, executor=pool))


def test_chunks_are_sent_and_a_lost_one_is_solved_here(hansen):
    class Failing(Executor):
        calls = 0

        def submit(self, *arguments):
            self.calls += 1
            future = Future()
            future.set_exception(ConnectionError())
            return future

    endowments, executor = shocked(hansen, 2000), Failing()
    executor._max_workers = 2
    with pytest.warns(RuntimeWarning, match="ConnectionError"):
        batch = solve_many(hansen, endowments=endowments, executor=executor)
    assert batch.success.all() and executor.calls <= 20


def test_dask_with_a_worker_killed_part_way(hansen):
    import psutil
    from distributed import Client, LocalCluster

    endowments = shocked(hansen, 100_000)
    expected = solve_many(hansen, endowments=endowments)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        assert_same_bits(expected, solve_many(hansen, endowments=endowments, executor=client))
        slopes = {"name": "shares", "prices": np.arange(14)}
        for _ in range(5):
            found = expected[:50].gradient(**slopes, executor=client)
            np.testing.assert_equal(found, expected[:50].gradient(**slopes))
        victim = next(iter(client.run(os.getpid).values()))
        executor, submitted = client.get_executor(pure=False), []

        class Saboteur(Executor):
            _max_workers = 2

            def submit(self, *arguments):
                submitted.append(executor.submit(*arguments))
                if len(submitted) == 10:  # some chunks are back, and both workers hold more
                    psutil.Process(victim).kill()
                return submitted[-1]

        assert_same_bits(expected, solve_many(hansen, endowments=endowments, executor=Saboteur()))
        assert len(submitted) > 10 and victim not in client.run(os.getpid).values()


def test_ctrl_c_stops_the_threads(hansen, monkeypatch, request):
    from nbhom.solving import threads

    solve_rows, finished = threads._Job.solve, []

    def interrupting(job, taken, memory):
        solve_rows(job, taken, memory)
        finished.append(taken.stop)
        if 100 in taken:
            signal.raise_signal(signal.SIGINT)

    # A shell starts a job in the background with Ctrl-C ignored.
    old = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, old))
    monkeypatch.setattr(threads._Job, "solve", interrupting)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        solve_many(hansen, elasticities=np.ones(10**6))
    for worker in set(threading.enumerate()) - before:
        worker.join(30)
    assert max(finished) < 10**5


def test_a_progress_bar_only_when_wanted(hansen, capsys, monkeypatch):
    monkeypatch.setattr("nbhom.solving.many.PROGRESS_DELAY", 0)
    solve_many([hansen] * 3)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    solve_many([hansen] * 3)
    assert "3/3" in capsys.readouterr().err


def solve_both_ways(economy):
    return point(nbhom.solve(economy)), solve_many(economy, endowments=shocked(economy, 300)).prices


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_concurrent_calls_and_calls_after_a_fork(hansen):
    expected = solve_both_ways(hansen)
    start = multiprocessing.get_context("fork" if hasattr(os, "fork") else "spawn")
    for pool in ThreadPoolExecutor(4), ProcessPoolExecutor(2, start):
        with pool:
            for single, many in pool.map(solve_both_ways, [hansen] * 8):
                assert (single == expected[0]).all() and (many == expected[1]).all()
