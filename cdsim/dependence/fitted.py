"""The copulas fitted to one group of names."""

from collections.abc import Mapping
from dataclasses import dataclass

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.families import FITTABLE, ArchimedeanFamily
from cdsim.dependence.profile import HIGHEST_DOF, LOWEST_DOF
from cdsim.dependence.repair import Repair
from cdsim.errors import InputError, warn

HIGHEST_TAU = 0.99
"""Archimedean parameters are infinite at a tau of 1."""
ALL_NAMES = "all"


@dataclass(frozen=True)
class FamilyFit:
    """`parameter` is an Archimedean theta, or an elliptical copula's mean correlation."""

    parameter: float
    log_likelihood: float
    dof: float | None = None


@dataclass(frozen=True, eq=False)
@read_only_arrays
class FittedGroup:
    """`tau` is the mean over pairs of Kendall's tau, and `repair` the elliptical correlation.

    `taus` is the whole matrix, where it was kept. The names are `first_column` onwards of the
    data that was fitted.
    """

    label: str
    names: tuple[str, ...]
    tau: float
    repair: Repair
    fits: Mapping[str, FamilyFit]
    first_column: int = 0
    taus: Floats | None = None

    @property
    def issuers(self) -> slice:
        """The group's columns in the data."""
        return slice(self.first_column, self.first_column + len(self.names))

    def copula(self, family: str, dof: float | None = None) -> Copula:
        """The fitted copula; `dof` overrides the fit. Kendall's tau serves a family not fitted."""
        if family not in FITTABLE:
            raise InputError(f"The {family} copula cannot be fitted. Use {', '.join(FITTABLE)}.")
        kind, fit = FITTABLE[family], self.fits.get(family)
        if not isinstance(kind, ArchimedeanFamily):
            return kind.build(self.repair.correlation, dof or (fit.dof if fit else None))
        if fit is None:
            return kind.from_tau(len(self.names), archimedean_tau(self.tau))
        return kind.build(len(self.names), fit.parameter)


def group_phrase(label: str) -> str:
    """Words that place a message in a class, with their leading space; none for all names."""
    return "" if label == ALL_NAMES else f" in class {label}"


def archimedean_tau(mean_tau: float) -> float:
    """The nearest tau that an Archimedean copula of any size can have."""
    return min(max(mean_tau, 0.0), HIGHEST_TAU)


def warn_of_dof_bound(dof: float, where: str = "") -> None:
    """Say so if a fitted dof is at either end of the search."""
    meanings = {
        LOWEST_DOF: "lower bound, so joint extremes may be commoner still",
        HIGHEST_DOF: "upper bound, which is the normal copula in all but name",
    }
    if dof in meanings:
        warn(f"The t copula's degrees of freedom{where} are {dof:g}, the {meanings[dof]}.")
