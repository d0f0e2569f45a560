"""A docstring as reStructuredText, with the names in it linked to their entries."""

import inspect
import re
from collections.abc import Iterable
from functools import cache
from textwrap import indent
from typing import Any

from reference.interface import Entry, entries, exports, members

_NAME = re.compile(r"(?<![`:\w])`([\w.]+)`(?!`)")


@cache
def _paths() -> dict[str, Entry]:
    known = {f"{module}.{name}": entries()[thing] for module, name, thing in exports()}
    return {f"countlib.{e.name}": e for e in entries().values() if e.is_class} | known


def target(name: str, owner: Entry) -> str | None:
    """The entry that `name` stands for in a docstring of `owner`, or of one of its members."""
    if name in members(owner):
        return f"{members(owner)[name][0].path}.{name}"
    for module in (f"countlib.{owner.section}", "countlib"):
        if entry := _paths().get(f"{module}.{name}"):
            return entry.path
        parent, _, member = f"{module}.{name}".rpartition(".")
        if (entry := _paths().get(parent)) and member in members(entry):
            return target(member, entry)
    return None


def link(label: str, path: str | None) -> str:
    return f":py:obj:`{label} <{path}>`" if path else f"``{label}``"


def summary(member: Any) -> str:
    """The first sentence about an entry, or about an attribute."""
    lines = member.doc["Summary"] if isinstance(member, Entry) else member.desc
    return re.split(r"(?<=\.) (?=[A-Z`])", " ".join(lines))[0]


def table(rows: Iterable[tuple[str, str]]) -> str:
    body = "".join(f"   * - {name}\n     - {text}\n" for name, text in rows)
    return f".. list-table::\n   :class: reference-summary\n\n{body}" if body else ""


def _signature(entry: Entry) -> str:
    if not entry.is_called:
        return ""
    given = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(entry.thing).parameters.values()
        if one.name != "self"
    ]
    text = str(inspect.Signature(given))
    for one in given:
        if callable(one.default) and one.default is not one.empty:
            text = text.replace(repr(one.default), one.default.__name__)
    return text.replace("<factory>", "{}")


class Writer:
    """Writes the docstrings of one class or function."""

    def __init__(self, owner: Entry) -> None:
        self.owner = owner

    def prose(self, lines: Iterable[str], entry: Entry, *, lower_case: bool = True) -> str:
        plain = {name for item in entry.doc["Parameters"] for name in item.name.split(", ")}

        def linked(found: re.Match[str]) -> str:
            name = found[1]
            if name in plain or not (lower_case or "." in name or name[0].isupper()):
                return link(name, None)
            path = target(name, self.owner)
            return link(name, None if path == entry.path else path)

        return _NAME.sub(linked, "\n".join(lines))

    def kind(self, text: str) -> str:
        """A type, in which only the classes are links."""

        def linked(found: re.Match[str]) -> str:
            path = target(found[0], self.owner)
            return link(found[0], path) if path else found[0]

        # A choice is set as code, or its quotes would be curled.
        return re.sub(r'"[^"]*"', r"``\g<0>``", re.sub(r"\b[A-Z]\w+", linked, text))

    def _items(self, entry: Entry, title: str) -> str:
        items = []
        for name, kind, lines in entry.doc[title]:
            label = ["**" + name.replace("*", r"\*") + "**"] if name else []
            term = " : ".join(label + [self.kind(kind)] * bool(kind))
            # In a result, a name in lower case is a column's.
            text = self.prose(lines, entry, lower_case=title != "Returns")
            items.append(f"{term}\n{indent(text, '   ')}")
        return "\n\n".join(items)

    def body(self, entry: Entry) -> str:
        doc = entry.doc
        blocks = [self.prose(doc[part], entry) for part in ("Summary", "Extended Summary")]
        sections = {title: self._items(entry, title) for title in ("Returns", "Raises")}
        sections = {"Parameters": self._items(entry, "Parameters"), **sections}
        sections["Notes"] = self.prose(doc["Notes"], entry)
        sections["Examples"] = "\n".join(doc["Examples"])
        sections["See also"] = "\n\n".join(
            f":py:obj:`{name} <{target(name, self.owner) or name}>`\n"
            + indent(self.prose(lines, entry), "   ")
            for names, lines in doc["See Also"]
            for name, _ in names
        )
        sections["References"] = "\n".join(doc["References"])
        blocks += [f".. rubric:: {title}\n\n{text}" for title, text in sections.items() if text]
        return "\n\n".join(filter(None, blocks))

    def entry(self, entry: Entry) -> str:
        kind = "method" if "." in entry.name else "function"
        kind = "class" if entry.is_class else "property" if entry.is_property else kind
        lines = [f".. py:{kind}:: {entry.name}{_signature(entry)}", f"   :module: {entry.module}"]
        for module, name, thing in exports():
            if thing is entry.thing and module != entry.module:
                lines.append(f"   :canonical: {module}.{name}")
        text = indent(self.body(entry), "   ")
        return "\n".join([*_anchors(entry), *lines, "", text])

    def attribute(self, item: Any) -> str:
        text = f"{self.prose(item.desc, self.owner)}\n\nType: {self.kind(item.type)}"
        return (
            f".. py:attribute:: {self.owner.name}.{item.name}\n"
            f"   :module: {self.owner.module}\n\n{indent(text, '   ')}\n"
        )


def _anchors(entry: Entry) -> list[str]:
    """viewcode links back from a file under one module's name, though its objects have several."""
    home = getattr(entry.thing, "__module__", None)
    others = {e.module for e in entries().values() if e.thing.__module__ == home} - {entry.module}
    spans = "".join(f'<span id="{module}.{entry.name}"></span>' for module in sorted(others))
    return [f".. raw:: html\n\n   {spans}\n"] if spans else []
