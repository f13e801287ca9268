"""The 56-specification search on the synthetic sample."""

import time
from functools import partial

import numpy as np

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.paths.hazard_model import Start
from cdsim.dasgeng.search.ranking import Search
from cdsim.dasgeng.search.significance import score
from cdsim.dasgeng.specification import Candidates
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.parallel import Workers
from cdsim.pipeline.sample_data import SEED
from tests.benchmarks.harness import Measurement, speed_up, timed
from tests.dasgeng import plain

STREAM = np.random.SeedSequence(1)
PEER_REPLICATIONS = 4


def fits(panel):
    fit = fit_panel(panel)
    return fit, fit_residual_copulas(fit)


def plain_loop(fit, copulas, specifications):
    rng, start, steps = np.random.default_rng(1), Start.mean(fit), len(fit.panel.dates) - 1
    curves = []
    for specification in specifications:
        paths = plain.hazard_paths(
            fit, copulas, specification, start, steps, PEER_REPLICATIONS, rng
        )
        curves.append(
            [plain.exceedance_curves(path, fit.panel.classes) for path in paths.transpose(1, 0, 2)]
        )
    return np.array(curves)


def assert_agreement(result, peer):
    """The peer's curves scatter about ours as our own replications do."""
    z = (peer - result.curves[:, None]) / np.nanstd(result.replicated, axis=1, keepdims=True)
    by_panel = np.nanmean(z, axis=(2, 3))
    # Our replications are shared by all specifications, so their error does not average away.
    error = by_panel.std() * np.sqrt(1 / by_panel.size + 1 / result.replicated.shape[1])
    assert abs(by_panel.mean()) < 4 * error
    assert 0.9 < np.nanstd(z) < 1.1


def trust_measures(result):
    score(result.data[result.cells], result.replicated[:, :, result.cells])
    return result.band(0.05), result.band(0.95)


def growth(what, small, large):
    (few, _), (many, _) = (timed(each, repeats=2, warm=False) for each in (small, large))
    detail = f"{few:.3g} s, then {many:.3g} s"
    return Measurement(f"Search, ten times the {what}", detail, many / few, 12, at_least=False)


def scaling():
    """Issuers under an Archimedean copula, which has no correlation matrix to multiply by."""
    short = Search(replications=20)
    no_matrix = Search(Candidates(copulas=("gumbel", "clayton")), replications=20)
    base, wide, long = (
        fits(synthetic_panel(SEED, **size)) for size in ({}, {"issuers": 6200}, {"months": 1680})
    )
    return [
        growth(what, *(partial(search.in_sample, *each, STREAM) for each in (base, large)))
        for what, search, large in [("issuers", no_matrix, wide), ("dates", short, long)]
    ]


def run():
    fit_seconds, (fit, copulas) = timed(partial(fits, synthetic_panel(SEED)))
    search = partial(Search().in_sample, fit, copulas, STREAM)
    seconds, result = timed(search)
    peer_seconds, peer = timed(
        partial(plain_loop, fit, copulas, result.specifications), repeats=1, warm=False
    )
    assert_agreement(result, peer)
    peer_name = f"a plain SciPy loop (timed on {PEER_REPLICATIONS} replications, scaled to 100)"
    trust_seconds, _ = timed(partial(trust_measures, result))
    one, two = (
        timed(partial(search, Workers(jobs)), clock=time.perf_counter)[0] for jobs in (1, 2)
    )
    return [
        speed_up(
            "Search, 56 x 100", peer_name, seconds, peer_seconds * 100 / PEER_REPLICATIONS, 200
        ),
        speed_up("Search, two jobs", "one job", two, one, 1.7),
        Measurement(
            "Both fits", f"{fit_seconds:.3g} s", fit_seconds / seconds, 3, "searches", False
        ),
        Measurement(
            "Errors, p-values, ties and bands",
            f"{trust_seconds:.3g} s",
            100 * trust_seconds / seconds,
            20,
            "% of the search",
            at_least=False,
        ),
        *scaling(),
    ]
