"""The guard itself: it must fail on each kind of break, and pass on each kind of addition."""

import copy
import json
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import pytest
import typer
from fastapi import FastAPI
from pydantic import Field, create_model

from scripts.release.compare import breaks, losses
from scripts.release.read import columns, figures
from scripts.release.surface import clients, commands, python, schemas

ROOT = Path(__file__).parents[2]
BREAK, FINE = True, False


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def function(parameters):
    names = {"Annotated": Annotated, "Literal": Literal, "Path": Path, "typer": typer}
    exec(f"def run({parameters}): pass", names)
    return names["run"]


def command(parameters):
    application = typer.Typer(add_completion=False)
    application.command()(function(parameters))
    return commands.described("run", typer.main.get_command(application))


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        (", port: int = 1", "", BREAK),
        ("port: int = 1", "port: int = 2", BREAK),
        ("port: int", "port: Annotated[int, typer.Option(max=9)]", BREAK),
        ("rate: float", "rate: int", BREAK),
        ("'a', 'b'", "'a'", BREAK),
        ("tag: list[str]", "tag: str", BREAK),
        ("file: Path", "file: Path, other: Path", BREAK),
        ("file: Path", "file: Path, out: Annotated[Path, typer.Option()]", BREAK),
        ("file: Path", "files: list[Path]", FINE),
        ("'a', 'b'", "'a', 'b', 'c'", FINE),
        ("port: int = 1", "port: float = 1, align: bool = False", FINE),
    ],
)
def test_commands(old, new, is_break):
    was = "file: Path, port: int = 1, rate: float = 2, way: Literal['a', 'b'] = 'a'"
    was += ", tag: list[str] | None = None"
    assert bool(breaks(command(was), command(edited(was, old, new)))) == is_break


@pytest.mark.parametrize(
    ("new", "is_break"),
    [
        ("rate, n=1", BREAK),
        ("hz", BREAK),
        ("hz, n=2", BREAK),
        ("hz, n", BREAK),
        ("hz, *, n=1", BREAK),
        ("hz, way=0, n=1", BREAK),
        ("hz, n=1, *, way", BREAK),
        ("hz=64, n=1, way=0", FINE),
    ],
)
def test_python_signatures(new, is_break):
    was, now = (python.describe("f", function(each)) for each in ("hz, n=1", new))
    assert bool(breaks(was, now)) == is_break


def test_a_python_name_that_moved_is_reported():
    name = "insula.dsp.nowhere.Monitor"
    assert breaks({f"python {name}": {}}, python.described([name])) == [f"python {name}: removed"]


def api(path="/p/{id}", status=200, query="id: str", taken=None, given=None):
    body = create_model("Taken", **(taken or {"name": (str, "")}))
    answer = create_model("Given", **(given or {"bpm": (float, ...)}))
    route = function(f"body, {query}")
    route.__annotations__["body"] = body
    application = FastAPI()
    application.post(path, status_code=status, response_model=answer)(route)
    return schemas.routes(application.openapi())


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        ({"path": "/people/{id}"}, BREAK),
        ({"status": 201}, BREAK),
        ({"query": "id: str, since: int"}, BREAK),
        ({"taken": {"name": (str, ...)}}, BREAK),
        ({"taken": {"name": (str, Field("", max_length=3))}}, BREAK),
        ({"taken": {"name": (str, ""), "age": (int, ...)}}, BREAK),
        ({"given": {"rate": (float, ...)}}, BREAK),
        ({"given": {"bpm": (str, ...)}}, BREAK),
        ({"given": {"bpm": (float | None, ...)}}, BREAK),
        ({"path": "/p/{who}", "query": "who: str, since: int = 0"}, FINE),
        ({"taken": {"name": (str | None, ""), "age": (int, 0)}}, FINE),
        ({"given": {"bpm": (float, ...), "valid": (bool, ...)}}, FINE),
    ],
)
def test_routes(change, is_break):
    assert bool(breaks(api(), api(**change))) == is_break


@pytest.mark.parametrize(
    ("field", "schema", "is_break"),
    [
        ("celsius", None, BREAK),
        ("celsius", {"type": "string"}, BREAK),
        ("t", {"type": "number", "description": "Milliseconds since the start."}, BREAK),
        ("celsius", {"type": "number", "description": "Degrees Celsius.", "unit": "°F"}, BREAK),
        ("celsius", {"type": "number", "label": "Skin", "unit": "°C", "digits": 1}, FINE),
        ("reason", {"enum": ["", "flat"]}, FINE),
        ("site", {"type": "string"}, FINE),
    ],
)
def test_events(field, schema, is_break):
    was = json.loads((ROOT / "docs/events.schema.json").read_bytes())
    now = copy.deepcopy(was)
    fields = now["$defs"]["temperature"]["properties"]
    fields[field] = schema
    if schema is None:
        del fields[field]
    assert bool(breaks(schemas.events(was), schemas.events(now))) == is_break


