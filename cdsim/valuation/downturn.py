"""Loss given default that rises with the default rate: Frye and Jacobs's function."""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultModel, DefaultTimes
from cdsim.models.abilities import HasDefaultRates
from cdsim.valuation.default_basis import DefaultBasis
from cdsim.valuation.positions import Positions
from cdsim.valuation.ranks import shared_ranks


@dataclass(frozen=True, eq=False)
class DownturnLgd(DefaultBasis):
    """The default basis, in which a position's loss given default depends on the path's factors.

    With c(p) the default rate, given the factors, of an obligor whose probability is p:

        LGD = c(PD * mean LGD) / c(PD)

    PD runs to the position's maturity or the `horizon`, whichever is first. The mean of c(p) is p,
    so the mean loss stays PD * mean LGD under any factor copula. Under the normal one this is

        LGD = Φ(Φ⁻¹(c) - k) / c,    k = (Φ⁻¹(PD) - Φ⁻¹(PD * mean LGD)) / sqrt(1 - correlation)

    A random recovery is drawn first, and stands for the mean. A position that amortises is a strip
    of bullets, and its PD runs to the maturity of one that is drawn from those still owed.

    Source: Frye and Jacobs (2012), Credit loss and systematic loss given default.
    """

    horizon: float

    def _entries(
        self, defaults: DefaultTimes, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Floats, Floats]:
        held, rates = self.positions, defaults.default_rates
        assert rates is not None, "the model must be asked for `with_default_rates`"
        offsets, position = held.held_on(defaults.name)
        entry = np.repeat(np.arange(len(defaults.name)), np.diff(offsets))
        time, until = defaults.time[entry], held.maturity[position]
        exposure, recovery = held.notional[position], held.recovery[position]
        if held.has_random_losses:
            ranks = shared_ranks(defaults, self._keys, rng, 2)[:, entry]
            exposure, recovery = self._drawn(position, *ranks)
        if len(strip := np.flatnonzero(held.run_off[position] > 0)):
            rank = shared_ranks(defaults, self._keys, rng, 1)[0, entry[strip]]
            until[strip] += rank * (time[strip] - until[strip])
        until, mean = np.minimum(until, self.horizon), 1.0 - recovery
        default_rate = rates.given_factors(entry, until, 1.0)
        loss_rate = rates.given_factors(entry, until, mean)
        lgd = np.minimum(np.divide(loss_rate, default_rate, out=mean, where=default_rate > 0), 1.0)
        return offsets, position, time, exposure * held.outstanding(position, time) * lgd


def stressed_losses(model: DefaultModel, held: Positions, horizon: float) -> Floats | None:
    """Each position's expected loss given the model's fixed factors; None without a formula.

    It is the notional times the mean of c(PD * mean LGD) over the factors that are left free.
    """
    if held.run_off.any() or held.recovery_sd.any() or not isinstance(model, HasDefaultRates):
        return None
    until = np.minimum(held.maturity, horizon)
    rate = model.mean_default_rate(held.obligor, until, 1.0 - held.recovery)
    return None if rate is None else held.notional * rate
