"""Which names are simulated: issuers of the panel, and stand-ins for names that it lacks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.market.history.panel import Panel

STAND_IN = -1


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Roster:
    """Names in order of class.

    `column` is each name's column of `panel`, or STAND_IN for a typical member of its class.
    `position` is its class's place among the panel's classes.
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
        sources = np.isin(panel.classes, panel.class_labels[self.position[self.column == STAND_IN]])
        sources[self.column[self.column != STAND_IN]] = True
        return sources

    def values(self, by_issuer: Floats, typical: Callable[..., Floats] = np.median) -> Floats:
        """Each name's row of (issuers, ...); a stand-in's is `typical` of its class's rows."""
        values = by_issuer[self.column]
        stands_in = self.column == STAND_IN
        for position in np.unique(self.position[stands_in]).tolist():
            members = self.panel.members(self.panel.class_labels[position])
            values[stands_in & (self.position == position)] = typical(by_issuer[members], axis=0)
        return values
