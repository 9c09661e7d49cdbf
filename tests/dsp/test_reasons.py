import ast
import pickle
import re
from pathlib import Path

import msgspec

import insula.dsp
import insula.service.pipeline
from insula.dsp.reasons import Reason

NAMES_A_REASON = re.compile(r"reason|fault|obstacle|exertion|misfit|doubt|standing", re.IGNORECASE)


def codes_in(node):
    """The strings that an expression can come to."""
    match node:
        case ast.Constant(str(text)) if re.fullmatch(r"[a-z_]+", text):
            return {text}
        case ast.Attribute(ast.Name("Reason"), name):
            return {Reason[name].value}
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
    advised = {reason for reason in Reason if reason.advice.problem and reason.advice.remedy}
    assert {"no_pulse", "mains", "unvalidated"} <= reasons
    assert reasons - advised == set()


def test_a_reason_travels_as_its_plain_code():
    for reason in Reason:
        assert f"{reason}" == reason == reason.name.lower()
        assert msgspec.json.encode(reason) == f'"{reason.name.lower()}"'.encode()
        assert pickle.loads(pickle.dumps(reason)) is reason
