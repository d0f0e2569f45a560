"""Moving a student's marks to another ID, or merging two students."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nbgrader.api import Gradebook

from countlib.course import marks, submissions
from countlib.course.converters import open_gradebook
from countlib.course.folder import load_state, save_state
from countlib.course.gradebook import assignments_of, grade_course, require_sheets_closed
from countlib.course.matching import SHEET, memory_of
from countlib.course.roster import Roster, folder_name
from countlib.course.variants import folded
from countlib.errors import DataError, suggestion


def rename(
    root: Path, old: str, new: str, only: str | None = None, say: Callable[[str], None] = print
) -> None:
    """Give `new` the marks, comments and files of `old`, in every assignment or `only` one."""
    state = load_state(root)
    require_sheets_closed(root)
    with open_gradebook(root) as book:
        known = {folded(one.id): one.id for one in book.students}
        if folded(old) not in known:
            raise DataError(
                f"No work of {old!r} has been graded. {suggestion(old, known.values())}"
            )
        old = known[folded(old)]
        names = [one.assignment.name for one in book.find_student(old).submissions]
        if only and only not in names:
            raise DataError(f"{old} has no marks for {only!r}. {suggestion(only, names)}")
        names = [only] if only else names
        extras = marks.take_in(root, book, state["marks"], say)
        with submissions.find(root, book, assignments_of(root, book, say), state) as intake:
            new = _target(intake.roster, known, old, new)
        save_state(root, state)
        for name in names:
            _require_agreement(book, old, new, name)
        book.update_or_create_student(new)
        for name in names:
            marks.moved_columns(book, extras, old, new, name)
            _move(root, book, state, old, new, name)
        memory = memory_of(state)
        listed = {one for one in intake.roster.people if one.id == old}
        if only or listed - intake.roster.with_id(new):
            # Still a student, so only these files change hands.
            for match in intake.matches:
                if match.student == old and match.file.assignment in names:
                    memory["answers"][f"file {match.file}"] = new
        else:
            memory["renamed"].pop(folded(new), None)
            memory["renamed"][folded(old)] = new
            for remembered in (memory["renamed"], memory["answers"], memory["names"]):
                remembered |= {key: new for key, one in remembered.items() if one == old}
        if not book.find_student(old).submissions:
            book.remove_student(old)
        (root / SHEET).unlink(missing_ok=True)  # its answers are in memory, and it is rewritten
        state["marks"] = marks.write_out(root, book, extras)
        save_state(root, state)
    grade_course(root, None, say=say)
    say(f"Moved {', '.join(names) or 'nothing'} from {old} to {new}, with all marks and comments.")


def _target(roster: Roster, known: dict[str, str], old: str, new: str) -> str:
    if folded(new) == folded(old):
        raise DataError(f"{old!r} and {new!r} are the same ID, since case does not count.")
    if folded(new) in known:
        return known[folded(new)]
    if not roster.people:
        return folder_name(new)
    person = roster.meant_by(new)
    if person.id != old:
        return person.id
    if folded(new) not in map(folded, person.ids):
        raise DataError(f"{new!r} is already {old}.")
    return folder_name(new)


def _work(book: Gradebook, student: str, name: str) -> Any:
    found = (one for one in book.find_assignment(name).submissions if one.student_id == student)
    return next(found, None)


def _require_agreement(book: Gradebook, old: str, new: str, name: str) -> None:
    if _work(book, new, name) is None:
        return
    for grade in book.find_submission_notebook(name, name, old).grades:
        both = [grade.manual_score, book.find_grade(grade.name, name, name, new).manual_score]
        if None not in both and both[0] != both[1]:
            raise DataError(
                f"{name}, {grade.name}: {old} has the mark {both[0]:g} and {new} has {both[1]:g}. "
                "In marks.csv, make them agree or type `clear` in one, and run again."
            )


def _move(
    root: Path, book: Gradebook, state: dict[str, Any], old: str, new: str, name: str
) -> None:
    """Of two submissions the better one stands, until the next run grades the latest file."""
    works = {student: _work(book, student, name) for student in (new, old)}
    runs = {student: state["runs"].pop(f"{student}/{name}", None) for student in works}
    kept, stale = old, {}
    if works[new] is not None:
        dropped, kept = sorted(
            (old, new), key=lambda s: sum(g.auto_score or 0 for g in works[s].notebooks[0].grades)
        )
        stale = _merge(root, book, dropped, kept, name)
        book.remove_submission(name, dropped)
        if (folder := root / "autograded" / dropped / name).is_dir():
            (root / "merged").mkdir(exist_ok=True)
            folder.rename(Path(tempfile.mkdtemp("", f"{dropped}-", root / "merged")) / name)
    works[kept].student = book.find_student(new)
    book.db.commit()
    if kept == old and (folder := root / "autograded" / old / name).is_dir():
        (root / "autograded" / new).mkdir(exist_ok=True)
        folder.rename(root / "autograded" / new / name)
    for student in works:
        shutil.rmtree(root / "feedback" / student / name, ignore_errors=True)
    for folder in (root / "autograded" / old, root / "feedback" / old):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    if (run := runs[kept]) is not None:
        run["stale"] = run.get("stale", {}) | stale
        state["runs"][f"{new}/{name}"] = {"variant": kept} | run


def _merge(root: Path, book: Gradebook, dropped: str, kept: str, name: str) -> dict[str, float]:
    """Copy what was entered by hand. Returns the marks that were given to a different answer."""
    source, stale = book.find_submission_notebook(name, name, dropped), {}
    before, after = (marks.answers_of(root, student, name) for student in (dropped, kept))
    for grade in source.grades:
        target = book.find_grade(grade.name, name, name, kept)
        if target.extra_credit is None:
            target.extra_credit = grade.extra_credit
        if grade.manual_score is not None and target.manual_score is None:
            target.manual_score, target.needs_manual_grade = grade.manual_score, False
            if any(before.get(c) != after.get(c) for c in (grade.name, f"answer-{grade.name}")):
                stale[grade.name] = grade.manual_score
    for comment in source.comments:
        target = book.find_comment(comment.name, name, name, kept)
        texts = filter(None, [target.manual_comment, comment.manual_comment])
        target.manual_comment = "\n\n".join(dict.fromkeys(texts)) or None
    book.db.commit()
    return stale
