"""Real processes, signals and limits."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from cdsim import __file__ as package_file
from cdsim.store.run_folder import open_run, run_paths
from tests.pipeline.test_runner import assert_same_tables
from tests.spec.loading.test_loader import BEYOND_LIMITS

CDSIM = [sys.executable, "-m", "cdsim"]
ENDLESS = ["simulate", "book.yaml", "--set", "simulation.paths=1e9"]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*CDSIM, *arguments], **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_simulating(project):
    logs = project.glob("runs/*/.unfinished-*/run.log")
    return any("simulate: started" in log.read_text() for log in logs)


def assert_whole(run):
    assert run.manifest.status == "ok"
    assert all(run.is_intact(record) for record in run.manifest.records())


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_leaves_a_failed_run_and_latest_as_it_was(cdsim, project, number, code):
    cdsim("simulate", "book.yaml")
    good = open_run("runs/book")
    process = start(*ENDLESS, "--json")
    wait_until(lambda: is_simulating(project))
    process.send_signal(number)
    out, err = process.communicate(timeout=120)
    assert (process.returncode, "Traceback" in err) == (code, False)
    assert open_run(json.loads(out)["run_dir"]).manifest.status == "failed"
    assert open_run("runs/book").path == good.path
    assert not list(project.glob("runs/book/.unfinished-*"))


def test_a_killed_run_leaves_no_worker_and_its_finished_stages_are_reused(cdsim, project):
    endless = ["--set", "simulation.paths=2e7", "--set", "simulation.horizon=100"]
    fitted = "model={kind: copula, copula: {family: normal, correlation: fitted}}"
    model = ["--set", fitted, "--set", "fit.copula_scope=all"]
    process = start(
        "simulate", "panel.yaml", *endless, *model, "--backend", "processes", "--jobs", "2"
    )
    wait_until(lambda: is_simulating(project) and len(psutil.Process(process.pid).children()) > 2)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.communicate(timeout=120)  # The pipes close only when the last worker has gone.
    wait_until(lambda: all(not each.is_running() or each.status() == "zombie" for each in workers))
    document = json.loads(cdsim("simulate", "panel.yaml", *model, "--json").out)
    assert document["stages"]["fit-marginals"]["reused"]
    assert not list(project.glob("runs/panel/.unfinished-*"))


KILLED_AT_A_WRITE = """
import os, sys
from cdsim.pipeline.runner import run
run("book.yaml", ["seed=0"], runs_dir="warm", report=False)
for seed, moment in enumerate(map(int, sys.stdin), start=2):
    if os.fork() == 0:
        def count(event, arguments):
            global moment
            if event in ("open", "os.rename", "os.symlink", "os.remove", "os.mkdir"):
                moment -= "runs" in str(arguments[0]) or event == "os.symlink"
                if moment == 0:
                    os.kill(os.getpid(), 9)
        sys.addaudithook(count)
        run("book.yaml", [f"seed={seed}"], report=False)
        os._exit(0)
    print(os.wait()[1], flush=True)
"""


def test_latest_is_whole_after_a_kill_at_any_step_of_writing(cdsim, project):
    cdsim("simulate", "book.yaml")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", KILLED_AT_A_WRITE], **pipes) as runner:
        kills = 0
        for moment in random.Random(1).sample(range(1, 90), 40):
            print(moment, file=runner.stdin, flush=True)
            kills += int(runner.stdout.readline()) == signal.SIGKILL
            assert_whole(open_run("runs/book"))
    assert kills >= 10
    assert cdsim("price", "book.yaml").code == 0
    assert not list(project.glob("runs/book/.unfinished-*"))
    assert {open_run(path).manifest.status for path in run_paths(project / "runs/book")} == {
        "ok",
        "failed",
    }


def test_two_runs_at_once_on_a_cold_cache_are_both_whole(project):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(project / "cache")}
    processes = [start("simulate", "book.yaml", "--json", env=environment) for _ in range(2)]
    outputs = [process.communicate(timeout=240) for process in processes]
    first, second = (open_run(json.loads(out)["run_dir"]) for out, _ in outputs)
    assert first.path != second.path
    assert_whole(first)
    assert_same_tables(first, second)
    assert any("Compiling" in err for _, err in outputs)


def test_the_manuals_crontab_line_runs_with_no_home_and_nowhere_to_cache(project):
    manual = (Path(__file__).parents[2] / "docs/nightly.md").read_text()
    (line,) = (line for line in manual.splitlines() if line.startswith("30 2 * * *"))
    package = project / "site/cdsim"
    shutil.copytree(
        Path(package_file).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for module in package.rglob("__init__.py"):  # Unlike permissions, this stops root too.
        (module.parent / "__pycache__").touch()
    command = project / ".venv/bin/cdsim"
    command.parent.mkdir(parents=True)
    command.write_text(f'#!/bin/sh\nPYTHONPATH={package.parent} exec {" ".join(CDSIM)} "$@"\n')
    command.chmod(0o755)
    shutil.copy("book.yaml", "nightly.yaml")
    shell = line.split(maxsplit=5)[5].replace("/srv/credit", str(project))
    bare = {"PATH": "/usr/bin:/bin", "HOME": "/dev/null"}
    done = subprocess.run(["/bin/sh", "-c", shell], env=bare, cwd="/", capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert_whole(open_run("runs/book"))
    assert (project / "runs/book/latest/report.html").exists()


def test_a_spec_past_the_limits_is_refused_under_a_cap_on_memory(project):
    (project / "laughs.yaml").write_text(BEYOND_LIMITS["aliases included"])

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))

    process = start(
        "run", "laughs.yaml", preexec_fn=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )
    assert "aliases included" in process.communicate(timeout=120)[1]
    assert process.returncode == 2


def test_a_reused_run_loads_no_kernel_and_draws_no_figure(cdsim, project):
    assert cdsim("run", "book.yaml").code == 0
    script = (
        "import sys, cdsim; run = cdsim.run('book.yaml');"
        "assert all(record.reused for record in run.manifest.records());"
        "heavy = 'matplotlib', 'cdsim.pipeline.stages.simulate'\n"
        "print([name for name in heavy if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
