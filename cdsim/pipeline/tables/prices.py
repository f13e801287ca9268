"""The flat tables of the `price` stage."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cdsim.estimate import Estimate
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.portfolio import Portfolio
from cdsim.pipeline.tables.ranges import ranges
from cdsim.pricing.implied_correlation import BasePrice, Implied
from cdsim.pricing.price import Price
from cdsim.pricing.sensitivities.bumps import JUMP_TO_DEFAULT, Sensitivity
from cdsim.pricing.sensitivities.tenors import TenorSensitivity

Row = dict[str, float | str | None]

CLOSED_FORM = "closed_form"
_SWAP_FIGURES = ("protection_leg", "risky_annuity", "par_spread_bp", "upfront")
COMPARED = ("par_spread_bp", "upfront", "price", "yield_spread_bp")
"""The figures that are compared between specifications or scenarios."""
# Each table of prices, by the spread that its rows have.
_TABLES = {"par_spread_bp": "prices", "yield_spread_bp": "bond_prices"}


def model_row(price: Price, engine: str, portfolio: Portfolio) -> Row:
    """The row of an instrument that an engine priced."""
    row: Row = {"instrument": price.instrument.id, "engine": engine, **_with_errors(price.figures)}
    row |= price.instrument.terms(portfolio)
    row |= {f"{key}_upper": bound for key, bound in price.upper_bounds.items()}
    if price.discretisation_error is not None:
        row["discretisation_error"] = price.discretisation_error
    return row


def closed_form_row(instrument: str, figures: Mapping[str, float]) -> Row:
    """The row of an instrument that priced itself."""
    exact = _with_errors({key: Estimate(figures[key]) for key in _SWAP_FIGURES})
    return {"instrument": instrument, "engine": CLOSED_FORM, **exact, **figures}


def ended_row(instrument: str, coupon_bp: float | None) -> Row:
    """The row of a swap that past defaults have used up."""
    figures = dict.fromkeys((*_SWAP_FIGURES, "notional"), 0.0)
    row = closed_form_row(instrument, figures | {"coupon_bp": coupon_bp or 0.0})
    return row | {"par_spread_bp": np.nan, "par_spread_bp_se": np.nan}


def prices(rows: Sequence[Row]) -> dict[str, pd.DataFrame]:
    """`prices` for the swaps and `bond_prices` for the bonds, where there are any."""
    parts = {name: [row for row in rows if spread in row] for spread, name in _TABLES.items()}
    return {name: pd.DataFrame(part) for name, part in parts.items() if part}


def comparison(rows: Sequence[Row]) -> dict[str, pd.DataFrame]:
    """The prices under each specification, and the range of each instrument's main figures."""
    figures = [
        {"specification": row["specification"], "instrument": row["instrument"]}
        | {"measure": measure, "value": row[measure]}
        for row in rows
        for measure in COMPARED
        if measure in row
    ]
    return {
        "price_comparison": pd.DataFrame(rows),
        "price_range": ranges(pd.DataFrame(figures), ["instrument", "measure"]),
    }


def sensitivities(found: Sequence[Sensitivity], engines: Mapping[str, str]) -> pd.DataFrame:
    """The moves of the whole market first, then each name's; instruments as in `engines`."""
    order = list(engines)

    def place(each: Sensitivity) -> tuple[bool, int, bool]:
        return each.name is not None, order.index(each.instrument), each.risk == JUMP_TO_DEFAULT

    rows = [
        {
            "instrument": each.instrument,
            "engine": engines[each.instrument],
            "risk": each.risk,
            "issuer": each.name or "",
            "bump": each.size,
            **_with_errors(
                {"value_change": each.value_change, "spread_change_bp": each.spread_change_bp}
            ),
        }
        for each in sorted(found, key=place)
    ]
    table = pd.DataFrame(rows)
    table.loc[table["spread_change_bp"].isna(), "spread_change_bp_se"] = np.nan
    return table


def tenor_sensitivities(
    found: Sequence[TenorSensitivity], engines: Mapping[str, str]
) -> pd.DataFrame:
    """One row for each instrument and quote; instruments as in `engines`."""
    order = {instrument: n for n, instrument in enumerate(engines)}

    def place(each: TenorSensitivity) -> tuple[int, str, str, float]:
        return order[each.instrument], each.bump.issuer, each.bump.curve, each.bump.tenor

    return pd.DataFrame(
        {
            "instrument": each.instrument,
            "engine": engines[each.instrument],
            "curve": each.bump.curve,
            "issuer": each.bump.issuer,
            "tenor": each.bump.tenor,
            "bump": each.bump.size,
            **_with_errors(
                {"value_change": each.value_change, "spread_change_bp": each.spread_change_bp}
            ),
        }
        for each in sorted(found, key=place)
    )


def implied_correlations(implied: Sequence[Implied]) -> pd.DataFrame:
    """One row for each quote."""
    return pd.DataFrame([_implied_row(each) for each in implied])


def bespoke_prices(priced: Sequence[BasePrice], portfolio: Portfolio) -> pd.DataFrame:
    """One row for each tranche that was priced off a base curve."""
    return pd.DataFrame(
        {
            "instrument": each.tranche.id,
            "attach_correlation": each.attach_correlation,
            "detach_correlation": each.detach_correlation,
            **each.figures,
            **each.tranche.terms(portfolio),
            **_loss_columns(each),
        }
        for each in priced
    )


def _implied_row(implied: Implied) -> Row:
    tranche = implied.quote.tranche
    compound = [*implied.compound.correlations, np.nan, np.nan]
    return {
        "instrument": tranche.id,
        "maturity": tranche.schedule.maturity,
        **({"start": tranche.schedule.start} if tranche.schedule.start else {}),
        "attach": tranche.attach,
        "detach": tranche.detach,
        "running_bp": round(implied.quote.spread / BASIS_POINT, 10),
        "quoted_upfront": implied.quote.upfront,
        "compound_correlation": compound[0],
        "second_compound_correlation": compound[1],
        "compound_status": implied.compound.status,
        "base_correlation": [*implied.base.correlations, np.nan][0],
        "base_status": implied.base.status,
        **_loss_columns(implied.repriced),
    }


def _loss_columns(price: BasePrice | None) -> Row:
    if price is None:
        return {"expected_loss": np.nan, "least_expected_loss": np.nan, "arbitrage": ""}
    return {
        "expected_loss": price.expected_loss,
        "least_expected_loss": price.least_loss,
        "arbitrage": price.arbitrage or "",
    }


def _with_errors(figures: Mapping[str, Estimate]) -> Row:
    row: Row = {}
    for key, figure in figures.items():
        row |= {key: figure.value, f"{key}_se": figure.std_error}
    return row
