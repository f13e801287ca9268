"""The spec of Das and Geng's model."""

from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Discriminator, Field, Tag

from cdsim.errors import suggestion
from cdsim.spec.history.search import CopulaName, MarginalsName, MeanModelName
from cdsim.spec.models.base import PanelModelSpec
from cdsim.spec.section import Flag, Section, shape_of

BY_SEARCH = ("lowest_q", "best_supported")


class NamedSpecification(Section):
    """One of Das and Geng's specifications, in full."""

    mean_model: MeanModelName
    """The process of the class means."""
    copula: CopulaName
    """The copula of the issuers' shocks; it must be among `search.copulas`."""
    marginals: MarginalsName
    """The distribution of the issuers' shocks, or the distance that picks each one's."""


def _word_or_label(text: str) -> str:
    if text in BY_SEARCH:
        return text
    parts = text.split("/")
    if len(parts) != len(NamedSpecification.model_fields):
        raise ValueError(
            f"{text!r} is not lowest_q, best_supported or a label such as regime/student_t/l2."
            + suggestion(text, BY_SEARCH)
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


class DasGengSpec(PanelModelSpec):
    """Das and Geng's model simulates hazards from the panel's fit.

    An obligor defaults when its accumulated hazard reaches a random threshold.
    """

    kind: Literal["das_geng"] = "das_geng"
    """Das and Geng's model; the default where there is a panel."""
    specification: _Choice = "lowest_q"
    """`lowest_q`, `best_supported`, or one by name, such as `regime/student_t/l2`."""
    start: Literal["last", "mean"] = "last"
    """Whether paths start from the last observed hazards and regime, or from the sample means as in
    the paper."""
    match_level: Flag = False
    """Adjust each class and issuer so that its simulated mean hazard is the one observed."""
    compare: _Comparison | None = None
    """Other specifications to run beside this one. Give a list, or `not_rejected` for all those
    that the data does not reject."""

    @property
    def dependence_remedies(self) -> str:
        matched = "" if self.match_level else " with `model.match_level: true`"
        return (
            "`model.kind: log_factor` lets hazards drift together for years, and `cdsim backtest` "
            "shows which model forecasts better. A copula in `model.thresholds` ties defaults "
            f"directly, and `fit.copula_scope: all`{matched} may add a little."
        )

    @property
    def choices(self) -> list[tuple[str, str | NamedSpecification]]:
        """Each specification that the spec names, with its key."""
        others = self.compare if isinstance(self.compare, tuple) else ()
        return [("specification", self.specification), *(("compare", each) for each in others)]

    @property
    def search_rule(self) -> str | None:
        return str(self.specification) if self.specification in BY_SEARCH else None

    def needs(self) -> set[str]:
        searched = any(choice in BY_SEARCH for _, choice in self.choices)
        return {"evaluate-q" if searched or self.compare == "not_rejected" else "fit-copula"}
