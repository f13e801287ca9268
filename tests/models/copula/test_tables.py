import numpy as np
import pytest

from cdsim.compiled import kernel
from cdsim.copulas.factor_form.noise import LogExponentialNoise, NormalNoise, StudentNoise
from cdsim.models.copula.tables import (
    GREATEST_HAZARD,
    LEAST_HAZARD,
    hazard_table,
    noise_table,
    rate_table,
)
from cdsim.numerics.interpolation import RELATIVE_ERROR, look_up_cubic
from tests.copulas.examples import FROM_TAU

HAZARDS = np.exp(np.random.default_rng(1).uniform(np.log(1e-16), np.log(GREATEST_HAZARD), 20_000))
NOISES = [NormalNoise(), StudentNoise(2.1), *map(LogExponentialNoise, (False, True))]


@kernel
def looked_up(table, values):
    return np.array([look_up_cubic(table, value) for value in values])


def assert_within_bound(found, exact, unit):
    assert (np.abs(found - exact) <= RELATIVE_ERROR * (np.abs(exact) + unit)).all()


@pytest.mark.parametrize("family", FROM_TAU)
@pytest.mark.parametrize("tau", [0.001, 0.3, 0.99])
def test_default_hazards_are_within_the_bound(family, tau):
    copula = FROM_TAU[family](2, tau)
    latent = copula.latent_quantile(-np.expm1(-HAZARDS))
    assert_within_bound(looked_up(hazard_table(copula, 50.0), latent), HAZARDS, LEAST_HAZARD)


@pytest.mark.parametrize("noise", NOISES, ids=str)
def test_noises_and_their_rates_are_within_the_bound(noise):
    hazards = HAZARDS[HAZARDS > 1e-10]
    assert_within_bound(looked_up(noise_table(noise), hazards), noise.at_hazard(hazards), 1.0)
    hazards = HAZARDS[HAZARDS < 3.0]
    rates = looked_up(rate_table(noise), noise.at_hazard(hazards))
    assert_within_bound(rates, hazards, LEAST_HAZARD)
