"""The copulas of the issuers' residuals (Das and Geng, section 4), and which the data supports.

A large uniform is a rise in hazard, so here Gumbel's copula clusters distress.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal, Self

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.families import ARCHIMEDEAN, FITTABLE, ArchimedeanFamily
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dependence.composite import PairSample
from cdsim.dependence.fitted import (
    ALL_NAMES,
    FamilyFit,
    FittedGroup,
    archimedean_tau,
    group_phrase,
    warn_of_dof_bound,
)
from cdsim.dependence.kendall import kendall_taus
from cdsim.dependence.profile import HIGHEST_DOF, DofProfile
from cdsim.dependence.repair import LARGEST_EXACT, correlation_from_taus
from cdsim.errors import InputError, warn

Scope = Literal["class", "all"]
Dof = float | Literal["fitted"]

PAPER_FAMILIES = ("normal", "gumbel", "clayton", "student_t")
PAIR_BUDGET = 4000
"""About how many pairs enter the likelihood; more add little, since they share the same dates."""
_POINT_BUDGET = 1_000_000  # pairs times dates, which bounds the memory of a long history


@dataclass(frozen=True, eq=False)
class ResidualCopulas:
    """One copula of each family for each group of issuers; the groups are independent.

    `shift` is added to each copula's dependence: its mean correlation, or Kendall's tau.
    """

    groups: tuple[FittedGroup, ...]
    shift: float = 0.0

    def copula(self, group: FittedGroup, family: str) -> Copula:
        """The copula of the residuals of `group.issuers`."""
        fitted = group.copula(family)
        if self.shift and fitted.size > 1:
            return fitted.with_dependence(fitted.dependence + self.shift)
        return fitted

    def dependence(self, family: str) -> float:
        """The mean over the pairs that share a group."""
        copulas = [self.copula(group, family) for group in self.groups]
        pairs = [math.comb(copula.size, 2) for copula in copulas]
        if not any(pairs):
            raise InputError("No two issuers share a copula.")
        return fmean([copula.dependence for copula in copulas], pairs)

    def shifted(self, family: str, shift: float) -> Self:
        """With more dependence in every group; an `InputError` if one cannot take that much."""
        moved = replace(self, shift=self.shift + shift)
        for group in moved.groups:
            moved.copula(group, family)
        return moved

    @property
    def log_likelihoods(self) -> Mapping[str, float]:
        """Each family's composite log-likelihood, over all groups."""
        return {
            family: sum(group.fits[family].log_likelihood for group in self.groups)
            for family in self.groups[0].fits
        }

    @property
    def best_supported(self) -> str:
        """The family with the highest composite likelihood; a tie goes to the first listed."""
        return max(self.log_likelihoods, key=self.log_likelihoods.__getitem__)


def fit_residual_copulas(
    fit: PanelFit,
    families: Iterable[str] = PAPER_FAMILIES,
    scope: Scope = "class",
    student_t_dof: Dof = 6.0,
) -> ResidualCopulas:
    """Fit each family to the issuers' residuals, for each class or over all issuers.

    Parameters come from Kendall's tau: each pair's correlation sin(pi tau / 2), repaired to a valid
    matrix, for the normal and t copulas, and one theta from the mean tau for an Archimedean one.
    Families are compared by a composite likelihood, the sum of pairs' log densities, which a
    `fitted` `student_t_dof` maximises.
    """
    panel = fit.panel
    members = {str(label): panel.members(label) for label in panel.class_labels}
    if scope == "all":
        members = {ALL_NAMES: slice(0, len(panel.issuers))}
    pairs = min(PAIR_BUDGET, _POINT_BUDGET / len(fit.residuals))
    fitter = _Fitter(tuple(families), student_t_dof, math.ceil(pairs / len(panel.issuers)))
    return ResidualCopulas(
        tuple(
            fitter.group(label, panel.issuers[columns], fit.residuals[:, columns], columns.start)
            for label, columns in members.items()
        )
    )


@dataclass(frozen=True)
class _Fitter:
    families: tuple[str, ...]
    dof: Dof
    partners: int

    def group(
        self, label: str, names: tuple[str, ...], residuals: Floats, first_column: int
    ) -> FittedGroup:
        where, is_large = group_phrase(label), len(names) > LARGEST_EXACT
        taus = kendall_taus(residuals)
        taus.warn_of_unmeasured(names, where)
        if taus.mean <= 0 and len(names) > 1 and ARCHIMEDEAN.keys() & set(self.families):
            warn(
                f"The mean Kendall's tau{where} is {taus.mean:.3f}, which is not positive, so the "
                "Archimedean copulas there are independence."
            )
        repair = correlation_from_taus(taus.matrix)
        sample = PairSample.of(residuals, repair.loadings, self.partners)
        fits = {
            family: self._family(family, sample, taus.mean, repair.correlation.mean, where)
            for family in self.families
        }
        kept = None if is_large else taus.matrix
        return FittedGroup(label, names, taus.mean, repair, fits, first_column, kept)

    def _family(
        self, family: str, sample: PairSample, tau: float, correlation: float, where: str
    ) -> FamilyFit:
        kind = FITTABLE[family]
        if isinstance(kind, ArchimedeanFamily):
            copula = kind.from_tau(2, archimedean_tau(tau))
            return FamilyFit(copula.theta, sample.archimedean(copula))
        if not kind.has_dof:
            return FamilyFit(correlation, sample.elliptical(math.inf))
        if self.dof != "fitted":
            return FamilyFit(correlation, sample.elliptical(self.dof), self.dof)
        if not sample.pairs:
            return FamilyFit(correlation, 0.0, HIGHEST_DOF)
        profile = DofProfile.maximise(sample.elliptical)
        warn_of_dof_bound(profile.dof, where)
        return FamilyFit(correlation, profile.peak, profile.dof)