def config(*fields):
    table = msgspec.defstruct("Table", fields)
    root = msgspec.defstruct("Root", [("eeg", table, msgspec.field(default_factory=table))])
    return schemas.config(msgspec.json.schema(root), msgspec.to_builtins(root()))


def test_config_keys():
    was = config(("low_hz", float, 1.0))
    assert breaks(was, config(("lowest_hz", float, 1.0))) == ["config > eeg > low_hz: removed"]
    assert breaks(was, config(("low_hz", float, 0.5)))
    assert breaks(was, config(("low_hz", Annotated[float, msgspec.Meta(ge=1)], 1.0)))
    assert not breaks(was, config(("low_hz", float, 1.0), ("ica", bool, True)))


CLIENTS = {
    "js": ("js/insula.d.ts", clients.javascript),
    "js code": ("js/insula.js", clients.javascript),
    "unity": ("unity/Runtime/InsulaClient.cs", clients.unity),
    "godot": ("godot/addons/insula/insula.gd", lambda text: clients.godot("insula.gd", text)),
    "c": ("c/insula.h", clients.c),
}


@pytest.mark.parametrize(
    ("client", "old", "new", "is_break"),
    [
        ("js", "close(): void;", "", BREAK),
        ("js", "t?: number", "t: number", BREAK),
        ("js", "token?: string", "token: string", BREAK),
        ("js", "t?: number)", "t?: number, why?: string)", FINE),
        ("js code", "  close() {", "  end() {", BREAK),
        ("js code", "export class Insula", 'const ANY = "*/*";\nexport class Insula', FINE),
        ("js code", "export class Insula", "const ANY = `v1/*`;\nexport class Insula", FINE),
        ("unity", "public void Poll", "internal void Poll", BREAK),
        ("unity", "public double Now", "public float Now", BREAK),
        ("unity", "void Poll()", "void Poll(int most)", BREAK),
        ("unity", "void Poll()", "void Poll(int most = 9)", FINE),
        ("godot", "signal failed", "signal broke", BREAK),
        ("godot", 'String = "default"', 'String = "me"', BREAK),
        ("godot", "func close()", "func close(code: int = 0)", FINE),
        ("godot", "_dial", "_call", FINE),
        ("c", "float rate_hz", "double rate_hz", BREAK),
        ("c", "HEADER_BYTES 20u", "HEADER_BYTES 24u", BREAK),
        ("c", "insula_declare(", "insula_declare(int flags, ", BREAK),
        ("c", "insula_byte_", "insula_octet_", FINE),
    ],
)
def test_clients(client, old, new, is_break):
    file, read = CLIENTS[client]
    source = (ROOT / "clients" / file).read_text()
    assert bool(breaks(read(source), read(edited(source, old, new)))) == is_break


def test_real_answers():
    def compared(answer):
        return breaks(schemas.shape("a", {"rules": [{"above": 1}]}), schemas.shape("a", answer))

    assert compared({"rules": [{"over": 1}]}) == ["a > rules > [] > above: removed"]
    assert compared({"rules": [{"above": "1"}]})
    assert not compared({"rules": [{"above": 1.5, "own": True}], "more": 1})


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("time_s,bpm", "time_s,rate", BREAK),
        ("2,70", "2,71", BREAK),
        ("1,\n", "1,70\n", BREAK),
        ("2,70\n", "", BREAK),
        ("<b>69</b>", "<b>68</b>", BREAK),
        (", 69 at most", "", BREAK),
        ("0.7", "0.75", BREAK),
        ("first;", "", BREAK),
        ("0.7", "0.701", FINE),
        ("time_s,bpm\n1,\n2,70", "time_s,surge,bpm\n1,0,\n2,1,70\n3,1,", FINE),
        ("<b>69</b>", "<h2>3 blocks</h2><i>69</i>", FINE),
    ],
)
def test_stored_contents(old, new, is_break):
    def contents(text):
        table, page, p, notes = text.split("|")
        found = {"report": {"among": figures(page)}, "p": float(p), "notes": notes.split(";")}
        return found | {"spreadsheet": columns(table.encode())}

    was = "time_s,bpm\n1,\n2,70\n|<b>69</b>, 69 at most|0.7|first;second"
    assert bool(list(losses(contents(was), contents(edited(was, old, new))))) == is_break
