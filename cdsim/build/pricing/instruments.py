"""The instruments on a book. Errors take keys relative to the instrument's entry."""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from cdsim.arrays import Ints
from cdsim.errors import InputError, blame, warn
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.implied_correlation import Quote
from cdsim.pricing.instruments.basket import NthToDefault
from cdsim.pricing.instruments.bond import (
    Bond,
    FaceRecoveryBond,
    MarketValueRecoveryBond,
    TreasuryRecoveryBond,
)
from cdsim.pricing.instruments.index import Index
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.instruments.risky_seller import RiskySellerSwap
from cdsim.pricing.instruments.swap import Swap
from cdsim.pricing.instruments.tranche import Tranche
from cdsim.pricing.schedule import Schedule
from cdsim.spec.instruments import (
    QUARTERLY,
    BondSpec,
    CdsSpec,
    ContractSpec,
    IndexSpec,
    NthToDefaultSpec,
    SwapSpec,
    TrancheSpec,
)
from cdsim.spec.market.curves import BondSpreadCurve, CdsCurve, CurveSpec

_BONDS: dict[str, type[Bond]] = {
    bond.recovery_of: bond
    for bond in (FaceRecoveryBond, TreasuryRecoveryBond, MarketValueRecoveryBond)
}


class _Terms(TypedDict):
    id: str
    schedule: Schedule
    rows: Ints
    coupon: float | None


def build_contract(
    spec: ContractSpec, portfolio: Portfolio, defaulted: Portfolio | None = None
) -> Instrument:
    """The instrument on the portfolio's names, after the defaults of those in `defaulted`."""
    match spec:
        case CdsSpec():
            return _single_name(spec, portfolio)
        case IndexSpec():
            gone = _gone(portfolio, defaulted, spec.names).total_notional
            return Index(**_terms(spec, _rows(portfolio, spec.names)), defaulted_notional=gone)
        case NthToDefaultSpec():
            return _basket(spec, portfolio, _gone(portfolio, defaulted, spec.names))
        case TrancheSpec():
            return build_tranche(spec, portfolio, defaulted)
        case BondSpec():
            return _BONDS[spec.recovery_of](**_terms(spec, _row(portfolio, spec.issuer, "issuer")))
    raise TypeError(f"there is no builder for {type(spec).__name__}")


def build_tranche(
    spec: TrancheSpec, portfolio: Portfolio, defaulted: Portfolio | None = None
) -> Tranche:
    """The tranche of the whole portfolio, of which `defaulted` was a part."""
    if spec.amortise_recoveries and portfolio.exponential_exposure.any():
        raise InputError(
            "Recoveries amortise fixed notionals, and the portfolio has `exposure: exponential`. "
            "Remove one of the two.",
            "amortise_recoveries",
        )
    gone = _gone(portfolio, defaulted, None)
    return Tranche(
        **_terms(spec, _rows(portfolio, None)),
        attach=spec.attach,
        detach=spec.detach,
        amortises=spec.amortise_recoveries,
        defaulted_notional=gone.total_notional,
        past_loss=float(gone.loss_given_default.sum()),
    )


def has_ended(contract: Instrument, portfolio: Portfolio) -> bool:
    """Whether past defaults or netting have left nothing of a swap. If so, a warning says it."""
    if isinstance(contract, NthToDefault):
        ended = contract.rank < 1
    elif isinstance(contract, Swap) and contract.defaulted_notional > 0:
        ended = contract.notional(portfolio) == 0
    else:
        ended = not len(contract.rows)
    cause = "The names that have already defaulted"
    if not ended and isinstance(contract, Swap) and contract.notional(portfolio) == 0:
        ended, cause = True, "Net notionals of 0"
    if ended:
        warn(
            f"{cause} leave nothing of {contract.id!r}. It is worth 0, and has no spread, risk, "
            "sensitivities or implied correlation."
        )
    return ended


def build_quote(spec: TrancheSpec, tranche: Tranche) -> Quote | None:
    """The market's running spread and upfront for the tranche, if it is quoted."""
    if spec.quoted_spread_bp is not None:
        return Quote(tranche, spec.quoted_spread_bp * BASIS_POINT)
    if spec.quoted_upfront is not None:
        return Quote(tranche, (spec.coupon_bp or 0.0) * BASIS_POINT, spec.quoted_upfront)
    return None


