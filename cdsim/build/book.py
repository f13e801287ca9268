"""The book: from groups, from a file, or from the issuers of a panel."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options
from cdsim.errors import blame, some_of, warn
from cdsim.inputs.readers.book import read_book
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.history.panel import Panel
from cdsim.market.holdings import Holdings, repeated
from cdsim.market.portfolio import Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.spec.market.portfolio import UNDISCOUNTED, GroupSpec, PortfolioSpec
from cdsim.terms import DEFAULT_RECOVERY


def build_portfolio(
    spec: PortfolioSpec,
    curves: Mapping[str, CreditCurves],
    discount: DiscountCurve | None,
    discount_has_other_uses: bool = True,
    assumed: AssumedRecoveries | None = None,
) -> Portfolio:
    """The portfolio; a file's names are sorted. Error keys are relative to `portfolio`."""
    if spec.path is not None:
        holdings = read_book(spec.path, columns=spec.columns, **file_options(spec))
        if discount and not (discount_has_other_uses or holdings.cds_spreads):
            warn(f"`discount` has no effect {UNDISCOUNTED}.")
        with blame("path"):
            return holdings.portfolio(curves, discount, assumed)
    groups = spec.groups or ()
    with blame("groups"):
        one_of_each = _holdings(groups).portfolio(curves, discount, assumed)
    return repeated(one_of_each, [group.count for group in groups])


def panel_portfolio(panel: Panel, recovery: float | None) -> Portfolio:
    """The issuers that are quoted at the last date, by name, with a notional of 1 each."""
    is_quoted = ~np.isnan(panel.hazard[-1])
    if gone := sorted(compress(panel.issuers, ~is_quoted)):
        warn(
            f"{len(gone)} of the panel's issuers have no quote at its last date and are not in the "
            f"book: {some_of(gone, 3)}. Give a `portfolio` to choose the names yourself."
        )
    columns = sorted(np.flatnonzero(is_quoted).tolist(), key=panel.issuers.__getitem__)
    classes = tuple(f"class_{label}" for label in panel.classes[columns])
    names = [panel.issuers[column] for column in columns]
    book = Portfolio.of(names, recovery=DEFAULT_RECOVERY if recovery is None else recovery)
    return replace(book, groups=classes, sectors=classes)


def with_last_quotes(book: Portfolio, panel: Panel) -> Portfolio:
    """The book in which a name without a curve has its hazard at the panel's last date."""
    last = dict(zip(panel.issuers, panel.hazard[-1].tolist(), strict=True))
    quoted = np.array([last.get(name, np.nan) for name in book.names])
    hazards = np.where(np.isnan(book.curves.hazards), quoted[:, None], book.curves.hazards)
    return replace(book, curves=CreditCurves(book.curves.nodes, hazards))


def _holdings(groups: tuple[GroupSpec, ...]) -> Holdings:
    """One name for each group."""
    return Holdings(
        names=[group.id for group in groups],
        notional=_floats(group.notional for group in groups),
        recovery=_floats(group.recovery for group in groups),
        recovery_sd=_floats(group.recovery_sd for group in groups),
        exponential_exposure=np.array([group.exposure == "exponential" for group in groups]),
        initial_hazard=_floats(group.initial_hazard for group in groups),
        groups=[group.id for group in groups],
        sectors=[group.sector or "" for group in groups],
        ratings=[group.rating or "" for group in groups],
        hazard=_floats(group.hazard for group in groups),
        pd=_floats(group.pd for group in groups),
        spread=_floats(group.spread_bp for group in groups) / 10_000,
        curve=[group.curve or "" for group in groups],
    )


def _floats(values: Iterable[float | None]) -> Floats:
    return np.array([np.nan if value is None else value for value in values], dtype=np.float64)
