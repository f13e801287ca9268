"""How the models read a book's curves and starting hazards, or say that they cannot."""

from dataclasses import replace

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.errors import InputError, doubt, some_of
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio


class CurvesToMatch(CreditCurves):
    """Curves to which a model will be matched, so they are used even if it does not read them."""


def refuse_names(portfolio: Portfolio, at_fault: Bools, message: str) -> None:
    """An error if any obligor is at fault; `{names}` in the message stands for them."""
    if at_fault.any():
        names = some_of([portfolio.names[row] for row in np.flatnonzero(at_fault)])
        raise InputError(message.replace("{names}", names))


def refuse_initial_hazard(portfolio: Portfolio, model: str) -> None:
    """An error if any obligor has a starting hazard, for a model in which it would mean nothing."""
    refuse_names(
        portfolio,
        ~np.isnan(portfolio.initial_hazard),
        f"The portfolio gives an initial_hazard for {{names}}, but {model} has no intensity that "
        "reverts from one. Remove it.",
    )


def warn_of_unused_curves(portfolio: Portfolio, model: str, source: str) -> None:
    """A warning, not an error, so that one book can be run under every model."""
    if isinstance(portfolio.curves, CurvesToMatch):
        return
    if len(given := np.flatnonzero(~np.isnan(portfolio.curves.hazards[:, 0]))):
        names = some_of([portfolio.names[row] for row in given])
        doubt(
            f"The portfolio gives hazards or curves for {names}, but {model} takes default risk "
            f"from {source} and does not use them. For defaults that follow the curves, set "
            "`model.match_curves: true` or `model.kind: copula`."
        )


def starting_excess(portfolio: Portfolio) -> Floats:
    """How far each obligor's intensity starts above its curve; 0 without an `initial_hazard`."""
    hazards = portfolio.require_curves().hazards
    given = ~np.isnan(portfolio.initial_hazard)
    refuse_names(
        portfolio,
        given & (np.ptp(hazards, axis=1) > 0),
        "The portfolio gives {names} both an initial_hazard and a curve with a term structure, "
        "which already says where the hazard starts. Remove one of the two.",
    )
    return np.where(given, portfolio.initial_hazard - hazards[:, 0], 0.0)


def with_scaled_hazards(portfolio: Portfolio, factor: Floats | float) -> Portfolio:
    """The book with every curve and starting hazard multiplied by `factor`, or by its own."""
    hazards = portfolio.curves.hazards * np.reshape(factor, (-1, 1))
    curves = CreditCurves(portfolio.curves.nodes, hazards)
    return replace(portfolio, curves=curves, initial_hazard=portfolio.initial_hazard * factor)


def hazard_at(curves: CreditCurves, time: float) -> Floats:
    """Each curve's hazard at `time`; at a node, that of the piece which ends there."""
    return curves.hazards[:, np.searchsorted(curves.nodes[:-1], time)]


def step_hazards(curves: CreditCurves, grid: Floats) -> Floats:
    """Each curve's integral over each step of `grid`: (curves, steps)."""
    return np.maximum(np.diff(curves.cumulative_hazard(grid), axis=1), 0.0)


def cumulative_hazard_at(curves: CreditCurves, rows: Ints, time: Floats) -> Floats:
    """The integral of each curve of `rows` up to its own `time`."""
    return curves.integral(time, rows)
