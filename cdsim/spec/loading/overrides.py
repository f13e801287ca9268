"""Putting a value at a dotted key of a spec's plain data."""

from typing import Any

from cdsim.errors import InputError
from cdsim.spec.loading.document import Key


def assign(data: dict[str, Any], key: Key, value: Any, label: str) -> None:
    """Set `key` in place; None removes it. An error begins with `label`."""
    parent: Any = data
    for step in key[:-1]:
        slot = _slot(parent, step, label)
        parent = parent.setdefault(slot, {}) if isinstance(parent, dict) else parent[slot]
    slot = _slot(parent, key[-1], label)
    if value is None and (isinstance(parent, list) or slot in parent):
        del parent[slot]
    else:
        parent[slot] = value


def _slot(parent: Any, step: str, label: str) -> Any:
    if isinstance(parent, dict):
        return step
    if not isinstance(parent, list):
        raise InputError(f"{label}: {step!r} is inside a single value; set that whole.")
    if step not in map(str, range(len(parent))):
        raise InputError(
            f"{label}: the list has {len(parent)} items, counted from 0, and no {step!r}."
        )
    return int(step)
