"""From a model's spec to the model. The module named for its `kind` has its `build`."""

from importlib import import_module
from typing import cast

from cdsim.build.models.base import BuiltModel, ModelInputs, PanelKind
from cdsim.spec.models.base import ModelSpec


def build_model(spec: ModelSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`. Errors take keys relative to `model`."""
    built: BuiltModel = import_module(f"{__name__}.{spec.kind}").build(spec, inputs)
    return built


def panel_kind(kind: str) -> PanelKind:
    """How the panel model of that kind is fitted and stored."""
    return cast(PanelKind, import_module(f"{__name__}.{kind}"))
