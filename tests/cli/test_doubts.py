import json

from cdsim import open_run
from cdsim.cli.terminal import Terminal

FEW_PATHS = ("--set", "simulation.paths=100")
SOUND = ("--set", "risk.levels=[0.9]", "--set", "instruments=null", "--set", "discount=null")


def test_a_strict_run_in_doubt_exits_3_and_leaves_latest(cdsim, project):
    assert cdsim("simulate", "book.yaml", "--strict", *SOUND).code == 0
    good = (project / "runs/book/latest").resolve()
    result = cdsim("simulate", "book.yaml", "--strict", "--json", *SOUND, *FEW_PATHS)
    document = json.loads(result.out)
    assert (result.code, document["held_back"]) == (3, True)
    assert "Too few paths" in document["doubts"][0]
    assert set(document["doubts"]) <= set(document["warnings"])
    assert (project / "runs/book/latest").resolve() == good
    assert len(open_run(document["run_dir"]).table("risk"))
    assert "is in doubt: Too few paths" in cdsim("runs", "show").err
    assert "held back" in cdsim("runs", "list").out


def test_a_reused_stage_keeps_its_doubts_and_a_quiet_run_prints_them(cdsim):
    assert cdsim("simulate", "book.yaml", *FEW_PATHS).code == 0
    result = cdsim("simulate", "book.yaml", "--strict", "--quiet", *FEW_PATHS)
    assert result.code == 3
    assert "Doubt: Too few paths" in result.err


def test_a_note_does_not_fail_a_strict_command(cdsim):
    result = cdsim("check", "book.yaml", "--strict", "--json", "--set", "instruments=null")
    document = json.loads(result.out)
    assert (result.code, len(document["warnings"]), document["doubts"]) == (0, 1, [])


def test_a_stale_feed_is_a_doubt(cdsim):
    for command in "check", "fit-marginals":
        assert cdsim(command, "panel.yaml", "--strict", "--set", "panel.max_age_days=1").code == 3


def test_doubts_come_first_and_many_notes_are_folded(capsys):
    warnings = [f"note {number}" for number in range(5)] + ["rejected"]
    Terminal().warn(warnings, ["rejected"], fold=True)
    lines = capsys.readouterr().err.splitlines()
    assert lines[:4] == ["Doubt: rejected", "", "Note: note 0", "Note: note 1"]
    assert "3 more notes" in lines[4]


def test_the_report_puts_doubts_before_the_answer_and_folds_notes(cdsim, project):
    cdsim("run", "book.yaml", *FEW_PATHS, "--set", "instruments=null")
    page = (project / "runs/book/latest/report.html").read_text()
    places = [page.index(text) for text in ("Too few paths", "<table", '<details class="notes">')]
    assert places == sorted(places)
    assert "has no effect" in page[places[-1] :]
