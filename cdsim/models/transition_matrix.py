"""Rating transition matrices as they are published, and their roots."""

import re
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import expm, logm

from cdsim.arrays import Floats
from cdsim.errors import InputError, warn
from cdsim.market.ratings import rating_class

# Rows of twenty entries, each rounded to a tenth of a percent, seldom miss 1 by more.
_ROUNDING = 0.005
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """`probabilities[from, to]` over `period` years. `states` run from best credit to default."""

    states: tuple[str, ...]
    probabilities: Floats
    period: float = 1.0

    @classmethod
    def from_published(cls, states: tuple[str, ...], rows: Floats, period: float = 1.0) -> Self:
        """From rows in fractions or percent, with or without the default state's own row.

        Rows that miss their total by rounding are rescaled, with a warning.
        """
        size = len(states)
        if size < 2 or rows.shape not in {(size, size), (size - 1, size)}:
            raise InputError(
                f"The transition matrix has {len(rows)} rows and {rows.shape[1]} columns. It needs "
                "a column for each rating, then one for default, and a row for each rating."
            )
        in_percent = np.median(np.nansum(rows, axis=1)) > 10
        values = _rescaled(states, rows / 100 if in_percent else rows)
        absorbing = np.eye(size)[-1:]
        if len(values) == size and values[-1, -1] != 1:
            raise InputError(
                f"The last state of the transition matrix, {states[-1]!r}, is taken as default, "
                f"but its row stays there with probability {values[-1, -1]:g}, not 1. Order the "
                "states from best credit to default."
            )
        if len(doomed := np.flatnonzero(values[: size - 1, -1] == 1)):
            raise InputError(
                f"Rating {states[doomed[0]]!r} defaults with probability 1, which leaves no time "
                "of default to draw. Merge it with the default state."
            )
        return cls(states, np.vstack([values[: size - 1], absorbing]), period)

    def state_of(self, rating: str) -> int | None:
        """The state with that label, or else the one for its letter grade, whichever the agency.

        So `BBB+` and `Baa2` both find `BBB`, unless the matrix has notches of its own.
        """
        text, labels = rating.strip().upper(), [state.upper() for state in self.states]
        if text in labels:
            return labels.index(text)
        if (grade := _letter_class(text)) is None:
            return None
        if re.match("[SR]?D", text):
            return len(labels) - 1
        alike = [label for label in labels[:-1] if _letter_class(label) == grade]
        if len(alike) > 1:
            alike = [label for label in alike if text.startswith(label)]
        return labels.index(max(alike, key=len)) if alike else None

    def generator(self) -> Floats:
        """Transition rates for one period: the matrix logarithm, with negative rates set to 0."""
        with warnings.catch_warnings(action="ignore"):
            rates = np.real(logm(self.probabilities))
        if not np.allclose(expm(rates), self.probabilities, rtol=0, atol=1e-6):
            raise InputError(
                "The transition matrix has no real logarithm, so its period cannot be divided. "
                "Use steps_per_period: 1."
            )
        np.fill_diagonal(rates, 0.0)
        rates = np.maximum(rates, 0.0)
        rates[-1] = 0.0
        return np.asarray(rates - np.diag(rates.sum(axis=1)))

    def divided(self, steps: int) -> Self:
        """The matrix for one of so many equal steps. A warning tells of any repair."""
        if steps == 1:
            return self
        root = np.clip(expm(self.generator() / steps), 0.0, 1.0)
        error = np.abs(np.linalg.matrix_power(root, steps) - self.probabilities)
        if error.max() > _NEGLIGIBLE:
            start, end = np.unravel_index(error.argmax(), error.shape)
            warn(
                "The transition matrix has no valid generator, so its negative rates were set to "
                f"0. Over one period that moves a probability by up to {error.max():.2g} (from "
                f"{self.states[start]!r} to {self.states[end]!r}). With steps_per_period: 1 the "
                "matrix is used as it stands."
            )
        return type(self)(self.states, root, self.period / steps)


def _letter_class(label: str) -> int | None:
    """The class of an agency's rating, or of the first in a range such as `CCC/C` or `Caa-C`."""
    return None if label[:1].isdigit() else rating_class(re.split("/|-(?=C)", label)[0])


def _rescaled(states: tuple[str, ...], rows: Floats) -> Floats:
    if len(faults := np.argwhere(~(rows >= 0))):
        start, end = faults[0]
        raise InputError(
            f"The probability of moving from {states[start]!r} to {states[end]!r} is "
            f"{rows[start, end]:g}. Give a number of 0 or more."
        )
    totals = rows.sum(axis=1)
    worst = int(np.abs(totals - 1).argmax())
    if abs(totals[worst] - 1) > _ROUNDING:
        raise InputError(
            f"The transition probabilities from {states[worst]!r} sum to {totals[worst]:.2%}, not "
            "100%. Each row must hold every move from one rating."
        )
    if abs(totals[worst] - 1) > _NEGLIGIBLE:
        warn(
            "Rows of the transition matrix were rescaled to sum to 1. The furthest off, "
            f"{states[worst]!r}, summed to {totals[worst]:.6g}."
        )
    return np.asarray(rows / totals[:, np.newaxis])
