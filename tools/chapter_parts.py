"""The parts of an executed chapter that a slide can name, as HTML."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

_GLUED = "application/papermill.record/text/plain"
_EQUATION = re.compile(r"^\$\$\n((?:(?!^\$\$).)*)^\$\$(?: \(([\w-]+)\))?", re.M | re.S)
_NUMERAL = re.compile(r"\d+(?:[.,]\d+)*%?")
QUOTE = re.compile(r"\{glue:text\}`(\w+):?([^`]*)`")


class OutlineError(Exception):
    """An outline asks for something that its chapter does not have."""


@dataclass
class Chapter:
    """`written` has today's prose and captions, which the cached `executed` may not."""

    written: NotebookNode
    executed: NotebookNode

    def __post_init__(self) -> None:
        self.prose = "\n\n".join(c.source for c in self.written.cells if c.cell_type == "markdown")
        written, executed = (
            [cell for cell in notebook.cells if cell.cell_type == "code"]
            for notebook in (self.written, self.executed)
        )
        cells = [(cell, run.outputs) for cell, run in zip(written, executed, strict=True)]
        self.cells = [c for c in cells if "remove-cell" not in c[0].metadata.get("tags", [])]
        self.values = {
            output.metadata["scrapbook"]["name"]: ast.literal_eval(output.data[_GLUED])
            for _, outputs in cells
            for output in outputs
            if _GLUED in output.get("data", {})
        }
        self.title = re.findall(r"(?m)^# (.*)", self.prose)[0]

    def result(self, name: str) -> str:
        """Rounded as the prose first quotes it."""
        formats = dict(reversed(QUOTE.findall(self.prose)))
        return format(_look_up(self.values, name, "quoted result"), formats.get(name, ""))

    def check_numerals(self, text: str) -> None:
        """A slide may type a year or a setting that the chapter types too, but not a result."""
        if typed := set(_NUMERAL.findall(text)) - set(_NUMERAL.findall(self.prose)):
            raise OutlineError(
                f"the chapter does not type {min(typed)}, so quote it as {{{{name}}}}"
            )

    def figure(self, name: str) -> str:
        figures = {
            options["figure"]["name"]: (options["image"]["alt"], outputs)
            for cell, outputs in self.cells
            if "figure" in (options := cell.metadata.get("mystnb", {}))
        }
        alt, outputs = _look_up(figures, name, "figure")
        picture = next(o.data["image/png"] for o in outputs if "image/png" in o.get("data", {}))
        return f'<img alt="{escape(alt)}" src="data:image/png;base64,{picture.strip()}">'

    def equation(self, label: str) -> str:
        equations = {name: latex for latex, name in _EQUATION.findall(self.prose) if name}
        latex = _unbroken(_look_up(equations, label, "equation"))
        return rf'<div class="math">\[{escape(latex)}\]</div>'

    def code(self, fragment: str) -> str:
        return str(highlight(self._cell(fragment)[0].source, PythonLexer(), HtmlFormatter()))

    def output(self, fragment: str) -> str:
        shown = []
        for output in self._cell(fragment)[1]:
            data = output.get("data", {})
            if output.get("name") == "stdout":
                shown.append(f"<pre>{escape(output.text)}</pre>")
            elif "text/html" in data:
                shown.append(re.sub(r"(?s)<style.*?</style>", "", data["text/html"]))
            elif "text/plain" in data and "image/png" not in data:
                shown.append(f"<pre>{escape(data['text/plain'])}</pre>")
        if not shown:
            raise OutlineError(f"the cell with {fragment!r} shows no text, table or slider")
        return "".join(shown).replace("</pre><pre>", "")

    def table(self, fragment: str) -> str:
        """A table of the prose, still in Markdown."""
        tables = re.findall(r"(?m)(?:^\|.*\n?)+", self.prose)
        return str(_only([table for table in tables if fragment in table], fragment, "tables"))

    def _cell(self, fragment: str) -> Any:
        return _only([cell for cell in self.cells if fragment in cell[0].source], fragment, "cells")


def _unbroken(latex: str) -> str:
    """Rejoin a single formula that the chapter breaks into lines to fit a phone."""
    if aligned := re.fullmatch(r"(?s)\\begin\{aligned\}(.*)\\end\{aligned\}\s*", latex):
        lines = aligned[1].split(r"\\")
        if all(line.lstrip().startswith("&") for line in lines[1:]):
            return re.sub(r"&(\s*\\q?quad)?", "", " ".join(lines))
    return latex


def _look_up(parts: Mapping[str, Any], name: str, kind: str) -> Any:
    if name not in parts:
        raise OutlineError(f"the chapter has no {kind} named {name!r}")
    return parts[name]


def _only(found: list[Any], fragment: str, kind: str) -> Any:
    if len(found) != 1:
        raise OutlineError(f"{len(found)} of the chapter's {kind} contain {fragment!r}, not one")
    return found[0]
