"""Solving for the levels at which a model's `survival` is that of the market's curves.

Between two knots an obligor has one level x, the market a hazard m, and the model a marginal hazard
h = -Δ log(survival) / Δt. Each round asks `survival` for h and moves every level at once:

    x <- x m / (m + g (h - m))        where h is about proportional to x
    x <- max(x - g (h - m), 0)        where the model adds to x

With a formula for survival, the gain g is 1 and the rounds go on until h = m. Otherwise each round
has fresh paths, and after a few rounds that find the neighbourhood, g falls as 1, 1/2, 1/3 and so
on. That averages the rounds, so the error is about that of one estimate from all their paths.
The rounds and their seeds do not depend on the curves, so two matches share their random numbers.
"""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Bools, Floats, read_only_arrays
from cdsim.errors import InputError, doubt, some_of
from cdsim.events import DefaultModel
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Contagious, HasHazardPaths
from cdsim.models.marginals import Survival, exact_survival, survival
from cdsim.models.matching.lever import Lever, Response
from cdsim.parallel import SERIAL, Workers, child_seed

_QUARTERLY_UNTIL = 10.0  # years
_SAME_TIME = 1e-6
_MOST_EXACT_ROUNDS = 1000
_SETTLED = 1e-8  # the change in any integrated hazard in a round, as a share of the market's
_EXACT_TOLERANCE, _SIMULATED_TOLERANCE, _STANDARD_ERRORS = 1e-4, 0.005, 5.0
_SEARCH_SHARES, _AVERAGED_ROUNDS = (0.015, 0.015, 0.02, 0.035, 0.065), 8
# A path of hazards costs more than a path of defaults, and tells far more.
# Each pair is a share of the simulation's paths, and the fewest.
_HAZARD_PATHS, _OTHER_PATHS = (0.2, 2000), (0.5, 8000)
# Contagion can make a hazard grow with the square of the levels, so a whole step would oscillate.
_CONTAGIOUS_GAIN = 0.7
_PRIOR_EVENTS = 10.0  # so that a round with few events does not throw a level
_EVENTS_PER_SURVIVOR = 10.0  # roughly what a path is worth where hazards are averaged, not counted
_LARGEST_RISE, _HIGHEST_LEVEL = 100.0, 1e12
_ALL_BUT_DEAD = 25.0  # an integrated hazard past which nothing is left to match


@dataclass(frozen=True)
class Effort:
    """Match up to `horizon` years, for about the cost of a simulation of so many `paths`.

    All but the horizon serve only a model without a formula for survival.
    """

    horizon: float
    paths: int
    seed: np.random.SeedSequence
    workers: Workers = SERIAL


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Match:
    """The adjusted model, and its survival at `knots` as it was measured, on so many `paths`.

    A simulated match measures each round on paths that had no part in choosing its levels.
    """

    model: DefaultModel
    knots: Floats
    achieved: Survival
    paths: int = 0


def knots_to(horizon: float, curves: CreditCurves, months: int = 3) -> Floats:
    """The first `months`, then quarters up to ten years, then years; the nodes; the horizon."""
    quarters = np.arange(months / 12, _QUARTERLY_UNTIL, 0.25)
    years = np.arange(_QUARTERLY_UNTIL, horizon)
    regular = np.concatenate([np.arange(1, months) / 12, quarters, years])
    nodes = curves.nodes[:-1]
    # A sliver beside a node would hold too few defaults to measure.
    is_clear = np.abs(regular[:, np.newaxis] - np.append(nodes, horizon)).min(axis=1) > 1 / 48
    inner = np.union1d(regular[is_clear], nodes)
    return np.append(inner[inner < horizon - _SAME_TIME], horizon)


def solve(lever: Lever, market: Portfolio, effort: Effort) -> Match:
    """The model on the curves of `market`, or an `InputError` that names those out of reach."""
    knots = knots_to(effort.horizon, market.curves, lever.months)
    problem = _Problem(lever, market, knots, market.curves.hazards[:, market.curves.piece(knots)])
    levels = np.ones_like(problem.hazards) if lever.response == "multiplier" else problem.hazards
    model = lever.adjusted(market.curves) if lever.response == "exact" else problem.at(levels)
    if (found := exact_survival(model, knots)) is None:
        levels, match = _by_simulation(problem, levels, effort)
    else:
        if lever.response != "exact":
            levels, found = _by_formula(problem, levels, found)
            model = problem.at(levels)
        match = Match(model, knots, Survival(found, np.zeros_like(found), is_exact=True))
    _check(problem, levels, match.achieved)
    return match


