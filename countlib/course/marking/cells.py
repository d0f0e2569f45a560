"""What the marking page shows of a notebook: a rubric, an answer, and the cells a student added."""

import hashlib
import json
import re
from dataclasses import dataclass
from html import escape
from itertools import takewhile
from pathlib import Path
from typing import Any

from countlib.course.rendering import picture, to_html
from countlib.errors import DataError

Cell = dict[str, Any]


@dataclass(frozen=True)
class Answer:
    cell: Cell
    beside: list[Cell]
    elsewhere: list[Cell]

    @property
    def digest(self) -> str:
        content = [self.cell["source"], self.cell.get("attachments")]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def read_cells(folder: Path, assignment: str) -> list[Cell]:
    """As plain JSON: validating a class's notebooks would hold up the page."""
    path = folder / assignment / f"{assignment}.ipynb"
    try:
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        return [cell | {"source": "".join(cell["source"])} for cell in cells]
    except (OSError, ValueError, KeyError, TypeError):
        raise DataError(f"{path} is missing or damaged.") from None


def rubric(source: list[Cell], question: str) -> tuple[str, str]:
    """The text from the last heading down to the question's cell, and the model answer."""
    place = _place(source, question)
    prose = (c for c in source[:place] if c["cell_type"] == "markdown" and not _is_answer(c))
    sections = re.split(r"^(?=#{1,2} )", "\n\n".join(c["source"] for c in prose), flags=re.M)
    return to_html(sections[-1]), cell_html(source[place])


def answer(cells: list[Cell], released: list[Cell], question: str) -> Answer:
    given = {cell.get(key) for cell in released for key in ("id", "source")} - {None}

    def is_added(cell: Cell) -> bool:
        return not _role(cell) and cell.get("id") not in given and cell["source"] not in given

    cells = [cell for cell in cells if cell["source"].strip() or _role(cell)]
    place = _place(cells, question)
    before = list(takewhile(is_added, reversed(cells[:place])))[::-1]
    beside = [*before, *takewhile(is_added, cells[place + 1 :])]
    return Answer(cells[place], beside, [c for c in cells if is_added(c) and c not in beside])


def cell_html(cell: Cell) -> str:
    if cell["cell_type"] == "markdown":
        return to_html(cell["source"], cell.get("attachments"))
    outputs = "".join(map(_output_html, cell.get("outputs", [])))
    return f'<pre class="code">{escape(cell["source"])}</pre>{outputs}'


def _output_html(output: dict[str, Any]) -> str:
    data = output.get("data", {})
    if "image/png" in data or "image/jpeg" in data:
        return picture(data, "A figure")
    if output["output_type"] == "error":
        return f"<pre>{escape(output['ename'])}: {escape(output['evalue'])}</pre>"
    return f"<pre>{escape(''.join(output.get('text') or data.get('text/plain', '')))}</pre>"


def _role(cell: Cell) -> dict[str, Any]:
    return dict(cell.get("metadata", {}).get("nbgrader", {}))


def _is_answer(cell: Cell) -> bool:
    return bool(_role(cell).get("solution"))


def _place(cells: list[Cell], question: str) -> int:
    for place, cell in enumerate(cells):
        if _role(cell).get("grade_id") == question:
            return place
    raise DataError(f"The notebook has no cell for {question!r}.")
