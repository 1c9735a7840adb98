"""Studies on a real Dask cluster, started on loopback with Dask's own commands."""

import dataclasses
import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from pandas.testing import assert_frame_equal

from bkfpaper.study import METHODS, SCENARIOS, Method, Study, StudyError, run, runner, store

distributed = pytest.importorskip("distributed")

STUDY = Study("scenario1", n=40, draws=20, warmup=5)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments):
    process = subprocess.Popen([sys.executable, "-m", "dask", *arguments, *LOOPBACK])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of a scheduler with one worker, and that worker's process id."""
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port", "0", "--scheduler-file", file))
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", folder]
        worker = stack.enter_context(dask("worker", address, *options))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        yield address, worker.pid


def test_a_cluster_gives_and_stores_the_rows_of_this_machine(cluster, tmp_path, monkeypatch):
    noisy = dataclasses.replace(SCENARIOS["scenario2"], noise=lambda beta: 2.0)
    monkeypatch.setitem(SCENARIOS, "noisy", noisy)
    arguments = STUDY.replace(scenario="noisy", responses=2), ["latent", "lasso"], 3
    there = run(*arguments, folder=tmp_path, scheduler=cluster[0], progress=False)
    here = run(*arguments, n_jobs=1, progress=False)
    columns = here.columns.drop(["seconds", "warnings"])
    assert_frame_equal(there[columns], here[columns], check_exact=True)
    assert len(store.read_rows(tmp_path, arguments[0])) == 6


def test_the_worker_does_the_work_and_its_failures_come_back(cluster, tmp_path, monkeypatch):
    def where(replicate):
        import os

        return [], {"process": os.getpid(), "ratio": 1 / replicate.index}

    monkeypatch.setitem(METHODS, "where", Method("Where", where))
    with pytest.raises(StudyError, match=r"where in replicate 0 \(ZeroDivisionError"):
        run(STUDY, "where", 3, folder=tmp_path, scheduler=cluster[0], progress=False)
    assert [row["process"] for row in store.read_rows(tmp_path, STUDY).values()] == [cluster[1]] * 2


def test_a_run_says_that_it_is_waiting_each_time_there_are_no_workers(
    tmp_path, monkeypatch, capsys
):
    started, released = tmp_path / "started", tmp_path / "released"

    def held(replicate):
        started.touch()
        while not released.exists():
            time.sleep(0.02)
        return [], {}

    said = []

    def notices():
        said.append(capsys.readouterr().err)
        return "".join(said).count("has no workers, so the study is waiting")

    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    monkeypatch.setitem(METHODS, "held", Method("Held", held))
    monkeypatch.setattr(runner, "_WATCH_SECONDS", 0.02)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        ThreadPoolExecutor(1) as pool,
        distributed.LocalCluster(
            n_workers=0, threads_per_worker=1, processes=False, local_directory=tmp_path, **local
        ) as cluster,
    ):
        try:
            address = cluster.scheduler_address
            rows = pool.submit(run, STUDY, "held", 1, scheduler=address, progress=False)
            wait_until(notices)
            cluster.scale(1)
            wait_until(started.exists)
            time.sleep(0.3)
            assert notices() == 1
            cluster.scale(0)
            wait_until(lambda: notices() == 2)
        finally:
            released.touch()
        cluster.scale(1)
        assert len(rows.result(timeout=60)) == 1
    assert notices() == 2


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(runner, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ValueError, match="No Dask scheduler answers"):
            run(STUDY, "lasso", 1, scheduler=address, progress=False)


def test_only_a_scheduler_needs_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert len(run(STUDY, "lasso", 1, scheduler="", n_jobs=1, progress=False)) == 1
    with pytest.raises(ValueError, match="cluster extra"):
        run(STUDY, "lasso", 1, scheduler="unused", progress=False)
