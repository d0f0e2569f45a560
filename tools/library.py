"""The site's Library part: each page of docs/, plain Markdown, becomes a MyST notebook."""

import json
import os
import re
import shlex
from pathlib import Path

from library_install import add_installer
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
# Where each folder of pages stands in the staged tree.
FOLDERS = {"book": ".", "chapters": "chapters", "docs": "library"}
HEADER = """---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---
"""
SETUP = """```{code-cell} ipython3
:tags: [remove-cell]

from library_setup import begin

begin()
```
"""
COMMAND = """import subprocess, sys
print(subprocess.check_output([sys.executable, "-m", *{}], text=True), end="")
"""
# Code comes first, so that what looks like a link inside it is left alone.
LINK = re.compile(
    r"(?P<code>^(?P<fence>`{3,})[^`\n]*\n.*?^(?P=fence)$|`[^`\n]+`)"
    r"|(?P<image>!?)\[(?P<label>(?:`[^`\n]+`|[^\[\]`])*)\]"
    r"\((?P<path>[\w./-]+)(?P<anchor>#[\w-]+)?\)",
    re.M | re.S,
)
COMMENT = re.compile(r"<!--\s*(.*?)\s*-->", re.S)


def staged(file: Path) -> Path | None:
    """A page's place in the staged tree. Any other file has none."""
    folder = FOLDERS.get(file.parent.relative_to(ROOT).as_posix())
    return Path(folder, file.name) if folder and file.suffix in {".md", ".png"} else None


def relink(text: str, page: Path, source: Path, repository: str | None) -> str:
    """Links are written for GitHub. A source file is shown there, or else is a download."""
    here = source / FOLDERS[page.parent.name]

    def moved(link: re.Match[str]) -> str:
        if link["code"] or not (page.parent.name == "docs" or link["path"].startswith("../docs/")):
            return link[0]
        if not (file := (page.parent / link["path"]).resolve()).exists():
            raise FileNotFoundError(f"{page.name} links to {link['path']}, which does not exist")
        name = file.relative_to(ROOT).as_posix()
        if place := staged(file):
            address = Path(os.path.relpath(source / place, here)).as_posix()
        elif repository:
            address = f"https://github.com/{repository}/blob/HEAD/{name}"
        elif file.is_dir():
            return link["label"]
        else:
            # As text, since Sphinx would take a file of Markdown for a page.
            copy = source / "library" / "files" / (name + ".txt" * (file.suffix == ".md"))
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(file.read_bytes())
            return f"[{link['label']}](/{copy.relative_to(source).as_posix()})"
        return f"{link['image']}[{link['label']}]({address}{link['anchor'] or ''})"

    return LINK.sub(moved, text)


def examples(text: str) -> list[tuple[range, str, list[str]]]:
    """Each block that is run: its lines, its Python code, and the comments just above it."""
    found, notes = [], []
    for token in MarkdownIt().parse(text):
        if token.type == "html_block":
            notes += [" ".join(note.split()) for note in COMMENT.findall(token.content)]
            continue
        python = token.info == "python" and "not run" not in notes
        if token.type == "fence" and (python or "run" in notes):
            if token.level or not token.map:
                raise ValueError(f"An example inside a list cannot be run:\n{token.content}")
            code = token.content if python else COMMAND.format(shlex.split(token.content))
            found.append((range(*token.map), code, notes))
        notes = []
    return found


def cell(code: str, notes: list[str]) -> str:
    alts = [note.removeprefix("alt:").strip() for note in notes if note.startswith("alt:")]
    shown: dict[str, object] = {"image": {"alt": [*alts, "The figure that this code draws."][0]}}
    if warns := "warns" in notes:
        shown["output_stderr"] = "show"
    tags = ["warns"] * warns + ["remove-input"] * ("run" in notes)
    options = f"tags: {json.dumps(tags)}\nmystnb: {json.dumps(shown)}"
    return f"```{{code-cell}} ipython3\n---\n{options}\n---\n{code}```\n"


def notebook(text: str) -> str:
    """A page with no example stays as it is, and needs no kernel."""
    lines, found = text.splitlines(keepends=True), examples(text)
    for index, (span, code, notes) in reversed(list(enumerate(found))):
        command = lines[span.start : span.stop] if "run" in notes else []
        lines[span.start : span.stop] = [*command, SETUP * (index == 0), "\n", cell(code, notes)]
    return HEADER * bool(found) + "".join(lines)


def add_library(source: Path, repository: str | None) -> None:
    (folder := source / "library").mkdir()
    for picture in ROOT.glob("docs/*.png"):
        (folder / picture.name).write_bytes(picture.read_bytes())
    (folder / "library_setup.py").write_bytes((ROOT / "tools" / "library_setup.py").read_bytes())
    for page in ROOT.glob("book/*.md"):
        copy = source / page.name
        text = relink(copy.read_text(encoding="utf-8"), page, source, repository)
        copy.write_text(text, encoding="utf-8")
    for page in ROOT.glob("docs/*.md"):
        text = relink(page.read_text(encoding="utf-8"), page, source, repository)
        (folder / page.name).write_text(notebook(text), encoding="utf-8")
    add_installer(folder / "install.md", repository)
