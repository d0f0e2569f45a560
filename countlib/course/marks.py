"""marks.csv: marks and comments entered by hand, kept in step with nbgrader's database."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbgrader.api import Gradebook

from countlib.course.code_pages import PROBE, SAVE_AS_UTF8, with_lost_characters
from countlib.course.sheets import Sheet, read_sheet, write_sheet
from countlib.course.variants import folded
from countlib.errors import DataError

_COLUMNS = ["student", "assignment", "question", "out_of", "mark", "comment", "answer", "key"]
_CLEAR = "clear"


def take_in(
    root: Path, book: Gradebook, written: dict[str, Any], say: Callable[[str], None] = print
) -> dict[str, dict[str, str]]:
    """Store what was edited since the sheet was `written`, or nothing if any row is wrong.

    Brings `written` up to date, and returns the instructor's own columns, by row.
    """
    path = root / "marks.csv"
    grades = dict(_grades(book))
    extras: dict[str, dict[str, str]] = {}
    if not path.exists():
        return extras
    sheet = read_sheet(path, [*_COLUMNS[:3], "mark"])
    for row in sheet.rows:
        where = "{path}: {student}, {assignment}, {question}".format_map(row | {"path": path})
        # The key survives a spreadsheet that turns the ID 007 into 7. An added row has none.
        named = _key(row["student"], row["assignment"], row["question"])
        key = row.get("key") or named
        if key not in grades:
            raise DataError(f"{where}: no such work has been graded. Mend or delete the row.")
        if key in extras:
            raise DataError(f"{where}: two rows have this key. In a copied row, empty the key.")
        extras[key] = {name: cell for name, cell in row.items() if name not in _COLUMNS}
        grade = grades[key]
        if key != named and (named in grades or grade.name != row["question"]):
            raise DataError(f"{where}: the key is another row's. Empty the key.")
        old_mark, old_comment = written.get(key, (None, None))
        if row["mark"]:
            mark = read_mark(row["mark"], grade.max_score, where)
            if _is_edit(mark, old_mark, grade.manual_score, where):
                grade.manual_score = old_mark = mark
                grade.needs_manual_grade = mark is None and grade.auto_score is None
        if (text := row.get("comment")) and text != old_comment:
            comment, new = _comment(grade), None if text.lower() == _CLEAR else text
            if comment is None:
                raise DataError(f"{where}: only a written answer can take a comment.")
            new = new and with_lost_characters(new, old_comment or "", sheet.encoding)
            if _is_edit(new, old_comment, comment.manual_comment, where):
                _check_saved_whole(new or "", sheet, where, say)
                comment.manual_comment = old_comment = new
        written[key] = [old_mark, old_comment]
    book.db.commit()
    return extras


def write_out(root: Path, book: Gradebook, extras: dict[str, dict[str, str]]) -> dict[str, Any]:
    """A row for each written answer and each mark that overrides a test. Returns the values."""
    rows, answers = [], {}
    for key, grade in _grades(book):
        comment = _comment(grade)
        if comment is None and grade.manual_score is None and key not in extras:
            continue
        work = grade.student.id, grade.assignment.name
        if work not in answers:
            answers[work] = answers_of(root, *work)
        answer = "" if comment is None else answers[work].get(grade.name, "")
        blank = comment is not None and grade.auto_score == 0
        values = [*work, grade.name, grade.max_score, grade.manual_score]
        values += [comment and comment.manual_comment, "(no answer)" if blank else answer, key]
        rows.append(extras.get(key, {}) | dict(zip(_COLUMNS, values, strict=True)))
    rows.sort(key=lambda row: (row["assignment"], row["question"], folded(row["student"])))
    own_columns = dict.fromkeys(name for row in extras.values() for name in row)
    write_sheet(root / "marks.csv", [*_COLUMNS, *own_columns, PROBE], rows)
    return {row["key"]: [row["mark"], row["comment"]] for row in rows}


def moved_columns(
    book: Gradebook, extras: dict[str, dict[str, str]], old: str, new: str, assignment: str
) -> None:
    """Give the instructor's own columns of one student's rows to another's."""
    for grade in book.find_submission_notebook(assignment, assignment, old).grades:
        if cells := extras.pop(_key(old, assignment, grade.name), None):
            kept = extras.setdefault(_key(new, assignment, grade.name), {})
            for name, cell in cells.items():
                kept[name] = "; ".join(dict.fromkeys(filter(None, [kept.get(name), cell])))


def _check_saved_whole(text: str, sheet: Sheet, where: str, say: Callable[[str], None]) -> None:
    if text == "#NAME?":
        raise DataError(
            f"{where}: Excel took the comment for a formula. Retype it after an apostrophe."
        )
    if sheet.is_unicode:
        return
    if re.search(r"(?<![\w)$'\"])[?_]|\?\w", text):
        raise DataError(
            f"{where}: plain CSV cannot hold every character, and may have lost one in {text!r}. "
            f"Retype the comment if so. {SAVE_AS_UTF8}"
        )
    if "?" in text or not text.isascii():
        say(f"{where}: saved as plain CSV ({sheet.encoding}), so check that {text!r} is whole.")


def _grades(book: Gradebook) -> Iterator[tuple[str, Any]]:
    for assignment in book.assignments:
        for submission in assignment.submissions:
            for notebook in submission.notebooks:
                for grade in notebook.grades:
                    yield _key(submission.student_id, assignment.name, grade.name), grade


def _key(student: str, assignment: str, question: str) -> str:
    text = "/".join(map(folded, (student, assignment, question)))
    return "k" + hashlib.sha256(text.encode()).hexdigest()[:10]


def _comment(grade: Any) -> Any:
    return next((one for one in grade.notebook.comments if one.name == grade.name), None)


def read_mark(text: str, most: float, where: str) -> float | None:
    if text.lower() == _CLEAR:
        return None
    try:
        mark = float(text.replace(",", "."))
    except ValueError:
        mark = math.nan
    if not 0 <= mark <= most:
        raise DataError(f"{where}: the mark {text!r} is not a number from 0 to {most:g}.")
    return mark


def _is_edit(in_sheet: object, as_written: object, in_database: object, where: str) -> bool:
    """The database can change too, through nbgrader's own tools."""
    in_sheet, as_written, in_database = map(_as_shown, (in_sheet, as_written, in_database))
    if in_sheet == as_written:
        return False
    if in_database not in (as_written, in_sheet):
        raise DataError(
            f"{where}: this was changed to {in_sheet!r} here and to {in_database!r} on the marking "
            "page or in nbgrader. Make the two agree."
        )
    return True


def _as_shown(value: object) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value or "")
    return " ".join(unicodedata.normalize("NFC", text).split())


def answers_of(root: Path, student: str, assignment: str) -> dict[str, str]:
    path = root / "autograded" / student / assignment / f"{assignment}.ipynb"
    cells = nbformat.read(path, 4).cells if path.exists() else []
    names = (cell.metadata.get("nbgrader", {}).get("grade_id") for cell in cells)
    # A spreadsheet's cell holds 32,767 characters.
    return {name: cell.source[:30_000] for name, cell in zip(names, cells, strict=True)}
