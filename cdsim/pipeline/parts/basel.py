"""What `simulate` adds for `risk.basel`: closed forms to set beside the simulated figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.estimate import Estimate
from cdsim.market.basel import corporate_correlation
from cdsim.models.abilities import HasNormalFactor
from cdsim.parallel import child_seed
from cdsim.pipeline.stage import StageContext
from cdsim.pipeline.tables.risk import with_book_rows
from cdsim.risk.expectations import default_probabilities
from cdsim.risk.irb import PD_FLOOR, STANDARD_MATURITY, RiskWeights
from cdsim.risk.large_pool import LargePool, large_pool, step_ends

_FEWEST_PATHS, _MOST_PATHS = 2000, 50_000
_LARGE_ADJUSTMENT = 0.5


@dataclass(frozen=True, eq=False)
class Basel:
    """The weights and the large-pool VaR. `errors` are those of `_figures`."""

    context: StageContext
    weights: RiskWeights
    pool: LargePool
    errors: Floats
    has_own_correlation: bool
    is_simulated: bool

    @classmethod
    def of(cls, context: StageContext) -> Self:
        """Where the model's PDs are simulated, errors come from the jackknife over batches."""
        model, held = context.setup.built.model, context.setup.book.positions
        ends = step_ends(held, context.spec.horizon)
        own = (
            model.normal_loadings(context.spec.horizon)
            if isinstance(model, HasNormalFactor)
            else None
        )

        def forms(probability: Floats) -> tuple[RiskWeights, LargePool]:
            one_year, by_step = probability[:, 0], probability[:, 1:]
            loading = np.sqrt(corporate_correlation(one_year)) if own is None else own
            pool = large_pool(held, ends, by_step, loading, context.spec.risk.levels)
            return RiskWeights.of(held, one_year), pool

        paths = min(max(context.spec.simulation.paths, _FEWEST_PATHS), _MOST_PATHS)
        seed = child_seed(context.seed, "basel")
        batches = default_probabilities(model, np.append(1.0, ends), paths, seed, context.workers)
        weights, pool = forms(batches.mean(axis=0))
        errors = np.zeros_like(_figures(weights, pool))
        if (count := len(batches)) > 1:
            others = (np.delete(batches, k, axis=0).mean(axis=0) for k in range(count))
            errors = np.sqrt((count - 1) * np.var([_figures(*forms(each)) for each in others], 0))
        return cls(context, weights, pool, errors, own is not None, count > 1)

    def tables(self, risk: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """`risk` with the measures that exist, and the table of positions."""
        held, levels = self.context.setup.book.positions, self.context.spec.risk.levels
        keys = [("irb_capital", np.nan)]
        keys += [
            (name, level) for name in ("asrf_var", "granularity_adjustment") for level in levels
        ]
        found = zip(keys, _figures(self.weights, self.pool), self.errors, strict=True)
        rows = [(*key, Estimate(value, error)) for key, value, error in found if np.isfinite(value)]
        columns = {"position_id": held.ids, "issuer": held.issuers} | vars(self.weights)
        return {"risk": with_book_rows(risk, rows), "basel": pd.DataFrame(columns)}

    def notes(self) -> list[str]:
        """What each figure rests on."""
        return [" ".join(self._on_weights()), " ".join(self._on_pool())]

    def _on_weights(self) -> Iterator[str]:
        book = self.context.setup.book
        held, source = book.positions, "simulated " * self.is_simulated
        yield (
            f"IRB capital is 8% of risk-weighted assets of {self.weights.rwa.sum():,.0f}, on "
            f"{source}one-year PDs with a floor of {PD_FLOOR:.2%}."
        )
        if undated := int(np.isinf(held.maturity).sum()):
            yield f"Positions with no maturity ({undated:,}) count as {STANDARD_MATURITY} years."
        if shorts := int((held.notional < 0).sum()):
            yield f"Shorts ({shorts:,}) have no weight, and offset nothing."
        if matured := int((held.maturity == 0).sum()):
            yield f"Positions that have matured ({matured:,}) have no weight."
        if len(book.defaulted):
            yield "Names in default have no weight, since their loss is taken as expected."

    def _on_pool(self) -> Iterator[str]:
        pool = self.pool
        yield "The ASRF VaR counts default losses at the stated recoveries over the run's horizon,"
        if self.has_own_correlation:
            yield "at the model's own correlation."
        else:
            yield "at Basel's correlation, since the model is not a normal copula with one factor."
        if np.isnan(pool.adjustment).any():
            left_out = (
                "It and its adjustment are" if np.isnan(pool.var).any() else "Its adjustment is"
            )
            yield f"{left_out} left out where the book's loss does not rise with the factor."
        if (np.abs(pool.adjustment) > _LARGE_ADJUSTMENT * np.abs(pool.var)).any():
            yield "The adjustment is over half of it, so the book is too lumpy to trust either."


def _figures(weights: RiskWeights, pool: LargePool) -> Floats:
    return np.concatenate([[weights.capital], pool.var, pool.adjustment])
