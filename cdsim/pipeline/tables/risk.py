"""The tables of the `simulate` stage."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.estimate import Estimate
from cdsim.events import DefaultModel
from cdsim.models.abilities import HasSurvivalTimeCorrelation
from cdsim.pipeline.tables.ranges import ranges
from cdsim.risk.contributions import Shares
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.expectations import Expectations
from cdsim.risk.losses import diversity_score
from cdsim.risk.pairs import Pair, PairResult
from cdsim.risk.timing import Period, Window
from cdsim.spec.root import WHOLE_BOOK

# Bins 0.02% wide are enough to draw a distribution, and keep its table small.
_TABLE_BITS = 12
_MEASURE_COLUMNS = ["measure", "level", "value", "std_error"]


def risk(
    losses: Mapping[str, SimulatedDistribution],
    counts: SimulatedDistribution,
    levels: Sequence[float],
    expected: Expectations,
) -> pd.DataFrame:
    """The measures of each subject's loss, and those of the book's default count."""
    rows = []
    for subject, each in losses.items():
        exact = expected.loss if subject == WHOLE_BOOK else None
        measures = [*_loss_measures(each, levels, exact), *_capital(each, levels, exact)]
        if subject == WHOLE_BOOK:
            measures.append(_row("expected_defaults", _mean(counts, expected.defaults)))
            if score := diversity_score(counts, len(expected.model.portfolio)):
                measures.append(_row("diversity_score", score))
        rows += [(subject, *measure) for measure in measures]
    return pd.DataFrame(rows, columns=["subject", *_MEASURE_COLUMNS])


def with_book_rows(risk: pd.DataFrame, rows: Sequence[tuple[str, float, Estimate]]) -> pd.DataFrame:
    """`risk` with more measures, at their levels: after the book's others, before any tranche's."""
    added = [(WHOLE_BOOK, *_row(measure, each, level)) for measure, level, each in rows]
    is_book = risk["subject"] == WHOLE_BOOK
    pieces = [risk[is_book], pd.DataFrame(added, columns=risk.columns), risk[~is_book]]
    return pd.concat(pieces, ignore_index=True)


def loss_distribution(losses: SimulatedDistribution) -> pd.DataFrame:
    """The probability of each loss, and of that loss or more."""
    coarse = losses.coarsened(_TABLE_BITS)
    at_least, error = coarse.at_least()
    columns = {"loss": coarse.values, "probability": coarse.exactly()[0]}
    return pd.DataFrame(columns | {"at_least": at_least, "at_least_se": error})


def default_counts(counts: SimulatedDistribution) -> pd.DataFrame:
    """The probability of each number of defaults, from none to the most on any path."""
    seen = np.rint(counts.values).astype(np.int64)
    probability, error = (np.bincount(seen, each) for each in counts.exactly())
    return pd.DataFrame(
        {
            "defaults": np.arange(len(probability)),
            "probability": probability,
            "probability_se": error,
        }
    )


def periods(
    results: Sequence[Period], levels: Sequence[float], exact: Floats | None
) -> pd.DataFrame:
    """The quantiles of each period's loss and defaults, and its expected loss."""
    rows = [
        {"start": period.start, "end": period.end, "level": level}
        | _columns("loss", period.loss.value_at_risk(level))
        | _columns("defaults", period.defaults.value_at_risk(level))
        | _columns("expected_loss", _mean(period.loss, None if exact is None else exact[index]))
        for index, period in enumerate(results)
        for level in levels
    ]
    return pd.DataFrame(rows)


def period_counts(results: Sequence[Period]) -> pd.DataFrame:
    """The probability of so many defaults or more in each period."""
    parts = []
    for period in results:
        seen = np.rint(period.defaults.values)
        defaults = np.arange(1, int(seen[-1]) + 1)
        at_least, error = (
            each[np.searchsorted(seen, defaults)] for each in period.defaults.at_least()
        )
        columns = {"start": period.start, "end": period.end, "defaults": defaults}
        parts.append(pd.DataFrame(columns | {"probability": at_least, "probability_se": error}))
    return pd.concat(parts, ignore_index=True)


def windows(probabilities: Mapping[Window, Estimate]) -> pd.DataFrame:
    """The probability of each cluster."""
    return pd.DataFrame(
        {"days": window.days, "defaults": window.defaults} | _columns("probability", probability)
        for window, probability in probabilities.items()
    )


def default_correlation(results: Mapping[Pair, PairResult], model: DefaultModel) -> pd.DataFrame:
    """Each pair at each horizon, and its survival-time correlation where the model gives one."""
    names = model.portfolio.names
    table = pd.DataFrame(
        {"first": names[pair.first], "second": names[pair.second], "horizon": pair.horizon}
        | _columns("joint_probability", result.joint_probability)
        | _columns("correlation", result.correlation or Estimate(np.nan, np.nan))
        for pair, result in results.items()
    )
    if isinstance(model, HasSurvivalTimeCorrelation):
        couples = [(pair.first, pair.second) for pair in results]
        known = {couple: model.survival_time_correlation(*couple) for couple in set(couples)}
        table["survival_time_correlation"] = [known[couple] for couple in couples]
    return table


def contributions(
    labels: Mapping[str, Sequence[str]], levels: Sequence[float], shares: Shares, exposure: Floats
) -> pd.DataFrame:
    """A row for each part and level, the largest share of ES first."""
    parts = [
        pd.DataFrame(
            {
                **labels,
                "level": level,
                "expected_loss": shares.value[0],
                "expected_loss_se": shares.std_error[0],
                "es": shares.value[row],
                "es_se": shares.std_error[row],
                "exposure": exposure,
            }
        ).sort_values("es", ascending=False, kind="stable")
        for row, level in enumerate(levels, start=1)
    ]
    return pd.concat(parts, ignore_index=True)


def comparison(
    losses: Mapping[str, SimulatedDistribution],
    levels: Sequence[float],
    exact: Mapping[str, float | None],
) -> dict[str, pd.DataFrame]:
    """The book's risk and losses under each specification, and the range of each figure."""
    rows = [
        (label, *row)
        for label, each in losses.items()
        for row in _loss_measures(each, levels, exact[label])
    ]
    table = pd.DataFrame(rows, columns=["specification", *_MEASURE_COLUMNS])
    curves = [loss_distribution(each).assign(specification=key) for key, each in losses.items()]
    return {
        "risk_comparison": table,
        "risk_range": ranges(table, ["measure", "level"]),
        "loss_comparison": pd.concat(curves, ignore_index=True),
    }


def _loss_measures(
    losses: SimulatedDistribution, levels: Sequence[float], exact_mean: float | None
) -> Iterator[tuple[str, float, float, float]]:
    yield _row("expected_loss", _mean(losses, exact_mean))
    for level in levels:
        yield _row("var", losses.value_at_risk(level), level)
        yield _row("es", losses.expected_shortfall(level), level)


def _capital(
    losses: SimulatedDistribution, levels: Sequence[float], exact_mean: float | None
) -> Iterator[tuple[str, float, float, float]]:
    yield _row("standard_deviation", losses.standard_deviation())
    for level in levels:
        yield _row("economic_capital", losses.economic_capital(level, exact_mean), level)


def _mean(simulated: SimulatedDistribution, exact: float | None) -> Estimate:
    return simulated.mean() if exact is None else Estimate(exact)


def _row(
    measure: str, estimate: Estimate, level: float = np.nan
) -> tuple[str, float, float, float]:
    return measure, level, estimate.value, estimate.std_error


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_se": estimate.std_error}
