"""Changing an assignment in a course's folder, and releasing the change."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import utils
from nbgrader.api import Comment, Grade, Gradebook
from nbgrader.converters import GenerateAssignment, NbGraderException

from countlib.course import drafts, notebooks, sources
from countlib.course.converters import convert, open_gradebook
from countlib.course.editions import earlier_path, edition_of
from countlib.course.execution import Limits
from countlib.course.folder import load_state
from countlib.errors import DataError, listing, suggestion
from countlib.io.writing import replace_file

_GIGABYTES = 2.0  # as in grading


def start(root: Path, name: str, say: Callable[[str], None]) -> Path:
    """Give the course its own copy of an assignment's source, unless it has one."""
    load_state(root)
    current = _current(root, name)
    path = root / "assignments" / f"{name}.md"
    if path.exists():
        return path
    if edition_of(current):
        say(f"{path} was deleted, so this starts again from the book's version.")
    path.parent.mkdir(exist_ok=True)
    replace_file(path, notebooks.whole_source(name))
    book = {cell.source for cell in drafts.read(path, current, 0).cells}
    differing = [cell.id for cell in current.cells if cell.source not in book]
    if differing and not edition_of(current):
        say(
            f"These cells of {_notebook(root, 'source', name)} differ from the book's: "
            f"{listing(differing)}. If you changed them, make the same changes in {path.name}."
        )
    return path


def release(root: Path, seconds: int, say: Callable[[str], None]) -> None:
    """Make a new edition of each assignment whose source in the course has changed."""
    load_state(root)
    paths = sorted(path for path in (root / "assignments").glob("*.md") if path.name[0] != ".")
    if not paths:
        raise DataError(f"Nothing has been edited. Begin with `countlib course edit {root} NAME`.")
    for path in paths:
        try:
            say(_release_one(root, path, Limits(seconds, _GIGABYTES)))
        except DataError as error:
            raise DataError(f"{path} was not released: {error}") from None


def _release_one(root: Path, path: Path, limits: Limits) -> str:
    name = path.stem
    current, target = _current(root, name), _notebook(root, "release", name)
    edition = edition_of(current)
    if edition:
        is_same = _content(drafts.read(path, current, edition)) == _content(current)
    else:
        is_same = path.read_bytes() == notebooks.whole_source(name).encode()
    if is_same and target.is_file():
        return f"{name} has not changed."
    draft = drafts.read(path, current, edition + 1)
    with open_gradebook(root) as book:
        _protect_marks(book.find_notebook(name, name), draft)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        _write(_notebook(aside := Path(folder), "source", name), draft)
        open_gradebook(aside).close()
        try:
            convert(GenerateAssignment, aside, name)
        except NbGraderException:
            raise DataError("nbgrader could not make a handout of it, as it says above.") from None
        handout = nbformat.read(_notebook(aside, "release", name), 4)
        drafts.try_out(draft, handout, limits)
        # The source is written last, so that an interrupted run is finished by the next.
        _write(earlier_path(root, name, edition), current)
        with open_gradebook(aside) as made, open_gradebook(root) as book:
            _record(made.find_notebook(name, name), book)
            out_of = book.find_assignment(name).max_score
    _write(target, handout)
    _write(_notebook(root, "source", name), draft)
    return f"{name} is now edition {edition + 1}, out of {out_of:g} marks. Hand out {target}"


def _protect_marks(recorded: Any, draft: NotebookNode) -> None:
    if not recorded.submissions:
        return
    cells = {cell.id: cell for cell in draft.cells}
    for old in [*recorded.grade_cells, *recorded.solution_cells]:
        if old.name not in cells:
            raise DataError(f"work has been graded, so {old.name!r} cannot be removed or renamed.")
    for old in recorded.grade_cells:
        new = cells[old.name]
        if new.cell_type != old.cell_type or not utils.is_grade(new):
            raise DataError(f"work has been graded, so {old.name!r} must stay the kind that it is.")
        if new.metadata.nbgrader.points < old.max_score:
            raise DataError(
                f"work has been graded, so {old.name!r} cannot be worth less than "
                f"{old.max_score:g} marks."
            )


def _record(made: Any, book: Gradebook) -> None:
    """Copy a notebook's cells into the course's database. nbgrader would refuse to add any."""
    where = made.name, made.name
    recorded = book.find_notebook(*where)
    for kind in ("grade_cells", "solution_cells", "source_cells"):
        wanted = {cell.name for cell in getattr(made, kind)}
        for cell in [cell for cell in getattr(recorded, kind) if cell.name not in wanted]:
            book.db.delete(cell)
    book.db.commit()
    for cell in made.source_cells:
        fields = {key: getattr(cell, key) for key in ("cell_type", "locked", "source", "checksum")}
        book.update_or_create_source_cell(cell.name, *where, **fields)
    for cell in made.grade_cells:
        fields = {"max_score": cell.max_score, "cell_type": cell.cell_type}
        question = book.update_or_create_grade_cell(cell.name, *where, **fields)
        for work in recorded.submissions:
            if all(grade.name != cell.name for grade in work.grades):
                unanswered = {"auto_score": 0.0, "needs_manual_grade": False}
                book.db.add(Grade(cell_id=question.id, notebook_id=work.id, **unanswered))
        book.db.commit()
    for cell in made.solution_cells:
        answer = book.update_or_create_solution_cell(cell.name, *where)
        for work in recorded.submissions:
            if all(comment.name != cell.name for comment in work.comments):
                book.db.add(Comment(cell_id=answer.id, notebook_id=work.id))
        book.db.commit()


def _current(root: Path, name: str) -> NotebookNode:
    if name not in sources.paths():
        raise DataError(f"There is no assignment {name!r}. {suggestion(name, sources.paths())}")
    try:
        return nbformat.read(path := _notebook(root, "source", name), 4)
    except (OSError, ValueError):
        raise DataError(f"{path} is missing or damaged. Restore it from a copy.") from None


def _content(notebook: NotebookNode) -> list[str]:
    """Without what running or saving it in Jupyter changes."""
    parts = (
        [c.cell_type, c.source, c.metadata.get("nbgrader", {}).get("points")]
        for c in notebook.cells
    )
    names = (c.id for c in notebook.cells if utils.is_grade(c) or utils.is_solution(c))
    return [*map(json.dumps, parts), *names]


def _notebook(root: Path, stage: str, name: str) -> Path:
    return root / stage / name / f"{name}.ipynb"


def _write(path: Path, notebook: NotebookNode) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, nbformat.writes(notebook) + "\n")
