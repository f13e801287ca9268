"""The spec's JSON Schema, and the reference page that running this module prints."""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema

from cdsim.spec.root import Spec
from cdsim.spec.section import Section

Schema = dict[str, Any]

_INTRODUCTION = """\
# Spec reference

<!-- Generated from the schema by `make docs`. Edit the fields' docstrings, not this page. -->

A spec is one YAML file. Paths are relative to it. Rates, probabilities and attachment points are
fractions unless the key ends in `_bp`, and times are years. `1e6` is a number; `ON`, `NO` and
`010` are text. A key that is unknown, repeated or without effect is an error. A spec may be
at most 5 MB long and 32 levels deep. With its aliases written out, it may have at most 500,000
values and 5 million characters. The [glossary](glossary.md) explains the terms.

`--set a.b=VALUE` replaces a value, `--set instruments.0.maturity=3` reaches into a list, and
`--set a.b=null` removes a key. For completion in an editor, keep `schema.json` (from
`cdsim schema`) beside the spec and begin it with `# yaml-language-server: $schema=schema.json`.
"""
_TYPES = {"string": "text", "boolean": "true or false", "object": "mapping", "array": "list"}
_STANDARD_KEYS = {
    "gt": "exclusiveMinimum",
    "ge": "minimum",
    "lt": "exclusiveMaximum",
    "le": "maximum",
}
_SPELLINGS = {
    "Das geng": "Das-Geng",
    "Davis lo": "Davis-Lo",
    "Jarrow yu": "Jarrow-Yu",
    "Marshall olkin": "Marshall-Olkin",
}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


def json_schema() -> str:
    """The schema, as JSON text."""
    return json.dumps(_schema(), indent=1) + "\n"


def reference_page() -> str:
    """Every section and key, in Markdown."""
    schema = _schema()
    sections = {"Spec": schema}
    _gather(schema["properties"], schema["$defs"], sections)
    return "\n".join([_INTRODUCTION, *(_section(name, each) for name, each in sections.items())])


class _WithDocstrings(GenerateJsonSchema):
    """Describes each key by its field's docstring. Pydantic would read them in every run."""

    def model_schema(self, schema: ModelSchema) -> Schema:
        described, section = super().model_schema(schema), schema["cls"]
        texts: dict[str, str] = {}
        for base in reversed(section.__mro__):
            if issubclass(base, Section):
                texts |= _field_docstrings(base)
        for name, field in section.model_fields.items():
            if name in texts and (key := field.alias or name) in described["properties"]:
                described["properties"][key]["description"] = texts[name]
        return described


def _field_docstrings(section: type[Section]) -> Iterator[tuple[str, str]]:
    (definition,) = ast.parse(inspect.getsource(section)).body
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                yield name, inspect.cleandoc(text)


def _schema() -> Any:
    return _tidied(Spec.model_json_schema(schema_generator=_WithDocstrings))


def _tidied(schema: Any) -> Any:
    """Without pydantic's titles, and with JSON Schema's names for the bounds that it leaves."""
    if isinstance(schema, dict):
        # Only some releases of pydantic write out the default that other keys are allowed.
        implied = ("additionalProperties", True)
        kept = (key for key in schema if key != "title" and (key, schema[key]) != implied)
        return {_STANDARD_KEYS.get(key, key): _tidied(schema[key]) for key in kept}
    return list(map(_tidied, schema)) if isinstance(schema, list) else schema


def _gather(schema: Any, definitions: Schema, sections: dict[str, Schema]) -> None:
    """Add each section where it is first used, so that the page follows the spec's order."""
    if isinstance(schema, dict) and "$ref" in schema:
        if (name := schema["$ref"].rpartition("/")[2]) not in sections:
            sections[name] = definitions[name]
            _gather(definitions[name], definitions, sections)
    elif isinstance(schema, dict | list):
        for inner in schema.values() if isinstance(schema, dict) else schema:
            _gather(inner, definitions, sections)


def _title(name: str) -> str:
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.removesuffix("Spec") or name).capitalize()
    title = _SPELLINGS.get(title, title)
    return re.sub(r"\b([Cc]ds|[Pp]d)\b", lambda found: found[0].upper(), title)


def _section(name: str, schema: Schema) -> str:
    lines = [f"## {_title(name)}", "", schema["description"], ""]
    lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for key, field in schema["properties"].items():
        is_plain = field.get("default") not in (None, []) and "$ref" not in field
        default = f"`{_as_yaml(field['default'])}`" if is_plain else ""
        default = "required" if key in schema.get("required", ()) else default
        meaning = " ".join(field["description"].split()).replace("|", "\\|")
        lines.append(f"| `{key}` | {_value(field)} | {default} | {meaning} |")
    return "\n".join(lines) + "\n"


def _as_yaml(value: object) -> str:
    return json.dumps(value).replace('"', "")


def _value(schema: Schema) -> str:
    return " or ".join(dict.fromkeys(_choices(schema)))


def _choices(schema: Schema) -> Iterator[str]:
    kind = schema.get("type")
    if options := schema.get("anyOf") or schema.get("oneOf"):
        yield from (choice for option in options for choice in _choices(option))
    elif "$ref" in schema:
        title = _title(schema["$ref"].rpartition("/")[2])
        yield f"[{title}](#{title.lower().replace(' ', '-')})"
    elif "const" in schema or "enum" in schema:
        yield from (f"`{each}`" for each in schema.get("enum") or [schema["const"]] if each)
    elif isinstance(inner := schema.get("items") or schema.get("additionalProperties"), dict):
        yield f"{'list' if 'items' in schema else 'mapping'} of ({_value(inner)})"
    elif isinstance(kind, list):
        yield from (choice for each in kind for choice in _choices(schema | {"type": each}))
    elif kind not in (None, "null"):
        bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
        noun = schema.get("format") or _TYPES.get(schema["type"], kind)
        yield f"{noun} {' and '.join(bounds)}".strip()


if __name__ == "__main__":
    print(reference_page(), end="")
