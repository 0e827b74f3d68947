import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import contactrom as cr
import numpy as np
import pytest
import workers
from distributed import Client, LocalCluster
from shapes import distance, punch

POINTS = [{"depth": depth} for depth in np.linspace(0.01, 0.05, 24)]


def check_equal(found, serial):
    for one, other in zip(found, serial, strict=True):
        assert one.parameters == other.parameters
        for name in ("displacement", "pressure", "strain_energy"):
            assert distance(getattr(one, name), getattr(other, name)) < 1e-8


@pytest.fixture(scope="module")
def serial():
    return cr.sweep(punch(cr.Coulomb(0.3)), POINTS)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_threads(serial):
    with ThreadPoolExecutor(3) as pool:
        check_equal(cr.sweep(punch(cr.Coulomb(0.3)), POINTS, executor=pool), serial)
        assert cr.sweep(punch(), [], executor=pool) == []


def test_processes_and_a_pool_that_breaks(serial):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        check_equal(cr.sweep(punch(cr.Coulomb(0.3)), POINTS, executor=pool), serial)
        pool.submit(workers.die_at, POINTS[10]).result()
        with pytest.raises(cr.ConvergenceError, match=r"Point 10: The worker for") as caught:
            cr.sweep(punch(cr.Coulomb(0.3)), POINTS, executor=pool)
    check_equal(caught.value.solutions[:10], serial[:10])


def test_each_dask_worker_factors_once_for_a_whole_reduction(client):
    client.run(workers.count_factorisations)
    model = cr.reduce(punch(), 16, 1e-2, executor=client, progress=False)
    assert set(client.run(workers.factorisations).values()) in ({1}, {0, 1})
    alone = cr.reduce(punch(), 16, 1e-2, progress=False)
    point = {"depth": 0.0333}
    assert distance(model.solve(point).displacement, alone.solve(point).displacement) < 1e-6


def test_a_failed_point_on_dask_is_named_and_the_others_are_kept(client):
    points = [{"depth": -0.01}, {"depth": 0.05}]
    with pytest.raises(cr.ConvergenceError, match=r"Point 1: No answer at .*0\.05") as caught:
        cr.sweep(punch(), points, executor=client, max_iterations=1)
    assert not caught.value.solutions[0].pressure.any()
    assert caught.value.solutions[1] is None


def test_a_dask_worker_that_is_killed_midway_loses_nothing(client, serial, tmp_path):
    victim, pid = next(iter(client.run(os.getpid).items()))
    client.run(workers.hang_in_the_second_solve, tmp_path / "hanging", workers=[victim])

    def kill():
        deadline = time.monotonic() + 60
        while not (tmp_path / "hanging").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        os.kill(pid, signal.SIGKILL)

    threading.Thread(target=kill, daemon=True).start()
    check_equal(cr.sweep(punch(cr.Coulomb(0.3)), POINTS, executor=client), serial)
    assert (tmp_path / "hanging").exists()
    assert pid not in client.run(os.getpid).values()


def test_a_point_with_no_answer_does_not_lose_the_others():
    problem = punch(displacement={}, pressure={"top": cr.Parameter("p", -1, 1)})
    with pytest.raises(cr.InputError, match=r"Point 1: At \{'p': -1.0\}: The loads pull") as caught:
        cr.sweep(problem, [{"p": 1}, {"p": -1}, {"p": 0.5}])
    assert caught.value.solutions[2].contact_force[1] == pytest.approx(1)
