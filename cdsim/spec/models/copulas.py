"""Every copula that a spec can name."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator, model_validator

from cdsim.spec.models.correlation import CorrelationSpec, Fitted, SignedFraction, or_fitted
from cdsim.spec.section import Flag, Fraction, FractionPerName, Number, Section, Years

Tau = Annotated[Number, Field(ge=-0.999, le=0.999)]
Theta = Annotated[Number, Field(ge=-4000, le=4000)]
Dof = Annotated[Number, Field(ge=1, le=1e6)]
DofWithVariance = Annotated[Number, Field(gt=2, le=1e6)]


class FamilySpec(Section):
    """A copula, whose strength is given by exactly one key."""

    parameters: ClassVar[tuple[str, ...]] = ("correlation",)

    tau: Tau | None = None
    """Kendall's tau of every pair, in place of the family's own parameter."""
    diversity_score: Annotated[Number, Field(ge=1)] | None = None
    """Sets the copula's parameter so that the portfolio has this Moody's diversity score. It is
    only for `kind: copula`."""
    diversity_horizon: Years | None = None
    """The years over which defaults count towards `diversity_score`."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self.strength_key != "diversity_score":
            self.refuse("diversity_horizon", because="without diversity_score")
        elif self.diversity_horizon is None:
            raise ValueError("diversity_score needs diversity_horizon, in years")
        return self

    @property
    def is_fitted(self) -> bool:
        """Whether a parameter comes from a fitting stage."""
        return any(value == "fitted" for _, value in self)

    @property
    def strength_key(self) -> str:
        """The one key that gives the copula's strength."""
        return str(self.one_of(*self.parameters, "tau", "diversity_score"))


class EllipticalSpec(FamilySpec):
    """A copula of correlated normal variables."""

    correlation: CorrelationSpec | None = None
    """A number, `{within, between}` by sector, `{path}` of a matrix, `{loadings}`, `{weights}`,
    `basel` or `fitted`."""


class NormalSpec(EllipticalSpec):
    """The normal (Gaussian) copula."""

    family: Literal["normal"]
    """The copula family."""


class StudentTSpec(EllipticalSpec):
    """The t copula."""

    family: Literal["student_t"]
    """The copula family."""
    dof: Annotated[Annotated[Dof, Tag("<number>")] | Fitted, Discriminator(or_fitted)] | None = None
    """The degrees of freedom, or `fitted`, which is the default with `correlation: fitted`."""

    @model_validator(mode="after")
    def _has_dof(self) -> Self:
        if self.dof is None and self.correlation != "fitted":
            raise ValueError("give dof, the degrees of freedom")
        return self


class ArchimedeanSpec(FamilySpec):
    """Clayton's copula, which clusters defaults; Gumbel's, which clusters survivals; or Frank's."""

    parameters = ("theta", "correlation")

    family: Literal[
        "clayton", "gumbel", "frank", "survival_clayton", "survival_gumbel", "survival_frank"
    ]
    """The family; `survival_gumbel` is short for `gumbel` with `survival: true`."""
    theta: Theta | None = None
    """The parameter: from 0 for Clayton and Frank (any sign for two names), from 1 for Gumbel."""
    correlation: Literal["fitted"] | None = None
    """`fitted` takes theta from the `returns` or the `panel`. A number goes in `theta` or `tau`."""
    survival: Flag = False
    """Uses the survival copula, which is that of 1 - U, so that the two tails change places."""

    @model_validator(mode="after")
    def _flipped_once(self) -> Self:
        if self.family.startswith("survival_"):
            self.refuse("survival", because=f"on {self.family}, which is already flipped")
        return self

    @field_validator("correlation", mode="before")
    @classmethod
    def _no_number(cls, value: object) -> object:
        if isinstance(value, int | float):
            raise ValueError("this family has no correlation; give theta or tau, or write fitted")
        return value


class DoubleTSpec(FamilySpec):
    """Hull and White's one-factor model with t factors, which is not the t copula."""

    family: Literal["double_t"]
    """The copula family."""
    correlation: Fraction | None = None
    """The correlation of every pair of latent variables."""
    dof: DofWithVariance
    """The degrees of freedom of each obligor's idiosyncratic shock."""
    factor_dof: DofWithVariance | None = None
    """The degrees of freedom of the common factor; by default `dof`."""


class MixtureSpec(FamilySpec):
    """Li's mixture of independence and perfect dependence."""

    family: Literal["mixture"]
    """The copula family."""
    correlation: SignedFraction | None = None
    """The weight of perfect dependence, which is Spearman's rho; negative for two names only."""


class MarshallOlkinSpec(FamilySpec):
    """The Marshall-Olkin copula of one common shock."""

    parameters = ("alpha",)

    family: Literal["marshall_olkin"]
    """The copula family."""
    alpha: FractionPerName | None = None
    """The weight of the common shock: one number, or a mapping by name, group or `default`."""
    survival: Flag = False
    """Uses the survival copula. The common shock then causes joint defaults, and alpha is its share
    of an obligor's hazard."""


CopulaSpec = Annotated[
    NormalSpec | StudentTSpec | ArchimedeanSpec | DoubleTSpec | MixtureSpec | MarshallOlkinSpec,
    Field(discriminator="family"),
]


def _without_diversity_score(copula: FamilySpec) -> FamilySpec:
    if copula.diversity_score is not None:
        raise ValueError(
            "a diversity_score can be matched only under `model.kind: copula`, where the copula "
            "alone decides how defaults cluster. Give tau or the family's own parameter"
        )
    return copula


# A copula that is one part of a model: on its thresholds, or on its rating moves.
InnerCopulaSpec = Annotated[CopulaSpec, AfterValidator(_without_diversity_score)]
