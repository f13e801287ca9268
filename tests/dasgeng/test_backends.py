"""A worker process gets arrays of over 1 MB read-only, which must change no digit."""

from functools import partial

import numpy as np
import pytest

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.paths.hazard_model import Start
from cdsim.dasgeng.search.ranking import Search
from cdsim.dasgeng.search.replications import Replicator
from cdsim.dasgeng.specification import Candidates, Specification
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.market.portfolio import Portfolio
from cdsim.models.das_geng import DasGengModel
from cdsim.parallel import Workers, map_chunks
from tests.dasgeng import small

SHARED_FROM = 2**20
PROCESSES = Workers(2, "processes")


@pytest.fixture(scope="module")
def large():
    fit = fit_panel(synthetic_panel(1, issuers=1000, months=40))
    return fit, fit_residual_copulas(fit, ["student_t"])


def test_the_search_has_the_same_digits_in_worker_processes(large):
    fit, copulas = large
    settings = Candidates(("jump",), ("student_t",), ("l2",)), Search().exceedance
    replicator = Replicator.of(fit, copulas, *settings, Start.mean(fit), fit.panel.hazard)
    assert max(each.tables.nbytes for each in replicator.classes) > SHARED_FROM
    alone, shared = replicator.curves(4, small.SEED), replicator.curves(4, small.SEED, PROCESSES)
    np.testing.assert_array_equal(alone, shared)


def test_default_times_have_the_same_digits_in_worker_processes(large):
    book, chosen = Portfolio.of(large[0].panel.issuers), Specification("jump", "student_t", "l2")
    sampler = DasGengModel(book, *large, chosen).sampler(2)
    assert sampler.hazards.shocks.nbytes > SHARED_FROM
    (shared,) = map_chunks(partial(sampler.draw, np.random.default_rng(1)), [50], PROCESSES)
    np.testing.assert_array_equal(sampler.draw(np.random.default_rng(1), 50).time, shared.time)
