import numpy as np
import pytest

from cdsim.copulas.families import FITTABLE
from cdsim.dependence.profile import ratio_p_value
from cdsim.dependence.return_copulas import CopulaLikelihood, bootstrap_gamma
from cdsim.dependence.uniforms import pseudo_observations
from cdsim.errors import InputError
from cdsim.parallel import Workers

NAMES = tuple("ABCDE")


def ranks(family, dates, dof=None, seed=1):
    copula = FITTABLE[family].from_tau(len(NAMES), 0.3, dof)
    return pseudo_observations(copula.sample(np.random.default_rng(seed), dates))


def test_three_and_twelve_degrees_of_freedom_and_the_normal_are_told_apart():
    samples = ranks("student_t", 5000, 3), ranks("student_t", 5000, 12), ranks("normal", 5000)
    heavy, mild, normal = (CopulaLikelihood.of(u).profile.interval(0.999, 0.5) for u in samples)
    assert heavy[0] < 3 < heavy[1] < mild[0] < 12 < mild[1] < normal[0] < normal[1] == np.inf


@pytest.mark.parametrize("family", FITTABLE)
def test_aic_finds_the_true_family_and_its_tau(family):
    fitted = CopulaLikelihood.of(ranks(family, 1500, dof=5)).fit(NAMES)
    assert next(iter(fitted.fits)) == family
    # The standard error of one pair's tau is below sqrt(2 (1 - tau²) / n), which is 0.035.
    assert fitted.copula(family).kendall_tau() == pytest.approx(0.3, abs=0.05)


def test_opposed_names_leave_the_one_sided_families_at_independence():
    uniforms = ranks("normal", 300)[:, :2] * [1, -1] + [0, 1]
    fits = CopulaLikelihood.of(uniforms).fit(NAMES[:2]).fits
    assert (fits["gumbel"].parameter, fits["gumbel"].log_likelihood) == (1, 0)
    assert fits["normal"].parameter < -0.3


def test_two_copies_of_one_series_are_refused():
    with pytest.raises(InputError, match="copies"):
        CopulaLikelihood.of(ranks("normal", 100)[:, [0, 0]])


def test_a_bootstrapped_gamma_gives_the_test_its_size():
    uniforms, seed = ranks("student_t", 250, 6), np.random.SeedSequence(1)
    fitted = CopulaLikelihood.of(uniforms).fit(NAMES)
    gamma = bootstrap_gamma(fitted, uniforms, pseudo_observations, 150, seed)
    assert gamma == bootstrap_gamma(fitted, uniforms, pseudo_observations, 150, seed, Workers(2))
    fresh = (CopulaLikelihood.of(ranks("student_t", 250, 6, seed)) for seed in range(2, 202))
    rejected = [ratio_p_value(each.profile.ratio(6), gamma.value) < 0.1 for each in fresh]
    assert np.mean(rejected) == pytest.approx(0.1, abs=3 * (0.1 * 0.9 / 200) ** 0.5)
