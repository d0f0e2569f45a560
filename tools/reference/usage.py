"""Which chapters and guides use each public object, as read from their code."""

import ast
import re
from collections import Counter
from pathlib import Path
from pkgutil import resolve_name

from reference.interface import Entry, entries, members

_BLOCK = re.compile(r"^(`{3,})(?:\{code-cell\}|python)[^\n]*\n(.*?)^\1$", re.MULTILINE | re.DOTALL)
_OPTIONS = re.compile(r"\A(?:---\n.*?\n---\n|(?::[^\n]*\n)+)", re.DOTALL)
_CLOSING = re.compile(r"^\*\*In the library\.\*\*.*?\n\n", re.MULTILINE | re.DOTALL)
# These name many objects in passing, and would crowd out the guide that explains one.
_SURVEYS = {"choosing", "from_r", "install", "development"}


def _nodes(page: str) -> list[ast.AST]:
    """Of the code that a reader can see."""
    nodes: list[ast.AST] = []
    for _, block in _BLOCK.findall(page):
        options = found[0] if (found := _OPTIONS.match(block)) else ""
        if "remove-cell" not in options:
            code = re.sub(r"(?m)^[%!].*", "", block.removeprefix(options))
            nodes += ast.walk(ast.parse(code))
    return nodes


def _results(named: Counter[Entry], nodes: list[ast.AST]) -> Counter[Entry]:
    """Code never names a `Window`, say, but it calls the methods that lead to one."""
    calls = Counter(
        node.func.attr
        for node in nodes
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
    )
    found: Counter[Entry] = Counter()
    waiting = [entry for entry in named if entry.section == "models"]
    while waiting:
        for name, (_, member) in members(waiting.pop()).items():
            if calls[name] and isinstance(member, Entry) and member.is_called:
                result = entries().get(member.thing.__annotations__["return"])
                if result and result.section == "results" and result not in found:
                    found[result] = calls[name]
                    waiting.append(result)
    return found


def uses(page: str) -> Counter[Entry]:
    """How often a page's code names each public class and function, or gets each result."""
    nodes, imported = _nodes(page), {"cl": "countlib"}
    for node in nodes:
        if isinstance(node, ast.Import):
            imported |= {one.asname or one.name: one.name for one in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {one.asname or one.name: f"{node.module}.{one.name}" for one in node.names}
    found: Counter[Entry] = Counter()
    for node in nodes:
        if isinstance(node, ast.Name | ast.Attribute):
            first, dot, rest = ast.unparse(node).partition(".")
            path = imported.get(first, "") + dot + rest
            if re.fullmatch(r"countlib(\.\w+)+", path):
                thing = resolve_name(path)
                found.update(entry for entry in entries().values() if entry.thing is thing)
    return found + _results(found, nodes)


def _mentions(page: str) -> Counter[Entry]:
    """The models that the prose names as code, since a guide need not run each one."""
    words = Counter(re.findall(r"`(?:cl\.)?(\w+)[`(]", page))
    return Counter({e: words[e.name] for e in entries().values() if e.section == "models"})


def pages_using(source: Path, folder: str) -> dict[Entry, list[str]]:
    """For each object, the pages of `folder` that use it, from the one that uses it most."""
    found: dict[Entry, Counter[str]] = {entry: Counter() for entry in entries().values()}
    for page in sorted(source.glob(f"{folder}/*.md")):
        if page.stem in _SURVEYS:
            continue
        text = page.read_text(encoding="utf-8")
        for entry, count in (uses(text) + _mentions(text)).items():
            found[entry][f"{folder}/{page.stem}"] = count
    return {entry: [page for page, _ in counts.most_common()] for entry, counts in found.items()}


def with_links(chapter: str, titles: dict[str, str]) -> str:
    """A chapter, with links to all that it uses after its closing words on the library."""
    used = uses(chapter)
    lines = ["The chapter's code uses these parts of the {ref}`library's reference <api>`.", ""]
    for section, title in titles.items():
        own = [entry for entry in entries().values() if entry in used and entry.section == section]
        if own:
            lines.append(f"- {title}: " + ", ".join(f"{{py:obj}}`~{e.path}`" for e in own))
    place = found.end() if (found := _CLOSING.search(chapter)) else len(chapter)
    return "\n".join([chapter[:place], *lines, "", chapter[place:]])
