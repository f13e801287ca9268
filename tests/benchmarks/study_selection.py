"""Does the search find a known truth? `python -m tests.benchmarks.study_selection [PANELS]`.

Draws PANELS (ten) synthetic panels of the paper's size for each copula, with the true mean model
and marginals taking turns, then fits and searches each. Exits with 1 if a target is missed.
"""

import argparse
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

from cdsim.dasgeng import published
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import PAPER_FAMILIES, fit_residual_copulas
from cdsim.dasgeng.marginals import FAMILIES
from cdsim.dasgeng.search.ranking import Search
from cdsim.dasgeng.search.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Specification
from cdsim.dasgeng.synthetic import Truth, synthetic_panel
from cdsim.errors import CdsimWarning

MEANS = {"regime": published.REGIME_CLASSES, "jump": published.JUMP_CLASSES}
LEAST_FOUND, MOST_REJECTED = 0.90, 0.15


def trial(seed, true):
    truth = Truth(MEANS[true.mean_model], true.copula, true.marginals)
    fit = fit_panel(synthetic_panel(seed, truth))
    copulas = fit_residual_copulas(fit)
    result = Search().in_sample(fit, copulas, np.random.SeedSequence(seed))
    row, p_value = result.specifications.index(true), result.scores.p_value
    others = [each.copula != true.copula for each in result.specifications]
    return {
        "copula": true.copula,
        "best_supported right": copulas.best_supported == true.copula,
        "lowest q right": result.lowest_q().copula == true.copula,
        "truth rejected": p_value[row] <= SIGNIFICANCE,
        "wrong copulas rejected": np.mean(p_value[others] <= SIGNIFICANCE),
        "truth's p-value": p_value[row],
        "truth's rank": result.scores.order.tolist().index(row) + 1,
    }


def study(panels):
    truths = [
        Specification(list(MEANS)[turn % len(MEANS)], copula, FAMILIES[turn % len(FAMILIES)])
        for turn, copula in product(range(panels), PAPER_FAMILIES)
    ]
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        return pd.DataFrame(trial(seed, true) for seed, true in enumerate(truths, start=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", type=int, nargs="?", default=10, help="for each copula")
    trials = study(parser.parse_args().panels)
    means = trials.groupby("copula", sort=False).mean()
    means.loc["all"] = overall = trials.drop(columns="copula").mean()
    print(
        f"Means over {len(trials)} synthetic panels, by true copula\n{means.round(3).to_string()}"
    )
    p_value, rank = trials["truth's p-value"], trials["truth's rank"]
    below = ", ".join(
        f"{level}: {(p_value <= level).mean():.0%}" for level in (0.05, 0.1, 0.25, 0.5)
    )
    print(f"Share of the truth's p-values at or below {below}")
    print(f"The truth's rank ran from {rank.min()} to {rank.max()}")
    met = (
        overall["best_supported right"] >= LEAST_FOUND
        and overall["truth rejected"] <= MOST_REJECTED
    )
    print(
        f"Targets (best_supported right in {LEAST_FOUND:.0%}, the truth rejected in at most "
        f"{MOST_REJECTED:.0%}): {'met' if met else 'MISSED'}"
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
