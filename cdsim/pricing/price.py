"""What an engine returns for one instrument."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cdsim.estimate import Estimate
from cdsim.pricing.instruments.instrument import Instrument


@dataclass(frozen=True, eq=False)
class Price:
    """`figures` are those of `Instrument.figures`.

    Monte Carlo gives `paths`, and `upper_bounds` on figures if no path reached the instrument.
    The semi-analytic engine gives `discretisation_error`, its estimate of the legs' relative error.
    """

    instrument: Instrument
    figures: Mapping[str, Estimate]
    paths: int | None = None
    upper_bounds: Mapping[str, float] = field(default_factory=dict)
    discretisation_error: float | None = None
