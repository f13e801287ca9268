from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.paths.hazard_model import HazardModel, Start
from cdsim.dasgeng.search.exceedance import Exceedance
from cdsim.dasgeng.search.ranking import Search, earlier_part
from cdsim.dasgeng.specification import Candidates
from cdsim.errors import CdsimWarning, InputError
from cdsim.parallel import Workers, child_seed
from tests.dasgeng import plain, small

FEW = Candidates(
    copulas=("clayton", "student_t"), marginals=("l1", "student_t", "anderson_darling")
)


def assert_each_specification_alone_agrees(result, fit, copulas, exceedance, start, data):
    for specification, curves in zip(result.specifications, result.replicated, strict=True):
        model = HazardModel.of(fit, copulas, specification, start)
        paths = model.paths(child_seed(small.SEED, 0), len(curves), len(data) - 1).hazard
        expected = [exceedance.curves(path + 0 * data, fit.panel.classes) for path in paths]
        np.testing.assert_allclose(curves, expected, atol=1e-4)


@pytest.mark.parametrize("conditioning", ["class", "all"])
@pytest.mark.parametrize("series", ["changes", "levels"])
@pytest.mark.parametrize(("scope", "ragged"), [("class", False), ("all", True)])
def test_shared_paths_give_each_specifications_own_curves(scope, ragged, series, conditioning):
    (fit, copulas), exceedance = small.fitted(scope, ragged), Exceedance(series, conditioning)
    result = Search(FEW, exceedance, 4).in_sample(fit, copulas, small.SEED)
    assert_each_specification_alone_agrees(
        result, fit, copulas, exceedance, Start.mean(fit), fit.panel.hazard
    )


def test_mean_curves_agree_with_plain_scipy():
    fit, copulas = small.fitted()
    candidates, panels = Candidates(("regime",), marginals=("kolmogorov",)), 60
    result = Search(candidates, replications=400).in_sample(fit, copulas, small.SEED)
    for specification, ours in zip(result.specifications, result.replicated, strict=True):
        paths = plain.hazard_paths(
            fit, copulas, specification, Start.mean(fit), 95, panels, np.random.default_rng(1)
        )
        theirs = [plain.exceedance_curves(x, fit.panel.classes) for x in paths.transpose(1, 0, 2)]
        ours, theirs = ours[..., 1:-1], np.array(theirs)[..., 1:-1]
        error = np.nanstd(ours, axis=0) * np.sqrt(1 / panels + 1 / len(ours))
        assert (abs(np.nanmean(ours, axis=0) - np.nanmean(theirs, axis=0)) < 4 * error).all()


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_workers_change_nothing(backend):
    search, inputs = Search(FEW, replications=12), (*small.fitted(), small.SEED)
    alone, shared = search.in_sample(*inputs), search.in_sample(*inputs, Workers(2, backend))
    np.testing.assert_array_equal(alone.replicated, shared.replicated)


def test_a_specification_scores_the_same_whatever_it_competes_with():
    every = Search(replications=10).in_sample(*small.fitted(), small.SEED)
    few = Search(FEW, replications=10).in_sample(*small.fitted(), small.SEED)
    rows = [every.specifications.index(each) for each in few.specifications]
    assert len(every.specifications) == 56
    np.testing.assert_array_equal(every.replicated[rows], few.replicated)


def test_bands_are_quantiles_of_the_replications_that_have_the_cell():
    result = Search(FEW, replications=30).in_sample(*small.fitted(ragged=True), small.SEED)
    assert np.isnan(result.replicated).any()
    for probability in (0.05, 0.95):
        expected = np.nanquantile(result.replicated, probability, axis=1)
        np.testing.assert_allclose(result.band(probability), expected, atol=1e-12)


def test_out_of_sample_goes_on_from_the_last_fitted_date_over_the_later_gaps():
    whole = small.panel(ragged=True)
    earlier = earlier_part(whole, 0.375, min_observations=36)
    kept = np.arange(len(whole.issuers)) % 4 != 0
    np.testing.assert_array_equal(earlier.hazard, whole.hazard[:60, kept])
    fit = fit_panel(earlier)
    copulas, later = fit_residual_copulas(fit), whole.hazard[59:, kept]
    result = Search(FEW, replications=5).out_of_sample(whole, fit, copulas, small.SEED)
    np.testing.assert_array_equal(result.data, Exceedance().curves(later, earlier.classes))
    assert_each_specification_alone_agrees(
        result, fit, copulas, Exceedance(), Start.last(fit), later
    )


def test_a_holdout_that_leaves_too_little_on_either_side_is_refused():
    with pytest.raises(InputError, match="leaves 19 of the 96 dates"):
        earlier_part(small.panel(), 0.8, 36)
    with pytest.raises(InputError, match="no exceedance correlation"):
        Search(FEW).out_of_sample(small.panel(), *small.fitted(), small.SEED)


def test_a_cell_that_simulations_do_not_fill_is_left_out_with_a_warning():
    fit, copulas = small.fitted()
    short = replace(fit, panel=replace(fit.panel, hazard=fit.panel.hazard[:25]))
    with pytest.warns(CdsimWarning, match="q leaves out"):
        result = Search(FEW, replications=2).in_sample(short, copulas, small.SEED)
    assert np.isfinite([result.scores.q, result.scores.q_se, result.scores.p_value]).all()
