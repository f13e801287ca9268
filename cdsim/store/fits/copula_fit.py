"""Fitted copulas as flat tables, and back."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from cdsim.arrays import Ints
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dependence.fitted import FamilyFit, FittedGroup
from cdsim.dependence.repair import Repair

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
        groups.append(_read_group(str(label), rows, loadings[label], first_column))
    return ResidualCopulas(tuple(groups))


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
        each["family"]: FamilyFit(
            each["parameter"], each["log_likelihood"], None if pd.isna(each["dof"]) else each["dof"]
        )
        for each in families.to_dict("records")
    }
    shared = families.iloc[0]
    repair = Repair(loadings, float(shared["repair_largest"]), float(shared["repair_rms"]))
    return FittedGroup(label, tuple(names), float(shared["tau"]), repair, fits, first_column)
