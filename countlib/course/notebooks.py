"""An assignment's source, as the notebooks that nbgrader wants."""

import tempfile
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbformat import NotebookNode
from nbgrader.converters import GenerateAssignment
from nbgrader.preprocessors import SaveCells

from countlib.course import sources
from countlib.course.converters import convert

ID_CELL = "student-id"
_ID_CODE = """# Your data depend on your student ID. Write it exactly as your instructor has it.
STUDENT_ID = \"\""""


def instructor_notebook(name: str, variants: bool = False) -> NotebookNode:
    """The questions, solutions and tests, with nbgrader's metadata."""
    path = sources.paths()[name]
    source = jupytext.read(path)
    cells = [cell for cell in source.cells if not cell.metadata.get("private")]
    cells[0].source += "\n\n" + path.with_name("preamble.md").read_text(encoding="utf-8").strip()
    setup = next(cell for cell in cells if cell.metadata.get("setup"))
    for number, cell in enumerate(cells):
        if cell.cell_type == "markdown" and "written" not in cell.metadata:
            cell.metadata, cell.id = {"editable": False, "deletable": False}, f"text-{number}"
        else:
            cell.metadata = {"nbgrader": _role(cell.metadata, number)}
            cell.id = cell.metadata["nbgrader"]["grade_id"]
    if variants:
        cells[0].source += f"\n\n**Your own data.** {sources.private_names(name)['VARIANT']}"
        setup.source = setup.source.replace(f'("{name}")', f'("{name}", student=STUDENT_ID)')
        cells.insert(cells.index(setup), nbformat.v4.new_code_cell(_ID_CODE, id=ID_CELL))
    metadata = {
        "kernelspec": source.metadata.kernelspec,
        "countlib": {"version": 1, "assignment": name},
    }
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


def write_source(root: Path, name: str, variants: bool = False) -> None:
    path = root / "source" / name / f"{name}.ipynb"
    path.parent.mkdir(parents=True)
    nbformat.write(instructor_notebook(name, variants), path)


def student_notebook(name: str) -> NotebookNode:
    """The notebook that a course with no variants releases."""
    with tempfile.TemporaryDirectory() as folder:
        write_source(root := Path(folder), name)
        steps = GenerateAssignment.class_traits()["preprocessors"].default()
        steps = [step for step in steps if step is not SaveCells]
        convert(GenerateAssignment, root, name, no_database=True, preprocessors=steps)
        return nbformat.read(root / "release" / name / f"{name}.ipynb", 4)


def _role(marks: dict[str, Any], number: int) -> dict[str, Any]:
    """Answers can be edited, tests carry points, written answers do both; the rest is locked."""
    role = {"schema_version": 3, "grade": False, "solution": False, "locked": False, "task": False}
    if "answer" in marks:
        return role | {"grade_id": f"answer-{marks['answer']}", "solution": True}
    if "test" in marks:
        role |= {"grade_id": marks["test"], "locked": True}
    elif "written" in marks:
        role |= {"grade_id": marks["written"], "solution": True}
    else:
        return role | {"grade_id": f"given-{number}", "locked": True}
    return role | {"grade": True, "points": marks["points"]}
