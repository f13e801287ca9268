"""Rating transition matrices as they are published, and their roots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import expm

from cdsim.arrays import Floats, read_only_arrays
from cdsim.errors import InputError, doubt, warn
from cdsim.market.ratings import DEFAULT_NOTCH, entry_for, leading_rating, notch_range, rating_class
from cdsim.models.migration.generator import fitted_rates, repaired_logarithm, reproduces
from cdsim.models.migration.state_order import credit_order, default_state, default_without_a_row

# Rows of twenty entries, each rounded to a tenth of a percent, seldom miss 1 by more.
_ROUNDING = 0.005
_NEGLIGIBLE = 1e-9
_LARGE_REPAIR = 0.01
# Rounding to a tenth of a percent leaves the logarithm of a smaller eigenvalue unknown.
_FAINT_EIGENVALUE = 0.01


@dataclass(frozen=True, eq=False)
@read_only_arrays
class TransitionMatrix:
    """`probabilities[from, to]` over `period` years. `states` run from best credit to default."""

    states: tuple[str, ...]
    probabilities: Floats
    period: float = 1.0

    @classmethod
    def from_published(
        cls,
        states: tuple[str, ...],
        rows: Floats,
        period: float = 1.0,
        *,
        in_order: bool = False,
        places: Mapping[str, str] | None = None,
    ) -> Self:
        """From rows in fractions or percent, with or without the default state's own row.

        The states may come in any order, the same for rows and columns. `in_order` vouches for
        that of labels which are not agency ratings. Rows that miss their total by rounding are
        rescaled, with a warning. `places` says where each row is in its file, by lower-case label.
        """
        size = len(states)
        if size < 2 or rows.shape not in {(size, size), (size - 1, size)}:
            raise InputError(
                f"The transition matrix has {len(rows)} rows and {rows.shape[1]} columns. It needs "
                "a column for each rating, then one for default, and a row for each rating."
            )
        in_percent = np.median(np.nansum(rows, axis=1)) > 10
        values = rows / 100 if in_percent else rows
        if len(values) < size:
            default = default_without_a_row(states)
            values = _rescaled(
                states, np.insert(values, default, np.eye(size)[default], axis=0), places
            )
        else:
            values = _rescaled(states, values, places)
            default = default_state(states, values)
        order = [*range(default), *range(default + 1, size), default]
        states, values = tuple(states[n] for n in order), values[np.ix_(order, order)]
        if len(doomed := np.flatnonzero(values[:-1, -1] == 1)):
            raise InputError(
                f"Rating {states[doomed[0]]!r} defaults with probability 1, which leaves no time "
                "of default to draw. Merge it with the default state."
            )
        order = credit_order(states, values, period, in_order)
        return cls(tuple(states[n] for n in order), values[np.ix_(order, order)], period)

    def state_of(self, rating: str) -> int | None:
        """The state for a rating of any agency, by the rules of `entry_for`.

        Many matrices end at CCC, or begin at AA, and that state then serves for the grades beyond.
        """
        if (state := entry_for(rating, self.states)) is not None:
            return state
        if (own := leading_rating(rating)) is None:
            return None
        if own.notch == DEFAULT_NOTCH:
            return len(self.states) - 1
        last = len(self.states) - 2
        best, worst = notch_range(self.states[0]), notch_range(self.states[last])
        if best and own.notch < best[0]:
            end = 0
        elif worst and own.notch > worst[1]:
            end = last
        else:
            return None
        return end if rating_class(self.states[end]) == rating_class(rating) else None

    def generator(self) -> Floats:
        """Transition rates for one period: the matrix logarithm, with negative rates set to 0.

        Where that does not give the matrix back, the rates are fitted to it by least squares.
        """
        matrix = self.probabilities
        logarithm = repaired_logarithm(matrix)
        if logarithm is not None and reproduces(logarithm, matrix):
            return logarithm
        rates = fitted_rates(matrix)
        if logarithm is None and np.abs(expm(rates) - matrix).max() > _LARGE_REPAIR:
            raise InputError(
                "The transition matrix has no real logarithm, so its period cannot be divided. "
                "Use steps_per_period: 1."
            )
        return rates

    def divided(self, steps: int) -> Self:
        """The matrix for one of so many equal steps. A warning tells of any repair."""
        if steps == 1:
            return self
        root = np.clip(expm(self.generator() / steps), 0.0, 1.0)
        error = np.abs(np.linalg.matrix_power(root, steps) - self.probabilities)
        if error.max() > _NEGLIGIBLE:
            self._tell_of_repair(error)
        return type(self)(self.states, root, self.period / steps)

    def _tell_of_repair(self, error: Floats) -> None:
        start, end = np.unravel_index(error.argmax(), error.shape)
        tell = doubt if error.max() > _LARGE_REPAIR else warn
        tell(
            "The transition matrix has no valid generator, so one near it is used. Over one period "
            f"that moves a probability by up to {error.max():.2g} (from {self.states[start]!r} to "
            f"{self.states[end]!r}). With steps_per_period: 1 the matrix is used as it stands."
        )
        if np.abs(np.linalg.eigvals(self.probabilities)).min() < _FAINT_EIGENVALUE:
            doubt(
                "The transition matrix covers so many moves that quite different rates give it "
                f"back, so it says little about when, within its {self.period:g} years, names "
                "default. Use a matrix for a shorter period if the timing matters."
            )


def _rescaled(states: tuple[str, ...], rows: Floats, places: Mapping[str, str] | None) -> Floats:
    if len(faults := np.argwhere(~(rows >= 0))):
        start, end = faults[0]
        raise InputError(
            f"The probability of moving from {states[start]!r} to {states[end]!r} is "
            f"{rows[start, end]:g}. Give a number of 0 or more."
        )
    totals = rows.sum(axis=1)
    worst = int(np.abs(totals - 1).argmax())
    if abs(totals[worst] - 1) > _ROUNDING:
        place = (places or {}).get(states[worst].casefold())
        see = f" (see {place})" if place else ""
        raise InputError(
            f"The transition probabilities from {states[worst]!r} sum to {totals[worst]:.2%}, not "
            f"100%{see}. Each row must hold every move from one rating."
        )
    if abs(totals[worst] - 1) > _NEGLIGIBLE:
        warn(
            "Rows of the transition matrix were rescaled to sum to 1. The furthest off, "
            f"{states[worst]!r}, summed to {totals[worst]:.6g}."
        )
    return np.asarray(rows / totals[:, np.newaxis])
