"""What a book holds, for its owner to reconcile: totals, and the names already in default."""

import pandas as pd

from cdsim._text import in_full
from cdsim.build.setup import Setup
from cdsim.valuation.book import Book


def totals(setup: Setup) -> dict[str, float]:
    """Counts and amounts. The expected loss is there if it needs neither a fit nor simulation."""
    book, horizon = setup.book, setup.spec.horizon
    notional = book.positions.notional
    found: dict[str, float] = {
        "obligors": len(book.portfolio),
        "positions": len(notional),
        "exposure": float(notional.sum()),
        "short_exposure": float(abs(notional[notional < 0].sum())),
        "matured_exposure": float(notional[book.positions.maturity == 0].sum()),
        "defaulted_obligors": len(book.defaulted),
        "defaulted_exposure": book.defaulted.total_notional,
        "horizon": horizon,
    }
    if not setup.spec.model_needs:
        losses = setup.basis.expected_losses(setup.built.model, horizon)
        found |= {} if losses is None else {"expected_loss": float(losses.sum())}
    return found


def in_words(found: dict[str, float]) -> dict[str, str]:
    """The `totals` as they are printed, by topic."""
    shown = {key: _amount(value) for key, value in found.items()}
    exposure = shown["exposure"]
    if found["short_exposure"]:
        exposure += f", net of shorts of {shown['short_exposure']}"
    if found["matured_exposure"]:
        exposure += f", of which {shown['matured_exposure']} has matured"
    lines = {"obligors": shown["obligors"], "positions": shown["positions"], "exposure": exposure}
    if found["defaulted_obligors"]:
        lines["in default"] = (
            f"{shown['defaulted_obligors']} more, with an exposure of {shown['defaulted_exposure']}"
        )
    if (loss := found.get("expected_loss")) is None:
        return lines | {"expected loss": "Known only from a run, under this model"}
    return lines | {"expected loss": f"{_amount(loss)} over {found['horizon']:g}Y, exact"}


def _amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00") if 1e4 <= abs(value) < 1e15 else in_full(value, 6)


def defaulted(book: Book) -> dict[str, pd.DataFrame]:
    """The table of the names with a pd of 1, if there are any."""
    if not len(gone := book.defaulted):
        return {}
    columns = {"issuer": gone.names, "notional": gone.notional, "recovery": gone.recovery}
    return {"defaulted": pd.DataFrame(columns | {"loss": gone.loss_given_default})}
