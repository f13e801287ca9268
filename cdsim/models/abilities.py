"""What a model can do beyond drawing default times. Each ability is a protocol.

Callers ask `isinstance(model, Ability)`, and never for a model's class. Models are immutable, so
a method that changes one returns another.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultModel
from cdsim.events import Tiltable as Tiltable
from cdsim.market.portfolio import Portfolio

HazardDraws = Callable[[np.random.Generator, int], Floats]
"""Draws so many paths of integrated hazards from a generator: (paths, obligors, times)."""

DefaultSums = Callable[[np.random.Generator, int], tuple[Floats, Floats]]
"""Sums over so many paths of an estimate and of its square, each (obligors, times)."""


@runtime_checkable
class KnowsSurvival(Protocol):
    """A model with a deterministic formula for its marginals. Ask through `marginals.survival`."""

    def exact_survival(self, times: Floats) -> Floats | None:
        """P(no default by each of `times`), (obligors, times); None if these parameters have none.

        `times` are positive years in increasing order, and the last is the horizon.
        """


@runtime_checkable
class HasHazardPaths(Protocol):
    """A model in which an obligor defaults when its integrated hazard H reaches a threshold.

    The threshold is a unit exponential independent of H, so survival is E[exp(-H(t))]. That mean
    has far less variance than a count of defaults, whatever copula ties the thresholds. A model
    with much work to do for each chunk may ask for larger ones, by a `hazards_per_chunk`.
    """

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        """Prepare to draw H at `times`, as the sampler discretises it; None if it cannot.

        `times` are positive years in increasing order, and the last is the horizon. Where a
        hazard can be negative, H is the highest value of the integral so far. Matching takes the
        factors of a model without curves from its sampler, so there the two must draw the same
        hazards from equal generators.
        """


@runtime_checkable
class EstimatesDefaults(Protocol):
    """A model with an unbiased estimate of its marginals that is better than a count."""

    def default_sums(self, times: Floats) -> DefaultSums | None:
        """Prepare to estimate default probabilities by increasing `times`; None if it cannot."""


@runtime_checkable
class HasFactors(Protocol):
    """A model that draws named factors first, and then obligors given them.

    A factor is a standard normal score, and negative is bad. Under a model with several steps it
    is the standardised sum of the factor's shocks up to a horizon. Factors may be correlated.
    """

    @property
    def factor_names(self) -> tuple[str, ...]:
        """`market`, sectors or the headers of loadings; empty if these parameters have none."""

    def conditioned(self, values: Mapping[str, float], horizon: float) -> DefaultModel:
        """The model given `values` of some factors over `horizon` years.

        The other factors are drawn given those. Its draws hold every factor in
        `DefaultTimes.factors`, so empty `values` ask for the factors and change no distribution.
        An unknown name, or values that cannot hold together, raise an `InputError`.
        """


@runtime_checkable
class HasState(Protocol):
    """A model in which an obligor's credit changes before it defaults."""

    @property
    def state_names(self) -> tuple[str, ...]:
        """The ratings that a state indexes, default last; empty if a state is a hazard a year."""

    def with_state(self) -> DefaultModel:
        """The same distribution, whose draws hold `DefaultTimes.state` at the sampler's horizon.

        A hazard runs on after its obligor's default. Where a credit curve changes at the very
        horizon, its earlier piece counts. Every obligor is followed, so this is slower.
        """


@runtime_checkable
class KnowsRatings(Protocol):
    """A model that `HasState`, in which the state is a rating."""

    @property
    def start(self) -> Ints:
        """Each obligor's state today."""

    def rating_probabilities(self, horizon: float) -> Floats | None:
        """P(state at the horizon), (obligors, states); None if these parameters have no formula."""


@runtime_checkable
class HasDefaultRates(Protocol):
    """A model whose obligors default independently given the factors of a copula."""

    @property
    def has_fixed_factors(self) -> bool:
        """Whether it is conditioned on values of some factors."""

    def with_default_rates(self) -> DefaultModel:
        """The same distribution, whose draws hold `DefaultTimes.default_rates`.

        A copula without a factor form raises an `InputError` that names it.
        """

    def mean_default_rate(self, obligor: Ints, until: Floats, share: Floats) -> Floats | None:
        """The mean of `DefaultRates.given_factors` over the free factors, if it has a formula."""


