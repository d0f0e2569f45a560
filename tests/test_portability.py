"""What would break on Windows, as far as it can be seen from any system."""

import ast
import asyncio
import re

import pytest
from support import ROOT

from countlib.course import execution

FOLDERS = ["countlib", "tools", "tests", "benchmarks", "chapters"]
ARCHIVES = {"tarfile", "archive", "webbrowser", "os"}  # their `open` reads no text


def lacks_encoding(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name in {"read_text", "write_text"}:
        return len(call.args) <= (name == "write_text")
    if name != "open" or ast.unparse(call.func).removesuffix(".open") in ARCHIVES:
        return False
    given = [*call.args, *(keyword.value for keyword in call.keywords)]
    return not any(re.fullmatch(r"'[rwax+]+b\+?'", ast.unparse(one)) for one in given)


def has_forbidden_name(division):
    name = getattr(getattr(division, "right", None), "value", None)
    return isinstance(name, str) and bool(re.search(r'[<>:"|?]', name))


def faults(code):
    return [
        node.lineno
        for node in ast.walk(ast.parse(code))
        if (isinstance(node, ast.Call) and lacks_encoding(node))
        or (isinstance(getattr(node, "op", None), ast.Div) and has_forbidden_name(node))
    ]


def test_text_has_an_encoding_and_files_have_names_that_windows_allows():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    assert [f"{path}:{line}" for path in paths for line in faults(path.read_bytes())] == []


@pytest.mark.parametrize(
    "code", ["p.read_text()", "p.write_text(t)", "open(p)", "p.open('w')", "p / '<i>.csv'"]
)
def test_each_kind_of_fault_is_seen(code):
    assert faults(code) == [1]


def test_grading_does_not_use_the_systems_default_loop(monkeypatch):
    monkeypatch.setattr(asyncio.events, "new_event_loop", lambda: pytest.fail("the default loop"))
    execution._complete(asyncio.sleep(0))
