"""Every copula that a spec can name."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator, model_validator

from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import Correlation, EqualCorrelation
from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.elliptical import correlation_from_tau
from cdsim.copulas.families import ARCHIMEDEAN
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import blame
from cdsim.models.copula.diversity import match_diversity_score
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.correlation import CorrelationSpec, Fitted, SignedFraction, or_fitted
from cdsim.spec.section import Flag, Fraction, FractionPerName, Number, Section, Years
from cdsim.store.fits.copula_fit import read_fitted_copula, read_fitted_dof

Tau = Annotated[Number, Field(ge=-0.999, le=0.999)]
Theta = Annotated[Number, Field(ge=-4000, le=4000)]
Dof = Annotated[Number, Field(ge=1, le=1e6)]
DofWithVariance = Annotated[Number, Field(gt=2, le=1e6)]


class FamilySpec(Section):
    """A copula, whose strength is given by exactly one key. Errors take keys relative to it."""

    parameters: ClassVar[tuple[str, ...]] = ("correlation",)

    tau: Tau | None = None
    """Kendall's tau of every pair, in place of the family's own parameter."""
    diversity_score: Annotated[Number, Field(ge=1)] | None = None
    """Moody's diversity score of the portfolio, which sets the parameter. The copula model only."""
    diversity_horizon: Years | None = None
    """The years over which defaults count towards `diversity_score`."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self._strength_key != "diversity_score":
            self.refuse("diversity_horizon", because="without diversity_score")
        elif self.diversity_horizon is None:
            raise ValueError("diversity_score needs diversity_horizon, in years")
        return self

    def build(self, inputs: ModelInputs) -> Copula:
        """The copula of the portfolio's names, in its order."""
        with blame(self._strength_key):
            if self.tau is not None:
                return self._from_tau(inputs, self.tau)
            if self.diversity_score is None or self.diversity_horizon is None:
                return self._from_parameter(inputs)
            curves = inputs.portfolio.require_curves()
            probability = curves.default_probability(self.diversity_horizon)
            weakest = self._from_tau(inputs, 0.0)
            return match_diversity_score(weakest, probability, self.diversity_score)

    def needs(self) -> str | None:
        """The stage whose tables `build` reads, if any."""
        return "fit-copula" if any(value == "fitted" for _, value in self) else None

    def describe(self, inputs: ModelInputs) -> str:
        """The family and its parameters, as they were given, fitted or matched."""
        words = self.build(inputs).describe()
        if self.diversity_score is not None:
            years = f"{self.diversity_horizon:g} year{'s' * (self.diversity_horizon != 1)}"
            return f"{words}, matched to a diversity score of {self.diversity_score:g} over {years}"
        return f"{words}, as fitted" if self.needs() else words

    @property
    def _strength_key(self) -> str:
        return str(self.one_of(*self.parameters, "tau", "diversity_score"))

    @abstractmethod
    def _from_tau(self, inputs: ModelInputs, tau: float) -> Copula: ...

    @abstractmethod
    def _from_parameter(self, inputs: ModelInputs) -> Copula: ...


class EllipticalSpec(FamilySpec):
    """A copula of correlated normal variables."""

    correlation: CorrelationSpec | None = None
    """A number, `{within, between}` by sector, `{path}` of a matrix, `{loadings}`, or `fitted`."""

    def _from_tau(self, inputs: ModelInputs, tau: float) -> Copula:
        correlation = float(correlation_from_tau(tau))
        return self._on(EqualCorrelation(len(inputs.portfolio), correlation), inputs)

    def _from_parameter(self, inputs: ModelInputs) -> Copula:
        if self.correlation is None or self.correlation == "fitted":
            return self._fitted(inputs)
        if isinstance(self.correlation, Section):
            return self._on(self.correlation.build(inputs.portfolio), inputs)
        return self._on(EqualCorrelation(len(inputs.portfolio), self.correlation), inputs)

    @abstractmethod
    def _on(self, correlation: Correlation, inputs: ModelInputs) -> Copula: ...

    @abstractmethod
    def _fitted(self, inputs: ModelInputs) -> Copula: ...


