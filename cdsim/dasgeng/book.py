"""Matching a book's names to the panel. No name is dropped, and no guess is silent."""

import numpy as np

from cdsim.arrays import Ints
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.roster import STAND_IN, Roster
from cdsim.errors import some_of, suggestion, warn
from cdsim.market.panel import Panel
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import rating_class


def book_roster(fit: PanelFit, book: Portfolio) -> tuple[Roster, Ints]:
    """The roster of a book, and the row of the book for each of its names."""
    panel = fit.panel
    columns = {name: column for column, name in enumerate(panel.issuers)}
    column = np.array([columns.get(name, STAND_IN) for name in book.names])
    position = Roster.everyone(panel).position[column]
    if len(missing := np.flatnonzero(column == STAND_IN)):
        position[missing] = _place_strangers(fit, book, missing)
    rows = np.lexsort((column, position))
    return Roster(panel, column[rows], position[rows]), rows


def warn_of_old_quotes(roster: Roster) -> None:
    """Say so if an issuer has no quote at the last date to start from."""
    panel, columns = roster.panel, roster.column[roster.column != STAND_IN]
    if old := [panel.issuers[each] for each in columns[np.isnan(panel.hazard[-1, columns])]]:
        warn(
            f"The panel's last date has no quote for {some_of(old)} of the book. Each starts from "
            "its last quote, however old."
        )


def _place_strangers(fit: PanelFit, book: Portfolio, rows: Ints) -> Ints:
    """The class position of each name at `rows`, by the first source that knows."""
    panel, names = fit.panel, [book.names[row] for row in rows]
    labels, log_levels = panel.class_labels, np.log(np.nanmean(fit.class_means.level, axis=0))
    excluded = [
        panel.excluded[name].issuer_class if name in panel.excluded else None for name in names
    ]
    hazard = book.curves.take(rows).cumulative_hazard(1.0)
    sources = {
        "as in the panel's file": (labels, excluded),
        "by the book's rating": (labels, [rating_class(book.ratings[row]) for row in rows]),
        "nearest to the book's hazard": (log_levels, np.log(np.maximum(hazard, 1e-300))),
        "that of the median issuer, for want of a `rating` or `hazard` in the book": (
            labels,
            [np.median(panel.classes)] * len(rows),
        ),
    }
    position = np.full(len(rows), -1)
    for how, (marks, values) in sources.items():
        distance = np.abs(np.array(values, float)[:, None] - marks)
        placed = (position < 0) & np.isfinite(distance[:, 0])
        # Of two classes equally near, the worse.
        position[placed] = len(marks) - 1 - distance[placed, ::-1].argmin(axis=1)
        if placed.any():
            _warn_of_stand_ins(panel, np.array(names)[placed].tolist(), position[placed], how)
    return position


def _warn_of_stand_ins(panel: Panel, names: list[str], position: Ints, how: str) -> None:
    classes = ", ".join(map(str, panel.class_labels[np.unique(position)]))
    unknown = [name for name in names if name not in panel.excluded]
    warn(
        f"The panel has no usable history for {some_of(names)} of the book. Each takes the typical "
        f"parameters of its class ({classes}; {how})."
        + (suggestion(unknown[0], panel.issuers) if unknown else "")
    )
