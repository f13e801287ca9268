import json
import shlex
from pathlib import Path

import pytest


@pytest.mark.parametrize("starter", ["history", "tape", "curves"])
def test_a_starter_is_one_spec_and_the_data_that_it_reads(cdsim, starter):
    told = cdsim("init", "my work", "--for", starter).out
    *command, spec = shlex.split(told.partition("Next: ")[2])
    assert (command, spec) == (["cdsim", "run"], f"my work/{starter}.yaml")
    assert "synthetic" in told
    checked = json.loads(cdsim("check", spec, "--strict", "--json").out)
    assert (checked["status"], checked["doubts"]) == ("ok", [])
    read = {Path(each["file"]).name for each in checked["readings"]}
    assert {path.name for path in Path("my work").rglob("*.*")} == read | {f"{starter}.yaml"}


def test_an_edited_starter_is_replaced_only_by_force(cdsim):
    assert cdsim("init", "new", "--for", "tape").code == 0
    Path("new/tape.yaml").write_text("mine")
    assert cdsim("init", "new", "--for", "curves").code == 0
    assert cdsim("init", "new", "--for", "tape").code == 2
    assert Path("new/tape.yaml").read_text() == "mine"
    assert cdsim("init", "new", "--for", "tape", "--force").code == 0
    assert "portfolio:" in Path("new/tape.yaml").read_text()


def test_an_unknown_starter_is_refused_with_the_choices(cdsim):
    result = cdsim("init", "new", "--for", "loans")
    assert (result.code, Path("new").exists()) == (2, False)
    assert all(name in result.err for name in ("history", "tape", "curves"))
