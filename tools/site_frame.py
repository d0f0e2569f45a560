"""A Sphinx extension for what surrounds a page: its description, the version, and the links out."""

import inspect
import pkgutil
import re
import textwrap
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from countlib import __version__
from countlib.course.installing import repository

ROOT = Path(__file__).resolve().parents[1]
ABOUT = "A free textbook and a Python library on counts and wet-or-dry series in time."


def source_of(page: str) -> str | None:
    """The file in the repository that a page is made from, which is not its staged copy."""
    folder, _, name = page.partition("/")
    if folder in {"reference", "_modules"}:
        name = "countlib." + name.replace("/", ".").removeprefix("countlib.")
        try:
            file = Path(inspect.getfile(pkgutil.resolve_name(name)))
            return file.relative_to(ROOT).as_posix()
        except (AttributeError, ImportError, TypeError, ValueError):
            return None
    path = {"chapters": f"{page}.md", "library": f"docs/{name}.md"}.get(folder, f"book/{page}.md")
    return path if (ROOT / path).is_file() else None


def repository_links(page: str, repository: str | None) -> list[dict[str, str]]:
    if not repository:
        return []
    home = f"https://github.com/{repository}"
    report = {"title": f"A mistake in {page}.html", "body": f"In version {__version__}: "}
    links = [("Source on GitHub", "code", home)]
    if source := source_of(page):
        links.append(("Edit this page", "pen", f"{home}/edit/main/{source}"))
    links.append(("Report a mistake", "flag", f"{home}/issues/new?{urlencode(report)}"))
    return [
        {"type": "link", "text": text, "icon": f"fas fa-{icon}", "url": url, "label": icon}
        for text, icon, url in links
    ]


def site_address(repository: str | None) -> str | None:
    """Where GitHub Pages serves a repository's site."""
    if not repository:
        return None
    owner, name = repository.split("/")
    host = f"{owner.lower()}.github.io"
    return f"https://{host}/" + f"{name}/" * (name.lower() != host)


def description(doctree: nodes.document | None) -> str:
    """The first sentences of prose. A chapter's line of links has no full stop."""
    for paragraph in doctree.findall(nodes.paragraph) if doctree else []:
        text = " ".join(paragraph.astext().split())
        is_prose = len(text) > 20 and (". " in text or text.endswith((".", ":")))
        if is_prose and not isinstance(paragraph.parent, nodes.citation):
            short = textwrap.shorten(text, 220, placeholder="…")
            end = max((stop.start() for stop in re.finditer(r"(?<!Fig)[.?] ", short)), default=0)
            return short[: end + 1] if short != text and end > 60 else short
    return ABOUT


def picture(app: Sphinx, doctree: nodes.document | None) -> dict[str, str] | None:
    """For a link's preview: the page's first figure."""
    for image in doctree.findall(nodes.image) if doctree else []:
        if image["uri"].endswith(".png"):
            path = f"{app.builder.imagedir}/{Path(image['uri']).name}"
            return {"path": path, "alt": image.get("alt", "")}
    return None


def add_context(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    links = repository_links(page, repository())
    context.update(
        countlib_version=__version__,
        description=description(doctree),
        picture=picture(app, doctree),
        repository_links=links,
        site_address=site_address(repository()),
    )
    buttons = [link | {"text": "", "tooltip": link["text"]} for link in links]
    context["header_buttons"] = [*buttons, *context.get("header_buttons", [])]


class InstallLine(SphinxDirective):
    """The command that installs the library, from the repository or else the site's wheel."""

    def run(self) -> list[nodes.Node]:
        if found := repository():
            how, what = "Install it from GitHub:", f'"git+https://github.com/{found}"'
        elif wheel := next(Path(self.env.srcdir).glob("library/*.whl"), None):
            link = f"{{download}}`{wheel.name} </library/{wheel.name}>`"
            how, what = f"Download {link}, and run this command in its folder:", wheel.name
        else:
            how, what = "It is not on PyPI, so install it from the folder of its source:", "."
        command = f"python -m pip install {what}"
        return [
            *self.parse_text_to_nodes(how),
            nodes.literal_block(command, command, language="sh"),
        ]


class HowToCite(SphinxDirective):
    """The citation, as a sentence and for BibTeX."""

    def run(self) -> list[nodes.Node]:
        title, year = "Counts in Time, with the countlib library", self.config.copyright
        fields = {"author": "{The countlib authors}", "title": f"{{{title}}}", "year": year}
        fields["note"] = f"Version {__version__}"
        text = f"The countlib authors ({year}). {title}. Version {__version__}."
        if found := repository():
            fields["url"] = f"https://github.com/{found}"
            text += f" {fields['url']}"
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        entry = f"@misc{{countlib,\n{lines}}}"
        return [nodes.paragraph(text=text), nodes.literal_block(entry, entry, language="bibtex")]


def drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    for file in Path(app.outdir).glob("_static/scripts/fontawesome.js*"):
        file.unlink()


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("install-line", InstallLine)
    app.add_directive("how-to-cite", HowToCite)
    app.connect("html-page-context", add_context, priority=900)  # after the theme's buttons
    app.connect("build-finished", drop_icon_script)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