@dataclass(frozen=True, eq=False)
class _Problem:
    """`hazards` are the market's, up to each of `knots`: (obligors, knots)."""

    lever: Lever
    market: Portfolio
    knots: Floats
    hazards: Floats

    @property
    def spans(self) -> Floats:
        return np.diff(self.knots, prepend=0.0)

    @property
    def integrated(self) -> Floats:
        return np.cumsum(self.hazards * self.spans, axis=1)

    def at(self, levels: Floats) -> DefaultModel:
        return self.lever.adjusted(CreditCurves(self.knots, levels))

    def excess(self, found: Floats) -> Floats:
        """The hazards of the survival that was `found`, less the market's."""
        hazards = np.maximum(np.diff(_integrated(found), axis=1, prepend=0.0), 0.0) / self.spans
        return np.asarray((hazards - self.hazards) * (self.integrated < _ALL_BUT_DEAD))

    def moved(self, levels: Floats, excess: Floats) -> Floats:
        """The levels that would take `excess` off the model's hazards."""
        return _step(self.lever.response, levels, self.hazards, excess)


def _step(response: Response, levels: Floats, market: Floats, excess: Floats) -> Floats:
    if response == "infectious":
        # Newton's step, by the Sherman-Morrison formula: a lower level also infects others less.
        total = np.maximum(market.sum(axis=0), 1e-300)
        excess = excess - (market - levels) * excess.sum(axis=0, where=levels > 0) / total
    if response in ("additive", "infectious"):
        return np.maximum(levels - excess, 0.0)
    reached = np.maximum(market + excess, market / _LARGEST_RISE)
    ratio = np.divide(market, reached, out=np.zeros_like(market), where=market > 0)
    return np.minimum(levels * ratio, _HIGHEST_LEVEL)


def _integrated(probability: Floats) -> Floats:
    return -np.log(np.maximum(probability, 1e-300))


def _by_formula(problem: _Problem, levels: Floats, found: Floats) -> tuple[Floats, Floats]:
    """Rounds until survival stops changing, which it also does where a curve is out of reach."""
    wanted = problem.integrated
    still = np.where(wanted < _ALL_BUT_DEAD, _SETTLED * wanted + 1e-14, np.inf)
    for _ in range(_MOST_EXACT_ROUNDS):
        levels, before = problem.moved(levels, problem.excess(found)), found
        found = survival(problem.at(levels), problem.knots).probability
        if (np.abs(_integrated(found) - _integrated(before)) <= still).all():
            break
    return levels, found


def _rounds(model: DefaultModel, response: Response, size: int) -> list[tuple[int, float]]:
    """The paths and the gain of each round, beside a simulation of `size` paths."""
    share, fewest = _HAZARD_PATHS if isinstance(model, HasHazardPaths) else _OTHER_PATHS
    paths = max(share * size, fewest)
    averaging = round(paths * (1.0 - sum(_SEARCH_SHARES)) / _AVERAGED_ROUNDS)
    most = _CONTAGIOUS_GAIN if response == "proportional" and isinstance(model, Contagious) else 1.0
    later = [(averaging, min(most, 1 / (n + 1))) for n in range(_AVERAGED_ROUNDS)]
    return [(round(paths * each), most) for each in _SEARCH_SHARES] + later


