import json
from pathlib import Path


def run(cdsim, *overrides, spec="book.yaml"):
    options = [word for override in overrides for word in ("--set", override)]
    for command in "simulate", "price":
        document = json.loads(cdsim(command, spec, "--json", *options).out)
    return Path(document["run_dir"])


def diff(cdsim, *runs):
    document = json.loads(cdsim("runs", "diff", *runs, "--json").out)
    changes = {(change["topic"], change["item"]) for change in document["changes"]}
    return changes, {figure["item"]: figure["verdict"] for figure in document["figures"]}


def test_list_and_show_find_a_run_by_name_id_or_path(cdsim):
    assert "no runs" in cdsim("runs", "list").out
    first, second = run(cdsim), run(cdsim, "seed=2")
    listed = json.loads(cdsim("runs", "list", "--json").out)["runs"]
    assert [each["latest"] for each in listed] == [True, False, False, False]
    assert second.name in cdsim("runs", "list", "book").out
    for reference, expected in ("book", second), (first, first), (first.name[-8:], first):
        assert f"Run folder: {expected}" in cdsim("runs", "show", reference).out
    assert "Did you mean 'book'" in cdsim("runs", "list", "boo").err
    assert cdsim("runs", "show", "nothing").code == 2


def test_diff_tells_a_real_move_from_monte_carlo_error(cdsim, project):
    base, more_paths = run(cdsim), run(cdsim, "simulation.paths=20100")
    changes, verdicts = diff(cdsim, base, more_paths)
    assert ("setting", "simulation.paths") in changes
    assert verdicts["portfolio: Expected loss"] == "unchanged"
    assert verdicts["portfolio: Standard deviation"] == "within error"

    (project / "book.csv").write_text("issuer,hazard\nA,0.01\nB,0.02\nC,0.06\n")
    changes, verdicts = diff(cdsim, base, run(cdsim))
    assert changes == {("input", "portfolio.path")}
    assert verdicts["portfolio: Expected loss"] == "changed"
    assert verdicts["=1+1: Par spread bp"] == "beyond error"

    run(cdsim)
    assert "Nothing changed." in cdsim("runs", "diff").out


def test_diff_names_a_change_of_model_and_of_issuers(cdsim):
    first = run(cdsim, "search.copulas=[normal]", spec="panel.yaml")
    second = run(cdsim, "search.copulas=[gumbel]", "panel.exclude=[N3]", spec="panel.yaml")
    assert {("model", "model"), ("data", "issuer N3")} < diff(cdsim, first, second)[0]


def test_prune_keeps_the_newest_and_never_deletes_latest(cdsim, project):
    run(cdsim)
    latest = run(cdsim, "seed=2")
    assert cdsim("simulate", "book.yaml", "--set", "risk.pairs=[[A, Z]]").code == 2
    (project / "runs/book/notes").mkdir()

    def left(*options):
        assert cdsim("runs", "prune", *options).code == 0
        return len(json.loads(cdsim("runs", "list", "--json").out)["runs"])

    assert left("--keep", "0", "--dry-run") == left("--keep", "0", "--older-than", "1") == 5
    assert left("--keep", "3") == 3
    assert left("--keep", "0") == 1
    kept = {path.name for path in (project / "runs/book").iterdir()}
    assert kept == {latest.name, "latest", "notes", ".lock"}
    assert "Prices" in cdsim("runs", "show").out


def test_show_and_diff_say_when_a_later_run_failed(cdsim):
    run(cdsim)
    assert "failed" not in cdsim("runs", "diff").err
    cdsim("simulate", "book.yaml", "--set", "risk.pairs=[[A, Z]]")
    for command in "show", "diff":
        assert "failed: " in cdsim("runs", command).err


def test_diff_takes_a_list_of_both_labels_and_mappings(cdsim):
    named = "{mean_model: jump, copula: normal, marginals: l2}"
    run(cdsim, f"model={{kind: das_geng, compare: [lowest_q, {named}]}}", spec="panel.yaml")
    assert cdsim("runs", "diff").code == 0
