"""An assignment's source, as the notebooks that nbgrader wants."""

import copy
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbformat import NotebookNode
from nbgrader.converters import GenerateAssignment
from nbgrader.preprocessors import SaveCells

from countlib.course import sources
from countlib.course.converters import convert
from countlib.course.installing import install_cell
from countlib.errors import DataError, listing

CHECKS_CELL = "course-checks"
_CHECKS_COMMENT = "# The checks of your course's questions. Run this cell, and leave it as it is."
_CELL = "```{code-cell}"
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
ID_CELL = "student-id"
_ID_CODE = """# Your data depend on your student ID. Write it exactly as your instructor has it.
STUDENT_ID = \"\""""


def instructor_notebook(name: str, variants: bool = False) -> NotebookNode:
    """The questions, solutions and tests, with nbgrader's metadata."""
    source = jupytext.reads(whole_source(name), "md:myst")
    return from_source(source, name, sources.private_names(name)["VARIANT"] if variants else None)


def whole_source(name: str) -> str:
    """The book's source, with the instructions that all five share after its introduction."""
    path = sources.paths()[name]
    preamble = path.with_name("preamble.md").read_text(encoding="utf-8").strip()
    return path.read_text(encoding="utf-8").replace(_CELL, f"{preamble}\n\n{_CELL}", 1)


def from_source(
    source: NotebookNode, name: str, variant: str | None, edition: int = 0
) -> NotebookNode:
    """`variant` tells a student how their data differ. Edition 0 uses the installed checks."""
    cells = [copy.deepcopy(cell) for cell in source.cells if not cell.metadata.get("private")]
    setup = next(cell for cell in cells if cell.metadata.get("setup"))
    for number, cell in enumerate(cells):
        if cell.cell_type == "markdown" and "written" not in cell.metadata:
            cell.metadata, cell.id = {"editable": False, "deletable": False}, f"text-{number}"
        else:
            cell.metadata = {"nbgrader": _role(cell.metadata, number)}
            cell.id = cell.metadata["nbgrader"]["grade_id"]
    opening, arguments = [install_cell()], ""
    if variant is not None:
        cells[0].source += f"\n\n**Your own data.** {variant}"
        opening.append(nbformat.v4.new_code_cell(_ID_CODE, id=ID_CELL))
        arguments += ", student=STUDENT_ID"
    if edition:
        opening.append(_checks_cell(private_code(source), edition))
        arguments += f", checks=EDITION_{edition}"
    setup.source = setup.source.replace(f'Assignment("{name}")', f'Assignment("{name}"{arguments})')
    place = cells.index(setup)
    cells[place:place] = opening
    if twice := [one for one, n in Counter(cell.id for cell in cells).items() if n > 1]:
        raise DataError(f"two cells have the name {listing(twice)}.")
    metadata = {"kernelspec": _KERNEL, "countlib": {"version": 1, "assignment": name}}
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


def private_code(source: NotebookNode) -> str:
    return "\n".join(cell.source for cell in source.cells if cell.metadata.get("private"))


def _checks_cell(code: str, edition: int) -> NotebookNode:
    text = f'{_CHECKS_COMMENT}\nEDITION_{edition} = """{sources.pack(code)}"""'
    metadata = {"nbgrader": _role({}, 0) | {"grade_id": CHECKS_CELL}}
    metadata["jupyter"] = {"source_hidden": True}
    return nbformat.v4.new_code_cell(text, id=CHECKS_CELL, metadata=metadata)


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
