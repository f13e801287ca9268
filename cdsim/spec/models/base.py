"""What the spec of every default model offers to the pipeline."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsim.events import DefaultModel
from cdsim.market.portfolio import Portfolio
from cdsim.parallel import Workers
from cdsim.spec.section import Section


@dataclass(frozen=True)
class ModelInputs:
    """What a model is built from. `table` reads a table of an earlier stage by its name."""

    portfolio: Portfolio
    table: Callable[[str], pd.DataFrame]


class ModelSpec(Section):
    """A default model. Input errors raised here take keys relative to `model`."""

    @property
    def uses_curves(self) -> bool:
        """Whether the model reads the names' credit curves, which a panel can then supply."""
        return True

    @abstractmethod
    def build(self, inputs: ModelInputs) -> DefaultModel:
        """The model."""

    def needs(self) -> str | None:
        """The last of the fitting stages whose tables the model reads, if any."""
        return None

    def describe(self, inputs: ModelInputs) -> str:
        """A few words that tell a reader which model is in use."""
        return str(self.model_dump()["kind"]).replace("_", " ")

    def alternatives(self, inputs: ModelInputs) -> Mapping[str, DefaultModel]:
        """The models to compare on shared random numbers, by label."""
        return {}

    def checks(
        self, inputs: ModelInputs, horizon: float, seed: np.random.SeedSequence, workers: Workers
    ) -> Mapping[str, pd.DataFrame]:
        """Tables about the model itself, which `simulate` writes beside its own."""
        return {}
