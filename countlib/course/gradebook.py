"""Grading a whole course, and its gradebook.csv."""

import hashlib
import warnings
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from nbgrader.api import Gradebook, MissingEntry
from nbgrader.converters import NbGraderException

from countlib.course import marks, submissions
from countlib.course.converters import open_gradebook
from countlib.course.execution import Limits
from countlib.course.feedback import PAGE_VERSION, write_feedback
from countlib.course.folder import load_state, save_state
from countlib.course.grading import fingerprints, grade_notebook
from countlib.course.matching import IGNORE, SHEET
from countlib.course.sheets import require_closed, sheet_text
from countlib.course.submissions import Intake, Student
from countlib.errors import DataError, listing
from countlib.io.writing import replace_file

_COLUMNS = ["student", "name", "assignment", "automatic", "by_hand", "total", "out_of"]
_COLUMNS += ["to_mark", "status", "notes"]


def grade_course(
    root: Path, limits: Limits | None, force: bool = False, say: Callable[[str], None] = print
) -> list[dict[str, Any]]:
    """Grade what is new, take in the marks entered by hand, and return the gradebook's rows.

    With no `limits`, no notebook is run.
    """
    return update_course(root, limits, force, say)[0]


def update_course(
    root: Path, limits: Limits | None, force: bool, say: Callable[[str], None]
) -> tuple[list[dict[str, Any]], Intake]:
    """As `grade_course`, and also whose each file was found to be."""
    state = load_state(root)
    require_sheets_closed(root)
    with open_gradebook(root) as book:
        assignments = assignments_of(root, book, say)
        with submissions.find(root, book, assignments, state) as intake:
            save_state(root, state)
            students = intake.students
            due = _due(root, book, assignments, intake, say)
            marks.take_in(root, book, state["marks"], say)  # refuses a wrong sheet early
            save_state(root, state)
            for name in due:
                for student in students:
                    if limits and name in student.submissions:
                        _update(root, book, state, student, name, limits, force, say)
            book.db.expire_all()
            # Again, since the instructor may have been marking meanwhile.
            extras = marks.take_in(root, book, state["marks"], say)
            save_state(root, state)
            require_sheets_closed(root)
            state["marks"] = marks.write_out(root, book, extras)
            save_state(root, state)
            rows = [_row(book, state, intake, one, name) for name in due for one in students]
        _write(root, state, sheet_text(_COLUMNS, rows), say)
        for row in rows:
            _give_feedback(root, book, state, row["student"], row["assignment"], say)
    save_state(root, state)
    if intake.unsettled:
        say(_unsettled(root, intake))
    return rows, intake


def require_sheets_closed(root: Path, *others: Path) -> None:
    require_closed(*(root / name for name in ("marks.csv", "gradebook.csv", SHEET)), *others)


def _due(
    root: Path, book: Gradebook, assignments: list[str], intake: Intake, say: Callable[[str], None]
) -> list[str]:
    for file in intake.unused:
        reason = file.fault or "it is no notebook of an assignment"
        if len(file.parts) == 1 and str(file).lower().endswith((".csv", ".xlsx")):
            reason += f" (a class list goes in {root / 'roster'})"
        say(f"Passed over, as {reason}: {root / 'submitted' / str(file)}")
    due = [
        name
        for name in assignments
        if book.find_assignment(name).submissions
        or any(name in student.submissions for student in intake.students)
    ]
    if not due:
        raise DataError(
            _unsettled(root, intake)
            if intake.unsettled
            else f"There is nothing to grade. Put the zip from Canvas or Moodle in "
            f"{root / 'submitted'}, or each student's notebook in a folder there named by their ID."
        )
    return due


def _unsettled(root: Path, intake: Intake) -> str:
    return (
        f"Not graded, as it is unclear whose they are: {len(intake.unsettled)} of the notebooks. "
        f"Fill in `student` in {root / SHEET}, and grade again."
    )


def assignments_of(root: Path, book: Gradebook, say: Callable[[str], None]) -> list[str]:
    names = []
    for one in book.assignments:
        released = root / "release" / one.name / f"{one.name}.ipynb"
        if [notebook.name for notebook in one.notebooks] != [one.name]:
            say(f"Left to nbgrader, as not one notebook of the same name: {one.name}")
        elif released.is_file():
            names.append(one.name)
        else:
            raise DataError(
                f"{released} is missing. Undo any cells added to or taken from its source, and "
                f"run `nbgrader generate_assignment {one.name} --force` in {root}."
            )
    return names