@dataclass(frozen=True, eq=False)
class ConditionalDefaults:
    """A quadrature of the factors, at each node of which the obligors are independent.

    `weight` is (nodes,), positive, and sums to 1. `probability` is (..., nodes, obligors).
    """

    weight: Floats
    probability: Floats
    moves_marginals: bool = False
    """Whether the mean over the nodes is not the probability given, as under fixed factors."""


@runtime_checkable
class ConditionallyIndependent(Protocol):
    """A model that the semi-analytic engine can price."""

    def conditional_defaults(
        self, probability: Floats, rows: Ints | None = None, refinement: float = 1.0
    ) -> ConditionalDefaults:
        """Default probabilities given the factors, from the unconditional `probability`.

        `probability` is (..., obligors), for the obligors at `rows` or for all of them.
        The nodes are placed for these very probabilities, so one call for each date needs the
        fewest. Whatever must share nodes, such as a curve and its bump, goes along leading axes.
        `refinement` multiplies the density of nodes. A model whose parameters leave it without
        one factor raises an `InputError` that names it.
        """


@runtime_checkable
class Correlated(Protocol):
    """A model whose dependence can be bumped or implied."""

    @property
    def dependence(self) -> float:
        """The strength of dependence as one number, at most 1."""

    @property
    def dependence_measure(self) -> str:
        """What that number is: `correlation` (the mean over pairs), `tau` or `alpha`."""

    def with_dependence(self, value: float) -> DefaultModel:
        """The same family and structure at another strength; an `InputError` out of range."""

    def with_correlation(self, correlation: float) -> DefaultModel:
        """The same family with one correlation for all pairs; an `InputError` if it has none."""


@runtime_checkable
class HasNormalFactor(Protocol):
    """A model that may be a normal copula with one factor."""

    def normal_loadings(self, horizon: float) -> Floats | None:
        """Each obligor's loading on that factor; None if it is no such copula up to `horizon`."""


@runtime_checkable
class HasSurvivalTimeCorrelation(Protocol):
    """A model that knows the joint distribution of two default times at every horizon."""

    def survival_time_correlation(self, first: int, second: int) -> float:
        """Of the obligors at two rows of the portfolio; NaN if it is undefined or unknown."""


@runtime_checkable
class Thinnable(Protocol):
    """A model whose default intensities are random."""

    def thinned(self, fraction: Floats | float) -> DefaultModel:
        """The same intensity paths, with obligors that default at `fraction` of their intensity.

        Unless the model `TakesHazardMultiples`, each obligor may have its own, and above 1.
        """


@runtime_checkable
class TakesHazardMultiples(Protocol):
    """A model with its own way to scale hazards. Ask through `models.hazard_multiples`."""

    def with_hazard_multiples(self, multiples: Floats, horizon: float) -> DefaultModel:
        """The model with each obligor's hazard times its multiple, up to `horizon` years."""


@runtime_checkable
class TakesAddedHazard(Protocol):
    """A model without curves, in which added defaults can be tied as its own are."""

    def with_added_hazard(self, rise: Floats) -> DefaultModel:
        """The model with each obligor's hazard higher by its `rise`, a fraction a year."""


@runtime_checkable
class MovesInSteps(Protocol):
    """A model whose hazards are fixed until the end of its first step."""

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the hazards hardly move within it."""


class Contagious:
    """The base of the models in which one obligor's default can bring another's forward.

    Under any other, on common random numbers, an obligor's default depends on its curve alone.
    """


def with_portfolio(model: DefaultModel, portfolio: Portfolio) -> DefaultModel:
    """The built model on the same obligors with other curves or recoveries.

    What was fitted to build it stays as it is, and a model that is matched to its curves is matched
    to the new ones. This serves any model that is a dataclass with a field `portfolio`.
    """
    return cast(DefaultModel, replace(cast(Any, model), portfolio=portfolio))
