"""Fitted copulas as flat tables, and back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from cdsim.arrays import Ints
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.base import Copula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dependence.fitted import FamilyFit, FittedGroup
from cdsim.dependence.repair import Repair
from cdsim.errors import InputError, some_of, suggestion, warn

TableReader = Callable[[str], pd.DataFrame]


def copula_tables(
    groups: Sequence[FittedGroup], distress_tail: Literal["lower", "upper"]
) -> dict[str, pd.DataFrame]:
    """`copulas`, `copula_loadings`, and `kendall` for the groups that kept their matrix.

    `distress_tail` is the end of the uniforms at which credit worsens.
    """
    copulas = pd.DataFrame([row for group in groups for row in _family_rows(group)])
    tables = {
        "copulas": copulas.astype({"dof": float}).assign(distress_tail=distress_tail),
        "copula_loadings": pd.concat(map(_loadings, groups), ignore_index=True),
    }
    if pairs := [_pairs(group) for group in groups if group.taus is not None]:
        tables["kendall"] = pd.concat(pairs, ignore_index=True)
    return tables


def read_residual_copulas(table: TableReader) -> ResidualCopulas:
    """The fit that `copula_tables` stored, without its Kendall matrices."""
    loadings = dict(list(table("copula_loadings").groupby("group", sort=False)))
    groups: list[FittedGroup] = []
    for label, rows in table("copulas").groupby("group", sort=False):
        first_column = groups[-1].issuers.stop if groups else 0
        groups.append(_read_group(label, rows, loadings[label], first_column))
    return ResidualCopulas(tuple(groups))


def read_fitted_copula(
    table: TableReader, family: str, names: Sequence[str], dof: float | None = None
) -> Copula:
    """The fitted copula of `names`, in that order; `dof` overrides the fitted one."""
    group = _group_of(read_residual_copulas(table).groups, names)
    copula = group.copula(family, dof)
    if table("copulas")["distress_tail"].iloc[0] == "upper":
        _warn_of_opposite_tail(copula)
    row = {name: index for index, name in enumerate(group.names)}
    return copula.take([row[name] for name in names])


def read_fitted_dof(table: TableReader, names: Sequence[str]) -> float:
    """The t copula's degrees of freedom. Only a fit class by class needs to know `names`."""
    groups = read_residual_copulas(table).groups
    copula = (groups[0] if len(groups) == 1 else _group_of(groups, names)).copula("student_t")
    assert isinstance(copula, StudentTCopula)
    return copula.dof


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


def _family_rows(group: FittedGroup) -> list[dict[str, object]]:
    return [
        {
            "group": group.label,
            "family": family,
            "tau": group.tau,
            "parameter": fit.parameter,
            "dof": fit.dof,
            "log_likelihood": fit.log_likelihood,
            "names": len(group.names),
            "repair_largest": group.repair.largest_change,
            "repair_rms": group.repair.rms_change,
        }
        for family, fit in group.fits.items()
    ]


def _loadings(group: FittedGroup) -> pd.DataFrame:
    loadings = group.repair.loadings
    # Zeros are left out, but the first factor is always there to hold each name's place.
    row, factor = np.nonzero((loadings != 0) | (np.arange(loadings.shape[1]) == 0))
    columns = {"name": _names(group, row), "factor": factor + 1, "loading": loadings[row, factor]}
    return pd.DataFrame({"group": group.label, **columns})


def _pairs(group: FittedGroup) -> pd.DataFrame:
    first, second = np.triu_indices(len(group.names), 1)
    return pd.DataFrame(
        {
            "group": group.label,
            "first": _names(group, first),
            "second": _names(group, second),
            "tau": np.asarray(group.taus)[first, second],
            "correlation": group.repair.matrix[first, second],
        }
    )


def _names(group: FittedGroup, rows: Ints) -> pd.Index:
    return pd.Index(group.names).take(rows)


def _read_group(
    label: str, families: pd.DataFrame, entries: pd.DataFrame, first_column: int
) -> FittedGroup:
    row, names = pd.factorize(entries["name"])
    loadings = np.zeros((len(names), entries["factor"].max()))
    loadings[row, entries["factor"] - 1] = entries["loading"]
    fits = {
        each.family: FamilyFit(
            each.parameter, each.log_likelihood, None if pd.isna(each.dof) else each.dof
        )
        for each in families.itertuples()
    }
    shared = families.iloc[0]
    repair = Repair(loadings, float(shared["repair_largest"]), float(shared["repair_rms"]))
    return FittedGroup(label, tuple(names), float(shared["tau"]), repair, fits, first_column)
