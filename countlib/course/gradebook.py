"""Grading a whole course, and its gradebook.csv."""

import hashlib
import warnings
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from nbgrader.api import Gradebook, MissingEntry

from countlib.course import marks, submissions
from countlib.course.converters import open_gradebook
from countlib.course.execution import Limits
from countlib.course.feedback import write_feedback
from countlib.course.folder import load_state, save_state
from countlib.course.grading import fingerprints, grade_notebook
from countlib.course.sheets import sheet_text
from countlib.course.submissions import Student
from countlib.errors import DataError, listing
from countlib.io.writing import replace_file

_COLUMNS = ["student", "name", "assignment", "automatic", "by_hand", "total", "out_of"]
_COLUMNS += ["to_mark", "status", "notes"]


def grade_course(
    root: Path, limits: Limits, force: bool = False, say: Callable[[str], None] = print
) -> list[dict[str, Any]]:
    """Grade what is new, take in the marks entered by hand, and return the gradebook's rows."""
    state = load_state(root)
    with open_gradebook(root) as book:
        assignments = [one.name for one in book.assignments if _is_released(root, one)]
        if others := [one.name for one in book.assignments if one.name not in assignments]:
            say(f"Left to nbgrader, as not one notebook in release/NAME: {listing(others)}")
        students, unused = submissions.find(root, assignments, [one.id for one in book.students])
        for path in unused:
            say(f"Passed over, as no student's notebook for an assignment: {path}")
        due = [
            name
            for name in assignments
            if book.find_assignment(name).submissions or any(name in s.notebooks for s in students)
        ]
        if not due:
            raise DataError(
                f"There is nothing to grade. Put each student's notebook in "
                f"{root / 'submitted' / 'STUDENT_ID'}."
            )
        marks.take_in(root, book, state["marks"])  # refuses a wrong sheet before the long part
        for name in due:
            for student in students:
                if name in student.notebooks:
                    _update(root, book, state, student, name, limits, force, say)
        book.db.expire_all()
        # Again, since the instructor may have been marking meanwhile.
        state["marks"] = marks.write_out(root, book, marks.take_in(root, book, state["marks"]))
        save_state(root, state)
        rows = [_row(book, state, student, name) for name in due for student in students]
    for row in rows:
        if (root / "autograded" / row["student"] / row["assignment"]).is_dir():
            write_feedback(root, row["student"], row["assignment"])
    _write(root, state, sheet_text(_COLUMNS, rows), say)
    return rows


def _is_released(root: Path, assignment: Any) -> bool:
    name = assignment.name
    alone = [notebook.name for notebook in assignment.notebooks] == [name]
    return alone and (root / "release" / name / f"{name}.ipynb").is_file()


def _update(
    root: Path,
    book: Gradebook,
    state: dict[str, Any],
    student: Student,
    name: str,
    limits: Limits,
    force: bool,
    say: Callable[[str], None],
) -> None:
    paths, key = student.notebooks[name], f"{student.id}/{name}"
    work, rules = fingerprints(book, name, paths, limits)
    last = state["runs"].get(key, {})
    is_kept = (root / "autograded" / student.id / name).is_dir()
    if not force and is_kept and (last.get("work"), last.get("rules")) == (work, rules):
        return
    book.update_or_create_student(student.id)
    with warnings.catch_warnings():
        # SQLAlchemy flushes nbgrader's half-built record, and says so. It is added just after.
        warnings.filterwarnings("ignore", "Object of type <.*> not in session")
        submission = book.update_or_create_submission(name, student.id)
    stale = last.get("marked_before_change")
    if last.get("work", work) != work:
        stale = _hand_marks(submission)
    status, notes = grade_notebook(root, student.id, name, paths, limits)
    state["runs"][key] = {"work": work, "rules": rules, "status": status, "notes": notes}
    state["runs"][key]["marked_before_change"] = stale
    save_state(root, state)
    say(f"{name}, {student.id}: {'; '.join([status, *notes])}")


def _hand_marks(submission: Any) -> dict[str, float]:
    grades = submission.notebooks[0].grades
    return {grade.name: grade.manual_score for grade in grades if grade.manual_score is not None}


def _row(book: Gradebook, state: dict[str, Any], student: Student, name: str) -> dict[str, Any]:
    row = {"student": student.id, "name": student.name, "assignment": name}
    out_of = book.find_assignment(name).max_score
    try:
        submission = book.find_submission(name, student.id)
    except MissingEntry:
        zeros = dict.fromkeys(["automatic", "by_hand", "total"], 0.0)
        return row | zeros | {"out_of": out_of, "to_mark": 0, "status": "missing", "notes": ""}
    run = state["runs"].get(f"{student.id}/{name}", {"status": "graded", "notes": []})
    notes, by_hand = list(run["notes"]), _hand_marks(submission)
    if by_hand and by_hand == run.get("marked_before_change"):
        notes.append("the notebook has changed since it was marked by hand")
    if name not in student.notebooks:
        notes.append("the notebook is gone, so its earlier marks stand")
    grades = submission.notebooks[0].grades
    total, manual = float(sum(grade.score for grade in grades)), float(sum(by_hand.values()))
    return row | {
        "automatic": total - manual,
        "by_hand": manual,
        "total": total,
        "out_of": out_of,
        "to_mark": sum(g.auto_score is None and g.manual_score is None for g in grades),
        "status": run["status"],
        "notes": "; ".join(notes),
    }


def _write(root: Path, state: dict[str, Any], text: str, say: Callable[[str], None]) -> None:
    path = root / "gradebook.csv"
    if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() != state["gradebook"]:
        copies = (root / f"gradebook-edited-{number}.csv" for number in count(1))
        kept = path.rename(next(copy for copy in copies if not copy.exists()))
        say(f"You had edited {path.name}, so it is kept as {kept.name}. Marks go in marks.csv.")
    replace_file(path, text)
    state["gradebook"] = hashlib.sha256(text.encode()).hexdigest()
    save_state(root, state)
