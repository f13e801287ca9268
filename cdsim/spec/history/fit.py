"""The `fit` section: how a panel's model is estimated."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from cdsim.spec.section import Integer, Number, Section

_DegreesOfFreedom = Annotated[
    Annotated[Number, Field(ge=2, le=200), Tag("<number>")]
    | Annotated[Literal["fitted"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class FitSpec(Section):
    """How the Das-Geng model is estimated from a panel."""

    copula_scope: Literal["class", "all"] = "class"
    """One copula for each class, as in the paper, or one over all issuers."""
    student_t_dof: _DegreesOfFreedom = 6.0
    """Degrees of freedom of the t copula, or `fitted` to estimate them."""
    unfit_issuers: Literal["constrain", "drop"] = "constrain"
    """What to do with an issuer whose fitted hazard does not revert to a mean: refit it under that
    constraint, or drop it."""
    regime_threshold: Annotated[Number, Field(gt=0)] | None = None
    """The level of the mean hazard that divides the low regime from the high one, as a fraction a
    year. Default: the sample mean."""
    min_observations: Annotated[Integer, Field(ge=12, le=100_000)] = 36
    """Issuers with fewer quotes than this are excluded."""
