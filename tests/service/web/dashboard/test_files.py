"""The dashboard's own files."""

import ast
import re
from pathlib import Path

import insula.dsp
import insula.service.pipeline
from insula.service.web.routes.dashboard import FILES

NAMES_A_REASON = re.compile(r"reason|fault|obstacle|exertion|misfit|doubt", re.IGNORECASE)


def codes_in(node):
    """The strings that an expression can come to."""
    match node:
        case ast.Constant(str(text)) if re.fullmatch(r"[a-z_]+", text):
            return {text}
        case ast.IfExp(_, first, second):
            return codes_in(first) | codes_in(second)
        case ast.BoolOp(_, parts) | ast.Tuple(parts):
            return set().union(*map(codes_in, parts))
    return set()


def reasons_in(node):
    match node:
        case ast.Assign([target], value) if NAMES_A_REASON.search(ast.unparse(target)):
            return set() if "default" in ast.unparse(target).lower() else codes_in(value)
        case ast.keyword("reason", value):
            return codes_in(value)
        case ast.FunctionDef(name) if NAMES_A_REASON.search(name):
            returns = (each.value for each in ast.walk(node) if isinstance(each, ast.Return))
            return set().union(*map(codes_in, returns))
    return set()


def test_every_reason_in_the_source_has_advice():
    folders = [Path(package.__file__).parent for package in (insula.dsp, insula.service.pipeline)]
    trees = [ast.parse(path.read_text()) for folder in folders for path in folder.rglob("*.py")]
    reasons = set().union(*(reasons_in(node) for tree in trees for node in ast.walk(tree)))
    advised = re.findall(r"^  (\w+): \[", FILES["live/advice.js"].read_text(), re.MULTILINE)
    assert {"no_pulse", "mains", "unvalidated"} <= reasons
    assert reasons - set(advised) == set()


def test_no_script_sets_markup():
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(")
    assert [name for name, path in FILES.items() if sinks.search(path.read_text())] == []


def test_only_the_dashboards_own_files_are_served(service):
    assert service.http.get("/static/main.js").headers["content-type"].startswith("text/javascript")
    for name in ("..%2Ftrends.py", "lib", "nothing.js"):
        assert service.http.get(f"/static/{name}").status_code == 404
