"""What a model is built from, what building gives, and the steps that builders share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.build.dependence.copulas import build_copula, describe_copula
from cdsim.build.history.fits import Fits
from cdsim.build.portfolio.traits import Traits
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import Correlation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import blame
from cdsim.events import DefaultModel
from cdsim.market.history.panel import Panel
from cdsim.market.portfolio import Portfolio
from cdsim.models.panel_model import Estimator, PanelModel
from cdsim.parallel import Workers
from cdsim.spec.history.fit import FitSpec
from cdsim.spec.history.search import SearchSpec
from cdsim.spec.models.copulas import CopulaSpec, NormalSpec
from cdsim.spec.models.correlation import CorrelationSpec
from cdsim.spec.section import Section

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class ModelInputs:
    """The book, the earlier stages' results and, where the spec has one, the panel."""

    portfolio: Portfolio
    fits: Fits = field(default_factory=Fits)
    panel: Panel | None = None
    search: SearchSpec = field(default_factory=SearchSpec)
    traits: Traits = field(default_factory=Traits)

    def per_name(self, section: Section, key: str) -> Floats:
        """A key's value for each name, or 0 where the key is absent. Errors name the key."""
        value: float | Mapping[str, float] | None = getattr(section, key)
        with blame(key):
            return self.portfolio.per_name(0.0 if value is None else value)

    def each(self, section: Section, *keys: str) -> dict[str, Any]:
        """`per_name` of several keys, as keyword arguments."""
        return {key: self.per_name(section, key) for key in keys}

    def copula(self, spec: CopulaSpec | None, key: str = "thresholds") -> Copula | None:
        """The copula at `key`, if there is one."""
        with blame(key):
            return build_copula(spec, self.portfolio, self.fits, self.traits) if spec else None

    def correlation(self, spec: CorrelationSpec) -> Correlation:
        """The correlation of the names' normal shocks."""
        normal = NormalSpec(family="normal", correlation=spec)
        copula = build_copula(normal, self.portfolio, self.fits, self.traits)
        assert isinstance(copula, NormalCopula)
        return copula.correlation


def _no_checks(horizon: float, seed: np.random.SeedSequence, workers: Workers) -> Tables:
    return {}


@dataclass(frozen=True)
class BuiltModel:
    """A default model, with a few words that tell a reader which it is.

    `checks` gives tables about the model itself, and raises the doubts that they show.
    `alternatives` gives the models to compare on common random numbers, by label.
    `panel_model` is the model of hazards behind it, if it was fitted to a panel.
    """

    model: DefaultModel
    description: str
    checks: Callable[[float, np.random.SeedSequence, Workers], Tables] = _no_checks
    alternatives: Callable[[], Mapping[str, DefaultModel]] = dict
    panel_model: PanelModel | None = None


class PanelKind(Protocol):
    """What the module of a panel model offers beside `build`, which reads its tables back."""

    def estimator(self, spec: Any, fit: FitSpec, fits: Fits) -> Estimator:
        """The fit that `spec` describes, as a picklable function of a panel as of any date."""

    def tables(self, fitted: Any) -> Tables:
        """The tables that `fit-marginals` writes."""

    def notes(self, fitted: Any) -> Sequence[str]:
        """A few sentences on the fit."""


def titled(title: str, spec: CopulaSpec | None, thresholds: Copula | None) -> str:
    """The description of a model that may have a copula on its thresholds."""
    if spec is None or thresholds is None:
        return title
    return f"{title} (thresholds: {describe_copula(spec, thresholds)})"
