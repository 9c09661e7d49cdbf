"""Routes, events and config keys, from their JSON Schemas; and the shape of a real answer."""

import json
import re
from typing import Any

from scripts.release.compare import PART, Facts, Surface

Schema = dict[str, Any]

ITEM = "[]"
_BOUNDS = {
    "minimum": (min, ("minimum", "exclusiveMinimum")),
    "maximum": (max, ("maximum", "exclusiveMaximum")),
    "longest": (max, ("maxLength", "maxItems")),
}
# How a field's `unit`, description or name may spell each unit.
_UNITS = {
    "s": r"^s$|\bseconds\b|_s$",
    "ms": r"^ms$|\bmilliseconds\b|_ms$",
    "Hz": r"^hz$|\bin hz\b|_hz$",
    "per minute": r"\bbpm\b|\b(a|per)[ _]min|/ ?min",
    "microsiemens": r"^[µμu]s$|microsiemens|_us$",
    "square microvolts": r"^[µμu]v[²2]$|square microvolts|_uv2$",
    "Celsius": r"^°c$|celsius",
    "Fahrenheit": r"^°f$|fahrenheit",
    "percent": r"^%$|\bpercent\b|_pct$",
    "0 to 1": r"\b0\b.*\bto 1\b",
}
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string"}


def routes(openapi: Schema) -> Surface:
    surface: Surface = {}
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            # A caller never sees the name of a parameter in the path.
            name = f"route {method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"
            surface |= _operation(name, operation, openapi)
    return surface


def events(root: Schema) -> Surface:
    surface: Surface = {}
    for event in _alternatives(root, root):
        surface |= _given(f"event {event['properties']['type']['const']}", event, root)
    return surface


def config(root: Schema, defaults: dict[str, Any]) -> Surface:
    """A schema omits a default that is a table or comes from one, so `defaults` has them all."""
    surface = _taken("config", root, root)

    def add_defaults(name: str, value: Any) -> None:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            surface[name].pop("default", None)
            value = {table["name"]: table for table in value}
        if isinstance(value, dict):
            surface.setdefault(name, {}).pop("default", None)
            for key, inner in value.items():
                add_defaults(f"{name}{PART}{key}", inner)
        else:
            surface.setdefault(name, {})["default"] = value

    add_defaults("config", json.loads(json.dumps(defaults)))
    return dict(json.loads(json.dumps(surface)))


def shape(name: str, value: Any) -> Surface:
    """Return the fields and types that a JSON value has. A null says nothing of its type."""
    if isinstance(value, dict):
        parts = [shape(f"{name}{PART}{key}", inner) for key, inner in value.items()]
    elif isinstance(value, list):
        parts = [shape(f"{name}{PART}{ITEM}", inner) for inner in value if inner is not None]
    else:
        return {name: {} if value is None else {"gives": [_JSON_TYPES[type(value)]]}}
    surface: Surface = {name: {"gives": ["object" if isinstance(value, dict) else "array"]}}
    for part in parts:
        surface |= {key: facts or surface.get(key, {}) for key, facts in part.items()}
    return surface


def _operation(name: str, operation: Schema, root: Schema) -> Surface:
    surface: Surface = {name: {}}
    for each in operation.get("parameters", ()):
        if each["in"] != "path":
            place = f"{name}{PART}{each['in']} {each['name']}"
            surface |= _taken(place, each["schema"], root, each.get("required", False))
    body = operation.get("requestBody", {})
    if content := body.get("content", {}).get("application/json"):
        surface |= _taken(f"{name}{PART}body", content["schema"], root, body.get("required", False))
    for status, response in operation["responses"].items():
        if status.startswith("2"):
            schema = response.get("content", {}).get("application/json", {}).get("schema", {})
            surface |= _given(f"{name}{PART}{status}", schema, root)
    return surface


def _taken(name: str, schema: Schema, root: Schema, required: bool = False) -> Surface:
    """Describe what a caller sends."""
    options = _alternatives(schema, root)
    facts = {"required": required} | _limits([o for o in options if o.get("type") != "null"])
    if types := _types(options):
        facts["accepts"] = sorted(types | {"integer"} if "number" in types else types)
    if "default" in schema:
        facts["default"] = schema["default"]
    surface = {name: facts}
    for key, inner, is_listed in _parts(options):
        surface |= _taken(f"{name}{PART}{key}", inner, root, is_listed)
    return surface


def _given(name: str, schema: Schema, root: Schema, always: bool = False) -> Surface:
    """Describe what a caller receives."""
    options = _alternatives(schema, root)
    facts = {
        "always": always,
        "gives": sorted(_types(options)),
        "units": _units(name, schema) if "number" in _types(options) else [],
    }
    surface = {name: {fact: value for fact, value in facts.items() if value}}
    for key, inner, is_listed in _parts(options):
        surface |= _given(f"{name}{PART}{key}", inner, root, is_listed)
    return surface


def _units(name: str, schema: Schema) -> list[str]:
    """Return the units in the most explicit text that names any."""
    for text in (schema.get("unit", ""), schema.get("description", ""), name.split(PART)[-1]):
        if units := [unit for unit, form in _UNITS.items() if re.search(form, text.lower())]:
            return units
    return []


def _alternatives(schema: Schema, root: Schema) -> list[Schema]:
    if "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        return _alternatives(target, root)
    listed = schema.get("anyOf") or schema.get("oneOf")
    return [each for one in listed for each in _alternatives(one, root)] if listed else [schema]


def _parts(options: list[Schema]) -> list[tuple[str, Schema, bool]]:
    parts = []
    for option in options:
        for key, inner in option.get("properties", {}).items():
            parts.append((key, inner, key in option.get("required", ())))
        for keyword in ("items", "additionalProperties"):
            if isinstance(inner := option.get(keyword), dict):
                parts.append((ITEM, inner, False))
    return parts


def _types(options: list[Schema]) -> set[str]:
    stated = {option["type"] for option in options if "type" in option}
    values = [value for option in options if "type" not in option for value in _values(option)]
    return stated | {_JSON_TYPES.get(type(value), "null") for value in values}


def _values(option: Schema) -> list[Any]:
    return [option["const"]] if "const" in option else list(option.get("enum", ()))


def _limits(options: list[Schema]) -> Facts:
    """A limit holds only if every alternative has it."""
    facts: Facts = {}
    if options and all(map(_values, options)):
        facts["choices"] = sorted((v for option in options for v in _values(option)), key=str)
    for fact, (widest, keywords) in _BOUNDS.items():
        bounds = [option[key] for option in options for key in keywords if key in option]
        if bounds and len(bounds) == len(options):
            facts[fact] = widest(bounds)
    return facts
