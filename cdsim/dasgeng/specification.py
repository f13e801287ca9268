"""The choices that make one of Das and Geng's models."""

from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Specification:
    """A process for the class means, a copula family, and a rule for the issuers' shock laws."""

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
