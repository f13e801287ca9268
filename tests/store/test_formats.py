"""`format_1` is a run on a small synthetic panel. It stands for users' folders: keep it as is."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cdsim
from cdsim.report.changes import compare
from cdsim.report.page import write_report
from cdsim.report.views import stage_views
from cdsim.spec.loading.loader import load_spec
from cdsim.store.manifest import FORMAT_VERSION

FIXTURES = [Path(__file__).with_name(f"format_{number + 1}") for number in range(FORMAT_VERSION)]


@pytest.mark.parametrize("folder", FIXTURES, ids=lambda path: path.name)
def test_a_folder_of_each_format_opens_whole(folder, tmp_path):
    run = cdsim.open_run(folder)
    assert set(run.tables) == {path.stem for path in folder.glob("*.parquet")}
    assert all(run.is_intact(record) for record in run.manifest.records())
    assert all(len(run.table(name)) for name in run.tables)
    for name in "q_table", "risk", "prices":
        written = pd.read_csv(folder / f"{name}.csv")
        pd.testing.assert_frame_equal(run.table(name), written, check_dtype=False)
    assert load_spec(folder / "spec.yaml")[0].name == "synthetic"
    assert stage_views(run, "price")[0].title == "Prices"
    assert compare(run, run).headline() == "Nothing changed."
    write_report(run, tmp_path / "report.html")
    assert 'id="search"' in (tmp_path / "report.html").read_text()


def test_a_later_format_is_refused_by_name(tmp_path):
    manifest = shutil.copytree(FIXTURES[-1], tmp_path / "run") / "manifest.json"
    manifest.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(cdsim.InputError, match="from a later cdsim"):
        cdsim.open_run(manifest.parent)
