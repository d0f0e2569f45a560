"""Undoing what editors and students do to a notebook's structure, before it is graded."""

import copy
import re

import nbformat
from nbformat import NotebookNode

from countlib.course.notebooks import ID_CELL
from countlib.course.variants import folded
from countlib.errors import DataError

_TYPED_ID = re.compile(r"""^STUDENT_ID\s*=\s*["']?([^"'\n#]*)""", re.M)


def repair(
    handed_in: NotebookNode, released: NotebookNode, student: str
) -> tuple[NotebookNode, list[str]]:
    """The student's cells with the released metadata, any lost tests put back, and notes."""
    originals = {_name(cell): cell for cell in released.cells}
    names = [_name(cell) if _name(cell) in originals else None for cell in handed_in.cells]
    if not any(names):
        raise DataError("it has none of the assignment's cells")
    cells, notes = [], []
    for place, (name, cell) in enumerate(zip(names, handed_in.cells, strict=True)):
        if name == ID_CELL:
            typed = "".join(_TYPED_ID.findall(cell.source)[-1:]).strip()
            if folded(typed) != folded(student):
                notes.append(f"the ID in the notebook is {typed!r}")
        # Of a cell and its copies, the last counts, as in nbgrader.
        original = None if name is None or name in names[place + 1 :] else originals[name]
        cells.append(_rebuilt(cell, original))
    lost = [name for name in originals if name not in names and _is_needed(originals[name])]
    order = list(originals)
    for name in lost:
        later = set(order[order.index(name) :])
        place = next((i for i, cell in enumerate(cells) if cell.id in later), len(cells))
        cells.insert(place, _rebuilt(originals[name], originals[name]))
    if lost:
        notes.append(f"put back {len(lost)} deleted cell{'s' * (len(lost) > 1)}")
    return nbformat.v4.new_notebook(cells=cells, metadata=released.metadata), notes


def _name(cell: NotebookNode) -> str:
    """Some editors drop a cell's metadata, and others its ID."""
    role = cell.metadata.get("nbgrader", {})
    return str(role.get("grade_id") or cell.get("id"))


def _is_needed(original: NotebookNode) -> bool:
    # An empty answer is not: it would replace a function that was written in another cell.
    role = original.metadata.get("nbgrader", {})
    return bool(role.get("grade") or role.get("locked") or _name(original) == ID_CELL)


def _rebuilt(cell: NotebookNode, original: NotebookNode | None) -> NotebookNode:
    """Only the text is the student's: a tag or an output could pass a test that never ran."""
    kind = (original or cell).cell_type
    make = nbformat.v4.new_code_cell if kind == "code" else nbformat.v4.new_markdown_cell
    rebuilt = make(cell.source)
    if original is not None:
        rebuilt.metadata, rebuilt.id = copy.deepcopy(original.metadata), _name(original)
        if rebuilt.id == ID_CELL:
            rebuilt.source = original.source
    if kind == "markdown" and cell.get("attachments"):
        rebuilt.attachments = cell.attachments
    return rebuilt
