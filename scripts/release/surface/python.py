"""The Python client, and the names that the manual shows."""

import dataclasses
import inspect
import pkgutil
import re
import typing
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from scripts.release.compare import PART, Facts, Surface

_PREFIX = "python "
_CLIENT = ("insula.client", "insula.client.events")
_PROTOCOLS = ("__init__", "__enter__", "__exit__", "__aenter__", "__aexit__")


def names_in_manual(checkout: Path) -> list[str]:
    names = set(_CLIENT)
    for page in (checkout / "README.md", *checkout.glob("docs/*.md")):
        text = page.read_text(encoding="utf-8")
        for module, listed in re.findall(r"^from (insula[\w.]*) import ([\w, ]+)", text, re.M):
            names |= {f"{module}.{name.strip()}" for name in listed.split(",")}
        names |= set(re.findall(r"`(insula(?:\.\w+){2,})\(", text))
    return sorted(names)


def names_in(surface: Surface) -> list[str]:
    """A released name stays public even when the manual stops showing it."""
    tops = (name for name in surface if name.startswith(_PREFIX) and PART not in name)
    return [name.removeprefix(_PREFIX) for name in tops]


def described(names: Iterable[str]) -> Surface:
    surface: Surface = {}
    for name in names:
        try:
            found = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue  # The comparison reports it as removed.
        surface |= describe(_PREFIX + name, found)
    return surface


def describe(name: str, thing: Any) -> Surface:
    if inspect.isfunction(thing):
        return _function(name, thing)
    surface: Surface = {name: {}}
    if dataclasses.is_dataclass(thing):
        for field in dataclasses.fields(thing):
            has_default = field.default is not dataclasses.MISSING
            facts = {"default": repr(field.default)} if has_default else {}
            surface[f"{name}{PART}{field.name}"] = facts
    for key, member in _members(thing).items():
        surface = describe(f"{name}{PART}{key}", member) | surface
    return surface


def _members(thing: Any) -> dict[str, Any]:
    if isinstance(thing, ModuleType):
        own = [
            key
            for key, value in vars(thing).items()
            if key.isupper() or getattr(value, "__module__", "") == thing.__name__
        ]
        return {key: getattr(thing, key) for key in getattr(thing, "__all__", own) if key[0] != "_"}
    if not inspect.isclass(thing):
        return {}
    protocols = () if dataclasses.is_dataclass(thing) else _PROTOCOLS
    return {
        key: member
        for base in reversed(thing.__mro__)
        if base.__module__.partition(".")[0] == thing.__module__.partition(".")[0]
        for key, member in vars(base).items()
        if key[0] != "_" or key in protocols
    }


def _function(name: str, function: Callable[..., Any]) -> Surface:
    signature = inspect.signature(function)
    surface: Surface = {name: {"awaited": inspect.iscoroutinefunction(function)}}
    for place, parameter in enumerate(signature.parameters.values()):
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(parameter.kind.name)
        if parameter.name != "self":
            facts = {} if stars else _parameter(parameter, place)
            surface[f"{name}{PART}{stars or parameter.name}"] = facts
    result = signature.return_annotation
    for kind in (result, *typing.get_args(result)):
        fields = [key for key in _members(kind) if hasattr(kind, "_fields")]
        surface |= {f"{name}{PART}result.{field}": {} for field in fields}
    return surface


def _parameter(parameter: inspect.Parameter, place: int) -> Facts:
    facts: Facts = {"required": parameter.default is parameter.empty}
    if parameter.kind != parameter.KEYWORD_ONLY:
        facts["place"] = place
    if not facts["required"]:
        facts["default"] = repr(parameter.default)
    return facts
