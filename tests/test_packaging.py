import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_alone_can_init_and_run(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def python(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert python("-c", "import cdsim; print(cdsim.__file__)").startswith(str(tmp_path))
    python("-m", "cdsim", "init", "work")
    python("-m", "cdsim", "run", "work/configs/standard_cds.yaml", "--runs-dir", "runs")
    assert (tmp_path / "work/data/synthetic_panel.csv").exists()
    assert (tmp_path / "runs/standard_cds/latest/report.html").exists()
    python("-m", "cdsim", "init", "desk", "--for", "curves")
    assert "40 names" in python("-m", "cdsim", "check", "desk/curves.yaml")
    (metadata,) = tmp_path.glob("site/*.dist-info/METADATA")
    assert "License-Expression: MIT" in metadata.read_text()
