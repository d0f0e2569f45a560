"""The marks of the written answers, read from and saved to nbgrader's database one at a time."""

import copy
import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbgrader import api
from sqlalchemy.exc import OperationalError

from countlib.course import marks
from countlib.course.converters import open_gradebook
from countlib.course.folder import load_state, save_state
from countlib.course.marking import cells
from countlib.course.variants import folded
from countlib.errors import DataError


class ChangedElsewhere(DataError):
    def __init__(self, message: str, saved: str) -> None:
        super().__init__(message)
        self.saved = saved


@dataclass(frozen=True)
class Entry:
    """One student's mark and comment for one question, as the page's boxes hold them."""

    student: str
    mark: str
    comment: str
    status: str  # "waiting", "changed" since it was marked, "marked" or "empty"

    @property
    def is_left(self) -> bool:
        return self.status in ("waiting", "changed")


@dataclass
class Question:
    assignment: str
    name: str
    points: float
    entries: list[Entry] = field(default_factory=list)

    @property
    def left(self) -> int:
        return sum(entry.is_left for entry in self.entries)


class Markbook:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._sheet_taken_in: bytes | None = None

    def questions(self) -> list[Question]:
        """Every written question that anyone has handed in, in the order of the notebooks."""
        found: dict[tuple[str, str], Question] = {}
        with self._opened() as (book, state):
            for assignment, cell, student, grade, comment in _written(book):
                key = assignment, cell.name
                question = found.setdefault(key, Question(*key, cell.max_score))
                question.entries.append(_entry(state, assignment, student, grade, comment))
        for question in found.values():
            question.entries.sort(key=lambda entry: folded(entry.student))
        order = [
            (name, cell["metadata"].get("nbgrader", {}).get("grade_id"))
            for name in dict.fromkeys(name for name, _ in found)
            for cell in cells.read_cells(self.root / "release", name)
        ]
        return [found[key] for key in dict.fromkeys([*order, *found]) if key in found]

    def names(self) -> dict[str, str]:
        try:
            with (self.root / "gradebook.csv").open(encoding="utf-8-sig", newline="") as file:
                return {row["student"]: row["name"] for row in csv.DictReader(file)}
        except (OSError, ValueError, KeyError, csv.Error):
            return {}  # it was edited or removed, and the IDs are enough to mark by

    def notebook(self, assignment: str, student: str) -> list[cells.Cell]:
        return cells.read_cells(self.root / "autograded" / student, assignment)

    def save(
        self,
        assignment: str,
        question: str,
        student: str,
        box: str,
        text: str,
        seen: Sequence[str],
        digest: str,
    ) -> Entry:
        """Store the "mark" or the "comment", if the page has `seen` the one that it replaces.

        `digest` is that of the answer on the page.
        """
        where, text = f"{student}, {assignment}, {question}", text.strip()
        with self._opened() as (book, state):
            try:
                grade = book.find_grade(question, assignment, assignment, student)
                comment = book.find_comment(question, assignment, assignment, student)
            except api.MissingEntry:
                raise DataError(f"{where}: there is no such answer. Reload the page.") from None
            if cells.answer(self.notebook(assignment, student), [], question).digest != digest:
                raise DataError(f"{where}: a new answer has been graded. Reload the page.")
            saved = getattr(_entry(state, assignment, student, grade, comment), box)
            if saved not in (*seen, text):
                raise ChangedElsewhere(
                    f"{where}: the {box} was changed to {saved!r} in marks.csv or another window. "
                    "Save yours again to replace it, or reload the page to keep that one.",
                    saved,
                )
            if box == "mark":
                grade.manual_score = marks.read_mark(text, grade.max_score, where) if text else None
                grade.needs_manual_grade = grade.manual_score is None and grade.auto_score is None
            else:
                comment.manual_comment = text or None
            book.db.commit()
            if box == "mark" and question in _stale(state, assignment, student):
                del _stale(state, assignment, student)[question]
                save_state(self.root, state)
            return _entry(state, assignment, student, grade, comment)

    @contextmanager
    def _opened(self) -> Iterator[tuple[api.Gradebook, dict[str, Any]]]:
        """The database, with whatever has been typed into marks.csv already in it."""
        state, path = load_state(self.root), self.root / "marks.csv"
        sheet = path.read_bytes() if path.exists() else None
        try:
            with open_gradebook(self.root) as book:
                if sheet != self._sheet_taken_in:
                    before = copy.deepcopy(state["marks"])
                    marks.take_in(self.root, book, state["marks"])
                    if state["marks"] != before:
                        save_state(self.root, load_state(self.root) | {"marks": state["marks"]})
                    self._sheet_taken_in = sheet
                yield book, state
        except OperationalError as error:
            raise DataError(f"gradebook.db cannot be used ({error.orig}). Try again.") from None


def _written(book: api.Gradebook) -> Iterator[tuple[str, Any, str, Any, Any]]:
    """A written answer is a cell that takes both a mark and a comment."""
    for assignment in book.assignments:
        if [notebook.name for notebook in assignment.notebooks] != [assignment.name]:
            continue
        for submission in assignment.submissions:
            for notebook in submission.notebooks:
                comments = {comment.name: comment for comment in notebook.comments}
                for grade in (one for one in notebook.grades if one.name in comments):
                    student = submission.student_id
                    yield assignment.name, grade.cell, student, grade, comments[grade.name]


def _stale(state: dict[str, Any], assignment: str, student: str) -> dict[str, float]:
    return state["runs"].get(f"{student}/{assignment}", {}).get("stale", {})


def _entry(state: dict[str, Any], assignment: str, student: str, grade: Any, comment: Any) -> Entry:
    mark = grade.manual_score
    if mark is None:
        status = "waiting" if grade.auto_score is None else "empty"
    else:
        is_stale = _stale(state, assignment, student).get(grade.name) == mark
        status = "changed" if is_stale else "marked"
    text = (comment.manual_comment or "").replace("\r\n", "\n").strip()
    return Entry(student, "" if mark is None else f"{mark:g}", text, status)
