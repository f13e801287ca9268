"""What a backtest found, in plain words. Models go by their names in the spec."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from cdsim.forecasting.comparison import Gap, Standing

LEAST_COVERAGE = 0.75
"""A 90% band for the book that held less often than this did not hold."""

_SUBJECTS = {"names": "single names", "book": "the book"}


@dataclass(frozen=True)
class Verdict:
    """`years` gives each horizon, by its steps, and `yardstick` names the model to beat."""

    standings: Sequence[Standing]
    years: Mapping[int, float]
    yardstick: str

    def sentences(self) -> Iterator[str]:
        """For each horizon: the best model, whether its lead is beyond its error, and the bands."""
        for standing in self.standings:
            if len(standing.ranking) > 1:
                yield f"{self._ahead(standing).capitalize()}, {_leader(standing)}"
            if standing.subject == "book":
                yield f"{self._ahead(standing).capitalize()}, {_bands(standing)}"

    def doubts(self, model: str) -> Iterator[str]:
        """Whether `model` is clearly worse than the yardstick, and whether its band failed."""
        compared = [each for each in self.standings if self.yardstick in each.scores]
        if worse := [each for each in compared if each.gap(model, self.yardstick).is_clear]:
            gaps = [
                f"{_SUBJECTS[each.subject]} {self._ahead(each)} "
                f"(a CRPS higher by {_shown(each.gap(model, self.yardstick))})"
                for each in worse
            ]
            yield (
                f"In the backtest {model}, the model in use, was worse than a random walk by over "
                f"two standard errors, for {_listed(gaps)}. "
                + self._remedy(model, worse, self._beats)
            )
        books = [each for each in self.standings if each.subject == "book"]
        if narrow := [each for each in books if not _held(each, model)]:
            counts = [f"{_held_count(each, model)} {self._ahead(each)}" for each in narrow]
            yield (
                f"In the backtest the 90% band for the book's PD under {model}, the model in use, "
                f"held less than {LEAST_COVERAGE:.0%} of the time: {_listed(counts)}. So it "
                f"understates how far the book's PD can move. "
                + self._remedy(model, narrow, _holds_instead)
            )

    def _ahead(self, standing: Standing) -> str:
        years = self.years[standing.horizon]
        return "one year ahead" if years == 1 else f"{years:g} years ahead"

    def _beats(self, standing: Standing, other: str, model: str) -> bool:
        is_better = standing.mean(other) < standing.mean(model)
        return is_better and not standing.gap(other, self.yardstick).is_clear

    def _remedy(
        self, model: str, failed: Sequence[Standing], mends: Callable[[Standing, str, str], bool]
    ) -> str:
        """Another model is offered only if it `mends` the fault wherever this one failed."""
        for other in failed[0].ranking:
            if other != self.yardstick and all(mends(each, other, model) for each in failed):
                return f"`model: {{kind: {other}}}` did better."
        return (
            "No other panel model that was scored mends this, so compare the results with those "
            "of a copula model on today's curves."
        )


def _leader(standing: Standing) -> str:
    best, *others = standing.ranking
    gaps = {other: standing.gap(other, best) for other in others}
    opening = (
        f"{best} forecast {_SUBJECTS[standing.subject]} best, "
        f"with a CRPS of {standing.mean(best):.3f}."
    )
    if any(math.isnan(gap.standard_error) for gap in gaps.values()):
        return (
            f"{opening} The origins overlap too much to tell whether its lead is beyond its error."
        )
    clear, close = (
        _listed([f"{m} ({_shown(gap)})" for m, gap in gaps.items() if gap.is_clear == is_clear])
        for is_clear in (True, False)
    )
    return (
        opening
        + f" Its lead over {clear} is beyond two standard errors." * bool(clear)
        + f" Its lead over {close} is within two standard errors, so it may be chance."
        * bool(close)
    )


def _bands(standing: Standing) -> str:
    held, failed = (
        _listed(
            [
                f"{model} ({_held_count(standing, model)})"
                for model in standing.ranking
                if _held(standing, model) == has_held
            ]
        )
        for has_held in (True, False)
    )
    parts = [f"held under {held}"] * bool(held) + [f"did not hold under {failed}"] * bool(failed)
    return f"the 90% band for the book {'. It '.join(parts)}."


def _held(standing: Standing, model: str) -> bool:
    return standing.mean(model, "coverage_90") >= LEAST_COVERAGE


def _holds_instead(standing: Standing, other: str, model: str) -> bool:
    return _held(standing, other) and not standing.gap(other, model).is_clear


def _held_count(standing: Standing, model: str) -> str:
    count = len(standing.rows)
    return f"{round(count * standing.mean(model, 'coverage_90'))} of {count} times"


def _shown(gap: Gap) -> str:
    decimals = 4 if gap.standard_error < 0.00995 else 3
    return f"{gap.value:.{decimals}f} ± {gap.standard_error:.{decimals}f}"


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
