"""Placing a book's obligors in a panel's classes. None is dropped, and no guess is silent."""

from collections.abc import Callable

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.errors import InputError, doubt, some_of, suggestion, warn
from cdsim.market.history.panel import Panel
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import class_number, rating_class
from cdsim.numerics.missing import mean_of_defined

PROXY = -1
"""In place of a panel's column: an obligor with no history, modelled as typical of its class."""

_AGENCY_CLASSES = set(range(1, 7))


def place_in_classes(panel: Panel, obligors: Portfolio) -> tuple[Ints, Ints]:
    """Each obligor's column of the panel, or PROXY, and its class's index in `class_labels`.

    Both are (obligors,), in the book's order. A proxy's class comes from the first of these that
    is known: the class of an issuer that the panel excluded, the book's rating, the class whose
    mean hazard is nearest to the book's in logs, and the class of the median issuer. Each source
    that is used earns a warning, and a rating that can name no class is an `InputError`.
    """
    columns = {name: column for column, name in enumerate(panel.issuers)}
    column = np.array([columns.get(name, PROXY) for name in obligors.names])
    position = np.searchsorted(panel.class_labels, panel.classes[column])
    if len(missing := np.flatnonzero(column == PROXY)):
        position[missing] = _place_proxies(panel, obligors, missing)
    return column, position


def with_proxies(
    panel: Panel,
    column: Ints,
    position: Ints,
    by_issuer: Floats,
    typical: Callable[..., Floats] = np.median,
) -> Floats:
    """Each placed obligor's row of (issuers, ...); a proxy's is `typical` of its class's rows."""
    values, is_proxy = by_issuer[column], column == PROXY
    for each in np.unique(position[is_proxy]).tolist():
        members = panel.members(panel.class_labels[each])
        values[is_proxy & (position == each)] = typical(by_issuer[members], axis=0)
    return values


def old_quotes(panel: Panel, column: Ints) -> list[str]:
    """The issuers among those columns that have no quote at the panel's last date."""
    columns = column[column != PROXY]
    return [panel.issuers[each] for each in columns[np.isnan(panel.hazard[-1, columns])]]


def _place_proxies(panel: Panel, book: Portfolio, rows: Ints) -> Ints:
    """The class position of each name at `rows`, by the first source that knows."""
    names = [book.names[row] for row in rows]
    labels = panel.class_labels
    means = [mean_of_defined(panel.hazard[:, panel.members(each)], axis=1) for each in labels]
    log_levels = np.log(np.nanmean(means, axis=1))
    excluded = [
        panel.excluded[name].issuer_class if name in panel.excluded else None for name in names
    ]
    hazard = book.curves.take(rows).cumulative_hazard(1.0)
    sources = {
        "as in the panel's file": (labels, excluded),
        "by the book's rating": (labels, _rated_classes(panel, book, rows, hazard)),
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
            _warn_of_proxies(panel, np.array(names)[placed].tolist(), position[placed], how)
    return position


def _rated_classes(panel: Panel, book: Portfolio, rows: Ints, hazard: Floats) -> list[int | None]:
    """The class that each name's rating stands for in this panel, or None to go by its hazard."""
    known = {*panel.class_labels.tolist(), *panel.merged}
    classes: list[int | None] = []
    doubts: dict[str, list[str]] = {}
    for row, has_hazard in zip(rows, np.isfinite(hazard), strict=True):
        name, rating = book.names[row], book.ratings[row]
        label = rating_class(rating)
        if label is None or _is_comparable(panel, rating, known):
            fault = "the panel has no issuers of that class" * (label not in {None, *known})
        elif has_hazard:
            label, fault = None, ""
        elif panel.class_basis == "numbered" and known == _AGENCY_CLASSES:
            fault = "the panel's numbers 1 to 6 are taken for the classes of agency ratings"
        else:
            basis = "quantiles of hazard" if panel.class_basis == "quantile" else "its own numbers"
            raise InputError(
                f"The panel has no usable history for {name!r}, whose rating {rating!r} names none "
                f"of its classes, since they are {basis}. Give the name a `hazard` or a "
                f"`spread_bp`, or a `rating` among the class numbers {sorted(known)}."
            )
        if fault:
            doubts.setdefault(fault, []).append(name)
        classes.append(None if label is None else panel.merged.get(label, label))
    for fault, names in doubts.items():
        doubt(
            f"The `rating` of {some_of(names)} may give the wrong class: {fault}. Give each a "
            "`hazard` in place of its rating, or a history in the panel."
        )
    return classes


def _is_comparable(panel: Panel, rating: str, known: set[int]) -> bool:
    """Letters compare only with agency classes, and a number with any classes that it can name."""
    if (number := class_number(rating)) is None:
        return panel.class_basis == "agency"
    return number in known or panel.class_basis != "quantile"


def _warn_of_proxies(panel: Panel, names: list[str], position: Ints, how: str) -> None:
    classes = ", ".join(map(str, panel.class_labels[np.unique(position)]))
    unknown = [name for name in names if name not in panel.excluded]
    warn(
        f"The panel has no usable history for {some_of(names)} of the book. Each takes the typical "
        f"parameters of its class ({classes}; {how})."
        + (suggestion(unknown[0], panel.issuers) if unknown else "")
    )
