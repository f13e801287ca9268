"""The choices that make one of Das and Geng's models."""

from dataclasses import dataclass
from itertools import product, starmap
from typing import Self

from cdsim.dasgeng.marginals import RULES


@dataclass(frozen=True)
class Specification:
    """A process for the class means, a copula family, and a rule for the issuers' marginals."""

    mean_model: str
    copula: str
    marginals: str

    @classmethod
    def from_label(cls, label: str) -> Self:
        """The inverse of `label`."""
        return cls(*label.split("/"))

    @property
    def label(self) -> str:
        """Such as `regime/student_t/l2`."""
        return f"{self.mean_model}/{self.copula}/{self.marginals}"


@dataclass(frozen=True)
class Candidates:
    """Every combination of these competes; the defaults are the paper's 56."""

    mean_models: tuple[str, ...] = ("jump", "regime")
    copulas: tuple[str, ...] = ("normal", "gumbel", "clayton", "student_t")
    marginals: tuple[str, ...] = RULES

    @property
    def specifications(self) -> tuple[Specification, ...]:
        """In listed order, the marginals changing fastest."""
        return tuple(
            starmap(Specification, product(self.mean_models, self.copulas, self.marginals))
        )
