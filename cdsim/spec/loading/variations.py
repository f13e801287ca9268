"""The spec as a scenario's `set` makes it."""

import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cdsim.errors import InputError, blame
from cdsim.spec.loading.document import Key
from cdsim.spec.loading.explanation import explain
from cdsim.spec.loading.overrides import assign
from cdsim.spec.root import Spec

_TAGS = ("kind", "family")


def varied(spec: Spec, index: int, folder: Path | None = None) -> Spec:
    """The spec of scenario number `index`. Errors take a key within that scenario's `set`.

    Where `set` changes a `kind` or a `family`, the keys that the new one refuses are dropped.
    """
    values = {tuple(key.split(".")): value for key, value in spec.scenarios[index].set.items()}
    if not values:
        return spec
    # Without its defaults, a resolved spec is the one that was typed, and a new kind has its own.
    data = spec.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude_none=True)
    if spec.default_model is not None:
        data.setdefault("model", {})["kind"] = spec.default_model.kind
    droppable = _inherited_by_another_kind(data, values)
    with blame(f"scenarios.{index}.set"):
        for key, value in values.items():
            assign(data, key, deepcopy(value), ".".join(key))
        return _validated(data, droppable, {"folder": folder or Path.cwd()})


def with_checked_scenarios(spec: Spec, folder: Path) -> Spec:
    """The spec, once every `set` is valid, with the files that those name as absolute paths."""
    scenarios = list(spec.scenarios)
    for index, each in enumerate(scenarios):
        if each.set:
            valid = varied(spec, index, folder).model_dump(by_alias=True)
            values = {
                key: _as_read(value, _at(valid, key.split("."))) for key, value in each.set.items()
            }
            scenarios[index] = each.model_copy(update={"set": values})
    return spec.model_copy(update={"scenarios": tuple(scenarios)}) if scenarios else spec


def _validated(data: dict[str, Any], droppable: list[Key], context: dict[str, Any]) -> Spec:
    """The spec, without those of the `droppable` keys that a fault is at or speaks of."""
    while True:
        try:
            return Spec.model_validate(data, context=context)
        except ValidationError as error:
            faults = explain(error, data)
        unfit = [
            each
            for each in droppable
            for key, text in faults
            if key == each or (key == each[:-1] and each[-1] in re.findall(r"\w+", text))
        ]
        if not unfit:
            key, text = faults[0]
            raise InputError(text, ".".join(key) or None)
        droppable = [each for each in droppable if each != unfit[0]]
        assign(data, unfit[0], None, ".".join(unfit[0]))


def _inherited_by_another_kind(data: dict[str, Any], values: Mapping[Key, Any]) -> list[Key]:
    """The base's keys in each section whose tag changes, but for those that `values` touch."""
    retagged = [
        key[:-1]
        for key, value in values.items()
        if key[-1] in _TAGS and _at(data, list(key)) not in (None, value)
    ]
    keys = [(*section, key) for section in retagged for key in _at(data, list(section))]
    return [key for key in keys if not any(each[: len(key)] == key for each in values)]


def _at(data: Any, key: list[str]) -> Any:
    for step in key:
        if isinstance(data, list | tuple) and step.isdecimal() and int(step) < len(data):
            data = data[int(step)]
        else:
            data = data.get(step) if isinstance(data, dict) else None
    return data


def _as_read(given: Any, valid: Any) -> Any:
    """`given` as plain data, in which files and names are as validation has read them."""
    if isinstance(given, dict):
        return {key: _as_read(value, _at(valid, [str(key)])) for key, value in given.items()}
    if isinstance(given, list):
        return [_as_read(value, _at(valid, [str(n)])) for n, value in enumerate(given)]
    if isinstance(valid, tuple) and len(valid) == 1:  # One value may stand for a list of one.
        valid = valid[0]
    if given is not None and isinstance(valid, Path | str):
        return valid
    return next((kind(given) for kind in (bool, int, float) if isinstance(given, kind)), given)
