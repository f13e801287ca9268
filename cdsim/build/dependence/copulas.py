"""The copula of a book's names. Errors take keys relative to the copula's section."""

from cdsim._text import in_years
from cdsim.build.dependence.correlation import build_correlation, one_factor
from cdsim.build.history.fits import Fits
from cdsim.build.portfolio.traits import Traits
from cdsim.copulas.base import Copula
from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.elliptical import correlation_from_tau
from cdsim.copulas.families import ARCHIMEDEAN
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import blame
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.diversity import match_diversity_score
from cdsim.spec.models.copulas import (
    ArchimedeanSpec,
    CopulaSpec,
    DoubleTSpec,
    EllipticalSpec,
    MarshallOlkinSpec,
    MixtureSpec,
    NormalSpec,
    StudentTSpec,
)


def build_copula(
    spec: CopulaSpec, portfolio: Portfolio, fits: Fits, traits: Traits | None = None
) -> Copula:
    """The copula of the portfolio's names, in its order."""
    traits = traits or Traits()
    with blame(spec.strength_key):
        if spec.diversity_score is None or spec.diversity_horizon is None:
            return _family(spec, spec.tau, portfolio, fits, traits)
        probability = portfolio.require_curves().default_probability(spec.diversity_horizon)
        weakest = _family(spec, 0.0, portfolio, fits, traits)
        return match_diversity_score(weakest, probability, spec.diversity_score)


def describe_copula(spec: CopulaSpec, copula: Copula) -> str:
    """The family and its parameters, as they were given, fitted or matched."""
    words = copula.describe()
    if spec.diversity_score is not None:
        years = in_years(spec.diversity_horizon or 0.0)
        return f"{words}, matched to a diversity score of {spec.diversity_score:g} over {years}"
    if isinstance(spec, EllipticalSpec) and spec.correlation == "basel":
        return f"{words}, by Basel's formula"
    return f"{words}, as fitted" if spec.is_fitted else words


def _family(
    spec: CopulaSpec, tau: float | None, portfolio: Portfolio, fits: Fits, traits: Traits
) -> Copula:
    """The copula with Kendall's tau `tau` or, if that is None, with the family's own parameter."""
    size = len(portfolio)
    match spec:
        case NormalSpec() | StudentTSpec():
            return _elliptical(spec, tau, portfolio, fits, traits)
        case ArchimedeanSpec():
            name = f"survival_{spec.family}" if spec.survival else spec.family
            if tau is not None:
                return ARCHIMEDEAN[name].from_tau(size, tau)
            if spec.theta is None:
                return fits.copula(name, portfolio.names)
            return ARCHIMEDEAN[name].build(size, spec.theta)
        case DoubleTSpec():
            dofs = spec.dof, spec.factor_dof or spec.dof
            if tau is not None:
                return DoubleTCopula.from_tau(size, tau, *dofs)
            return DoubleTCopula(size, spec.correlation or 0.0, *dofs)
        case MixtureSpec():
            if tau is not None:
                return MixtureCopula.from_tau(size, tau)
            return MixtureCopula(size, spec.correlation or 0.0)
        case MarshallOlkinSpec():
            if tau is not None:
                return MarshallOlkinCopula.from_tau(size, tau, spec.survival)
            alpha = portfolio.per_name(0.0 if spec.alpha is None else spec.alpha)
            return MarshallOlkinCopula(alpha, spec.survival)


def _elliptical(
    spec: NormalSpec | StudentTSpec,
    tau: float | None,
    portfolio: Portfolio,
    fits: Fits,
    traits: Traits,
) -> Copula:
    given = spec.correlation if tau is None else float(correlation_from_tau(tau))
    dof = spec.dof if isinstance(spec, StudentTSpec) and spec.dof != "fitted" else None
    if given is None or given == "fitted":
        if fits.ratings is None:
            return fits.copula(spec.family, portfolio.names, dof)
        correlation = one_factor(fits.ratings().r_squared(portfolio))
    else:
        correlation = build_correlation(given, portfolio, traits)
    if isinstance(spec, NormalSpec):
        return NormalCopula(correlation)
    return StudentTCopula(correlation, dof or fits.dof(portfolio.names))
