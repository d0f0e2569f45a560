"""nbgrader's feedback page, without anything of the student's that a browser would run."""

import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbgrader.converters import GenerateFeedback

from countlib.course.converters import convert

_INERT = {"text/plain", "image/png", "image/jpeg"}
_STYLE = "img { max-width: 100%; height: auto } td, th { padding: 0.2em 0.8em }"


def write_feedback(root: Path, student: str, assignment: str, waiting: Container[str]) -> None:
    """`waiting` names the written answers that have no mark yet."""

    def finish(notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        for cell in notebook.cells:
            _disarm(cell)
            if (role := cell.metadata.get("nbgrader", {})).get("grade_id") in waiting:
                role["comment"] = f"Not marked yet. {role['comment'] or ''}"
        resources["inlining"]["css"].append(_STYLE)
        return notebook, resources

    steps = [*GenerateFeedback.class_traits()["preprocessors"].default(), finish]
    convert(GenerateFeedback, root, assignment, student, preprocessors=steps)
    # Copied by mistake where a name has a bracket in it.
    (root / "feedback" / student / assignment / f"{assignment}.ipynb").unlink(missing_ok=True)


def _disarm(cell: NotebookNode) -> None:
    pictures = cell.get("attachments", {})
    for bundle in [*(one.get("data", {}) for one in cell.get("outputs", [])), *pictures.values()]:
        for kind in set(bundle) - _INERT:
            del bundle[kind]
    if cell.cell_type == "markdown":
        # A space ends a tag, and means nothing in mathematics.
        text = re.sub(r"<(?!br/?>)(?=[A-Za-z/!?])", "< ", cell.source)
        cell.source = re.sub(
            r"attachment:([^\s)]*)", lambda found: found[0] * bool(pictures.get(found[1])), text
        )
