"""Damaged run folders, on copies of the release's own."""

import json
import shutil
from pathlib import Path

import pytest

from cdsim import InputError, open_run

RELEASED = Path(__file__).parents[1] / "store/format_1"


@pytest.fixture
def runs(project):
    """Three nights, oldest first; `latest` is the last."""
    paths = []
    for day in 1, 2, 3:
        paths.append(
            shutil.copytree(RELEASED, project / f"runs/night/2020010{day}T000000Z-0000000{day}")
        )
        edit_manifest(paths[-1], started=f"2020-01-0{day}T00:00:00Z")
    (project / "runs/night/latest").symlink_to(paths[-1].name)
    return paths


def edit_manifest(run, **entries):
    path = run / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | entries))


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 1
    path.write_bytes(content)


def statuses(cdsim):
    return [each["status"] for each in json.loads(cdsim("runs", "list", "--json").out)["runs"]]


@pytest.mark.parametrize("table", ["risk", "kendall"])
def test_a_table_with_a_flipped_bit_is_refused_by_name(cdsim, runs, table):
    flip_a_bit(runs[2] / f"{table}.parquet")
    for command in (
        ["runs", "show"],
        ["runs", "diff"],
        ["runs", "diff", runs[2], runs[0]],
        ["report", "night"],
    ):
        result = cdsim(*command)
        assert (result.code, result.out) == (2, "")
        assert f"{table}.parquet is damaged" in result.err
    run = open_run("runs/night")
    with pytest.raises(InputError, match=f"{table}.parquet is damaged"):
        run.table(table)
    assert run.table("prices").equals(open_run(RELEASED).table("prices"))


def test_diff_checks_the_run_before_too(cdsim, runs):
    flip_a_bit(runs[1] / "kendall.parquet")
    assert f"{runs[1].name}/kendall.parquet is damaged" in cdsim("runs", "diff").err


def test_show_doubts_an_edited_csv_file_or_a_deleted_table(cdsim, runs):
    flip_a_bit(runs[2] / "risk.csv")
    (runs[2] / "kendall.parquet").unlink()
    document = json.loads(cdsim("runs", "show", "--json").out)
    assert "'kendall.parquet', 'risk.csv'" in document["doubts"][-1]


def test_an_altered_spec_is_not_reported_as_the_runs_own(cdsim):
    run = Path(json.loads(cdsim("simulate", "book.yaml", "--json").out)["run_dir"])
    (run / "spec.yaml").write_text((run / "spec.yaml").read_text().replace("0.2", "0.3"))
    assert "spec.yaml is damaged" in cdsim("runs", "diff", run, run).err


DAMAGE = {
    "empty": lambda run: (run / "manifest.json").write_bytes(b""),
    "binary": lambda run: (run / "manifest.json").write_bytes(b"\xff\x00" * 9),
    "a list": lambda run: (run / "manifest.json").write_text("[]"),
    "missing": lambda run: (run / "manifest.json").unlink(),
    "no time zone": lambda run: edit_manifest(run, started="2020-01-01T00:00:00"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_run_with_a_damaged_manifest_is_listed_and_pruned(cdsim, runs, damage):
    DAMAGE[damage](runs[0])
    assert statuses(cdsim) == ["ok", "ok", "damaged"]
    assert "damaged" in cdsim("runs", "list").out
    assert "manifest.json" in cdsim("runs", "show", runs[0].name).err
    assert "No run is due" in cdsim("runs", "prune", "--keep", "0", "--older-than", "36500").out
    assert cdsim("runs", "prune", "--keep", "2").code == 0
    assert statuses(cdsim) == ["ok", "ok"]
    assert not list(runs[0].parent.glob(f"*{runs[0].name}"))


def test_prune_spares_the_last_good_run_when_latest_is_damaged(cdsim, runs):
    DAMAGE["empty"](runs[2])
    assert "manifest.json is damaged" in cdsim("runs", "show").err
    cdsim("runs", "prune", "--keep", "0")
    assert [run.exists() for run in runs] == [False, True, True]


def test_a_run_of_a_later_format_is_listed_and_never_pruned(cdsim, runs):
    edit_manifest(runs[0], format_version=99)
    cdsim("runs", "prune", "--keep", "0")
    assert statuses(cdsim) == ["ok", "later format"]
