"""How one of our numbers is judged against a paper's."""

import math
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from typing import Protocol, Self

from scipy.special import ndtri

from cdsim.report.view import figure

FALSE_ALARM = 1e-3
"""The probability that a correct program misses any cell of an exhibit, if errors are normal."""
# The relative error that quadrature is allowed against a closed form.
_QUADRATURE = 1e-5


class Verdict(StrEnum):
    """The first that any of an exhibit's cells has is the exhibit's own."""

    MISSED = "missed"
    PAPER_IS_OFF = "paper is off"
    REPRODUCED = "reproduced"
    CONSISTENT = "consistent"
    NOT_COMPARABLE = "not comparable"
    NO_VERDICT = "no verdict"
    DRAWN = "drawn"
    SKIPPED = "skipped"


class Basis(StrEnum):
    """Where a cell's reference comes from."""

    PUBLISHED = "published"
    CLOSED_FORM = "closed form"
    STATEMENT = "statement"
    NONE = ""


@dataclass(frozen=True)
class Reference:
    """What a cell is held to. `rounding` is how far from `value` the number behind it can lie."""

    text: str
    basis: Basis
    value: float = math.nan
    rounding: float = 0.0

    @classmethod
    def printed(cls, text: str) -> Self:
        """A paper's number, good to half a unit of its last digit. `> 100` is only text."""
        try:
            number = Decimal(text)
        except InvalidOperation:
            return cls(text, Basis.PUBLISHED)
        half_unit = 0.5 * math.pow(10, int(number.as_tuple().exponent))
        return cls(text, Basis.PUBLISHED, float(number), half_unit)

    @classmethod
    def exact(cls, value: float) -> Self:
        """The value of a closed form."""
        return cls(figure(round(value, 12), 6), Basis.CLOSED_FORM, value, _QUADRATURE * abs(value))


NO_REFERENCE = Reference("", Basis.NONE)


@dataclass(frozen=True)
class Judgement:
    """A cell's verdict, and the tolerance that it was given."""

    verdict: Verdict
    tolerance: float = math.nan


class Rule(Protocol):
    """A way to judge a cell."""

    def judge(self, cell: "Cell", errors: float) -> Judgement:
        """`errors` is how many standard errors sampling noise can explain."""


@dataclass(frozen=True)
class Cell:
    """One number of ours beside its reference. `std_error` is NaN where ours has none."""

    quantity: str
    reference: Reference
    ours: float
    std_error: float
    rule: Rule
    remark: str = ""


@dataclass(frozen=True)
class Near:
    """Equal but for both sides' standard errors, the reference's rounding, and `slack`.

    `otherwise` is the verdict if not. Where that blames the paper, another cell must check ours.
    """

    reference_error: float = 0.0
    slack: float = 0.0
    otherwise: Verdict = Verdict.MISSED

    def judge(self, cell: Cell, errors: float) -> Judgement:
        noise = math.hypot(cell.std_error, self.reference_error)
        tolerance = errors * noise + cell.reference.rounding + self.slack
        if not math.isfinite(cell.ours + tolerance):
            return Judgement(Verdict.MISSED)
        agrees = abs(cell.ours - cell.reference.value) <= tolerance
        return Judgement(Verdict.REPRODUCED if agrees else self.otherwise, tolerance)


@dataclass(frozen=True)
class Within:
    """Equal to a fixed tolerance, for estimates that share their data and so their error."""

    tolerance: float

    def judge(self, cell: Cell, errors: float) -> Judgement:
        agrees = abs(cell.ours - cell.reference.value) <= self.tolerance
        return Judgement(Verdict.REPRODUCED if agrees else Verdict.MISSED, self.tolerance)


@dataclass(frozen=True)
class Inside:
    """Between two bounds, and further from each than our error can explain."""

    low: float = -math.inf
    high: float = math.inf

    @property
    def reference(self) -> Reference:
        """The bounds in words."""
        bounds = {"above": self.low, "below": self.high}
        words = (f"{side} {figure(at)}" for side, at in bounds.items() if math.isfinite(at))
        return Reference(", ".join(words), Basis.STATEMENT)

    def judge(self, cell: Cell, errors: float) -> Judgement:
        margin = errors * cell.std_error
        holds = self.low + margin < cell.ours < self.high - margin
        return Judgement(Verdict.REPRODUCED if holds else Verdict.MISSED)


@dataclass(frozen=True)
class Unjudged:
    """Shown, with a verdict that no value can change."""

    verdict: Verdict

    def judge(self, cell: Cell, errors: float) -> Judgement:
        return Judgement(self.verdict)


NOT_COMPARABLE = Unjudged(Verdict.NOT_COMPARABLE)
NO_VERDICT = Unjudged(Verdict.NO_VERDICT)


def claim(quantity: str, ours: float, std_error: float, bounds: Inside) -> Cell:
    """A statement of the paper's text, as bounds on a number."""
    return Cell(quantity, bounds.reference, ours, std_error, bounds)


def shown(quantity: str, ours: float, std_error: float, remark: str = "") -> Cell:
    """A number of ours for which there is no reference."""
    return Cell(quantity, NO_REFERENCE, ours, std_error, NO_VERDICT, remark)


def errors_allowed(cells: int) -> float:
    """The standard errors that hold the probability of any miss to FALSE_ALARM, by Bonferroni."""
    return float(-ndtri(FALSE_ALARM / (2 * max(cells, 1))))
