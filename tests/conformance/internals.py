"""All that the conformance suite of models knows of the package's layout."""

from contextlib import contextmanager
from typing import get_args
from unittest import mock

from pydantic import BaseModel

from cdsim import events
from cdsim.pipeline.runner import run
from cdsim.spec.data_file import FILE_KEYS
from cdsim.spec.models.registry import AnyModelSpec


def accepted_keys():
    """Each registered model's keys, as paths such as `affine.own.volatility`.

    Copulas and correlations are shared, so their own keys are listed under the copula model alone.
    """

    def sections(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return [annotation]
        return [each for inner in get_args(annotation) for each in sections(inner)]

    def keys(section, prefix):
        fields = section.model_fields
        if tag := fields.get("kind") or fields.get("family"):
            prefix += get_args(tag.annotation)[0] + "."
        for name in fields.keys() - {"kind", "family", *FILE_KEYS}:
            yield prefix + name
            is_shared = name in ("thresholds", "copula", "correlation")
            if not is_shared or prefix in ("copula.", "copula.copula.normal."):
                for inner in sections(fields[name].annotation):
                    yield from keys(inner, f"{prefix}{name}.")

    return {key for model in sections(AnyModelSpec) for key in keys(model, "")}


@contextmanager
def models_drawn():
    """A list that receives each model from which a run draws."""
    models, plan = [], events._plan

    def noting(model, *arguments):
        models.append(model)
        return plan(model, *arguments)

    with mock.patch.object(events, "_plan", noting):
        yield models


def run_quietly(path, command, runs_dir):
    """`cdsim.run` without the report, which would take most of the time."""
    return run(path, command=command, runs_dir=runs_dir, report=False)
