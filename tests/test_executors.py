"""Sweeps and convergence studies in other processes, some of which die."""

import contextlib
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil
import pytest
from sweeping import MESH, RATE, corridor, write_corridor

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.studies.parallel import dispatch
from femcrowd.studies.parallel.ordered import in_order
from femcrowd.studies.parallel.processes import LocalProcesses


def sabotaged(act):
    """Builds corridors. At a rate of 0.2, a worker calls `act`."""
    caller = os.getpid()

    def build(rate):
        def arrivals(time):
            if rate == 0.2 and os.getpid() != caller:
                act()
            return rate

        return corridor(arrivals)

    return build


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_crash_costs_one_run():
    def crash():
        print("this must not reach the pipe")
        os.kill(os.getpid(), signal.SIGKILL)

    before = psutil.Process().children()
    table = fc.sweep(sabotaged(crash), {"rate": [0.2, 0.3]}, until=2, jobs=1)
    assert table["status"] == ["failed", "ok"]
    assert "died of signal 9" in table.rows[0]["error"]
    assert table.rows[1]["people_entered"] == pytest.approx(0.6)
    assert psutil.Process().children() == before


def test_local_process_has_one_blas_thread_and_outlives_errors(monkeypatch):
    class StubbornError(Exception):
        def __init__(self, one, other):
            super().__init__(one + other)

    def fail():
        raise StubbornError("cannot be ", "unpickled")

    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    tasks = [fail, threading.Lock().locked, threading.Lock, sys.exit, input]
    tasks += [partial(fc.errors.note, "mind"), lambda: os.environ["OPENBLAS_NUM_THREADS"]]
    with LocalProcesses(1) as pool:
        answers = dict(dispatch.as_finished(tasks, pool))
    words = ["StubbornError: cannot be", "it cannot be sent", "answer cannot", "SystemExit", "EOF"]
    for number, part in enumerate(words):
        assert part in dispatch.describe(answers[number].error)
    assert (answers[5].notes, answers[6].value) == (["mind"], "1")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_broken_pool_of_the_user_costs_one_task():
    tasks = [lambda: 0, lambda: os._exit(3), lambda: 2, lambda: 3]
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with pool, pytest.warns(fc.FemcrowdWarning, match="broke the pool"):
        answers = dict(dispatch.as_finished(tasks, pool))
    assert [answers[number].value for number in range(4)] == [0, None, 2, 3]
    assert "exit code 3" in str(answers[1].error)


def test_worker_of_another_release_is_refused():
    reply = dispatch._attempt_packed(dispatch._pack(int), "0.0.0")
    assert "install the same" in str(dispatch.pickle.loads(reply).error)


def test_executor_that_is_shut_down_fails_the_runs():
    with ThreadPoolExecutor(1) as closed:
        pass
    table = fc.sweep(corridor, {"rate": [1]}, until=1, executor=closed)
    assert "after shutdown" in table.rows[0]["error"]


@pytest.mark.slow
def test_convergence_study_is_the_same_in_other_processes():
    meshes = [MESH, fc.refine_mesh(MESH), fc.refine_mesh(fc.refine_mesh(MESH))]
    study = partial(fc.study_convergence, lambda mesh: mesh.points[:, 0] ** 2, meshes)
    here, there = study(lambda x, y: x**2), study(lambda x, y: x**2, jobs=1)
    assert there.order["L2"] == pytest.approx(2)
    assert np.array_equal(there.errors["L1"], here.errors["L1"])
    with ThreadPoolExecutor(2) as pool, pytest.raises(fc.InputError, match=r"on the mesh.*None"):
        fc.study_convergence(lambda mesh: None, meshes, executor=pool)


@pytest.mark.slow
@pytest.mark.parametrize(
    "blow", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)]
)
def test_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, blow):
    """The script has no __main__ guard, and its second run would take days."""
    file, out, script = write_corridor(tmp_path), tmp_path / "out", tmp_path / "script.py"
    script.write_text(
        "import sys\nfrom femcrowd.cli.main import main\nsys.exit(main(sys.argv[1:]))\n"
    )
    flags = ["--vary", "run.until=1,1e9,3", "--jobs", "1", "--quiet", "--out", out]
    command = psutil.Popen([sys.executable, script, "sweep", file, *flags], start_new_session=True)
    try:
        wait_for(lambda: list(out.glob("rows/*.json")))
        (worker,) = command.children()
        with pytest.raises(fc.InputError, match="another run is writing"):
            fc.sweep(file, {"run.until": [1]}, out=out)
        (os.killpg if blow == signal.SIGINT else os.kill)(command.pid, blow)
        assert command.wait(60) == (130 if blow == signal.SIGINT else -blow)
        with contextlib.suppress(psutil.NoSuchProcess):
            wait_for(lambda: worker.status() == psutil.STATUS_ZOMBIE)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(command.pid, signal.SIGKILL)
    stopped = fc.load_sweep(out)
    assert stopped["status"] == ["ok", "pending", "pending"]
    with ThreadPoolExecutor(1) as pool:
        table = fc.sweep(file, {"run.until": [1, 3]}, out=out, resume=True, executor=pool)
    assert table.rows[0] == stopped.rows[0]
    assert table["people_entered"] == pytest.approx([0.5, 1.5])


@contextlib.contextmanager
def dask_cluster(folder):
    """A scheduler and two worker processes on loopback. A killed worker stays dead."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads", "1", "--local-directory", folder]
        workers = [subprocess.Popen(command, cwd=folder) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=200)
            yield cluster.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_dask_cluster_finishes_with_a_worker_killed(tmp_path, capsys):
    def die_once():
        with contextlib.suppress(FileExistsError):
            (tmp_path / "killed").mkdir()
            os.kill(os.getpid(), signal.SIGKILL)

    rates, file = [0.1, 0.15, 0.2, 0.25, 0.3, 0.35], write_corridor(tmp_path)
    with dask_cluster(tmp_path) as (address, workers):
        table = fc.sweep(sabotaged(die_once), {"rate": rates}, until=2, executor=address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
        flags = ["--vary", f"{RATE}=0.25", "--dask", address, "--out", str(tmp_path / "out")]
        assert main(["sweep", str(file), *flags]) == 0
    assert table["status"] == ["ok"] * 6
    assert table["people_entered"] == pytest.approx(2 * np.array(rates))
    assert "1 run: 1 ok" in capsys.readouterr().out
    assert fc.load_sweep(tmp_path / "out")["people_entered"] == pytest.approx([0.5])


def test_missing_or_unreachable_dask_is_explained(monkeypatch):
    import dask

    attempt = partial(fc.sweep, corridor, {"rate": [1]}, until=1)
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": 0.2}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(fc.FemcrowdError, match=f"cannot reach a Dask scheduler at {address}"):
            attempt(executor=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(fc.FemcrowdError, match=r"femcrowd\[dask\]"):
            attempt(executor=address)
    for wrong in ("processes", 4, ThreadPoolExecutor):
        with pytest.raises(fc.InputError, match="address"):
            attempt(executor=wrong)


def test_values_come_in_the_order_of_their_tasks():
    last_began = threading.Event()
    tasks = [lambda: last_began.wait(30) and "first", lambda: "second", last_began.set]
    with ThreadPoolExecutor(2) as pool:
        assert list(in_order(tasks, pool, None)) == ["first", "second", None]
