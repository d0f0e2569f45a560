"""Grading one notebook with nbgrader."""

import hashlib
import json
import stat
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.api import Gradebook

from countlib import __version__
from countlib.course.converters import LOG, database
from countlib.course.editions import Editions
from countlib.course.execution import Limits, execute, fail
from countlib.errors import DataError
from countlib.io.writing import replace_file


def grade_notebook(
    root: Path, student: str, assignment: str, paths: list[Path], limits: Limits, variant: str = ""
) -> tuple[str, list[str]]:
    """Record the automatic marks, leave those entered by hand, and return a status and notes."""
    released = nbformat.read(root / "release" / assignment / f"{assignment}.ipynb", 4)
    names = {"student": student, "assignment": assignment, "notebook": assignment}
    resources = {"nbgrader": names | {"db_url": database(root)}}
    variant = variant or student  # the ID that seeds the data

    def apply(step: type, notebook: NotebookNode) -> NotebookNode:
        return step(log=LOG).preprocess(notebook, resources)[0]

    try:
        editions = Editions(root, assignment, _read(paths), variant)
        notebook, notes = editions.repaired(released)
    except DataError as error:
        status, notes = "unreadable", [str(error)]
        notebook = _nothing_handed_in(released, str(error))
    else:
        notebook = apply(preprocessors.OverwriteCells, notebook)  # puts the hidden tests back
        notebook, stops = execute(notebook, variant, limits)
        status, notes = "stopped" if stops else "graded", notes + stops
        notes += editions.keep_earlier_marks(notebook, limits)
    notebook = apply(preprocessors.LimitOutput, notebook)
    apply(preprocessors.SaveAutoGrades, notebook)
    target = root / "autograded" / student / assignment / f"{assignment}.ipynb"
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():  # nbgrader leaves it read-only, and Windows will not replace such a file
        target.chmod(target.stat().st_mode | stat.S_IWUSR)
    replace_file(target, nbformat.writes(notebook))
    return status, notes


def fingerprints(book: Gradebook, assignment: str, paths: list[Path], limits: Limits) -> list[str]:
    """One of what was handed in, and one of everything else that its marks depend on."""
    cells = book.find_notebook(assignment, assignment).source_cells
    rules = [__version__, repr(limits), *sorted(cell.checksum for cell in cells)]
    work = b"".join(path.read_bytes() for path in paths)
    return [hashlib.sha256(part).hexdigest()[:16] for part in (work, " ".join(rules).encode())]


def _read(paths: list[Path]) -> NotebookNode:
    try:
        cells = json.loads(paths[0].read_bytes())["cells"]
        return nbformat.from_dict({"cells": [_essentials(cell) for cell in cells]})
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise DataError(f"{paths[0].name} is damaged, or is not a notebook") from None


def _essentials(cell: dict[str, Any]) -> dict[str, Any]:
    """Only what grading needs, so that no other oddity of an editor's matters."""
    role = dict((cell.get("metadata") or {}).get("nbgrader") or {})
    pictures = {
        name: {kind: "".join(data) for kind, data in bundle.items() if kind.startswith("image/")}
        for name, bundle in (cell.get("attachments") or {}).items()
    }
    return {
        "cell_type": cell["cell_type"],
        "id": cell.get("id"),
        "source": "".join(cell["source"]).encode(errors="replace").decode(),
        "metadata": {"nbgrader": role},
        "attachments": pictures,
    }


def _nothing_handed_in(released: NotebookNode, reason: str) -> NotebookNode:
    """The released notebook with every test failed, so that the feedback gives the reason."""
    for cell in released.cells:
        fail(cell, f"Your work could not be graded: {reason}.")
    return released
