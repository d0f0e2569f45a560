"""A chapter as a notebook that reads properly in JupyterLab, and needs only countlib."""

import ast
import re
from collections import Counter
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from pybtex.database import parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

_LABELS = re.compile(
    r"^\((?P<section>[\w-]+)\)=\n#+ (?P<title>.*)|^  figure:\n    name: (?P<Figure>[\w-]+)"
    r"|^\$\$ \((?P<equation>[\w-]+)\)|^:label: (?P<Exercise>[\w-]+)",
    re.M,
)
_BOX = re.compile(r"^(`{3,})\{([\w-]+)\} ?([^\n]*)\n((?::[^\n]*\n)*)(.*?)^\1$", re.M | re.S)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]*)`")
_GLUED = "application/papermill.record/text/plain"


def _text_cells(text: str) -> list[NotebookNode]:
    """One for each heading, so that JupyterLab can fold a solution away under its own."""
    parts = (part.strip() for part in re.split(r"(?m)^(?=##+ )|(?<=#### Solution)\n", text))
    cells = [nbformat.v4.new_markdown_cell(part) for part in parts if part]
    for cell in cells:
        if cell.source == "#### Solution":
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
    return cells


class Converter:
    """It knows every page's labels, because chapters refer to one another."""

    def __init__(self, source: Path) -> None:
        self.works = parse_file(source / "references.bib").entries
        self.names: dict[str, str] = {}
        for page in source.rglob("*.md"):
            chapter, seen = page.stem[:2].lstrip("0"), Counter[str]()
            for found in _LABELS.finditer(page.read_text(encoding="utf-8")):
                if found["section"]:
                    self.names[found["section"]] = f"“{found['title']}”"
                    continue
                seen[kind := str(found.lastgroup)] += 1
                number = f"{chapter}.{seen[kind]}"
                self.names[found[kind]] = (
                    f"({number})" if kind == "equation" else f"{kind} {number}"
                )

    def convert(self, written: NotebookNode, executed: NotebookNode) -> NotebookNode:
        """`executed` supplies the numbers that the prose quotes."""
        outputs = (output for cell in executed.cells for output in cell.get("outputs", []))
        quoted = {
            output.metadata["scrapbook"]["name"]: ast.literal_eval(output.data[_GLUED])
            for output in outputs
            if _GLUED in output.get("data", {})
        }
        cells = []
        for cell in written.cells:
            tags = cell.metadata.get("tags", [])
            if cell.cell_type == "markdown":
                cells += _text_cells(self._prose(cell.source, quoted))
            elif "remove-cell" not in tags:
                cells.append(nbformat.v4.new_code_cell(cell.source))
                if "hide-input" in tags:
                    cells[-1].metadata["jupyter"] = {"source_hidden": True}
                if figure := cell.metadata.get("mystnb", {}).get("figure"):
                    caption = f"**{self.names[figure['name']]}.** {figure['caption']}"
                    cells += _text_cells(self._prose(caption, quoted))
        cells += _text_cells(self._references(written))
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"
        metadata = {"kernelspec": written.metadata["kernelspec"]}
        return nbformat.v4.new_notebook(cells=cells, metadata=metadata)

    def _references(self, written: NotebookNode) -> str:
        roles = _ROLE.findall("\n".join(cell.source for cell in written.cells))
        cited = (keys.split(",") for role, keys in roles if role.startswith("cite"))
        works = [self.works[key] for key in {key.strip() for keys in cited for key in keys}]
        entries = Style().format_entries(works)
        return "## References\n\n" + "\n".join(f"- {e.text.render_as('markdown')}" for e in entries)

    def _prose(self, text: str, quoted: dict[str, Any]) -> str:
        text = re.sub(r"(?m)^\([\w-]+\)=\n", "", text)
        text = re.sub(
            r"(?m)^\$\$ \(([\w-]+)\)",
            lambda found: f"\\tag{{{self.names[found[1]][1:-1]}}}\n$$",
            text,
        )
        text = _ROLE.sub(lambda found: self._role(found[1], found[2], quoted), text)
        return _BOX.sub(self._box, text).strip()

    def _box(self, found: re.Match[str]) -> str:
        _, kind, title, options, body = found.groups()
        if kind == "exercise":
            label = re.findall(r":label: (\S+)", options)[0]
            return f"### {self.names[label]}: {title}\n\n{body.strip()}"
        if kind == "admonition":
            return re.sub("(?m)^", "> ", f"**{title}**\n\n{body.strip()}")
        return {"solution-start": "#### Solution", "solution-end": ""}[kind]

    def _role(self, role: str, target: str, quoted: dict[str, Any]) -> str:
        if role == "glue:text":
            name, _, form = target.partition(":")
            return format(quoted[name], form)
        if role.startswith("cite"):
            works = [self._work(key.strip()) for key in target.split(",")]
            if role == "cite:t":
                return "; ".join(f"{authors} ({year})" for authors, year in works)
            return f"({'; '.join(f'{authors}, {year}' for authors, year in works)})"
        if role.startswith("py:"):
            return f"`{target.rpartition('.')[2]}`"
        if titled := re.fullmatch(r"(.*?)\s*<.*>", target, re.S):
            return titled[1]
        return target if role == "term" else self.names[target]

    def _work(self, key: str) -> tuple[str, str]:
        people = self.works[key].persons["author"]
        names = [str(Text.from_latex(" ".join(p.prelast_names + p.last_names))) for p in people]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        return authors, self.works[key].fields["year"]