class NormalSpec(EllipticalSpec):
    """The normal (Gaussian) copula."""

    family: Literal["normal"]
    """The family."""

    def _on(self, correlation: Correlation, inputs: ModelInputs) -> Copula:
        return NormalCopula(correlation)

    def _fitted(self, inputs: ModelInputs) -> Copula:
        return read_fitted_copula(inputs.table, self.family, inputs.portfolio.names)


class StudentTSpec(EllipticalSpec):
    """The t copula."""

    family: Literal["student_t"]
    """The family."""
    dof: Annotated[Annotated[Dof, Tag("<number>")] | Fitted, Discriminator(or_fitted)] | None = None
    """The degrees of freedom, or `fitted`, which is the default with `correlation: fitted`."""

    @model_validator(mode="after")
    def _has_dof(self) -> Self:
        if self.dof is None and self.correlation != "fitted":
            raise ValueError("give dof, the degrees of freedom")
        return self

    def _on(self, correlation: Correlation, inputs: ModelInputs) -> Copula:
        if isinstance(self.dof, float | int):
            return StudentTCopula(correlation, self.dof)
        return StudentTCopula(correlation, read_fitted_dof(inputs.table, inputs.portfolio.names))

    def _fitted(self, inputs: ModelInputs) -> Copula:
        dof = None if self.dof == "fitted" else self.dof
        return read_fitted_copula(inputs.table, self.family, inputs.portfolio.names, dof)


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
    """Flip the tail: use the copula of 1 - U."""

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

    @property
    def _name(self) -> str:
        return f"survival_{self.family}" if self.survival else self.family

    def _from_tau(self, inputs: ModelInputs, tau: float) -> Copula:
        return ARCHIMEDEAN[self._name].from_tau(len(inputs.portfolio), tau)

    def _from_parameter(self, inputs: ModelInputs) -> Copula:
        if self.theta is None:
            return read_fitted_copula(inputs.table, self._name, inputs.portfolio.names)
        return ARCHIMEDEAN[self._name].build(len(inputs.portfolio), self.theta)


class DoubleTSpec(FamilySpec):
    """Hull and White's one-factor model with t factors, which is not the t copula."""

    family: Literal["double_t"]
    """The family."""
    correlation: Fraction | None = None
    """The correlation of every pair of latent variables."""
    dof: DofWithVariance
    """The degrees of freedom of each name's own shock."""
    factor_dof: DofWithVariance | None = None
    """The degrees of freedom of the common factor; by default `dof`."""

    def _from_tau(self, inputs: ModelInputs, tau: float) -> Copula:
        size = len(inputs.portfolio)
        return DoubleTCopula.from_tau(size, tau, self.dof, self.factor_dof or self.dof)

    def _from_parameter(self, inputs: ModelInputs) -> Copula:
        size, correlation = len(inputs.portfolio), self.correlation or 0.0
        return DoubleTCopula(size, correlation, self.dof, self.factor_dof or self.dof)


class MixtureSpec(FamilySpec):
    """Li's mixture of independence and perfect dependence."""

    family: Literal["mixture"]
    """The family."""
    correlation: SignedFraction | None = None
    """The weight of perfect dependence, which is Spearman's rho; negative for two names only."""

    def _from_tau(self, inputs: ModelInputs, tau: float) -> Copula:
        return MixtureCopula.from_tau(len(inputs.portfolio), tau)

    def _from_parameter(self, inputs: ModelInputs) -> Copula:
        return MixtureCopula(len(inputs.portfolio), self.correlation or 0.0)


class MarshallOlkinSpec(FamilySpec):
    """The Marshall-Olkin copula of one common shock."""

    parameters = ("alpha",)

    family: Literal["marshall_olkin"]
    """The family."""
    alpha: FractionPerName | None = None
    """The weight of the common shock: one number, or a mapping by name, group or `default`."""
    survival: Flag = False
    """Flip the tail, so that the shock brings joint defaults and alpha is its share of hazard."""

    def _from_tau(self, inputs: ModelInputs, tau: float) -> Copula:
        return MarshallOlkinCopula.from_tau(len(inputs.portfolio), tau, self.survival)

    def _from_parameter(self, inputs: ModelInputs) -> Copula:
        alpha = inputs.portfolio.per_name(0.0 if self.alpha is None else self.alpha)
        return MarshallOlkinCopula(alpha, self.survival)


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