def following_curves(spec: ContractSpec, curve_of: Mapping[str, CurveSpec]) -> ContractSpec:
    """The contract, with each term that it leaves out taken from the quotes of its name's curve."""
    if isinstance(spec, CdsSpec) and isinstance(curve := curve_of.get(spec.reference), CdsCurve):
        return spec.model_copy(update={"frequency": spec.frequency or curve.frequency})
    if (
        isinstance(spec, BondSpec)
        and isinstance(curve_of.get(spec.issuer), BondSpreadCurve)
        and spec.recovery_of != "market_value"
    ):
        warn(
            f"The bond {spec.id!r} has `recovery_of: {spec.recovery_of}`, but its issuer's "
            "curve reads yield spreads under recovery of market value. To get those spreads "
            "back, set `recovery_of: market_value`."
        )
    return spec


def _single_name(spec: CdsSpec, portfolio: Portfolio) -> Instrument:
    rows = _row(portfolio, spec.reference, "reference")
    if spec.seller is None:
        return Index(**_terms(spec, rows))
    rows = np.append(rows, _row(portfolio, spec.seller, "seller"))
    outlives = spec.premium_outlives_seller
    return RiskySellerSwap(**_terms(spec, rows), premium_outlives_seller=outlives)


def _basket(spec: NthToDefaultSpec, portfolio: Portfolio, gone: Portfolio) -> Instrument:
    rows = _rows(portfolio, spec.names)
    if spec.rank > len(rows) + len(gone):
        raise InputError(
            f"A basket of {len(rows) + len(gone):,} cannot have default number {spec.rank:,}. "
            "Lower the rank or add names.",
            "rank",
        )
    return NthToDefault(
        **_terms(spec, rows),
        rank=spec.rank - len(gone),
        defaulted_names=len(gone),
        defaulted_notional=gone.total_notional,
    )


def _gone(
    portfolio: Portfolio, defaulted: Portfolio | None, labels: tuple[str, ...] | None
) -> Portfolio:
    """Those of the given names and groups, or of all, that have already defaulted."""
    if defaulted is None or not len(defaulted):
        return Portfolio.of(0)
    if labels is not None:
        groups = set(labels) - {*portfolio.names, *defaulted.names}
        pairs = zip(defaulted.names, defaulted.groups, strict=True)
        defaulted = defaulted.take(np.flatnonzero([n in labels or g in groups for n, g in pairs]))
    if (defaulted.notional < 0).any():
        name = defaulted.names[defaulted.notional.argmin()]
        raise InputError(
            f"The book is net short of {name!r}, which has defaulted, and an instrument needs a "
            "long notional for each of its names. Price it on a book without that name."
        )
    return defaulted


def _terms(spec: ContractSpec, rows: Ints) -> _Terms:
    schedule = Schedule(spec.maturity, spec.frequency or QUARTERLY)
    if isinstance(spec, SwapSpec):
        waits = spec.settlement == "period_end"
        conventions = spec.accrual_on_default, waits, spec.start
        schedule = Schedule(spec.maturity, schedule.frequency, *conventions)
    coupon = None if spec.coupon_bp is None else spec.coupon_bp * BASIS_POINT
    return _Terms(id=spec.id, schedule=schedule, rows=rows, coupon=coupon)


def _row(portfolio: Portfolio, name: str, key: str) -> Ints:
    with blame(key):
        if name in portfolio.departed:
            raise InputError(
                f"{name!r} has already defaulted, as its pd is 1, so this contract has been "
                "settled. Remove the instrument."
            )
        return np.array([portfolio.position(name)])


def _rows(portfolio: Portfolio, names: tuple[str, ...] | None) -> Ints:
    if names is None:
        return np.arange(len(portfolio))
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{twice[0]!r} is listed twice. Keep one.", "names")
    with blame("names"):
        return portfolio.positions(name for name in names if name not in portfolio.departed)
