"""Short ways to build what the pricing tests price."""

import numpy as np
from pydantic import TypeAdapter

from cdsim.build.models import build_model
from cdsim.build.models.base import ModelInputs
from cdsim.build.pricing.instruments import build_contract
from cdsim.events import DefaultEvents, Scenarios
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.spec.instruments import AnyInstrumentSpec
from cdsim.spec.models.registry import AnyModelSpec

NO_INTEREST = DiscountCurve.flat(0.0)
SLOPED = DiscountCurve(np.array([1.3, 4.0]), np.array([-0.01, 0.05]))
_MODELS, _INSTRUMENTS = TypeAdapter(AnyModelSpec), TypeAdapter(AnyInstrumentSpec)


def model_of(portfolio, **spec):
    return build_model(_MODELS.validate_python(spec), ModelInputs(portfolio)).model


def copula(portfolio, family="normal", **parameters):
    return model_of(portfolio, kind="copula", copula={"family": family, **parameters})


def contract(portfolio, kind, **terms):
    spec = {"id": kind, "kind": kind, "maturity": 5, **terms}
    return build_contract(_INSTRUMENTS.validate_python(spec), portfolio)


def tranche(portfolio, attach, detach, **terms):
    terms.setdefault("id", f"{attach}-{detach}")
    return contract(portfolio, "tranche", attach=attach, detach=detach, **terms)


def scenarios(paths, seed=1):
    return Scenarios(0.0, paths, np.random.SeedSequence(seed))


def exact(model, instrument, discount=NO_INTEREST):
    (price,) = price_semi_analytically(model, [instrument], discount)
    return {key: figure.value for key, figure in price.figures.items()}


def simulated(model, instrument, discount=NO_INTEREST, paths=100_000):
    return price_by_monte_carlo(model, [instrument], discount, scenarios(paths))[0].figures


def agrees(estimate, value):
    return abs(estimate.value - value) <= 4 * estimate.std_error


def mixed_book(names=8):
    """Unequal notionals, recoveries and curves, some rising and some falling."""
    rng = np.random.default_rng(names)
    curves = CreditCurves(np.array([2.0, 5.0]), rng.uniform(0.01, 0.08, (names, 2)))
    return Portfolio.of(names, curves, rng.integers(1, 4, names), rng.choice([0.2, 0.4], names))


def every_instrument(book):
    return [
        contract(book, "cds", reference="name_1", coupon_bp=100),
        contract(book, "cds", id="risky", reference="name_1", seller="name_2"),
        contract(book, "index", maturity=3.1, accrual_on_default=False),
        contract(book, "nth_to_default", id="first", rank=1, names=["name_2", "name_3", "name_5"]),
        contract(book, "nth_to_default", id="second", rank=2, settlement="period_end"),
        tranche(book, 0, 0.1, coupon_bp=500),
        tranche(book, 0.1, 0.25, frequency=2),
        tranche(book, 0.25, 1),
        contract(book, "bond", issuer="name_4", coupon_bp=400, recovery_of="market_value"),
    ]


def chunk_of(book, paths, discount=NO_INTEREST):
    """From a list, for each path, of (row, time)."""
    name = np.array([row for path in paths for row, _ in path], dtype=np.int64)
    time = np.array([time for path in paths for _, time in path], dtype=np.float64)
    offsets = np.cumsum([0, *map(len, paths)])
    events = DefaultEvents(offsets, name, time, book.loss_given_default[name])
    return Chunk(events, MarketData(book, discount))
