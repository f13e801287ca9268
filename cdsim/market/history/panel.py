"""A history of issuers' hazard rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cdsim.arrays import Dates, Floats, Ints, read_only_arrays

ClassBasis = Literal["agency", "numbered", "quantile"]


@dataclass(frozen=True, eq=False)
class Exclusion:
    """Why a name of the file is not in the panel, and its class if it had one."""

    reason: str
    issuer_class: int | None = None


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Panel:
    """Hazard rates, as fractions a year, on evenly spaced dates.

    `hazard` is (dates, issuers), positive, with NaN where there is no quote. Issuers are in order
    of class, then name. `classes` gives each one's class, best credit first; the labels count
    from 1 and may skip a number. `step` is the time between dates, in years.

    `class_basis` says what the labels mean: the classes of agency ratings, the file's own numbers
    (which may run either way), or quantiles of hazard. `merged` gives, for each class that was too
    small, the one that took it in.
    """

    dates: Dates
    issuers: tuple[str, ...]
    classes: Ints
    hazard: Floats
    step: float
    excluded: Mapping[str, Exclusion] = field(default_factory=dict)
    class_basis: ClassBasis = "agency"
    merged: Mapping[int, int] = field(default_factory=dict)

    @property
    def class_labels(self) -> Ints:
        """The classes that have issuers, best first."""
        return np.unique(self.classes)

    def members(self, label: int) -> slice:
        """The columns of one class."""
        first, after = np.searchsorted(self.classes, [label, label + 1])
        return slice(int(first), int(after))
