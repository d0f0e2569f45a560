"""The pages as they are printed: executed notebooks, with solutions and folded code moved out."""

import re
from html import unescape
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

_EXERCISE = re.compile(r"^(`{3,})\{exercise\} ([^\n]*)\n:label: (\S+)\n(.*?)^\1$", re.M | re.S)
_SOLUTION = re.compile(r"^(```\{solution-(?:start|end)\}[^`]*```)$", re.M)
_GUIDE = re.compile(r"\[([^][]*)\]\((?:\.\./)*(?:docs|library)/(\w+)\.md(?:#[\w-]*)?\)")


class StaleCacheError(Exception):
    """A page has not been executed as it now stands."""


def latex(text: str) -> str:
    return f"\n\n```{{raw}} latex\n{text}\n```\n\n"


def executed(page: Path, cache: Any) -> NotebookNode:
    text = page.read_text(encoding="utf-8")
    if "{code-cell}" not in text:
        return new_notebook(cells=[new_markdown_cell(re.sub(r"(?s)\A---\n.*?\n---\n", "", text))])
    try:
        notebook = cache.merge_match_into_notebook(read_myst_markdown_notebook(text))[1]
    except KeyError:
        raise StaleCacheError(f"{page.name} has not been executed as it stands") from None
    for cell in notebook.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            drawn = "image/png" in data or "countlib-slider" in data.get("text/html", "")
            if drawn and "application/pdf" not in data:
                raise StaleCacheError(f"{page.name} was executed without its vector figures")
    return notebook


def make_preface(welcome: NotebookNode, edition: str) -> None:
    """The site's first page, less what speaks of clicking, and with a note on this edition."""
    for cell in welcome.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"(?m)^# .*", "# Preface", cell.source)
            cell.source = re.sub(r"(?s)```\{container\} ways.*?```", "", cell.source)
            cell.source = re.sub(r"(?m)^(?:.+\n)*.*\bclick\b.*(?:\n.+)*", "", cell.source)
    welcome.cells.append(new_markdown_cell(edition))


def with_still(cell: NotebookNode) -> list[NotebookNode]:
    """A slider prints as its first position, above the sentence that the site shows there."""
    for output in cell.outputs:
        if "countlib-slider" in (html := output.get("data", {}).get("text/html", "")):
            sentence = unescape(re.findall(r"<output[^>]*>(.*?)</output>", html)[0])
            del output.data["text/html"]
            caption = f"**One position of the slider.** {sentence}"
            return [
                new_markdown_cell(latex(r"\begin{still}")),
                cell,
                new_markdown_cell(latex(r"\stillcaption") + caption + latex(r"\end{still}")),
            ]
    return [cell]


def _guide(link: re.Match[str]) -> str:
    return f"{{doc}}`{link[1].replace('`', '')} </library/{link[2]}>`"


