"""The public names of the JavaScript, Unity, Godot and C clients, read from their source.

The patterns rely on the layout that these files keep, so that no compiler is needed.
"""

import json
import re
from collections import Counter
from pathlib import Path

from scripts.release.compare import PART, Facts, Surface

# Literals are matched too, so that what looks like a comment inside one is left alone.
_LITERAL_OR_COMMENT = re.compile(
    r"""("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\.|[^`\\])*`|\\.)|/\*.*?\*/|//[^\n]*""", re.S
)
# A parameter list, which may itself hold one level of brackets.
_LIST = r"\(((?:[^()]|\([^()]*\))*)\)"


def clients(folder: Path) -> Surface:
    def source(pattern: str) -> str:
        return "\n".join(path.read_text(encoding="utf-8") for path in sorted(folder.glob(pattern)))

    godot_files = folder.glob("godot/addons/insula/*.gd")
    return {
        **{f"js package {json.loads(source('js/package.json'))['name']}": {}},
        **{f"unity package {json.loads(source('unity/package.json'))['name']}": {}},
        **javascript(source("js/*.d.ts") + source("js/insula.js")),
        **unity(source("unity/Runtime/*.cs")),
        **c(source("c/insula.h")),
        **{k: v for f in godot_files for k, v in godot(f.name, f.read_text("utf-8")).items()},
    }


def javascript(source: str) -> Surface:
    """A class is listed twice: as its types declare it, and as its code defines it."""
    surface: Surface = {}
    blocks = r"^export (?:class|interface) (\w+)[^\n]*\{\n(.*?)^\}"
    for owner, body in re.findall(blocks, _without_comments(source), re.M | re.S):
        surface[name := f"js {owner}"] = {}
        fields = r"^  (?:readonly |get )?(\w+)(\??)(?:\(\))?: (.+);"
        for field, optional, kind in re.findall(fields, body, re.M):
            plain = re.sub(r'"\w*"( \| "\w*")+', "string", kind)
            surface[f"{name}{PART}{field}"] = {"type": plain, "optional": bool(optional)}
        for method, listed in re.findall(rf"^  (\w+)(?:<.*?>)?{_LIST}(?::.*)?;", body, re.M):
            surface |= _call(f"{name}{PART}{method}", {}, [_typed(p) for p in _split(listed)])
        for method, listed in re.findall(rf"^  (?:get |async )?(\w+){_LIST} \{{", body, re.M):
            defaults = [_typed(re.sub(r"^\{.*?\}", "options", p)) for p in _split(listed)]
            surface |= _call(f"{name}{PART}{method} in code", {}, defaults)
    return surface


def unity(source: str) -> Surface:
    surface: Surface = {}
    classes = r"^    public (?:\w+ )*class (\w+)(?: : (\w+))?[^\n]*\n    \{\n(.*?)^    \}"
    public = r"^        (?:\[\w+\] )?public"
    members = rf"{public} ([\w<>\[\]?,. ]+ )?(\w+)(?:{_LIST}| = ([^;]+);|;| =>|$| \{{)"
    for owner, base, body in re.findall(classes, _without_comments(source), re.M | re.S):
        surface[name := f"unity {owner}"] = {"base": base} if base else {}
        overloads: Counter[str] = Counter()
        for kind, member, listed, value in re.findall(members, body, re.M):
            overloads[member] += 1
            label = member if overloads[member] == 1 else f"{member}, overload {overloads[member]}"
            facts = {"type": kind.strip()} | ({"default": value} if value else {})
            surface |= _call(f"{name}{PART}{label}", facts, [_declared(p) for p in _split(listed)])
    return surface


def godot(file: str, source: str) -> Surface:
    named = re.search(r"^class_name (\w+)", source, re.M)
    surface: Surface = {(name := f"godot {file}"): {"class": named[1]} if named else {}}
    for member, rest in re.findall(r"^(?:@export )?(?:var|const) ([A-Za-z]\w*)(.*)", source, re.M):
        surface[f"{name}{PART}{member}"] = {"type": rest.partition("#")[0].strip(": ")}
    calls = rf"^(func|signal) ([A-Za-z]\w*){_LIST}(?: -> (\w+))?"
    for kind, member, listed, result in re.findall(calls, source, re.M):
        parameters = [_typed(each) for each in _split(listed)]
        surface |= _call(f"{name}{PART}{member}", {"type": result or kind}, parameters)
    return surface


def c(source: str) -> Surface:
    """Names that end in an underscore are private."""
    source = _without_comments(source).replace("\\\n", "")
    surface: Surface = {}
    for macro, value in re.findall(r"^#define (\w*[A-Z0-9])\b(.*)", source, re.M):
        surface[f"c {macro}"] = {"value": " ".join(value.split())}
    for body, name in re.findall(r"typedef struct \{([^}]*)\} (\w*[a-z0-9]);", source):
        surface[f"c {name}"] = {}
        for place, field in enumerate(map(_declared, body.split(";")[:-1])):
            surface[f"c {name}{PART}{field['name']}"] = {"type": field["type"], "place": place}
    functions = rf"^static inline (.+?)\b(\w*[a-z0-9]){_LIST}"
    for result, name, listed in re.findall(functions, source, re.M):
        parameters = [{"type": _declared(p)["type"], "required": True} for p in _split(listed)]
        surface |= _call(f"c {name}", {"type": result.strip()}, parameters)
    return surface


def _without_comments(source: str) -> str:
    return _LITERAL_OR_COMMENT.sub(r"\1", source)


def _call(name: str, facts: Facts, parameters: list[Facts]) -> Surface:
    numbered = enumerate(parameters, 1)
    return {name: facts} | {f"{name}{PART}parameter {place}": each for place, each in numbered}


def _split(listed: str) -> list[str]:
    parameters = re.findall(r"(?:<[^<>]*>|\([^()]*\)|\{[^{}]*\}|[^,])+", listed)
    return [" ".join(each.split()) for each in parameters if each.strip()]


def _typed(parameter: str) -> Facts:
    """Read `name: type = default`. These languages pass by place, so the name is free to change."""
    head, _, default = parameter.partition(" = ")
    name, _, kind = head.partition(": ")
    facts = {"type": kind, "required": not default and not name.endswith("?")}
    return facts | ({"default": default} if default else {})


def _declared(parameter: str) -> Facts:
    """Read `type name = default`."""
    head, _, default = " ".join(parameter.split()).partition(" = ")
    name = re.split(r"\W", head)[-1]
    facts = {"name": name, "type": head.removesuffix(name).strip(), "required": not default}
    return facts | ({"default": default} if default else {})
