import re
from xml.etree import ElementTree

from cdsim.report.canvas import drawing, legend_below

CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")
NAME = "A\x00\x07\x1b[2J\x9b\u202eB"


def test_no_control_character_reaches_a_figure(tmp_path):
    with drawing(tmp_path / "figure.svg") as (axes,):
        axes.plot([NAME, "other"], [1, 2], label=NAME)
        axes.set_title(NAME)
        legend_below(axes)
    texts = list(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext())
    assert texts.count(r"A\x00\x07\x1b[2J\x9b\u202eB") == 3


def test_no_control_character_reaches_a_runs_text_files(run_spec, tmp_path, monkeypatch):
    (tmp_path / "book.csv").write_text("issuer,hazard\nA,0.01\nB,0.02\n")
    monkeypatch.setattr("cdsim.report.figures.draw_figures", lambda run, folder: [])
    run = run_spec(
        r"""
        portfolio: {path: book.csv}
        model: {kind: copula, copula: {family: normal, correlation: 0.2}}
        simulation: {paths: 500}
        discount: {rate: 0.02}
        instruments: [{id: "A\0\a\e[2J\x9b\u202eB", kind: nth_to_default, rank: 1, maturity: 1}]
        """,
        report=True,
    )
    assert run.table("prices")["instrument"].tolist() == [NAME]
    for file in "report.html", "prices.csv", "run.log":
        assert not CONTROL.search((run.path / file).read_text(encoding="utf-8"))
    assert r"A\x00\x07" in (run.path / "report.html").read_text(encoding="utf-8")
