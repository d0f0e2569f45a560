"""A Sphinx extension for the printed book: outputs, the index, and references to the site."""

import posixpath
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from print_html import to_latex
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import docname_join
from sphinx.util.inventory import InventoryFile


def index_uses(app: Sphinx, doctree: nodes.document) -> None:
    """Index each link to the glossary or the library. The glossary indexes its definitions."""
    for link in list(doctree.findall(addnodes.pending_xref)):
        if link["reftype"] == "term" or link.get("refdomain") == "py":
            entry = addnodes.index(entries=[], inline=True)
            entry["term" if link["reftype"] == "term" else "object"] = link["reftarget"]
            link.parent.insert(link.parent.index(link) + 1, entry)


def name_entries(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """A use is indexed under the glossary's own spelling."""
    terms = {
        name.lower(): name for kind, name in app.env.domaindata["std"]["objects"] if kind == "term"
    }
    for entry in list(doctree.findall(addnodes.index)):
        if isinstance(heading := entry.parent, nodes.term):
            # In a heading, TeX would respell a hyphen, and the index would list the term twice.
            heading.remove(entry)
            entry["inline"] = True
            next(heading.parent.findall(nodes.paragraph)).insert(0, entry)
        elif "term" in entry:
            term = entry["term"].lower()
            entry["entries"] = [("single", terms.get(term, term), "", "", None)]
        elif "object" in entry:
            name = entry["object"].removeprefix("countlib.")
            entry["entries"] = [("single", f"countlib; {name}", "", "", None)]


def print_outputs(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for raw in list(doctree.findall(nodes.raw)):
        if raw["format"] == "html" and "text_html" in raw["classes"]:
            raw.replace_self(nodes.raw("", to_latex(raw.astext()), format="latex"))
    for image in doctree.findall(nodes.image):
        image["scale"] = 82  # which brings a figure's lettering down to the caption's size
        if not isinstance(image.parent, nodes.figure):
            image["align"] = "center"
    for block in list(doctree.findall(nodes.literal_block)):
        if "output" in block["classes"]:
            block.replace_self(box := nodes.container())
            box["classes"] = ["printed"]  # replace_self gave it the block's classes too
            box += block
    for table in doctree.findall(nodes.table):
        _share_width(table)


def _share_width(table: nodes.table) -> None:
    """Give each column a width that suits its text, so that long cells wrap."""
    for paragraph in list(table.findall(nodes.paragraph)):
        if not paragraph.children:  # it would print as a blank line
            paragraph.parent.remove(paragraph)
    rows = [
        [re.sub(r"\\[a-zA-Z]+|[{}^]|_(?=\W)", "", cell.astext()) for cell in row.children]
        for row in table.findall(nodes.row)
    ]
    for spec, cells in zip(table.findall(nodes.colspec), zip(*rows, strict=True), strict=True):
        word = max(len(word) for cell in cells for word in [*cell.split(), ""])
        spec["colwidth"] = 4 + max(round(1.3 * word), min(max(map(len, cells)), 60))
    table["classes"] = ["colwidths-given"] + ["longtable"] * (len(rows) > 20)


def on_the_site(
    app: Sphinx, env: BuildEnvironment, link: addnodes.pending_xref, text: nodes.TextElement
) -> nodes.Node | None:
    """What only the site has is named as such, and linked if the site has an address."""
    kind, target = link["reftype"], link["reftarget"]
    if link.get("refdomain") == "py":
        kinds = [name for name in app.config.site_objects if name.startswith("py:")]
    elif kind == "doc":
        kinds, target = ["std:doc"], docname_join(link["refdoc"], target)
    else:
        kinds = ["std:label"] if kind == "ref" else []
    for name in kinds:
        if found := app.config.site_objects.get(name, {}).get(target):
            *_, address, title = found
            shown: nodes.Element = text
            if name.startswith("std:"):
                words = text.astext() if link.get("refexplicit") else title
                shown = nodes.inline("", f"{words} (online)")
            if app.config.site_address:
                return nodes.reference("", "", shown, refuri=app.config.site_address + address)
            return shown
    return None


def read_site(app: Sphinx, config: Any) -> None:
    with Path(config.site_inventory).open("rb") as file:
        config.site_objects = InventoryFile.load(file, "", posixpath.join)


def setup(app: Sphinx) -> None:
    for name in ("site_inventory", "site_address"):
        app.add_config_value(name, "", "env")
    app.add_config_value("site_objects", {}, "")
    app.connect("config-inited", read_site)
    app.connect("doctree-read", index_uses)
    app.connect("doctree-resolved", name_entries)
    app.connect("doctree-resolved", print_outputs)
    app.connect("missing-reference", on_the_site)
