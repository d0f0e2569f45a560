"""The files of marks that Canvas and Moodle import."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from countlib.course.gradebook import require_sheets_closed, update_course
from countlib.course.roster import Person, account_of, squashed
from countlib.course.sheets import Sheet, write_sheet
from countlib.course.submissions import Intake
from countlib.errors import DataError, listing

_CANVAS_COLUMNS = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
_NOT_READY = {
    "missing": "nothing was handed in",
    "unsettled": "matches.csv has a question",
    "reassigned": "the notebook is no longer theirs",
    "waiting": "new work has not been graded",
}


@dataclass
class _Upload:
    """One assignment's file. It has no empty marks, since importing one can erase a grade."""

    kind: str
    columns: list[str]
    column: str  # the one for the marks
    rows: dict[str, dict[str, Any]]  # by student
    how: str
    out_of: float | None = None
    first_rows: tuple[dict[str, Any], ...] = ()


def export(root: Path, platform: str, say: Callable[[str], None] = print) -> None:
    """Write a file for each assignment, with the students whose marks are complete."""
    require_sheets_closed(root, *(root / "upload").glob("*.csv"))
    rows, intake = update_course(root, None, False, say)
    kinds = {"canvas"} if platform == "canvas" else {"moodle", "worksheet"}
    if not any(kind in kinds for kind, _ in intake.roster.sheets):
        raise DataError(
            f"{platform.title()} knows students by its own IDs. Export its gradebook, put the "
            f"file in {root / 'roster'}, and run again."
        )
    (root / "upload").mkdir(exist_ok=True)
    for name in dict.fromkeys(row["assignment"] for row in rows):
        own = [row for row in rows if row["assignment"] == name]
        make = _canvas if platform == "canvas" else _moodle
        upload = make(intake, name, own[0]["out_of"])
        for earlier in kinds:
            (root / "upload" / f"{name}-{earlier}.csv").unlink(missing_ok=True)
        _write(root / "upload" / f"{name}-{upload.kind}.csv", upload, own, say)


def _write(
    path: Path, upload: _Upload, marks: list[dict[str, Any]], say: Callable[[str], None]
) -> None:
    name, out_of = marks[0]["assignment"], marks[0]["out_of"]
    scale = (upload.out_of or out_of) / out_of
    ready, remarks = [], defaultdict(list)
    for mark in marks:
        row = upload.rows.get(mark["student"])
        reason = _NOT_READY.get(mark["status"])
        if not reason and row is None:
            reason = "they are not in the platform's list (see `countlib course rename --help`)"
        elif not reason and mark["to_mark"]:
            reason = "written answers are not marked"
        elif row and row.get(upload.column) == "EX":
            reason = "they are excused"
        if reason or row is None:
            remarks[f"Left out, as {reason}"].append(mark["student"])
            continue
        ready.append(row | {upload.column: round(mark["total"] * scale, 2)})
        if mark["status"] == "unreadable":
            remarks["Included, though the file was unreadable"].append(mark["student"])
        if "changed since" in mark["notes"]:
            remarks["Included, though changed since you marked it"].append(mark["student"])
    if ready:
        write_sheet(path, upload.columns, [*upload.first_rows, *ready])
        say(f"Wrote {path}: {len(ready)} marks out of {out_of * scale:g}. {upload.how}")
    else:
        say(f"{name}: no marks are ready, so no file was written.")
    for remark, students in remarks.items():
        say(f"  {remark}: {listing(students, 30)}.")


def _canvas(intake: Intake, name: str, out_of: float) -> _Upload:
    sheets = intake.roster.of_kind("canvas")
    named = [h for h in _headings(sheets[-1], name) if re.search(r"\(\d+\)$", h)]
    column = named[0] if len(named) == 1 else name
    possible = (row for row in sheets[-1].rows if "Points Possible" in row.values())
    out_of = _number(next(possible, {}).get(column.lower(), "")) or out_of
    rows = {
        person.id: {heading: row.get(heading.lower()) for heading in _CANVAS_COLUMNS}
        | {"Student": person.name, column: row.get(column.lower())}
        for person, row in _listed(intake, sheets)
    }
    how = "In Canvas, choose Grades, Import."
    if len(named) != 1:
        how += f" Canvas will ask which assignment {name} is: it should be out of {out_of:g}."
    first = {"Student": "Points Possible", column: out_of}
    return _Upload("canvas", [*_CANVAS_COLUMNS, column], column, rows, how, out_of, (first,))


def _moodle(intake: Intake, name: str, out_of: float) -> _Upload:
    if sheets := [s for s in intake.roster.of_kind("worksheet") if _is_for(s, name, intake)]:
        return _worksheet(intake, sheets)
    sheets = intake.roster.of_kind("moodle") or intake.roster.of_kind("worksheet")
    listed = _listed(intake, sheets)
    fields = {"Email address": "useremail", "ID number": "useridnumber", "Username": "username"}
    key = max(fields, key=lambda field: sum(bool(row.get(field.lower())) for _, row in listed))
    named = [heading for heading in _headings(sheets[-1], name) if heading.endswith("(Real)")]
    column = named[0] if len(named) == 1 else name
    rows = {
        person.id: {key: row[key.lower()], "Full name": person.name}
        for person, row in listed
        if row.get(key.lower())
    }
    how = (
        f"In Moodle, choose Grades, Import, CSV file. Map from {key} to {fields[key]}, and map "
        f"{column} to the assignment, whose maximum grade should be {out_of:g}."
    )
    return _Upload("moodle", [key, "Full name", column], column, rows, how)


def _worksheet(intake: Intake, sheets: list[Sheet]) -> _Upload:
    if "scale" in sheets[-1].rows[0]:
        raise DataError(f"{sheets[-1].path}: set the assignment to be graded in points.")
    columns = ["Identifier", "Full name", "Grade", "Last modified (grade)"]
    owners = {m.sender.account: m.student for m in intake.matches if m.student}
    people = {account: one.id for one in intake.roster.people for account in one.accounts}
    rows = {
        student: {heading: row.get(heading.lower(), "").strip("-") for heading in columns}
        for sheet in sheets
        for row in sheet.rows
        if (student := people.get(account_of(row)) or owners.get(account_of(row)))
    }
    how = "In Moodle, open the assignment's submissions and choose Upload grading worksheet."
    most = _number(sheets[-1].rows[0].get("maximum grade", ""))
    return _Upload("worksheet", columns, "Grade", rows, how, most)


def _is_for(worksheet: Sheet, name: str, intake: Intake) -> bool:
    """A worksheet names no assignment, but has the numbers that are in that one's files."""
    accounts = set(map(account_of, worksheet.rows))
    files = (one.file for one in intake.matches if one.sender.account in accounts)
    names = [file.assignment for file in files if file.assignment]
    return names.count(name) > len(names) / 2


def _listed(intake: Intake, sheets: list[Sheet]) -> list[tuple[Person, dict[str, str]]]:
    people = intake.roster.people
    return [(one, one.rows[s.path]) for s in sheets for one in people if s.path in one.rows]


def _headings(sheet: Sheet, name: str) -> list[str]:
    return [heading for heading in sheet.headings if squashed(name) in squashed(heading)]


def _number(text: str) -> float | None:
    found = re.fullmatch(r"([\d.,]+?)(?:[.,](\d\d?|\d{5}))?", text)
    return float(f"{re.sub('[.,]', '', found[1])}.{found[2] or 0}") if found else None
