"""nbgrader's feedback page, which runs nothing of the student's and needs no network."""

import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from jinja2 import pass_context
from nbconvert.exporters import HTMLExporter
from nbformat import NotebookNode
from nbgrader.converters import GenerateFeedback

from countlib.course.converters import convert
from countlib.course.rendering import STYLE, to_html

PAGE_VERSION = 2  # a page of an earlier version is written again

_INERT = {"text/plain", "image/png", "image/jpeg"}
_STYLE = STYLE + "td, th { padding: 0.2em 0.8em }"
_POLICY = (
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
)


class _OfflineExporter(HTMLExporter):
    @pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        cell = context.get("cell", {})
        is_comment = source != cell.get("source")
        return to_html(source, None if is_comment else cell.get("attachments"))

    def from_notebook_node(self, *arguments: Any, **options: Any) -> Any:
        page, resources = super().from_notebook_node(*arguments, **options)
        page = re.sub(r"<script\b.*?</script>", "", page, flags=re.DOTALL)  # they fetch MathJax
        return page.replace("<head>", f"<head>{_POLICY}", 1), resources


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
    options = {"preprocessors": steps, "exporter_class": _OfflineExporter}
    convert(GenerateFeedback, root, assignment, student, **options)
    # Copied by mistake where a name has a bracket in it.
    (root / "feedback" / student / assignment / f"{assignment}.ipynb").unlink(missing_ok=True)


def _disarm(cell: NotebookNode) -> None:
    for bundle in (output.get("data", {}) for output in cell.get("outputs", [])):
        for kind in set(bundle) - _INERT:
            del bundle[kind]
