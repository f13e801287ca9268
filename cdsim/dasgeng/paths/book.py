"""The obligors to simulate: issuers of the panel, and proxies for those that it lacks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.dasgeng.parameters import PanelFit
from cdsim.errors import some_of, warn
from cdsim.market.history.panel import Panel
from cdsim.market.history.placement import PROXY, old_quotes, place_in_classes, with_proxies
from cdsim.market.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
@read_only_arrays
class PanelObligors:
    """Obligors sorted by class, so that a class is one slice of any array over them.

    `column` is each one's column of `panel`, or PROXY for a typical member of its class.
    `position` is its class's index in `panel.class_labels`. Both are (obligors,).
    """

    panel: Panel
    column: Ints
    position: Ints

    @classmethod
    def everyone(cls, panel: Panel) -> Self:
        """The panel's own issuers."""
        position = np.searchsorted(panel.class_labels, panel.classes)
        return cls(panel, np.arange(len(panel.issuers)), position)

    def __len__(self) -> int:
        return len(self.column)

    def span(self, columns: slice) -> slice:
        """The names whose classes have those columns of the panel."""
        labels = self.panel.classes[columns]
        first, last = np.searchsorted(self.panel.class_labels, [labels[0], labels[-1]])
        return slice(*np.searchsorted(self.position, [first, last + 1]).tolist())

    def part(self, names: slice) -> Self:
        """Some of the names."""
        return type(self)(self.panel, self.column[names], self.position[names])

    @property
    def bounds(self) -> Ints:
        """Class k has the names from `bounds[k]` to `bounds[k + 1]`."""
        return np.searchsorted(self.position, np.arange(len(self.panel.class_labels) + 1))

    @property
    def sources(self) -> Bools:
        """Which of the panel's issuers `values` reads."""
        panel = self.panel
        sources = np.isin(panel.classes, panel.class_labels[self.position[self.column == PROXY]])
        sources[self.column[self.column != PROXY]] = True
        return sources

    def values(self, by_issuer: Floats, typical: Callable[..., Floats] = np.median) -> Floats:
        """Each name's row of (issuers, ...); a proxy's is `typical` of its class's rows."""
        return with_proxies(self.panel, self.column, self.position, by_issuer, typical)


def book_obligors(fit: PanelFit, book: Portfolio) -> tuple[PanelObligors, Ints]:
    """A book's obligors sorted by class, and the book's row for each."""
    column, position = place_in_classes(fit.panel, book)
    rows = np.lexsort((column, position))
    return PanelObligors(fit.panel, column[rows], position[rows]), rows


def warn_of_old_quotes(roster: PanelObligors) -> None:
    """Say so if an issuer has no quote at the last date to start from."""
    if old := old_quotes(roster.panel, roster.column):
        warn(
            f"The panel's last date has no quote for {some_of(old)} of the book. Each starts from "
            "its last quote, however old."
        )
