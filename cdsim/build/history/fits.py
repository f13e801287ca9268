"""What the fitting stages give a model: their results in a run, and placeholders in `check`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cdsim.build.history.default_history import RatingEstimates
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.base import Copula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.dependence.fitted import FamilyFit, FittedGroup
from cdsim.dependence.repair import Repair
from cdsim.errors import InputError, some_of, suggestion, warn
from cdsim.store.fits.copula_fit import TableReader, read_residual_copulas

_PLACEHOLDER_DOF = 6.0


@dataclass(frozen=True)
class Fits:
    """`table` reads a table of an earlier stage by its name.

    Without it nothing has been fitted. `unfitted` then has each group of names that would share a
    copula, and each group gets a placeholder, so that a model meets the same refusals as in a run.
    `ratings` gives the fit to the spec's default counts, if it has any.
    """

    table: TableReader | None = None
    unfitted: Sequence[tuple[str, ...]] = ()
    ratings: Callable[[], RatingEstimates] | None = None

    def copula(self, family: str, names: Sequence[str], dof: float | None = None) -> Copula:
        """The fitted copula of `names`, in that order; `dof` overrides the fitted one."""
        group = _group_of(self._groups, names)
        copula = group.copula(family, dof)
        if self.table and self.table("copulas")["distress_tail"].iloc[0] == "upper":
            _warn_of_opposite_tail(copula)
        row = {name: index for index, name in enumerate(group.names)}
        return copula.take([row[name] for name in names])

    def dof(self, names: Sequence[str]) -> float:
        """The t copula's degrees of freedom. Only a fit class by class needs to know `names`."""
        groups = self._groups
        copula = (groups[0] if len(groups) == 1 else _group_of(groups, names)).copula("student_t")
        assert isinstance(copula, StudentTCopula)
        return copula.dof

    @cached_property
    def _groups(self) -> Sequence[FittedGroup]:
        if self.table is not None:
            return read_residual_copulas(self.table).groups
        return [_placeholder(names) for names in self.unfitted]


def _placeholder(names: tuple[str, ...]) -> FittedGroup:
    """Like a fit, it has a whole correlation matrix and so no single factor."""
    angles = np.linspace(0.0, 1.0, len(names))
    repair = Repair(np.column_stack([np.cos(angles), np.sin(angles)]))
    fits = {"student_t": FamilyFit(repair.correlation.mean, 0.0, _PLACEHOLDER_DOF)}
    return FittedGroup("", names, 0.2, repair, fits)


def _group_of(groups: Sequence[FittedGroup], names: Sequence[str]) -> FittedGroup:
    home = {name: group for group in groups for name in group.names}
    if missing := [name for name in names if name not in home]:
        raise InputError(
            f"The copula was not fitted to {some_of(missing)}.{suggestion(missing[0], home)} "
            "Every name of the portfolio must be among the fitted names, which are "
            f"{some_of(list(home))}."
        )
    if any(home[name] is not home[names[0]] for name in names):
        raise InputError(
            "The panel's copulas were fitted class by class, so they say nothing of names in "
            "different classes. Set fit.copula_scope: all."
        )
    return home[names[0]]


def _warn_of_opposite_tail(copula: Copula) -> None:
    if isinstance(copula, ArchimedeanCopula) and len(set(copula.tail_dependence())) > 1:
        twin = replace(copula, survival=not copula.survival).family
        warn(
            f"A small uniform is an early default, but a large one is a rise in a panel's hazard. "
            f"So the model's {copula.family} copula is the one that the panel's tables call "
            f"{twin}; change `survival` if you meant the other."
        )
