"""The `simulation` and `risk` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.market.forward_curves import ForwardCurvesSpec
from cdsim.spec.section import Count, Flag, Number, Positive, Section, Text, Years

MAX_PATHS = 1_000_000_000

Level = Annotated[Number, Field(gt=0, lt=1)]
_SpreadBp = Annotated[Number, Field(ge=-1000, le=100_000)]


class SimulationSpec(Section):
    """The Monte Carlo paths of `simulate` and `price`."""

    horizon: Years | None = None
    """Years over which risk is measured. Default: the longest maturity, else 5."""
    paths: Annotated[Count, Field(ge=2, le=MAX_PATHS)] = 100_000
    """The number of paths to simulate. With a `target_error`, it is the most that may be
    simulated."""
    target_error: Level | None = None
    """Stops the simulation once the expected loss, each ES and each price have this relative
    standard error."""
    importance_sampling: Flag = False
    """Draws more paths in the tail beyond the highest risk level, and weights them, to reduce the
    error there. It is only for `copula` and `rating_migration`."""
    save_events: Flag = False
    """Write every simulated default to the `events` table."""


class WindowSpec(Section):
    """A cluster of defaults whose probability is wanted."""

    days: Positive
    """The window's length; a day is 1/365 of a year."""
    defaults: Count
    """The least number of defaults in it."""


class RiskSpec(Section):
    """What `simulate` measures."""

    levels: Annotated[tuple[Level, ...], Field(min_length=1, max_length=50)] = (0.95, 0.99, 0.999)
    """Confidence levels for VaR, ES and the quantiles of each period."""
    period: Years | None = None
    """Also gives the losses and defaults within each period of this many years."""
    windows: tuple[WindowSpec, ...] = ()
    """Clusters of defaults to measure. Each gives the probability that at least so many defaults
    fall within so many days, at some time before the horizon."""
    pairs: tuple[tuple[Text, Text], ...] = ()
    """Pairs of names whose joint default probability and default correlation are wanted."""
    horizons: tuple[Years, ...] = ()
    """The horizons for `pairs`. Default: the simulation's."""
    contributions: Flag = False
    """Give each obligor's, position's and sector's share of expected loss and ES."""
    by: tuple[Text, ...] = ()
    """Columns of the book, such as country or desk. Expected loss and ES are broken down by each of
    them."""
    basel: Flag = False
    """Give Basel's corporate IRB weights, the large-pool VaR and its granularity adjustment."""
    basis: Literal["default", "market_value"] = "default"
    """What counts as a loss: a default alone, or any fall in a position's value at the horizon."""
    forward_curves: ForwardCurvesSpec | None = None
    """The yield curve of each rating at the horizon, for `market_value` under
    `rating_migration`."""
    spreads_bp: Annotated[dict[Text, _SpreadBp], Field(min_length=1)] | None = None
    """Instead of `forward_curves`: each rating's continuously compounded spread over `discount`."""

    @property
    def uses_discount(self) -> bool:
        """Whether positions are revalued on the risk-free curve."""
        return self.basis == "market_value" and self.forward_curves is None

    @model_validator(mode="before")
    @classmethod
    def _take_spreads_given_as_curves(cls, keys: Any) -> Any:
        curves = keys.get("forward_curves") if isinstance(keys, dict) else None
        if isinstance(curves, dict) and list(curves) == ["spreads_bp"] and "spreads_bp" not in keys:
            return keys | curves | {"forward_curves": None}
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("forward_curves", "spreads_bp", required=False)
        if self.basis == "default":
            self.refuse("forward_curves", "spreads_bp", because="without `basis: market_value`")
        if not self.pairs:
            self.refuse("horizons", because="without pairs")
        for key in ("levels", "windows", "pairs", "horizons", "by"):
            if len(set(getattr(self, key))) < len(getattr(self, key)):
                raise ValueError(f"{key} has an entry twice; keep one")
        for first, second in self.pairs:
            if first == second:
                raise ValueError(f"a pair needs two different names, not {first!r} twice")
        return self
