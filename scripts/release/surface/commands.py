"""The commands, with their arguments and options."""

import json
import re
from enum import Enum
from typing import Any, Literal, get_args, get_origin

import typer

from insula.service import cli
from scripts.release.compare import PART, Facts, Surface

# What each type admits. Text and a path admit any word.
_ACCEPTS = {bool: ["boolean"], int: ["integer"], float: ["integer", "number"]}


def commands() -> Surface:
    return described("command insula", typer.main.get_command(cli._application([])))


def described(name: str, command: Any) -> Surface:
    surface: Surface = {name: {}}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for place, argument in enumerate(arguments, 1):
        surface[f"{name}{PART}argument {place}"] = _facts(argument)
    for option in (each for each in command.params if each not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            surface[f"{name}{PART}{flag}"] = _facts(option) | {"flag": option.is_flag}
    for word, subcommand in getattr(command, "commands", {}).items():
        surface |= described(f"{name}{PART}{word}", subcommand)
    return surface


def _facts(parameter: Any) -> Facts:
    kind = parameter.type_descriptor.annotation
    kind = get_args(kind)[0] if get_origin(kind) is list else kind
    offered = re.match(r"One of: ([\w, -]+)", parameter.help or "")
    facts = {
        "required": parameter.required,
        "many": parameter.multiple or parameter.nargs == -1,
        "accepts": _ACCEPTS.get(kind),
        "choices": _choices(kind),
        "offers": offered and offered[1].split(", "),
        "minimum": parameter.min,
        "maximum": parameter.max,
        "variable": parameter.envvar,
    }
    facts = {fact: value for fact, value in facts.items() if value is not None}
    if not parameter.required:
        facts["default"] = parameter.default
    return dict(json.loads(json.dumps(facts, default=str)))


def _choices(kind: Any) -> list[Any] | None:
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [member.value for member in kind]
    return list(get_args(kind)) if get_origin(kind) is Literal else None
