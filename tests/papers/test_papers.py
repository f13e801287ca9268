"""Every exhibit is made, and labelled as the manual says.

At these sizes a Monte Carlo cell's tolerance is so wide that its verdict validates nothing:
`test_held_cells.py` does that. The cells that need no paths are judged here in full.
"""

from collections import defaultdict

import pandas as pd

from cdsim.papers.catalogue import PAPERS, in_order
from cdsim.papers.das_geng import copula_draws, description, estimates, figures, recovery, tails
from cdsim.papers.das_geng.sample import Sample
from cdsim.papers.mashal_naldi_zeevi import returns
from cdsim.papers.workshop import example_spec

SAMPLE_PANEL = example_spec("das_geng").parent.parent / "data" / "synthetic_panel.csv"


def verdicts(exhibits):
    """Such as {"drawn": "T1 F2"}, once every picture is found to exist."""
    found = defaultdict(list)
    for each in in_order(exhibits):
        assert each.picture is None or each.picture.is_file()
        found[each.verdict].append(each.label[0] + each.label.split()[1])
    return {verdict: " ".join(labels) for verdict, labels in found.items()}


def test_lis_exhibits_are_all_made(workshop):
    assert verdicts(PAPERS["li"].exhibits(workshop(effort=0.1))) == {
        "reproduced": "F1 F6",
        "consistent": "F2 F3 F5",
        "paper is off": "F4",
    }


def test_duffie_and_singletons_exhibits_are_all_made(workshop):
    assert verdicts(PAPERS["duffie-singleton"].exhibits(workshop(effort=0.01))) == {
        "reproduced": "T1 T2 T3",
        "consistent": "F3 F5 F6",
        "drawn": "F2 F4 F7 F8 F9 F10 F11 F12 F13",
        "no verdict": "F1",
    }


def test_mashal_naldi_and_zeevis_exhibits_are_made_or_skipped_without_prices(workshop):
    assert verdicts(PAPERS["mashal-naldi-zeevi"].exhibits(workshop(effort=0.01))) == {
        "reproduced": "T7 T8",
        "consistent": "F4",
        "skipped": "T1 T4 T5 F1 F2",
        "not comparable": "T2 T3",
        "no verdict": "T6 F3 F5 F6 F7",
    }


def test_the_djia_tables_judge_the_daily_columns_but_jpm(workshop, validation_data):
    exhibits = list(returns.exhibits(workshop(djia=validation_data / "djia_1991_2000.csv")))
    assert verdicts(exhibits) == {
        "reproduced": "T4",
        "consistent": "T5",
        "not comparable": "T1 T2 T3",
        "drawn": "F1 F2",
    }
    judged = [cell.quantity for each in exhibits for cell in each.judged]
    assert len(judged) == 29 * 3 + 9 * 2
    assert all(name.startswith("daily") and "JPM" not in name for name in judged)


def test_a_users_ragged_panel_with_fewer_classes_is_never_called_reproduced(workshop, tmp_path):
    panel = pd.read_csv(SAMPLE_PANEL).iloc[160:580:10, :80]
    panel.iloc[::7, 2:10] = None
    panel.to_csv(tmp_path / "mine.csv", index=False)
    (tmp_path / "mine.yaml").write_text(
        "panel: {path: mine.csv, values: pd, unit: percent}\n"
        "search: {replications: 3, copulas: [normal], holdout: 0.3}\n"
    )
    sample = Sample.of(workshop(panel_spec=tmp_path / "mine.yaml", effort=0.01))
    parts = (description, estimates, figures, tails)
    exhibits = {each.label: each for part in parts for each in part.exhibits(sample)}
    assert verdicts(exhibits.values()) == {
        "not comparable": "T1 T2 T3 T4 T5 T6 T7 T8 T9 T10",
        "drawn": "F1 F6 F7 F8 F9 F10 F11",
    }
    assert {each.sample for each in exhibits.values()} == {"the panel mine.csv"}
    assert len(exhibits["Table 3"].cells) == 2 * 3
    assert sum(cell.ours for cell in exhibits["Table 8"].cells) == 4 * len(panel)
    q = [cell.ours for label in ("Table 9", "Table 10") for cell in exhibits[label].cells]
    assert sorted(q) == sorted(sample.searched.table("q_table")["q"])


def test_the_sample_is_called_synthetic_whichever_spec_names_it(workshop, tmp_path):
    spec = tmp_path / "mine.yaml"
    spec.write_text(f"panel: {{path: '{SAMPLE_PANEL}', values: pd, unit: percent}}")
    for panel_spec in (None, spec):
        assert Sample.of(workshop(panel_spec=panel_spec)).name == "the synthetic panel"


def test_das_and_gengs_draws_and_recovery_are_all_made(workshop):
    draws, fits = workshop(effort=0.01), workshop(effort=0.1)
    exhibits = [*copula_draws.exhibits(draws), *recovery.exhibits(fits)]
    assert verdicts(exhibits) == {"reproduced": "T5 T6 T7", "consistent": "F2 F3 F4 F5"}