def _by_simulation(problem: _Problem, levels: Floats, effort: Effort) -> tuple[Floats, Match]:
    wanted = np.exp(-problem.integrated)
    rounds = _rounds(problem.at(levels), problem.lever.response, effort.paths)
    mean, variance = np.zeros((2, *wanted.shape))
    for number, (paths, gain) in enumerate(rounds):
        seed = child_seed(effort.seed, number)
        found = survival(problem.at(levels), problem.knots, paths, seed, effort.workers)
        excess = problem.excess(np.maximum(found.probability, np.minimum(wanted, 1 / paths) / 2))
        if found.is_counted:
            events = paths * wanted * problem.hazards * problem.spans
            excess = _pooled(excess, problem.hazards, events, gain)
        else:
            excess = excess * _trusted(_EVENTS_PER_SURVIVOR * paths * wanted, gain)
        levels = problem.moved(levels, excess)
        if number >= len(_SEARCH_SHARES):
            mean += found.probability / _AVERAGED_ROUNDS
            variance += (found.std_error / _AVERAGED_ROUNDS) ** 2
    paths *= _AVERAGED_ROUNDS
    if found.is_counted:  # A count of none shows no error of its own.
        variance = np.maximum(variance, wanted * (1.0 - wanted) / paths)
    achieved = Survival(mean, np.sqrt(variance), False, found.is_counted)
    return levels, Match(problem.at(levels), problem.knots, achieved, paths)


def _trusted(events: Floats, gain: float) -> Floats:
    """The gain, or less for an estimate that rests on few events."""
    return gain * events / (events + gain * _PRIOR_EVENTS)


def _pooled(excess: Floats, hazards: Floats, events: Floats, gain: float) -> Floats:
    """The part of a counted excess to act on, where the market would have so many `events`.

    One obligor has few defaults between two knots. So the relative excess is split into a part for
    each knot, a part for each obligor and the rest, and each is trusted by its own events.
    """
    left = np.divide(excess, hazards, out=np.zeros_like(excess), where=hazards > 0)
    step = np.zeros_like(excess)
    for axis in (0, 1):
        total = np.maximum(events.sum(axis=axis, keepdims=True), 1e-300)
        part = (left * events).sum(axis=axis, keepdims=True) / total
        step, left = step + _trusted(total, gain) * part, left - part
    return np.asarray(np.maximum(step + _trusted(events, gain) * left, -0.5) * hazards)


def _check(problem: _Problem, levels: Floats, achieved: Survival) -> None:
    """Refuse the curves that are out of reach, and doubt a simulated match that did not settle."""
    wanted = -np.expm1(-problem.integrated)
    tolerance = _EXACT_TOLERANCE if achieved.is_exact else _SIMULATED_TOLERANCE
    allowed = tolerance * wanted + _STANDARD_ERRORS * achieved.std_error + 1e-12
    if achieved.is_counted:  # The normal approximation fails for a handful of defaults.
        allowed += (
            _STANDARD_ERRORS * achieved.std_error**2 / np.maximum(wanted, 1e-12) * (wanted > 0)
        )
    excess = 1.0 - achieved.probability - wanted
    is_floored = np.logical_or.accumulate(levels <= 0.05 * problem.hazards, axis=1)
    if problem.lever.response != "multiplier" and (above := is_floored & (excess > allowed)).any():
        _refuse(problem, above, achieved, "lies below what the model's shocks alone produce")
    if (off := np.abs(excess) > allowed).any():
        if achieved.is_exact:
            _refuse(problem, off, achieved, "is out of the model's reach")
        doubt(
            f"Matching left the default probabilities of {_names(problem, off)} further from their "
            "curves than its own error explains; see the table `model_quotes`. Raise "
            f"simulation.paths. If that does not help: {problem.lever.remedy.lower()}."
        )


def _refuse(problem: _Problem, at_fault: Bools, achieved: Survival, why: str) -> None:
    row = int(at_fault.any(axis=1).argmax())
    knot = int(np.flatnonzero(at_fault[row])[-1])
    raise InputError(
        f"The market curve of {_names(problem, at_fault)} {why}. By {problem.knots[knot]:.3g} "
        f"years the nearest that the model comes for {problem.market.names[row]!r} is a default "
        f"probability of {1 - achieved.probability[row, knot]:.3%}, and the curve has "
        f"{-np.expm1(-problem.integrated[row, knot]):.3%}. {problem.lever.remedy}."
    )


def _names(problem: _Problem, at_fault: Bools) -> str:
    return some_of([problem.market.names[row] for row in np.flatnonzero(at_fault.any(axis=1))])