def _give_feedback(
    root: Path,
    book: Gradebook,
    state: dict[str, Any],
    student: str,
    name: str,
    say: Callable[[str], None],
) -> None:
    if not (root / "autograded" / student / name).is_dir():
        return
    notebook = book.find_submission_notebook(name, name, student)
    shown = [(grade.name, grade.auto_score, grade.manual_score) for grade in notebook.grades]
    content = [sorted(shown), sorted(f"{one.name} {one.comment}" for one in notebook.comments)]
    digest = hashlib.sha256(repr([PAGE_VERSION, content]).encode()).hexdigest()[:16]
    run = state["runs"].get(f"{student}/{name}", {})
    if run.get("feedback") != digest or not (root / "feedback" / student / name).is_dir():
        waiting = {question for question, *scores in shown if scores == [None, None]}
        try:
            write_feedback(root, student, name, waiting)
            run["feedback"] = digest
        except NbGraderException:
            say(f"{name}, {student}: no feedback page could be made. The marks stand.")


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
    handed_in, key = student.submissions[name], f"{student.id}/{name}"
    paths, variant = [handed_in.path], handed_in.variant
    work, rules = fingerprints(book, name, paths, limits)
    last = state["runs"].get(key, {})
    is_kept = (root / "autograded" / student.id / name).is_dir()
    if not force and is_kept and last.get("rules") == rules and _is_graded(last, student, name):
        return
    book.update_or_create_student(student.id)
    with warnings.catch_warnings():
        # SQLAlchemy flushes nbgrader's half-built record, and says so. It is added just after.
        warnings.filterwarnings("ignore", "Object of type <.*> not in session")
        submission = book.update_or_create_submission(name, student.id)
    before = marks.answers_of(root, student.id, name)
    status, notes = grade_notebook(root, student.id, name, paths, limits, variant)
    after = marks.answers_of(root, student.id, name)
    stale = last.get("stale", {}) | {
        question: mark
        for question, mark in _hand_marks(submission).items()
        if any(before.get(c) != after.get(c) for c in (question, f"answer-{question}"))
    }
    state["runs"][key] = {"work": work, "rules": rules, "status": status, "notes": notes}
    state["runs"][key] |= {"stale": stale, "variant": variant}
    save_state(root, state)
    say(f"{name}, {student.id}: {'; '.join([status, *notes, *handed_in.notes])}")


def _is_graded(run: dict[str, Any], student: Student, name: str) -> bool:
    handed_in = student.submissions[name]
    digest = hashlib.sha256(handed_in.path.read_bytes()).hexdigest()[:16]
    return (run.get("work"), run.get("variant", student.id)) == (digest, handed_in.variant)


def _hand_marks(submission: Any) -> dict[str, float]:
    grades = submission.notebooks[0].grades
    return {grade.name: grade.manual_score for grade in grades if grade.manual_score is not None}


def _row(
    book: Gradebook, state: dict[str, Any], intake: Intake, student: Student, name: str
) -> dict[str, Any]:
    row = {"student": student.id, "name": student.name, "assignment": name}
    handed_in = student.submissions.get(name)
    about = student.notes + (handed_in.notes if handed_in else [])
    pending = "missing" if handed_in is None else ""
    if handed_in and not _is_graded(state["runs"].get(f"{student.id}/{name}", {}), student, name):
        pending = "waiting"
    if name in student.unsettled:
        pending = "unsettled"
        about.append(f"a file in {SHEET} may be theirs")
    row["notes"] = "; ".join(about)
    out_of = book.find_assignment(name).max_score
    try:
        submission = book.find_submission(name, student.id)
    except MissingEntry:
        zeros = dict.fromkeys(["automatic", "by_hand", "total"], 0.0)
        return row | zeros | {"out_of": out_of, "to_mark": 0, "status": pending or "waiting"}
    run = state["runs"].get(f"{student.id}/{name}", {"status": "graded", "notes": []})
    notes, by_hand = run["notes"] + about, _hand_marks(submission)
    if stale := [q for q, mark in run.get("stale", {}).items() if by_hand.get(q) == mark]:
        notes.append(f"changed since it was marked by hand: {listing(stale)}")
    if handed_in is None and (owners := intake.owners(run.get("work", "none"))):
        pending = "reassigned"
        now = f"{listing(sorted(named))}'s" if (named := owners - {"", IGNORE}) else "nobody's"
        notes.append(f"this notebook is now {now}; `countlib course rename` moves its marks")
    elif handed_in is None:
        notes.append("the notebook is gone, so its earlier marks stand")
    grades = submission.notebooks[0].grades
    total, manual = float(sum(grade.score for grade in grades)), float(sum(by_hand.values()))
    return row | {
        "automatic": total - manual,
        "by_hand": manual,
        "total": total,
        "out_of": out_of,
        "to_mark": sum(g.auto_score is None and g.manual_score is None for g in grades),
        "status": run["status"] if pending in ("", "missing") else pending,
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
