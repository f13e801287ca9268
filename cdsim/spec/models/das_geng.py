"""The spec of Das and Geng's model."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Annotated, ClassVar, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Discriminator, Field, Tag

from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dasgeng.paths.hazard_model import HazardModel
from cdsim.dasgeng.search.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Specification
from cdsim.errors import InputError, blame, doubt, suggestion, warn
from cdsim.forecasting.advice import advice
from cdsim.forecasting.diagnostics import CLASS_LEVEL, class_levels, diagnose
from cdsim.models.das_geng import DasGengModel
from cdsim.parallel import Workers
from cdsim.spec.history.search import CopulaName, MarginalsName, MeanModelName
from cdsim.spec.models.base import ModelInputs, ModelSpec
from cdsim.spec.models.copulas import InnerCopulaSpec
from cdsim.spec.section import Flag, Section, shape_of
from cdsim.store.fits.copula_fit import read_residual_copulas
from cdsim.store.fits.panel_fit import read_panel_fit
from cdsim.store.fits.search_tables import read_choices, read_not_rejected, read_specifications

_BY_SEARCH = {"lowest_q": " (the lowest q)", "best_supported": " (the best supported)"}


class NamedSpecification(Section):
    """One of Das and Geng's specifications, in full."""

    mean_model: MeanModelName
    """The process of the class means."""
    copula: CopulaName
    """The copula of the issuers' shocks; it must be among `search.copulas`."""
    marginals: MarginalsName
    """The law of the issuers' shocks, or the distance that picks each one's."""


def _word_or_label(text: str) -> str:
    if text in _BY_SEARCH:
        return text
    parts = text.split("/")
    if len(parts) != len(NamedSpecification.model_fields):
        raise ValueError(
            f"{text!r} is not lowest_q, best_supported or a label such as regime/student_t/l2."
            + suggestion(text, _BY_SEARCH)
        )
    for part, (key, field) in zip(parts, NamedSpecification.model_fields.items(), strict=True):
        if part not in (known := get_args(field.annotation)):
            raise ValueError(f"{key} in {text!r} must be one of {', '.join(known)}, not {part!r}")
    return text


_Choice = Annotated[
    Annotated[str, AfterValidator(_word_or_label), Tag("<text>")]
    | Annotated[NamedSpecification, Tag("<mapping>")],
    Discriminator(lambda value: "<mapping>" if shape_of(value) == "<mapping>" else "<text>"),
]
_Comparison = Annotated[
    Annotated[Literal["not_rejected"], Tag("<text>")]
    | Annotated[tuple[_Choice, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if shape_of(value) == "<list>" else "<text>"),
]


class DasGengSpec(ModelSpec):
    """Hazards simulated from the panel's fit, with defaults by the compensator."""

    uses_curves: ClassVar[bool] = False

    kind: Literal["das_geng"] = "das_geng"
    """Das and Geng's model; the default where there is a panel."""
    specification: _Choice = "lowest_q"
    """`lowest_q`, `best_supported`, or one by name, such as `regime/student_t/l2`."""
    start: Literal["last", "mean"] = "last"
    """Go on from the last observed hazards and regime, or start at sample means as in the paper."""
    match_level: Flag = False
    """Adjust each class and issuer so that its simulated mean hazard is the one observed."""
    thresholds: InnerCopulaSpec | None = None
    """A copula on the default thresholds; without one, defaults are independent given hazards."""
    compare: _Comparison | None = None
    """Specifications to run beside this one: a list, or `not_rejected` for all that stand."""

    def needs(self) -> str:
        others = self.compare if isinstance(self.compare, tuple) else ()
        searched = any(choice in _BY_SEARCH for choice in (self.specification, *others))
        return "evaluate-q" if searched or self.compare == "not_rejected" else "fit-copula"

    def build(self, inputs: ModelInputs) -> DasGengModel:
        fit, copulas = read_panel_fit(inputs.table), read_residual_copulas(inputs.table)
        with blame("specification"):
            specification = _fitted(_resolve(self.specification, inputs), copulas)
        with blame("thresholds"):
            thresholds = self.thresholds.build(inputs) if self.thresholds else None
        model = DasGengModel(inputs.portfolio, fit, copulas, specification, self.start, thresholds)
        return replace(model, match_level=self.match_level)

    def describe(self, inputs: ModelInputs) -> str:
        label = _resolve(self.specification, inputs).label
        why = _BY_SEARCH.get(str(self.specification), "")
        tied = f" with {self.thresholds.family} thresholds" if self.thresholds else ""
        matched = ", level matched" if self.match_level else ""
        return f"Das-Geng {label}{why}{tied}{matched}"

    def alternatives(self, inputs: ModelInputs) -> Mapping[str, DasGengModel]:
        """The specification in use comes first."""
        if self.compare is None:
            return {}
        model = self.build(inputs)
        if isinstance(self.compare, tuple):
            with blame("compare"):
                others = [_fitted(_resolve(each, inputs), model.copulas) for each in self.compare]
        else:
            standing = read_not_rejected(inputs.table("q_table"))
            others = _one_of_each_kind(model.specification, standing)
        chosen = dict.fromkeys([model.specification, *others])
        if len(chosen) == 1:
            warn(
                f"model.compare finds no specification but {model.specification.label}, the one "
                "in use, so its ranges are single points. List others by name."
            )
        return {each.label: replace(model, specification=each) for each in chosen}

    def checks(
        self, inputs: ModelInputs, horizon: float, seed: np.random.SeedSequence, workers: Workers
    ) -> Mapping[str, pd.DataFrame]:
        model = self.build(inputs)
        hazards = HazardModel.of(model.fit_in_use, model.copulas, model.specification)
        found = diagnose(model.fit.panel, hazards, seed, workers)
        for message in advice(found, model.copulas, self.match_level):
            doubt(message)
        if self.needs() == "evaluate-q":
            _warn_if_rejected(model.specification, inputs.table("q_table"))
        checks = (name for name in found if not name.startswith(CLASS_LEVEL))
        whole = [{"check": name, **asdict(found[name])} for name in checks]
        classes = [{"class": label, **asdict(each)} for label, each in class_levels(found).items()]
        return {"diagnostics": pd.DataFrame(whole), "class_diagnostics": pd.DataFrame(classes)}


def _resolve(choice: str | NamedSpecification, inputs: ModelInputs) -> Specification:
    if isinstance(choice, NamedSpecification):
        return Specification(choice.mean_model, choice.copula, choice.marginals)
    if choice in _BY_SEARCH:
        return read_choices(inputs.table("q_table"))[choice]
    return Specification.from_label(choice)


def _fitted(specification: Specification, copulas: ResidualCopulas) -> Specification:
    if specification.copula not in copulas.log_likelihoods:
        raise InputError(
            f"the {specification.copula} copula of {specification.label} was not fitted. "
            "Add it to search.copulas."
        )
    return specification


def _warn_if_rejected(in_use: Specification, q_table: pd.DataFrame) -> None:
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