class Printer:
    """It takes the pages in order, and collects the two appendices as it goes."""

    def __init__(self) -> None:
        self.exercises: dict[str, tuple[str, str]] = {}
        self.solutions: dict[str, NotebookNode] = {}
        self.folded: list[str] = []
        self.listings = 0

    def page(self, name: str, notebook: NotebookNode) -> NotebookNode:
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        title = re.findall(r"(?m)^# (.*)", prose)[0]
        for place, found in enumerate(_EXERCISE.finditer(prose), 1):
            self.exercises[found[3]] = (f"{int(Path(name).name[:2])}.{place}", found[2])
        if any("hide-input" in cell.metadata.get("tags", []) for cell in notebook.cells):
            self.folded.append(f"## {title}")
        body: list[NotebookNode] = []
        solutions: list[NotebookNode] = []
        cells = body
        for cell in notebook.cells:
            if cell.cell_type == "code":
                page = name if cells is body else f"{name}_solutions"
                cells += self._fold(cell, page) + with_still(cell)
                continue
            for part in _SOLUTION.split(cell.source):
                if start := re.match(r"```\{solution-start\} (\S+)", part):
                    body.append(new_markdown_cell(latex(rf"\tosolution{{{start[1]}}}")))
                    cells = solutions
                    cells.append(new_markdown_cell(self._solution(start[1])))
                elif part.startswith("```{solution-end}"):
                    cells = body
                else:
                    cells.append(new_markdown_cell(_EXERCISE.sub(self._exercise, part)))
        if solutions:
            heading = new_markdown_cell(f"# {title}")
            self.solutions[f"{name}_solutions"] = self._notebook([heading, *solutions], notebook)
        return self._notebook(body, notebook)

    def write(self, notebook: NotebookNode, path: Path) -> None:
        """Call this once every page is read, since a chapter may cite another's exercise."""

        def numbered(found: re.Match[str]) -> str:
            if found[1] not in self.exercises:
                return found[0]
            return f"{{ref}}`Exercise {self.exercises[found[1]][0]} <{found[1]}>`"

        for place, cell in enumerate(notebook.cells):
            cell.id = f"cell-{place}"
            if cell.cell_type == "markdown":
                cell.source = re.sub(r"\{(?:num)?ref\}`([\w-]+)`", numbered, cell.source)
                cell.source = _GUIDE.sub(_guide, cell.source)
                audit = "{ref}`appendix on reproducibility <reproducibility>`"
                cell.source = re.sub(r"\{(?:ref|doc)\}`reproducibility`\s+page", audit, cell.source)
                # A page number follows each link, which needs no second pair of brackets.
                cell.source = re.sub(
                    r"(?m)(?<=[.)])(\s+)\((\{ref\}`[^`]*`)\)$", r"\1See \2.", cell.source
                )
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)

    def _exercise(self, found: re.Match[str]) -> str:
        _, title, label, body = found.groups()
        heading = f"```{{rubric}} Exercise {self.exercises[label][0]}. {title}\n```"
        return latex(rf"\anchor{{exercise:{label}}}") + f"({label})=\n{heading}\n{body}"

    def _solution(self, label: str) -> str:
        number, title = self.exercises[label]
        heading = f"```{{rubric}} Solution {number}. {title}\n```"
        return latex(rf"\anchor{{solution:{label}}}") + heading + latex(rf"\toexercise{{{label}}}")

    def _fold(self, cell: NotebookNode, page: str) -> list[NotebookNode]:
        tags = cell.metadata.get("tags", [])
        if "hide-input" not in tags:
            return []
        tags[tags.index("hide-input")] = "remove-input"
        self.listings += 1
        self.folded.append(
            latex(rf"\foldedcell{{{self.listings}}}") + f"````ipython3\n{cell.source}\n````"
        )
        # A figure may float away from this place, so the note names it.
        figure = cell.metadata.get("mystnb", {}).get("figure", {}).get("name")
        draws = rf"\draws{{{page}:{figure}}}" if figure else ""
        return [new_markdown_cell(latex(rf"\tofolded{{{self.listings}}}{{{draws}}}"))]

    def _notebook(self, cells: list[NotebookNode], whole: NotebookNode) -> NotebookNode:
        """A page can quote only its own results, so each half gets all of the chapter's."""
        quoted = [
            output
            for cell in whole.cells
            for output in cell.get("outputs", [])
            if "scrapbook" in output.get("metadata", {})
        ]
        shown = [cell for cell in cells if "remove-cell" not in cell.metadata.get("tags", [])]
        for cell in shown:
            if cell.cell_type == "code":
                cell.outputs = [output for output in cell.outputs if output not in quoted]
        results = new_code_cell(outputs=quoted, metadata={"tags": ["remove-cell"]})
        language = {"name": "python", "pygments_lexer": "ipython3"}
        notebook = new_notebook(metadata={"language_info": language})
        notebook.cells = [*shown, results]
        return notebook
