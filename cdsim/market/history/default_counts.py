"""How many obligors of each rating began each year, and how many of them defaulted in it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays


@dataclass(frozen=True, eq=False)
@read_only_arrays
class DefaultCounts:
    """`obligors` and `defaults` are (years, ratings), with 0 obligors where there is no record."""

    years: Ints
    ratings: tuple[str, ...]
    obligors: Ints
    defaults: Ints

    @property
    def pooled_rate(self) -> Floats:
        """Each rating's defaults over its obligor-years; 0 where it has none."""
        return np.asarray(self.defaults.sum(axis=0) / np.maximum(self.obligors.sum(axis=0), 1))

    @property
    def is_mixed(self) -> Bools:
        """Which ratings have had both a default and a survivor, and so a PD inside (0, 1)."""
        return (self.pooled_rate > 0.0) & (self.pooled_rate < 1.0)

    def first(self, count: int) -> Self:
        """The first so many years."""
        years, obligors, defaults = self.years[:count], self.obligors[:count], self.defaults[:count]
        return replace(self, years=years, obligors=obligors, defaults=defaults)

    def of_ratings(self, kept: Bools) -> Self:
        """The ratings that are marked."""
        ratings = tuple(self.ratings[column] for column in np.flatnonzero(kept))
        obligors, defaults = self.obligors[:, kept], self.defaults[:, kept]
        return replace(self, ratings=ratings, obligors=obligors, defaults=defaults)
