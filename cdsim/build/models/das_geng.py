"""Building Das and Geng's model from the tables of its three fitting stages."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cdsim.build.history.fits import Fits
from cdsim.build.models.base import BuiltModel, ModelInputs, Tables
from cdsim.build.models.panel import diagnostic_tables, on_panel
from cdsim.dasgeng.search.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Specification
from cdsim.errors import InputError, doubt, warn
from cdsim.events import DefaultModel
from cdsim.forecasting.advice import advice
from cdsim.forecasting.diagnostics import diagnose
from cdsim.models.das_geng import DasGengEstimator, DasGengModel, DasGengPanelModel
from cdsim.models.panel_model import Estimator
from cdsim.parallel import Workers
from cdsim.spec.history.fit import FitSpec
from cdsim.spec.models.das_geng import BY_SEARCH, DasGengSpec, NamedSpecification
from cdsim.store.fits.copula_fit import TableReader, read_residual_copulas
from cdsim.store.fits.panel_fit import read_panel_fit
from cdsim.store.fits.search_tables import read_choices, read_not_rejected, read_specifications

_WHY = {"lowest_q": " (the lowest q)", "best_supported": " (the best supported)"}


def build(spec: DasGengSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    _require_searched_copulas(spec, inputs.search.copulas)
    built = on_panel(spec, inputs, "Das-Geng", partial(_read, spec))
    fitted, model, table = built.panel_model, built.model, inputs.fits.table
    if not (table and isinstance(fitted, DasGengPanelModel) and isinstance(model, DasGengModel)):
        return built
    why = _WHY.get(str(spec.specification), "")
    tied = f" with {spec.thresholds.family} thresholds" if spec.thresholds else ""
    matched = ", level matched" if spec.match_level else ""
    return replace(
        built,
        description=f"Das-Geng {fitted.specification.label}{why}{tied}{matched}",
        checks=partial(_checks, spec, fitted, table),
        alternatives=partial(_alternatives, spec, fitted, model, table),
    )


def estimator(spec: DasGengSpec, fit: FitSpec, fits: Fits) -> Estimator:
    """The fit of the specification in use, as a function of a panel as of any date."""
    assert fits.table is not None
    return DasGengEstimator(
        _resolve(spec.specification, fits.table),
        spec.start,
        spec.match_level,
        fit.unfit_issuers,
        fit.regime_threshold,
        fit.copula_scope,
        fit.student_t_dof,
    )


def _read(spec: DasGengSpec, table: TableReader) -> DasGengPanelModel:
    fit, copulas = read_panel_fit(table), read_residual_copulas(table)
    specification = _resolve(spec.specification, table)
    return DasGengPanelModel(fit, copulas, specification, spec.start, spec.match_level)


def _resolve(choice: str | NamedSpecification, table: TableReader) -> Specification:
    return read_choices(table("q_table"))[str(choice)] if choice in BY_SEARCH else _named(choice)


def _named(choice: str | NamedSpecification) -> Specification:
    if isinstance(choice, NamedSpecification):
        return Specification(choice.mean_model, choice.copula, choice.marginals)
    return Specification.from_label(choice)


def _require_searched_copulas(spec: DasGengSpec, searched: tuple[str, ...]) -> None:
    for key, choice in spec.choices:
        if choice not in BY_SEARCH and (named := _named(choice)).copula not in searched:
            raise InputError(
                f"the {named.copula} copula of {named.label} was not fitted. "
                "Add it to search.copulas.",
                key,
            )


def _alternatives(
    spec: DasGengSpec, fitted: DasGengPanelModel, model: DasGengModel, table: TableReader
) -> Mapping[str, DefaultModel]:
    """The specification in use comes first."""
    if spec.compare is None:
        return {}
    in_use = fitted.specification
    if isinstance(spec.compare, tuple):
        listed = [_resolve(each, table) for each in spec.compare]
    else:
        listed = _one_of_each_kind(in_use, read_not_rejected(table("q_table")))
    others = [
        replace(fitted, specification=each) for each in dict.fromkeys(listed) if each != in_use
    ]
    if not others:
        warn(
            f"model.compare finds no specification but {in_use.label}, the one in use, so its "
            "ranges are single points. List others by name."
        )
    return {in_use.label: model} | {
        each.specification.label: each.default_model(model.portfolio, model.thresholds)
        for each in others
    }


def _checks(
    spec: DasGengSpec,
    fitted: DasGengPanelModel,
    table: TableReader,
    horizon: float,
    seed: np.random.SeedSequence,
    workers: Workers,
) -> Tables:
    if "evaluate-q" in spec.needs():
        _doubt_if_rejected(fitted.specification, table("q_table"))
    found = diagnose(fitted.panel, fitted, seed, workers)
    for message in advice(found, fitted.copulas, spec.match_level):
        doubt(message)
    return diagnostic_tables(found)


def _doubt_if_rejected(in_use: Specification, q_table: pd.DataFrame) -> None:
    standing = read_not_rejected(q_table)
    # Where the data rejects them all, the search has said so.
    if standing and in_use in read_specifications(q_table) and in_use not in standing:
        doubt(
            f"The data rejects {in_use.label}, the specification in use, at the {SIGNIFICANCE:.0%} "
            f"level. Of those that stand, `model.specification: {standing[0].label}` has the "
            "lowest q."
        )


def _one_of_each_kind(in_use: Specification, ranked: list[Specification]) -> list[Specification]:
    """For each mean model and copula, the one in use or else the first."""
    kinds: dict[tuple[str, str], Specification] = {}
    for each in [in_use, *ranked]:
        kinds.setdefault((each.mean_model, each.copula), each)
    return list(kinds.values())
