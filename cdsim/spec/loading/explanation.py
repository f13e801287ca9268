"""Pydantic's validation errors in the spec writer's terms."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cdsim.errors import InputError, suggestion
from cdsim.spec.loading.document import Key
from cdsim.spec.root import Spec

_TAG_KEYS = ("kind", "family")
_EXPECTED = {
    "float_type": "a number, with a decimal point and no unit",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "path_type": "a file's path",
    "date_type": "a date, written year-month-day",
    "model_type": "a mapping of keys to values",
    "model_attributes_type": "a mapping of keys to values",
    "dict_type": "a mapping of keys to values",
    "tuple_type": "a list",
    "list_type": "a list",
}


def explain(
    error: ValidationError, data: Mapping[str, Any], root: type[BaseModel] = Spec
) -> list[tuple[Key, str]]:
    """The key and a sentence for each fault; unknown keys first, as they often cause the rest."""
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    explained: dict[Key, str] = {}
    with_inner_fault: set[Key] = set()
    for fault in faults:
        key, parent = _key(fault, data)
        if not (fault["type"] == "too_short" and key in with_inner_fault):
            explained.setdefault(key, _sentence(fault, key, parent, root))
            with_inner_fault.update(key[:length] for length in range(len(key) + 1))
    return list(explained.items())


def _key(fault: ErrorDetails, data: Any) -> tuple[Key, Any]:
    """The fault's location without the tags of unions, and the mapping that holds it."""
    key: list[str] = []
    parent, may_be_tag = None, False
    for index, step in enumerate(fault["loc"]):
        is_last = index == len(fault["loc"]) - 1
        # `kind: copula` has a key `copula` too, so a tag can look like a key.
        if may_be_tag and isinstance(data, Mapping) and step in map(data.get, _TAG_KEYS):
            may_be_tag = False
            continue
        is_item = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if is_item or (isinstance(data, Mapping) and step in data):
            parent, data, may_be_tag = data, data[step], True
        elif not (is_last and fault["type"] == "missing"):
            continue
        key.append(str(step))
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError) and cause.key:
        key += cause.key.split(".")
    return tuple(key), parent


def _sentence(fault: ErrorDetails, key: Key, parent: Any, root: type[BaseModel]) -> str:
    context = fault.get("ctx", {})
    given = "nothing" if fault["input"] is None else reprlib.repr(fault["input"])
    match fault["type"]:
        case "extra_forbidden":
            known = _known_keys(key, parent, root)
            return f"unknown key.{suggestion(key[-1], known) or _listed(known)}"
        case "missing":
            return "this is required."
        case "union_tag_invalid" if not context["tag"].startswith("<"):
            tags = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
            hint = suggestion(context["tag"], tags) or _listed(tags)
            noun = context["discriminator"].strip("'")
            return f"unknown {noun} {context['tag']!r}.{hint}"
        case "union_tag_invalid":
            return f"{given} has the wrong shape; `cdsim schema` lists the right ones."
        case "union_tag_not_found":
            return f"give the key {context['discriminator']}."
        case "value_error":
            text = str(context["error"])
            return text if text.endswith((".", "?")) else f"{text}."
        case "float_type" | "int_type" if _is_quoted_number(fault["input"]):
            return f"{given} is text. Write the number without quotes or leading zeros."
        case kind if kind in _EXPECTED:
            return f"expected {_EXPECTED[kind]}, not {given}."
    wanted = fault["msg"].replace("Input should", "should").replace("Tuple should", "should")
    return f"{wanted.replace(' after validation', '')}; it is {given}."


def _is_quoted_number(value: object) -> bool:
    return isinstance(value, str) and value.replace(".", "", 1).isdecimal()


def _listed(choices: list[str]) -> str:
    return f" Choose from {', '.join(choices)}."


def _known_keys(key: Key, siblings: Mapping[str, Any], root: type[BaseModel]) -> list[str]:
    """The keys of the section at `key`; among a union's, of the one that fits its siblings."""
    sections: list[type[BaseModel]] = [root]
    for step in key[:-1]:
        fields = [each.model_fields[step] for each in sections if step in each.model_fields]
        if fields:  # Otherwise the step is a list's index or a name that the user chose.
            sections = [found for field in fields for found in _sections_in(field.annotation)]

    def fit(section: type[BaseModel]) -> int:
        known = {name: field for name, field in section.model_fields.items() if name in siblings}
        tags = sum(siblings[name] in get_args(field.annotation) for name, field in known.items())
        return len(known) + 100 * tags

    return list(max(sections, key=fit).model_fields) if sections else []


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
