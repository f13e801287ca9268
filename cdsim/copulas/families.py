"""The families that can be fitted from Kendall's tau, by name."""

from collections.abc import Mapping
from dataclasses import dataclass

from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.clayton import ClaytonCopula
from cdsim.copulas.correlation import Correlation, EqualCorrelation
from cdsim.copulas.elliptical import EllipticalCopula, correlation_from_tau
from cdsim.copulas.frank import FrankCopula
from cdsim.copulas.gumbel import GumbelCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import InputError


@dataclass(frozen=True)
class EllipticalFamily:
    """The normal copula, or the t copula if it `has_dof`."""

    has_dof: bool

    def build(self, correlation: Correlation, dof: float | None = None) -> EllipticalCopula:
        """The copula with that correlation; only the t copula looks at `dof`."""
        if not self.has_dof:
            return NormalCopula(correlation)
        if dof is None:
            raise InputError("The t copula needs its degrees of freedom, dof.")
        return StudentTCopula(correlation, dof)

    def from_tau(self, size: int, tau: float, dof: float | None = None) -> EllipticalCopula:
        """The copula in which every pair has that Kendall's tau."""
        return self.build(EqualCorrelation(size, float(correlation_from_tau(tau))), dof)


@dataclass(frozen=True)
class ArchimedeanFamily:
    """An Archimedean copula or its survival form."""

    copula: type[ArchimedeanCopula]
    survival: bool = False
    has_dof = False

    def build(self, size: int, theta: float) -> ArchimedeanCopula:
        """The copula with that parameter."""
        return self.copula(size, theta, self.survival)

    def from_tau(self, size: int, tau: float, dof: float | None = None) -> ArchimedeanCopula:
        """The copula in which every pair has that Kendall's tau; it has no use for `dof`."""
        return self.copula.from_tau(size, tau, self.survival)


ARCHIMEDEAN: Mapping[str, ArchimedeanFamily] = {
    f"{'survival_' * survival}{copula.name}": ArchimedeanFamily(copula, survival)
    for survival in (False, True)
    for copula in (GumbelCopula, ClaytonCopula, FrankCopula)
}
ELLIPTICAL: Mapping[str, EllipticalFamily] = {
    "normal": EllipticalFamily(has_dof=False),
    "student_t": EllipticalFamily(has_dof=True),
}
FITTABLE: Mapping[str, EllipticalFamily | ArchimedeanFamily] = {**ELLIPTICAL, **ARCHIMEDEAN}
