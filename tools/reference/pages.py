"""The summary, a page for each section and for each class, and their place in the contents."""

import inspect
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from reference.interface import SECTIONS, Entry, entries, exports, lineage, members
from reference.markup import Writer, link, summary, table, target
from reference.usage import pages_using, with_links

_OPENING = """\
These tables list every public class and function, and each name leads to its parameters, its
result and its source. After ``import countlib as cl``, a model is ``cl.Hurdle`` and a function of
a module is ``cl.plots.rootogram``. Only ``countlib.course`` has to be imported by itself.
"""
# The sections that are not a module of their own, or not the whole of one.
_INTRODUCTIONS = {
    "models": "A model is built from a formula and data. Its ``fit()`` then maximises the "
    "likelihood, and its ``sample()`` draws from the posterior.",
    "results": "These are the objects that fitting and sampling return, so you never need to "
    "build one yourself.",
    "countlib": "Besides the models, the package itself has the readers of files, a way to fit "
    "many groups at once, and the errors and warnings.",
}
_FOLDERS = {"chapters": "In the book", "library": "In the guides"}
_MOST_PAGES = 4

Usage = dict[str, dict[Entry, list[str]]]


def _heading(title: str, rule: str = "=") -> str:
    return f"{title}\n{rule * len(title)}"


def _page(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"


def _within(section: str) -> list[Entry]:
    return [entry for entry in entries().values() if entry.section == section]


def _docname(entry: Entry) -> str:
    return f"reference/{entry.path}"


def _row(name: str, path: str, owner: Entry, member: Any) -> tuple[str, str]:
    described = member if isinstance(member, Entry) else owner
    return link(name, path), Writer(owner).prose([summary(member)], described)


def _overview(section: str) -> str:
    listed = _within(section)
    if section == "countlib":
        others = [entries()[thing] for module, _, thing in exports() if module == section]
        listed += [entry for entry in others if entry.module != section]
    return table(_row(entry.name, entry.path, entry, entry) for entry in listed)


def _introduction(section: str) -> str:
    return _INTRODUCTIONS.get(section) or inspect.getdoc(import_module(f"countlib.{section}")) or ""


def _used_in(entry: Entry, usage: Usage) -> str:
    lines = [
        f"**{label}:** " + "; ".join(f":doc:`/{page}`" for page in pages[:_MOST_PAGES]) + "."
        for folder, label in _FOLDERS.items()
        if (pages := usage[folder][entry])
    ]
    return "\n\n".join(lines)


def _imported_as(entry: Entry) -> str:
    if entry.section == "course":
        return f"Import it with ``from {entry.module} import {entry.name}``."
    names = [f"``cl{m[8:]}.{name}``" for m, name, thing in exports() if thing is entry.thing]
    return f"Available as {' and '.join(reversed(names))}." if names else ""


def _class_page(owner: Entry, usage: Usage) -> str:
    writer, every = Writer(owner), dict(sorted(members(owner).items()))
    bases = " and ".join(link(base.name, base.path) for base in lineage(owner)[1:])
    facts = [_imported_as(owner), f"It inherits from {bases}." * bool(bases)]
    blocks = [_heading(owner.name), " ".join(facts).strip(), _used_in(owner, usage)]
    blocks.append(writer.entry(owner))
    methods = [n for n, (_, m) in every.items() if isinstance(m, Entry) and not m.is_property]
    groups = {"Methods": methods, "Attributes": [name for name in every if name not in methods]}
    for title, names in groups.items():
        if not names:
            continue
        rows = (_row(name, str(target(name, owner)), *every[name]) for name in names)
        own = {name: every[name][1] for name in names if every[name][0] == owner}
        blocks += [_alias(owner, name) for name in names if name not in own]
        blocks += [_heading(title, "-"), table(rows)]
        blocks += [
            writer.entry(member) if isinstance(member, Entry) else writer.attribute(member)
            for member in own.values()
        ]
    return _page(*blocks)


def _alias(owner: Entry, name: str) -> str:
    """Lets a page link to an inherited member, such as `Fit.resid`, by the name that users know."""
    # Only for the results, since a copy for every model would crowd the search.
    if not (owner.is_exported and owner.section == "results"):
        return ""
    return f".. py:attribute:: {owner.name}.{name}\n   :module: {owner.module}\n   :no-typesetting:"


def _section_page(section: str, usage: Usage) -> str:
    module = "countlib" if section == "countlib" else f"countlib.{section}"
    blocks = [f".. py:module:: {module}" * (section not in ("models", "results"))]
    blocks += [_heading(SECTIONS[section]), _introduction(section), _overview(section)]
    for entry in _within(section):
        if not entry.is_class:
            blocks += [_heading(entry.name, "-"), _imported_as(entry), _used_in(entry, usage)]
            blocks.append(Writer(entry).entry(entry))
    return _page(*blocks)


def _summary_page() -> str:
    blocks = [".. _api:", _heading("Library reference"), _OPENING]
    for section, title in SECTIONS.items():
        blocks += [_heading(title, "-"), _introduction(section), _overview(section)]
    return _page(*blocks)


def pages(source: Path) -> dict[str, str]:
    """Each page of the reference by its docname, linked to the chapters and guides in `source`."""
    usage = {folder: pages_using(source, folder) for folder in _FOLDERS}
    return {
        "api": _summary_page(),
        **{f"reference/{section}": _section_page(section, usage) for section in SECTIONS},
        **{_docname(e): _class_page(e, usage) for e in entries().values() if e.is_class},
    }


def _extend_contents(file: Path) -> None:
    """Two levels under the summary, so that the sidebar opens one section at a time."""
    contents = yaml.safe_load(file.read_text(encoding="utf-8"))
    (api,) = (c for part in contents["parts"] for c in part["chapters"] if c.get("file") == "api")
    api["sections"] = []
    for section in SECTIONS:
        classes = [{"file": _docname(entry)} for entry in _within(section) if entry.is_class]
        below = {"sections": classes} if classes else {}
        api["sections"].append({"file": f"reference/{section}", **below})
    file.write_text(yaml.safe_dump(contents, sort_keys=False), encoding="utf-8")


def add_reference(source: Path) -> None:
    """Write the reference into the staged book, and link each chapter to it."""
    (source / "reference").mkdir()
    for name, text in pages(source).items():
        (source / f"{name}.rst").write_text(text, encoding="utf-8")
    for chapter in source.glob("chapters/*.md"):
        linked = with_links(chapter.read_text(encoding="utf-8"), SECTIONS)
        chapter.write_text(linked, encoding="utf-8")
    _extend_contents(source / "_toc.yml")
