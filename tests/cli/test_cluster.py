"""A real scheduler and two worker processes, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import Client

from cdsim import parallel
from cdsim.errors import RunError
from cdsim.pipeline import runner
from cdsim.pipeline.cluster import connected
from cdsim.pipeline.fingerprint import versions
from cdsim.store.history import runs_of
from cdsim.store.run_folder import open_run
from tests.cli.test_unattended import wait_until
from tests.pipeline.test_runner import assert_same_tables

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def cluster(folder, workers):
    """The scheduler's address, a client of it, and the workers' processes."""
    folder = Path(folder) / "cluster"  # The workers' own directory, with none of the inputs.
    folder.mkdir()
    processes, contact = [], folder / "scheduler.json"

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(workers):
            launch("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == workers)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@contextmanager
def killing_in_mid_run(client, worker):
    """Kill a worker once it has begun a task and the scheduler has more in hand."""

    def kill():
        def busy():
            states = client.run(lambda dask_worker: len(dask_worker.state.executing))
            pids = client.run(lambda: __import__("os").getpid())
            return any(states[each] and pids[each] == worker.pid for each in pids)

        wait_until(busy)
        worker.kill()

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    yield
    assert worker.wait(timeout=5) == -9


def test_a_cluster_gives_the_local_tables_even_when_a_worker_dies(cdsim, project, monkeypatch):
    monkeypatch.setattr("cdsim.report.figures.draw_figures", lambda run, folder: [])  # It is slow.

    def run(spec, *options):
        result = cdsim("run", spec, "--json", "--force", *options)
        assert result.code == 0, result.err
        return open_run(json.loads(result.out)["run_dir"])

    long = ["--set", "simulation.paths=3e6"]
    with cluster(project, 2) as (address, client, workers):
        dask = ["--backend", "dask", "--scheduler", address, "--scheduler-timeout", "3"]
        local = run("panel.yaml", "--jobs", "1")
        for options in ["--jobs", "2"], ["--jobs", "2", "--backend", "processes"], dask:
            assert_same_tables(local, run("panel.yaml", *options))

        with killing_in_mid_run(client, workers[0]):
            survived = run("book.yaml", *long, *dask)
        assert_same_tables(survived, run("book.yaml", *long))

        with killing_in_mid_run(client, workers[1]):
            stranded = cdsim("simulate", "book.yaml", "--set", "simulation.paths=1e8", *dask)
        assert (stranded.code, "all its workers" in stranded.err) == (1, True)
        assert "all its workers" in cdsim("runs", "show", "book").err

        empty = cdsim("simulate", "book.yaml", *dask[:-1], "1")
        assert (empty.code, "had no workers" in empty.err) == (1, True)


def test_an_absent_scheduler_is_a_clear_error(cdsim):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        dask = ["--backend", "dask", "--scheduler", address, "--scheduler-timeout", "1"]
        result = cdsim("simulate", "book.yaml", *dask)
    assert (result.code, "No Dask scheduler answered" in result.err) == (1, True)


def test_a_worker_with_other_code_that_joins_later_is_refused(project):
    other = project / "other"
    shutil.copytree(
        Path(parallel.__file__).parent, other / "cdsim", ignore=lambda *_: ["__pycache__"]
    )
    with (other / "cdsim/events.py").open("a") as source:
        source.write("_collect = None\n")
    with cluster(project, 1) as (address, client, (first,)), connected(address, 60) as jobs:
        workers = parallel.Workers(jobs, "dask", versions=versions)
        assert list(parallel.map_chunks(abs, [-1, 2], workers)) == [1, 2]
        (checked,) = client.nthreads()
        command = [sys.executable, "-m", "dask", "worker", address, "--no-nanny", *LOOPBACK]
        late = subprocess.Popen(command, cwd=other, stderr=subprocess.DEVNULL)
        try:
            wait_until(lambda: len(client.nthreads()) == 2)
            (joined,) = client.nthreads().keys() - {checked}
            first.kill()
            with pytest.raises(RunError, match=f"{joined} has other code"):
                runner.run("book.yaml", workers=parallel.Workers(jobs, "dask"))
        finally:
            late.kill()
            late.wait()
    (failed,) = runs_of(project / "runs/book")
    assert (failed.manifest.status, failed.manifest.stages) == ("failed", {})
