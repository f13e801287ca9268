"""From a model's spec to the model. The module named for its `kind` has its `build`."""

from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import cast

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.models.base import BuiltModel, ModelInputs, PanelKind
from cdsim.build.portfolio.book import with_last_quotes
from cdsim.models.marginals import survival
from cdsim.spec.models.base import ModelSpec, PanelModelSpec


def build_model(spec: ModelSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`. Errors take keys relative to `model`."""
    traits = replace(inputs.traits, one_year_pd=partial(_one_year_pd, spec, inputs))
    inputs = replace(inputs, traits=traits)
    built: BuiltModel = import_module(f"{__name__}.{spec.kind}").build(spec, inputs)
    return built


def _one_year_pd(spec: ModelSpec, inputs: ModelInputs) -> Floats:
    """From the curves or the panel's last quotes; where they have no say, from the model itself."""
    book = inputs.portfolio
    if isinstance(spec, PanelModelSpec) and inputs.panel is not None:
        book = with_last_quotes(book, inputs.panel)
    elif not spec.follows_curves or np.isnan(book.curves.hazards).any():
        uncorrelated = build_model(spec.without_correlation("basel"), inputs).model
        return 1.0 - survival(uncorrelated, [1.0]).probability[:, 0]
    return book.require_curves().default_probability(1.0)


def panel_kind(kind: str) -> PanelKind:
    """How the panel model of that kind is fitted and stored."""
    return cast(PanelKind, import_module(f"{__name__}.{kind}"))
