"""The `search` section: which specifications compete, and how they are scored."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import Field, field_validator

from cdsim.spec.section import Integer, Number, Section

MeanModelName = Literal["jump", "regime"]
CopulaName = Literal[
    "normal",
    "gumbel",
    "clayton",
    "student_t",
    "frank",
    "survival_gumbel",
    "survival_clayton",
    "survival_frank",
]
MarginalsName = Literal[
    "normal", "student_t", "skewed_double_exponential", "kolmogorov", "anderson_darling", "l1", "l2"
]


class ExceedanceSpec(Section):
    """What the exceedance correlations measure."""

    series: Literal["changes", "levels"] = "changes"
    """Correlate the changes of issuers' hazards, or their levels."""
    conditioning: Literal["class", "all"] = "class"
    """Whether a date counts as an exceedance by the mean of the issuer's own class, or by the mean
    of all issuers."""


class SearchSpec(Section):
    """The search over Das and Geng's specifications."""

    replications: Annotated[Integer, Field(ge=2, le=10_000)] = 100
    """How many panels to simulate under each specification."""
    mean_models: Annotated[tuple[MeanModelName, ...], Field(min_length=1)] = ("jump", "regime")
    """The processes to try for the class means."""
    copulas: Annotated[tuple[CopulaName, ...], Field(min_length=1)] = (
        "normal",
        "gumbel",
        "clayton",
        "student_t",
    )
    """The copula families to fit and to try."""
    marginals: Annotated[tuple[MarginalsName, ...], Field(min_length=1)] = (
        "normal",
        "student_t",
        "skewed_double_exponential",
        "kolmogorov",
        "anderson_darling",
        "l1",
        "l2",
    )
    """The distributions to try for issuers' shocks. A family's name applies it to all issuers. A
    distance's name gives each issuer the family that is nearest by that distance."""
    exceedance: ExceedanceSpec = Field(default_factory=ExceedanceSpec)
    """How the exceedance correlations behind q are defined."""
    holdout: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The share of the dates to hold out at the end. The model is fitted on the earlier dates, and
    q is scored on these."""

    @field_validator("mean_models", "copulas", "marginals")
    @classmethod
    def _once_each(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{name} is listed {count} times; list it once")
        return names
