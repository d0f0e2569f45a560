"""nbgrader's feedback page, without anything of the student's that a browser would run."""

import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbgrader.converters import GenerateFeedback

from countlib.course.converters import convert

_INERT = {"text/plain", "image/png", "image/jpeg"}


def write_feedback(root: Path, student: str, assignment: str) -> None:
    steps = [_disarm, *GenerateFeedback.class_traits()["preprocessors"].default()]
    convert(GenerateFeedback, root, assignment, student, preprocessors=steps)


def _disarm(notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            # A space ends a tag, and means nothing in mathematics.
            cell.source = re.sub(r"<(?=[A-Za-z/!?])", "< ", cell.source)
        outputs = (output.get("data", {}) for output in cell.get("outputs", []))
        for bundle in [*outputs, *cell.get("attachments", {}).values()]:
            for kind in set(bundle) - _INERT:
                del bundle[kind]
    return notebook, resources
