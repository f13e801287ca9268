import pandas as pd
import pytest
from typer.testing import CliRunner

from cdsim.cli.papers import app
from cdsim.papers.catalogue import PAPERS, Paper
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import Cell, Near, Reference
from cdsim.papers.workshop import example_spec


@pytest.fixture
def invoke(tmp_path):
    return lambda *words: CliRunner().invoke(app, [*map(str, words), "--output", str(tmp_path)])


def add_paper(monkeypatch, ours):
    cells = [Cell("a loss", Reference.printed("-1.50"), ours, 0.01, Near(), "A remark.")]
    made = [Exhibit("Figure 1", "A diagram"), Exhibit("Table 2", "Losses", cells, sample="a toy")]
    monkeypatch.setitem(PAPERS, "toy", Paper("A toy paper", (lambda workshop: made,)))


def test_the_cells_and_an_index_are_printed_and_written(invoke, monkeypatch, tmp_path):
    add_paper(monkeypatch, -1.51)
    (tmp_path / "toy").mkdir()
    for name in ("table-9.csv", "notes.txt"):
        (tmp_path / "toy" / name).write_text("from before")
    result = invoke("toy")
    assert result.exit_code == 0
    assert all(text in result.stdout for text in ("-1.50", "-1.51", "0.01", "[1] A remark."))
    (row,) = pd.read_csv(tmp_path / "toy" / "table-2.csv").itertuples()
    assert (row.reference, row.ours, row.std_error) == (-1.5, -1.51, 0.01)
    assert (row.verdict, row.sample) == ("reproduced", "a toy")
    index = pd.read_csv(tmp_path / "toy" / "index.csv")
    assert list(index["exhibit"] + ": " + index["verdict"]) == [
        "Table 2: reproduced",
        "Figure 1: no verdict",
    ]
    assert {path.name for path in (tmp_path / "toy").iterdir()} == {
        "index.csv",
        "table-2.csv",
        "notes.txt",
    }


def test_a_miss_fails_the_command_once_all_is_written(invoke, monkeypatch, tmp_path):
    add_paper(monkeypatch, -1.6)
    result = invoke("toy")
    assert result.exit_code == 1
    assert "Missed: Table 2" in result.output
    assert "missed" in (tmp_path / "toy" / "index.csv").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["das-gang"], "Did you mean 'das-geng'?"),
        (["das-geng", "--panel-spec", example_spec("li_two_names")], "has no `panel`"),
        (["das-geng", "--panel-spec", "absent.yaml"], "cannot read the spec"),
        (["mashal-naldi-zeevi", "--djia", "absent.csv"], "no file absent.csv"),
    ],
)
def test_bad_input_is_named(invoke, words, message):
    result = invoke(*words)
    assert result.exit_code == 2
    assert message in result.output


def test_a_run_s_doubt_is_printed_once(invoke, monkeypatch):
    def exhibits(workshop):
        for _ in range(2):
            workshop.run("simulate", example_spec("li_two_names"), "toy", {"simulation.paths": 100})
        return [Exhibit("Figure 1", "A diagram")]

    monkeypatch.setitem(PAPERS, "toy", Paper("A toy paper", (exhibits,)))
    result = invoke("toy")
    assert result.exit_code == 0
    assert result.output.count("Doubt: Too few paths for the 99% level") == 1
