"""How the spec has the book's losses measured: `risk.basis` and `model.lgd`."""

from collections.abc import Iterator
from dataclasses import replace

from cdsim.build.models.base import BuiltModel
from cdsim.errors import InputError, blame
from cdsim.market.curves.discount import DiscountCurve
from cdsim.models.abilities import HasDefaultRates
from cdsim.spec.root import Spec
from cdsim.valuation.basis import Basis
from cdsim.valuation.book import Book


def build_basis(spec: Spec, book: Book, built: BuiltModel, discount: DiscountCurve | None) -> Basis:
    """The basis for `book` under `built`, a model without fixed factors. Errors take spec keys."""
    model = spec.default_model
    has_downturn_lgd = model is not None and model.lgd is not None
    if has_downturn_lgd:
        with blame("model.lgd"):
            if not isinstance(built.model, HasDefaultRates):
                raise InputError(
                    "frye_jacobs needs a default rate given the factors of a copula, which only "
                    f"`copula` and `rating_migration` have, and the model is {built.description}. "
                    "Remove it."
                )
            built.model.with_default_rates()
    revaluation = None
    if spec.risk.basis == "market_value":
        from cdsim.build.portfolio.market_value import build_revaluation

        with blame("risk"):
            revaluation = build_revaluation(
                spec, replace(book.positions, labels={}), built, discount
            )
    return Basis(book, spec.horizon, has_downturn_lgd, revaluation)


def basis_notes(spec: Spec) -> Iterator[str]:
    """What a reader must know of the losses, where they are not plain default losses."""
    if spec.risk.basis == "market_value":
        yield (
            "Losses are at market value: each position's value at the horizon had its credit not "
            "changed, less its value on the path. A negative loss is a gain."
        )
    if spec.risk.uses_discount and spec.risk.spreads_bp is None:
        yield "A hazard at the horizon is taken to last, without reverting, until each maturity."
    if spec.model and spec.model.lgd:
        yield "Loss given default rises with the default rate, by Frye and Jacobs's function."
