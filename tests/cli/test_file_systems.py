"""Runs that were copied, and systems with no links or no locks."""

import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cdsim import open_run

SERIES = Path("runs/book")
LATEST = SERIES / "latest"


def simulate(cdsim, seed):
    settings = ["--set", f"seed={seed}", "--set", "simulation.paths=500"]
    result = cdsim("simulate", "book.yaml", "--json", *settings)
    assert result.code == 0, result.err
    return Path(json.loads(result.out)["run_dir"])


def listed(cdsim):
    runs = json.loads(cdsim("runs", "list", "--json").out)["runs"]
    return [(each["id"], each["latest"]) for each in runs]


def follow_the_link():
    """As `cp -rL`, a zip file or a cloud drive does."""
    target = LATEST.resolve()
    LATEST.unlink()
    shutil.copytree(target, LATEST)


def assert_readers_find(cdsim, before, latest):
    assert open_run(SERIES).path == latest
    assert open_run(LATEST).table("risk").equals(open_run(latest).table("risk"))
    assert listed(cdsim)[:2] == [(latest.name, True), (before.name, False)]
    assert json.loads(cdsim("runs", "show", "--json").out)["run_dir"] == str(latest)
    for reference in "book", LATEST:
        assert json.loads(cdsim("runs", "diff", reference, "--json").out)["before"] == str(before)
    cdsim("runs", "prune", "--keep", "0")
    assert {path.name for path in SERIES.iterdir()} == {latest.name, "latest", ".lock"}


def test_a_copied_latest_is_read_and_then_replaced(cdsim):
    first, second = simulate(cdsim, 1), simulate(cdsim, 2)
    follow_the_link()
    assert_readers_find(cdsim, first, second)
    third = simulate(cdsim, 3)
    assert LATEST.is_symlink()
    assert_readers_find(cdsim, second, third)


def test_a_latest_that_is_the_only_copy_of_its_run_becomes_a_run(cdsim):
    first = simulate(cdsim, 1)
    follow_the_link()
    shutil.rmtree(first)
    cdsim("runs", "prune", "--keep", "0")
    assert listed(cdsim) == [("latest", True)]
    risk = open_run(SERIES).table("risk")
    simulate(cdsim, 2)
    (_, (kept, _)) = listed(cdsim)
    assert open_run(SERIES / kept).table("risk").equals(risk)


@pytest.mark.parametrize("file", ["notes.txt", "risk.csv", "manifest.json"])
def test_what_a_user_wrote_in_a_real_latest_is_kept(cdsim, file):
    simulate(cdsim, 1)
    follow_the_link()
    (LATEST / file).write_text("mine")
    assert simulate(cdsim, 2) == LATEST.resolve()
    cdsim("runs", "prune", "--keep", "0")
    (kept,) = SERIES.glob("latest-kept-*")
    assert (kept / file).read_text() == "mine"


@pytest.mark.parametrize("left", [lambda: None, LATEST.mkdir, LATEST.touch])
def test_a_copy_that_dropped_the_link_has_its_newest_good_run_as_latest(cdsim, left):
    good = simulate(cdsim, 1)
    assert cdsim("simulate", "book.yaml", "--set", "risk.pairs=[[A, Z]]").code == 2
    LATEST.unlink()
    left()
    cdsim("runs", "prune", "--keep", "0")
    assert open_run(SERIES).path == good
    assert simulate(cdsim, 2) == LATEST.resolve()


@pytest.mark.parametrize("missing", [["symlink"], ["symlink", "link"], ["link"]])
def test_a_file_system_without_links_writes_reuses_and_reads(cdsim, monkeypatch, missing):
    def refuse(*arguments, **options):
        raise OSError(errno.EPERM, "Operation not permitted")

    simulate(cdsim, 1)
    for call in missing:
        monkeypatch.setattr(f"os.{call}", refuse)
    second, third = simulate(cdsim, 2), simulate(cdsim, 2)
    assert open_run(third).manifest.stages["simulate"].reused
    assert LATEST.is_symlink() == ("symlink" not in missing)
    assert_readers_find(cdsim, second, third)


def test_a_half_made_copy_of_latest_is_cleared_away(cdsim):
    first = simulate(cdsim, 1)
    shutil.copytree(first, SERIES / ".unfinished-latest")
    assert_readers_find(cdsim, first, simulate(cdsim, 2))


def test_with_no_fcntl_writing_is_refused_at_once_and_reading_works(cdsim, monkeypatch):
    first = simulate(cdsim, 1)
    monkeypatch.setitem(sys.modules, "fcntl", None)
    for command in ["run", "book.yaml", "--runs-dir", "other"], ["runs", "prune"]:
        result = cdsim(*command)
        assert (result.code, "no `fcntl`" in result.err) == (1, True)
    assert not Path("other").exists()
    assert listed(cdsim) == [(first.name, True)]
    script = "import sys; sys.modules['fcntl'] = None; import cdsim.store.history"
    subprocess.run([sys.executable, "-c", script], check=True)
