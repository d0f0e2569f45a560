"""Undoing what editors and students do to a notebook's structure, before it is graded."""

import copy
import re
from itertools import takewhile

import nbformat
from nbformat import NotebookNode

from countlib.course.additions import added_code
from countlib.course.installing import without_installs
from countlib.course.notebooks import ID_CELL
from countlib.course.variants import folded
from countlib.errors import DataError

_TYPED_ID = re.compile(r"""^STUDENT_ID\s*=\s*["']?([^"'\n#]*).*""", re.M)


def repair(
    handed_in: NotebookNode, released: NotebookNode, student: str
) -> tuple[NotebookNode, list[str]]:
    """The student's cells with the released metadata, any lost tests put back, and notes."""
    originals = {cell.id: cell for cell in released.cells}
    names = [_recognised(cell, originals) for cell in handed_in.cells]
    if not any(names):
        raise DataError("it has none of the assignment's cells")
    cells, notes = [], []
    for place, (name, cell) in enumerate(zip(names, handed_in.cells, strict=True)):
        # Of a cell and its copies, the last counts, as in nbgrader.
        original = None if name is None or name in names[place + 1 :] else originals[name]
        cells.append(rebuilt := _rebuilt(cell, original))
        if name == ID_CELL:
            typed = "".join(_TYPED_ID.findall(cell.source)[-1:]).strip()
            if folded(typed) != folded(student):
                notes.append(f"the ID in the notebook is {typed!r}")
            rest = without_installs(_TYPED_ID.sub("", cell.source))
            rebuilt.source = f"STUDENT_ID = {student!r}\n{rest}"
        elif original and _role(original).get("locked") and cell.source != original.source:
            before, after = added_code(cell.source, original)
            cells[-1:] = [*before, rebuilt, *after]
            kept = ", and ran the student's own lines beside it" * bool(before or after)
            notes.append(f"undid an edit to the locked cell {place + 1}{kept}")
    lost = [name for name in originals if name not in names and _is_needed(originals[name])]
    order = list(originals)
    for name in lost:
        later = set(order[order.index(name) :])
        place = next((i for i, cell in enumerate(cells) if cell.id in later), len(cells))
        cells.insert(place, _rebuilt(originals[name], originals[name]))
    if lost:
        notes.append(f"put back {len(lost)} deleted cell{'s' * (len(lost) > 1)}")
    _gather_written_answers(cells, originals)
    return nbformat.v4.new_notebook(cells=cells, metadata=released.metadata), notes


def _role(cell: NotebookNode) -> dict[str, object]:
    return dict(cell.metadata.get("nbgrader", {}))


def _recognised(cell: NotebookNode, originals: dict[str, NotebookNode]) -> str | None:
    """Some editors drop a cell's metadata, some its ID, and some both."""
    for name, original in originals.items():
        if (_role(cell).get("grade_id") or cell.id) == _role(original).get("grade_id", name):
            return name
    fixed = (name for name, original in originals.items() if not _role(original).get("solution"))
    return next((name for name in fixed if originals[name].source == cell.source), None)


def _is_needed(original: NotebookNode) -> bool:
    # An empty answer is not: it would replace a function that was written in another cell.
    role = _role(original)
    return bool(role.get("grade") or role.get("locked") or original.id == ID_CELL)


def _rebuilt(cell: NotebookNode, original: NotebookNode | None) -> NotebookNode:
    """Only the text is the student's: a tag or an output could pass a test that never ran."""
    kind = (original or cell).cell_type
    make = nbformat.v4.new_code_cell if kind == "code" else nbformat.v4.new_markdown_cell
    rebuilt = make(without_installs(cell.source) if kind == "code" else cell.source)
    if original is not None:
        rebuilt.metadata, rebuilt.id = copy.deepcopy(original.metadata), original.id
        if rebuilt.id == ID_CELL:
            rebuilt.source = 'STUDENT_ID = "set by the grader"'
    if kind == "markdown" and cell.get("attachments"):
        rebuilt.attachments = cell.attachments
    return rebuilt


def _gather_written_answers(cells: list[NotebookNode], originals: dict[str, NotebookNode]) -> None:
    """Text that the student added beside a written answer is part of it."""

    def is_added(cell: NotebookNode) -> bool:
        return cell.id not in originals

    for answer in [c for c in cells if c.cell_type == "markdown" and _role(c).get("solution")]:
        place = cells.index(answer)
        before = list(takewhile(is_added, reversed(cells[:place])))[::-1]
        beside = [*before, answer, *takewhile(is_added, cells[place + 1 :])]
        parts = [cell for cell in beside if cell.cell_type == "markdown"]
        texts = [
            c.source for c in parts if c.source.strip() not in {"", originals[answer.id].source}
        ]
        answer.source = "\n\n".join(dict.fromkeys(texts)) or originals[answer.id].source
        answer.attachments = {k: v for c in parts for k, v in c.get("attachments", {}).items()}
        for part in parts:
            if part is not answer:
                cells.remove(part)
